"""Scripted days of a programme, on a carriage and a hull that share no code with the product.

Each is also held to the invariants of the rehearsal.
"""

import numpy as np
import orjson
import pytest
from rehearsal.tank.day import TankDay
from rehearsal.tank.plan import shortest_tank
from support.saved_tow import answer

from towtank.common.errors import InputError
from towtank.loop.carriage.motion import Span
from towtank.service.options import Options
from towtank.service.programme.starting import with_programme

QUICK = {"max_speed": 1.2, "max_acceleration": 1.0, "return_speed": 1.2}
FAST, SLOW = ({"speed": speed, "acceleration": 0.6, "hold": 4.0} for speed in (1.0, 0.8))
PROGRESS = "tank-day.progress.json"
thorough, exhaustive = pytest.mark.thorough, pytest.mark.exhaustive


def day_of(*rows, limits=(), **more):
    cheap = {"burst": 0.25, "supervisor": {"timeout": 0.5}, "firmware": {"heartbeat": 0.1}}
    return TankDay(list(rows), limits=QUICK | dict(limits), **cheap | more)


def statuses(rows):
    return [row["status"] for row in rows]


def towed(day):
    return [row for _, row, _ in day.witness.tows]


def refusal(day, action, **arguments):
    before = len(day.events("refused"))
    day.order(action, **arguments)
    day.wait(0.3)
    (event,) = day.events("refused")[before:]
    return event["reason"]


def trip_reason(day):
    day.until(lambda: day.state == "tripped", patience=5)
    return day.last("status")["reason"]


def recover(day):
    day.wait(3)
    day.rearm()


def until_done(day, row):
    day.until(lambda: day.on("programme") and day.table[row - 1]["status"] == "done")
    day.wait(0.3)


def in_tow(day, row, speed=0.7):
    day.until_doing(f"Towing row {row}.", patience=300)
    day.until_speed(speed)


@pytest.mark.parametrize(
    "position", [pytest.param(False, marks=thorough), pytest.param(True, marks=exhaustive)]
)
def test_ten_rows_with_an_unplug_an_overload_and_a_kill_give_the_true_law(position):
    speeds = np.linspace(0.3, 1.2, 10).round(2).tolist()
    rows = [{"speed": speed, "acceleration": speed / 2, "hold": 4.0} for speed in speeds]
    day = day_of(*rows, limits={"travel": 16}, hull={"noise": 0.05}, position=position)
    in_tow(day, 2, 0.3)
    day.unplug("one", 2)
    assert "fell silent" in trip_reason(day)
    recover(day)
    in_tow(day, 5, 0.6)
    day.overload()
    assert "overloaded" in trip_reason(day)
    recover(day)
    in_tow(day, 8, 0.9)
    day.kill_service(whole=True)
    day.rest(5)
    day.start()
    rows = day.finish()
    assert (statuses(rows), day.status) == (["done"] * 10, 0)
    assert towed(day) == [1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 8, 9, 10]
    saved = {path.name: path for path in day.save()}
    files = [saved[day.file(row["recording"]).path.name] for row in rows]
    found = answer("campaign", *files)
    assert len(found["steady"]) == 10
    b, c = (found["law"][key]["value"] for key in "bc")
    law, truth = np.polyval([b, c, 0], speeds), [day.hull.resistance(each) for each in speeds]
    assert law == pytest.approx(truth, rel=0.02)


def test_row_that_does_not_fit_is_refused_before_anything_moves():
    with pytest.raises(InputError, match=r"day.csv:3: row 2: it needs .* `carriage.travel` is 12"):
        day_of(SLOW, FAST | {"hold": 12})


@pytest.mark.parametrize("way", [1, pytest.param(-1, marks=exhaustive)])
def test_row_that_only_just_fits_survives_the_loss_of_the_broker_as_it_ends(way):
    row, actuator = FAST | {"speed": 1.2 * way, "acceleration": 1.0}, {"ttl": 1.0}
    travel = shortest_tank([row], QUICK, actuator, position=True)
    truth = {"limit": 1.0, "lag": 0.15, "gain": 0.99, "position": 0.1}
    day = day_of(row, limits={"travel": travel}, actuator=actuator, carriage=truth, position=True)
    in_tow(day, 1, 1.19 * way)
    day.wait(3.8)
    day.lose_broker(1)
    day.wait(4)
    left = travel - day.carriage.position if way > 0 else day.carriage.position
    assert day.state == "tripped"
    assert 0 < left < 1.2, "which is what it goes in one `ttl`"


@thorough
def test_third_bad_tow_fails_its_row_and_repeat_gives_it_new_attempts():
    day = day_of(FAST, SLOW)
    for _ in range(3):
        in_tow(day, 1)
        day.overload()
        recover(day)
    in_tow(day, 2)
    row = day.table[0]
    assert (row["status"], row["attempts"]) == ("failed", 3)
    assert "overloaded" in row["reason"]
    day.order("repeat", row=1)
    assert statuses(day.finish()) == ["done", "done"]
    assert (towed(day), day.status) == ([1, 1, 1, 2, 1], 0)


def test_pause_lets_the_tow_end_and_then_holds_the_carriage():
    day = day_of(FAST, SLOW)
    in_tow(day, 1)
    day.order("pause")
    day.until_doing("Paused.")
    where = day.carriage.position
    day.wait(5)
    assert (statuses(day.table), day.carriage.position) == (["done", "pending"], where)
    day.order("resume")
    day.until_speed(-0.1)
    assert day.doing == "Returning."


def test_skip_brakes_the_tow_and_leaves_its_row_pending():
    day = day_of(FAST)
    in_tow(day, 1)
    day.order("skip")
    (row,) = day.finish()
    assert (row["status"], row["skipped"], row["attempts"], day.status) == ("pending", True, 0, 1)
    assert day.carriage.highest < 2


@exhaustive
def test_added_row_and_repeat_of_a_done_one_go_to_the_end_and_outlive_a_restart():
    day = day_of(FAST)
    day.wait(1)
    day.order("add", **SLOW, label="extra")
    until_done(day, 1)
    day.order("repeat", row=1)
    day.wait(1)
    day.end()
    day.start()
    rows = day.finish()
    assert [(row["speed"], row["label"]) for row in rows] == [(1, ""), (0.8, "extra"), (1, "")]
    assert (towed(day), day.status) == ([1, 2, 3], 0)


def test_orders_that_cannot_be_obeyed_say_why():
    day = day_of(FAST)
    day.wait(1)
    assert "above `carriage.max_speed`" in refusal(day, "add", speed=2)
    assert "either `speed` or `thrust`" in refusal(day, "add", hold=3)
    assert "no row 7" in refusal(day, "skip", row=7)
    assert "still due" in refusal(day, "repeat", row=1)
    assert "Disarm the rig" in refusal(day, "locate", position=1)
    in_tow(day, 1)
    day.wait(1)
    assert "under way" in refusal(day, "record")
    assert len(day.table) == 1


@pytest.mark.parametrize("action", ["stop", pytest.param("disarm", marks=exhaustive)])
def test_operators_stop_costs_no_attempt_and_nothing_moves_until_it_is_armed(action):
    day = day_of(FAST)
    in_tow(day, 1)
    day.order(action)
    day.until_doing("rm the rig to go on")
    day.wait(10)
    assert (day.table[0]["attempts"], day.carriage.speed, towed(day)) == (0, 0, [1])
    day.rearm()
    day.until_speed(-0.1)


@exhaustive
def test_tow_that_the_operator_strikes_out_is_repeated():
    day = day_of(FAST)
    in_tow(day, 1)
    day.wait(4)
    day.order("label", struck=True)
    day.until_doing("Returning.")
    assert day.table[0]["reason"] == "The operator struck it out."
    assert (statuses(day.finish()), towed(day)) == (["done"], [1, 1])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda day: day.misread_speed(0.5, 9), "measured speed is 0.5"),
        pytest.param(lambda day: day.jam(9), "under a command of 1", marks=exhaustive),
        pytest.param(lambda day: day.freeze_position(9), "position reads", marks=thorough),
    ],
    ids=["speed", "jam", "position"],
)
def test_disagreement_trips_it(fault, words):
    day = day_of(FAST, position=True)
    in_tow(day, 1, 0.999)
    fault(day)
    assert words in trip_reason(day)
    day.wait(2.5)
    assert abs(day.carriage.speed) < 0.01


def test_position_that_jumps_at_rest_is_not_believed_until_it_comes_back():
    day = day_of(FAST, position=True)
    day.wait(2)
    day.shift_position(3, 8)
    assert "position reads 3.00 m" in trip_reason(day)
    recover(day)
    day.wait(2)
    assert day.state == "arming"
    assert "start the service again" in day.last("health")["reason"]
    in_tow(day, 1)


@thorough
def test_tow_waits_for_calm_water():
    day = day_of(FAST, SLOW, hull={"slosh": 0.3, "decay": 6}, limits={"settle": 8})
    until_done(day, 1)
    day.until_doing("Waiting for calm water: the force swings by")
    day.until_doing("Starting row 2.")
    assert 20 < day.clock.now - day.carriage.moved < 40
    assert day.hull.wave(day.clock.now) < 0.02 * day.hull.resistance(0.8)


@exhaustive
def test_long_pause_does_not_make_rough_water_pass_for_a_lasting_swing():
    day = day_of(FAST, FAST, FAST, hull={"slosh": 0.5})
    in_tow(day, 2)
    day.until_doing("Returning.")
    day.hull.decay = 25
    day.order("pause")
    day.wait(50)
    day.order("resume")
    day.until_doing("Towing row 3.")
    assert day.hull.wave(day.clock.now) < 0.02 * day.hull.resistance(1.0)


@exhaustive
def test_slow_tow_after_a_fast_one_waits_for_calmer_water():
    day = day_of(FAST, {"speed": 0.3}, hull={"slosh": 0.3, "decay": 6})
    day.until_doing("Towing row 2.")
    assert day.hull.wave(day.clock.now) < 0.02 * day.hull.resistance(0.3)


def test_force_without_noise_is_calm_though_the_rig_gives_no_mass():
    day = day_of(FAST, hull={"noise": 0}, model={})
    day.until_doing("Towing row 1.", patience=12)
    assert not any("swings" in text for text in day.notices)


def test_long_wait_is_said_once_in_the_terminal():
    day = day_of(FAST, arm=False)
    day.wait(35)
    assert day.notices.count("Arm the rig to go on.") == 1


def test_hold_too_short_for_a_plateau_is_towed_once_and_warned_of():
    day = day_of(FAST | {"hold": 0.8, "acceleration": 0.4})
    until_done(day, 1)
    assert (day.table[0]["attempts"], day.table[0]["result"]) == (1, None)
    assert any("Row 1 has no resistance" in text for text in day.notices)


def test_row_too_slow_to_be_seen_is_refused():
    with pytest.raises(InputError, match=r"row 2: -0.01 m/s counts as rest"):
        day_of(SLOW, {"speed": -0.01})


def test_carriage_keeps_its_position_wherever_the_recordings_go(tmp_path):
    (tmp_path / "tank.position.json").write_text('{"low": 7, "high": 7.5}')
    options = Options(folder=tmp_path, out=tmp_path / "other hull" / "day.mcap")
    agenda = with_programme(day_of(FAST).rig, options, None, afresh=False).agenda
    assert (agenda.place, agenda.position.parent) == ((7, 7.5), tmp_path)


def test_edited_programme_a_deleted_recording_and_damaged_progress_on_restart():
    day = day_of(FAST, SLOW)
    until_done(day, 1)
    name = day.table[0]["recording"]

    def again(**options):
        day.kill_service()
        day.rest(2)
        day.start(arm=False, **options)
        day.wait(0.5)
        return statuses(day.table)

    day.rows = [SLOW | {"label": "new"}, FAST, SLOW]
    assert again() == ["pending", "done", "pending"]
    assert day.table[1]["recording"] == name
    day.file(name).deleted = True
    assert again() == ["pending"] * 3
    assert any("Row 2 is towed again" in text for text in day.notices)
    day.disk.small[PROGRESS] = day.disk.small[PROGRESS][:40]
    with pytest.raises(InputError, match=r"it is damaged.*--afresh"):
        again()
    assert again(afresh=True) == ["pending"] * 3
    assert len(orjson.loads(day.disk.small[PROGRESS])["rows"]) == 3


@thorough
def test_place_too_little_known_for_a_row_holds_the_day_until_it_is_given():
    day = day_of(FAST, limits={"travel": shortest_tank([FAST], QUICK)})
    in_tow(day, 1)
    day.wait(2.5)
    day.kill_service(whole=True)
    day.rest(3)
    day.start()
    day.until_doing("position is known only to")
    assert "braked early" in day.table[0]["reason"]
    day.order("disarm")
    day.wait(1)
    day.order("locate", position=day.carriage.position)
    day.until_doing("Arm the rig")
    day.order("arm")
    assert statuses(day.finish()) == ["done"]


def test_tick_that_outlives_capture_stores_where_the_carriage_stopped():
    day = day_of(FAST)
    in_tow(day, 1, 0.999)
    day.kill_service()
    day.rest(3)
    stored = orjson.loads(day.disk.small["tank.position.json"])
    assert (stored["low"], stored["high"]) == pytest.approx([day.carriage.position] * 2, abs=0.05)


def test_row_that_can_have_no_recording_waits_and_says_so_once(monkeypatch):
    day = day_of(FAST)
    day.wait(1)
    monkeypatch.setattr(day.session.recordings, "next", lambda _, answer, row: answer("No room."))
    day.wait(20)
    assert (day.notices.count("warning: Row 1 must wait. No room."), towed(day)) == (1, [])


def test_no_move_begins_until_the_disk_has_heard_of_it():
    day = day_of(FAST)
    day.until(lambda: day.session.programme.health()["doing"] == "Towing row 1.")
    day.stall("disk", 5)
    day.wait(0.9)
    stored = orjson.loads(day.disk.small["tank.position.json"])
    day.kill_service(whole=True)
    day.rest(3)
    assert stored["low"] <= day.carriage.position <= stored["high"]


@exhaustive
def test_slow_tick_and_sharp_jerk_do_not_make_it_park_short():
    more = {"actuator": {"lag": 0.23, "ttl": 1.0}, "carriage": {"lag": 0.37, "position": 9}}
    limits = {"max_speed": 1.9, "return_speed": 1.9, "max_acceleration": 1.8, "max_jerk": 9}
    day = day_of(FAST, limits=limits, position=True, **more)
    day.until_doing("The water settles for 3")
    assert 0 < day.carriage.position < 0.15


@pytest.mark.parametrize(
    "late", [0, *(pytest.param(k / 40, marks=exhaustive) for k in range(1, 5))]
)
def test_sigterm_brakes_it_all_the_way_also_with_a_slow_tick(late):
    day = day_of(FAST, loop_rate=8, actuator={"ttl": 0.3}, carriage={"limit": 5})
    in_tow(day, 1, 0.999)
    day.wait(late)
    where = day.carriage.position
    (row,) = day.end()["programme"]
    assert (row["status"], day.status) == ("pending", 1)
    assert 0.4 < day.carriage.position - where < 0.7


@exhaustive
def test_offset_in_the_feedback_does_not_add_up():
    day = day_of(*[FAST] * 4, firmware={"offset": 0.012, "noise": 0.01})
    assert statuses(day.finish()) == ["done"] * 4
    assert 0.15 < day.carriage.position < 0.5


def test_rows_are_ticked_off_as_a_carriage_is_driven_by_hand():
    day = day_of(FAST, SLOW, driven=False)
    day.wait(4)
    assert day.doing == "Tow row 1 at 1 m/s."
    for speed, after in ((0.81, ["pending", "done"]), (0.5, ["pending", "done"])):
        day.pull(speed, 4, 0.5)
        day.wait(10)
        assert statuses(day.table) == after
    assert "at 0.5 m/s, matches no row" in day.notices[-1]
    assert len(day.events("recording")) == 2
    day.pull(0.98, 4, 0.5)
    assert (statuses(day.finish(patience=15)), day.status) == (["done", "done"], 0)


@thorough
def test_row_is_not_done_while_its_tow_is_struck_out():
    day = day_of(FAST, SLOW)
    until_done(day, 1)
    for struck, status in ((True, "failed"), (False, "done"), (True, "failed")):
        day.order("label", tow=1, struck=struck)
        day.wait(2)
        assert day.table[0]["status"] == status
    rows = day.finish()
    assert (statuses(rows), day.status, towed(day)) == (["failed", "done"], 1, [1, 2])
    assert rows[1]["result"]["force"] == day.summary["steady"][0]["force"]


@thorough
def test_new_mass_is_believed_when_it_has_shown_twice():
    day = day_of(FAST, SLOW)
    until_done(day, 1)
    day.hull.mass = 46.0
    day.witness.befell("ballast")
    until_done(day, 2)
    day.hull.mass = 43.0  # both tows are near enough to this for the invariants
    rows = day.finish()
    assert towed(day) == [1, 2, 2]
    assert [row["result"]["total_mass"] for row in rows] == pytest.approx([40, 46], rel=0.02)
    assert "Its total mass is 4" in day.events("row")[1]["reason"]


def lose_broker_at_the_end():
    test_row_that_only_just_fits_survives_the_loss_of_the_broker_as_it_ends(1)


def kill_it_in_mid_tow():
    test_place_too_little_known_for_a_row_holds_the_day_until_it_is_given()


@exhaustive
@pytest.mark.parametrize(
    ("part", "nothing", "script"),
    [
        ("loop.carriage.driver.Driver._must_brake", lambda _: False, kill_it_in_mid_tow),
        (
            "loop.carriage.limits.Limits.reaction",
            property(lambda own: own.lag + own.acceleration / (2 * own.jerk)),
            lose_broker_at_the_end,
        ),
        ("service.programme.saved.place_from", lambda *_: Span(0, 0), kill_it_in_mid_tow),
    ],
    ids=["guard", "expiry allowance", "stored position"],
)
def test_carriage_leaves_its_travel_without_the(part, nothing, script, monkeypatch):
    monkeypatch.setattr(f"towtank.{part}", nothing)
    with pytest.raises(AssertionError, match="1: it reached"):
        script()
