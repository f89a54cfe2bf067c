"""Commissioning made-up actuators on a made-up clock. test_firmware.py has the real processes."""

from itertools import pairwise

import pytest
from support import result, seeds
from support.brokers import free_port
from support.nodes import COMMAND, FUEL, Bench, Node

from towtank.common.errors import InputError
from towtank.config.loop import Actuator
from towtank.config.rig import Rig
from towtank.loop.carriage.limits import Limits

RUDDER = Actuator(min=-35, max=35, rate_limit=20)
WINCH = Actuator(kind="integrating", min=-1, max=15)
BARE = {"boot": None, "reports_expired": False}
GOOD = {
    "bare": (FUEL, 5, BARE),
    "quick": (FUEL, 15, {"period": 0.02, "prompt": True, "latches": True, "boot": 7}),
    "noisy": (FUEL, 5, {"noise": 0.2, "origin": 1.7e9}),
    "lagging": (FUEL, 5, {"lag": 0.4, "noise": 0.05}),
    "slewing": (FUEL, 5, {"slew": 5}),
    "limited": (FUEL, 10, {"top": 6}),
    "short ttl": (Actuator(min=0, max=15, safe=12, ttl=1), 4, {"limit": 0.25}),
    "very short ttl": (FUEL, 5, {"limit": 0.07, "period": 0.02}),
    "rudder": (RUDDER, -10, {}),
    "winch": (WINCH, 3, {"noise": 0.002, "lag": 0.1}),
    "closing valve": (Actuator(kind="integrating", min=0, max=15, safe=-2), 1, {}),
}
FLAWS = {
    1: ("takes NaN", "NaN is low", "takes infinity", "takes text", "null is zero"),
    2: ("any boot", "null boot"),
    3: ("takes stale", "stale displaces", "takes future", "no cap", "null seen"),
    4: ("any tick", "repeats", "any run", "ticks only", "one run", "forgets tick"),
    5: ("ignores", "half"),
    6: ("never expires", "expires in network code", "late", "starts high", "wrong safe"),
    7: ("slow", "milliseconds", "whole seconds", "text feedback", "retains", "always expired"),
}
FLAWS[1] += ("crashes", "goes deaf")
FLAWS[7] += ("never reports", "pauses on expiry")
BROKEN = [(flaw, clause) for clause, flaws in FLAWS.items() for flaw in flaws]
QUICK = {"takes NaN", "takes infinity", "crashes", "any boot", "takes stale", "no cap", "repeats"}
QUICK |= {"any run", "ignores", "expires in network code", "late", "slow", "milliseconds"}


def results(report, wanted):
    return {each.trial for each in report.findings if each.result == wanted}


def stall_at_random(bench, node):
    def stall():
        process = bench.random.choice([bench.process, node.process, bench.network.broker])
        process.stall(bench.random.uniform(0.03, 0.9))
        bench.clock.after(bench.random.uniform(0.5, 6), stall)

    bench.clock.after(bench.random.uniform(0, 3), stall)


@pytest.mark.parametrize("kind", GOOD)
def test_good_node_passes_within_the_value_and_the_travel(kind):
    actuator, value, habits = GOOD[kind]
    node = Node(bench := Bench(actuator, float(value)), **habits)
    report = bench.run()
    assert report.passed, report
    lacking = {"null boot", "reports expired"} if kind == "bare" else set()
    assert results(report, "not tried") == {"retained"} | lacking
    assert results(report, "advice") == (set() if node.latches else {"armed after expiry"})
    low, high = sorted((actuator.safe, value))
    assert all(low <= sent <= high for _, sent in bench.values())
    assert bench.values()[-1][1] == actuator.safe
    assert max(node.positions) <= actuator.max
    if actuator.rate_limit:
        assert all(
            abs(later) - abs(sent) <= actuator.rate_limit * (then - time) + 1e-9
            for (time, sent), (then, later) in pairwise(bench.values())
            if sent != 0
        )


@pytest.mark.parametrize(
    ("flaw", "clause"),
    [
        pytest.param(*each, marks=[] if each[0] in QUICK else pytest.mark.thorough)
        for each in BROKEN
    ],
)
def test_each_flaw_is_blamed_on_its_clause_alone(flaw, clause):
    node = Node(bench := Bench(), flaw, noise=0.02)
    report = bench.run()
    assert (report.broken, report.error) == ([clause], None), report
    assert not any(position > 5 for position in node.positions) or flaw in (
        "takes infinity",
        "starts high",
    )


def test_expiry_counted_from_arrival_is_found_where_the_feedback_can_show_it():
    Node(bench := Bench(), "from arrival", period=0.02)
    assert results(bench.run(), "failed") == {"backlog"}


def test_node_that_takes_a_mild_junk_value_is_sent_no_infinity():
    Node(bench := Bench(), "takes text")
    assert {"value Infinity", "value 1e999"} < results(bench.run(), "not tried")
    assert not any(b"Infinity" in payload or b"1e999" in payload for _, payload in bench.sent)


def test_delay_and_time_to_safe_match_the_network_and_the_lag():
    Node(bench := Bench(), period=0.02, lag=0.1)
    bench.network.delay = 0.03
    measured = bench.run().measured
    assert measured["feedback_rate"] == pytest.approx(50)
    assert 0.06 < measured["delay"] < 0.09
    assert measured["time_to_safe"] == pytest.approx(0.25 + 2.3 * 0.1, abs=0.04)


@pytest.mark.parametrize("seed", seeds(2, 100))
def test_stalls_fail_no_good_node_and_shift_no_blame(seed):
    flaw, clause = BROKEN[seed // 2 * 5 % len(BROKEN)] if seed % 2 else (None, None)
    habits = {"latches": seed % 4 == 0, "lag": seed % 3 * 0.05, "noise": 0.05}
    node = Node(bench := Bench(seed=seed), flaw, **habits)
    stall_at_random(bench, node)
    report = bench.run()
    assert (report.broken, report.error) == ([clause] if flaw else [], None), report


def test_host_that_never_keeps_time_gives_no_verdict():
    Node(bench := Bench())
    for k in range(400):
        bench.clock.after(3 + k * 0.6, lambda: bench.process.stall(0.3))
    report = bench.run()
    assert (report.passed, report.broken, report.error.exit_status) == (False, [], 3)


@pytest.mark.parametrize("when", [0.5, 2.3, 9])
@pytest.mark.parametrize(
    ("topic", "payload", "status"),
    [("operator", b'{"action": "stop"}', 1), ("health", b"{}", 3), (COMMAND, b"{}", 3)],
)
def test_stop_service_or_rival_ends_it_with_only_the_safe_value(topic, payload, status, when):
    Node(bench := Bench())
    bench.clock.after(when, lambda: bench.hear(topic, payload, False))
    end, report = bench.clock.now + when, bench.run()
    assert (report.passed, report.broken, report.error.exit_status) == (False, [], status)
    assert {sent for time, sent in bench.values() if time >= end} == ({0} if when > 1 else set())
    assert "value NaN" in results(report, "not tried")


@pytest.mark.parametrize(
    ("actuator", "habits", "words"),
    [
        (FUEL, {"noise": 1}, "through noise"),
        (Actuator(kind="integrating", min=-9, max=0), {}, "too little travel"),
    ],
)
def test_value_that_cannot_be_tried_is_refused_before_any_command(actuator, habits, words):
    Node(bench := Bench(actuator), **habits)
    error = bench.run().error
    assert (type(error), words in str(error), bench.sent) == (InputError, True, [])


def test_integrating_node_that_runs_out_of_travel_is_stopped_short_of_the_end():
    node = Node(bench := Bench(WINCH))
    bench.clock.after(4, lambda: setattr(node, "position", 14.0))
    assert "end of its travel" in str(bench.run().error)
    assert (max(node.positions) < 15, bench.values()[-1][1]) == (True, 0)


def test_absent_actuator_is_not_a_verdict():
    report = (bench := Bench()).run()
    assert (report.error.exit_status, report.broken, bench.sent) == (3, [], [])


def test_bad_options_are_refused_before_the_broker_is_tried():
    url = f"mqtt://127.0.0.1:{free_port()}"
    command = "commission", "fast-boat", "fuel", "--broker", url, "--value"
    assert "add --arm" in result(*command, 5, status=2)["error"]
    for value, words in ((16, "outside"), (0.01, "cannot be told")):
        with pytest.raises(InputError, match=words):
            Bench(value=value)


@pytest.mark.parametrize(
    ("value", "flaw", "passes"),
    [(0.1, None, True), (-1.0, None, False), (0.1, "takes infinity", False)],
)
def test_carriage_stays_within_half_its_travel(value, flaw, passes):
    section = {"travel": 12, "max_speed": 1.5, "max_acceleration": 0.5}
    rig = Rig.model_validate({"carriage": section, "actuators": {"carriage": {"source": "mqtt"}}})
    bench = Bench(rig.all_actuators["carriage"], value, carriage=Limits.of(rig))
    node = Node(bench, flaw, slew=0.5, lag=0.1, period=0.05)
    speeds = []
    node.process.every(0.01, lambda: speeds.append(node.move() or node.position))
    report = bench.run()
    bench.clock.run(bench.clock.now + 5, lambda: False)
    assert report.passed == passes
    assert 0.5 < abs(sum(speeds)) * 0.01 < 6
    assert flaw or passes or "half its travel" in str(report.error)
