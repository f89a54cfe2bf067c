"""The tank's side of the service, fed with bytes on a made-up clock."""

import asyncio
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import orjson
import pytest
from support import result, sets
from support.rigs import Rig, in_a_row

from towtank import InputError, fit, load_rig
from towtank.config.tank import SimulatedTow
from towtank.daq.recording.writer import Recorder
from towtank.service.capture.tank import Tank
from towtank.service.journal import Journal
from towtank.sim.devices.tank import simulate_tow
from towtank.sim.vessel.hull_law import HullLaw

TOW = Rig(noise=0.05, speed_noise=2e-4, legs=((8.0, 0.6, 12.0),), braking=6.0, rests=(6.0, 6.0))


class Bench:
    """A tank whose one instrument sends a run, and all that it publishes."""

    def __init__(self, run, *settings):
        line = "port: tty, clock: device, channels: [time, fx, speed], capacity: {fx: 100}"
        device = f"{{{line}, rate: {run.rate:g}}}"
        self.rig = load_rig(None, [f"instruments.one={device}", *settings])
        self.run, self.sent, self.messages, self.offered = run, 0, [], []
        self.journal = Journal(lambda text: None)
        self.journal.link, self.journal.clock = self, lambda: float(run.time[self.sent - 1])
        self.record("a.mcap")
        self.tank = Tank(self.rig, 1.0, self.journal)
        self.tank.results.on_tow = self.offered.append
        self.tank.opened("one", -1.0)

    def publish(self, topic, payload):
        self.messages.append((topic, orjson.loads(payload)))

    def on(self, topic):
        return [message for name, message in self.messages if name == topic]

    def record(self, name):
        recorder = Recorder(Path(name), self.rig, "day", 1.0, overwrite=False, wait=True)
        self.journal.start_recording(recorder)

    def new_recording(self, name):
        old = self.journal.recorder
        self.tank.finish()
        self.record(name)
        self.tank.restart(self.journal.clock())
        old.close()

    def step(self):
        run, first = self.run, self.sent
        self.sent = min(len(run.time), first + max(1, round(0.06 * run.rate)))
        rows = np.column_stack((run.time, run.force, run.speed))[first : self.sent]
        lines = "".join(f"{time},{force},{speed}\n" for time, force, speed in rows.tolist())
        self.tank.feed("one", float(rows[-1, 0]), lines.encode())

    def play(self, until=lambda: False):
        while self.sent < len(self.run.time) and not until():
            self.step()

    def to(self, time):
        self.play(lambda: self.run.time[self.sent] > time)

    def end(self):
        self.play()
        self.tank.finish()
        self.journal.recorder.close()
        return orjson.loads(orjson.dumps(self.tank.summary(), option=orjson.OPT_SERIALIZE_NUMPY))


def test_return_trip_is_recorded_and_reaches_neither_the_estimate_nor_the_vessel():
    bench = Bench(replace(TOW, back=0.4).run())
    found = bench.end()
    assert [(t["direction"], t["counted"]) for t in found["tows"]] == [
        ("ahead", True),
        ("astern", False),
    ]
    assert found["estimate"] == found["tows"][0]["estimate"]
    assert len(found["steady"]) == 1
    assert {each["number"] for each in bench.on("estimate") if each} == {1}
    assert {tow.direction for tow in bench.offered} == {"ahead"}
    assert bench.on("tow")[-1]["estimate"]["b"]["value"] == pytest.approx(1.3 * 8, rel=0.2)
    astern = result("replay", "a.mcap", "--pace", "max", "--direction", "astern")
    assert astern["estimate"] == found["tows"][1]["estimate"]


def test_striking_out_the_first_tow_does_not_make_its_return_the_result():
    bench = Bench(in_a_row(replace(TOW, back=0.4).run(), TOW.run()))
    withdrawn = []
    bench.tank.results.on_withdrawn = lambda: withdrawn.append(True)
    bench.to(76)
    bench.tank.label(1, None, True)
    assert (bench.on("estimate")[-1], withdrawn) == (None, [True])
    assert [tow["counted"] for tow in bench.end()["tows"]] == [False, False, True]


def test_operator_turns_the_results_round_and_the_recording_keeps_that():
    bench = Bench(replace(TOW, back=0.4).run())
    bench.to(50)
    with pytest.raises(InputError, match="`ahead` or `astern`"):
        bench.tank.count("back")
    bench.tank.count("astern")
    live = bench.end()
    assert live["estimate"] == live["tows"][1]["estimate"]
    assert result("replay", "a.mcap", "--pace", "max")["estimate"] == live["estimate"]
    assert result("fit", "a.mcap")["direction"] == "astern"


def test_tow_is_under_way_before_the_estimator_has_seen_it():
    bench = Bench(TOW.run())
    bench.to(5.8)
    assert not bench.tank.is_towing()
    bench.to(6.6)
    assert (bench.tank.is_towing(), bench.tank.results.tow) == (True, None)


def test_new_recording_does_not_cut_the_wait_for_a_zero_short():
    rig = replace(TOW, ringing=(1.0, 0.15), offset=2.0, rests=(6.0, 10.0))
    bench = Bench(rig.run(), "acquisition.auto_zero=false")
    bench.to(20)
    bench.play(lambda: bench.tank.results.stage == "rest")
    bench.tank.zero()
    bench.new_recording("b.mcap")
    bench.end()
    (zero,) = (event for event in bench.on("events") if event["kind"] == "zero")
    assert zero["time"] > 37
    assert zero["offsets"]["force"] == pytest.approx(2, abs=0.1)


def test_replay_takes_the_zero_that_was_recorded_however_soon_it_came():
    bench = Bench(replace(TOW, offset=2.0, rests=(1.0, 6.0)).run(), "acquisition.auto_zero=false")
    bench.to(0.8)
    bench.tank.zeroed({"force": 2.0})
    bench.end()
    again = result("replay", "a.mcap", "--pace", "max")
    assert again["steady"][0]["force"] == pytest.approx(2.88, abs=0.05)


def test_vessel_goes_back_to_its_own_law_when_the_estimate_is_withdrawn():
    rig = load_rig("ferry-model")
    hull = HullLaw(rig, rig.vessel)
    own, tow = hull.resistance(2.0), fit(simulate_tow(SimulatedTow(b=9))).tows[0]
    seen = []
    for act in (lambda: hull.offer(tow), hull.withdraw, lambda: hull.offer(tow)):
        act()
        for _ in range(40):
            hull.advance(0.1)
        seen.append(hull.resistance(2.0) / own)
    assert seen[0] == seen[2] > 1.5
    assert seen[1] == pytest.approx(1)


def test_vessel_keeps_the_tows_law_through_the_return_trip():
    tow = sets(simulation__return_speed=0.6, simulation__astern_drag=2, simulation__force_noise=1)
    found = result("demo", "--pace", "max", *tow)
    assert [tow["direction"] for tow in found["tows"]] == ["ahead", "astern"]
    assert found["estimate"]["b"]["value"] == pytest.approx(4.81, abs=0.2)
    assert found["final"]["resistance"] < 1.1 * 423 * found["final"]["speed"] ** 2


@pytest.mark.parametrize("ramp", ["straight", "cosine"])
def test_zero_as_the_page_turns_to_rest_waits_for_the_ringing_to_end(ramp):
    tow = SimulatedTow(ramp=ramp, zero_offset=2, force_noise=0.5)
    run = in_a_row(*(simulate_tow(tow.model_copy(update={"seed": k}), 100) for k in (1, 2)))
    bench = Bench(run, "acquisition.auto_zero=false")
    bench.play(lambda: bench.tank.results.stage == "plateau")
    with pytest.raises(InputError, match="moving"):
        bench.tank.zero()
    bench.play(lambda: bench.tank.results.stage == "rest")
    bench.tank.zero()
    found = bench.end()
    first, second = found["tows"]
    assert [e["kind"] for e in bench.on("events")][1:] == ["zeroing", "zero"]
    assert "at rest before the tow" in " ".join(first["repeat_because"])
    assert second["steady"][0]["force"] == pytest.approx(3.48, abs=0.05)
    assert second["repeat_because"] == []
    assert result("replay", "a.mcap", "--pace", "max")["estimate"] == found["estimate"]
    assert result("fit", "a.mcap")["runs"][0]["tows"][1]["warnings"] == second["warnings"]


@pytest.mark.parametrize(
    ("start", "spoilt"),
    [(2.0, False), (5.7, True), (6.2, True), (20, True), (31.3, True), (34, False)],
)
@pytest.mark.parametrize("mishap", ["overloaded", "missing"])
def test_mishap_counts_against_a_tow_just_if_it_falls_in_it(start, spoilt, mishap):
    run = TOW.run()
    during = (run.time > start) & (run.time < start + (0.1 if mishap == "overloaded" else 0.8))
    if mishap == "overloaded":
        run.force[during] = 150
    else:
        run = replace(
            run, time=run.time[~during], force=run.force[~during], speed=run.speed[~during]
        )
    bench = Bench(run)
    bench.end()
    assert (mishap in " ".join(bench.on("tow")[-1]["repeat_because"])) == spoilt
    assert bool(bench.offered[-1].doubts()) == spoilt


def test_labels_and_lessons_outlast_a_new_recording_and_replay_exactly():
    runs = [replace(TOW, seed=k, b=b).run() for k, b in enumerate((8, 20, 8))]
    bench = Bench(in_a_row(*runs))
    with pytest.raises(InputError, match="no tow yet"):
        bench.tank.label(None, "early", None)
    bench.to(15)
    bench.tank.label(None, "=bare hull", None)
    bench.to(75)
    bench.new_recording("b.mcap")
    bench.to(77)
    assert bench.on("estimate")[-1]["number"] == 2
    bench.tank.label(2, "weed", True)
    assert bench.on("estimate")[-1]["number"] == 1
    live = bench.end()
    said = [(t["number"], t["label"], t["struck"], t["learned_from"]) for t in live["tows"]]
    assert said == [(1, "=bare hull", False, 0), (2, "weed", True, 1), (3, "", False, 1)]
    assert len(live["steady"]) == 2
    assert result("replay", "b.mcap", "--pace", "max")["tows"] == live["tows"][2:]
    both = result("campaign", "a.mcap", "b.mcap")
    assert list(both["outliers"].values()) == ["the operator struck it out"]
    assert both["law"]["b"]["value"] == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize("rate", [10, 200])
def test_provisional_estimate_is_never_a_quarter_second_behind_the_samples(rate):
    bench = Bench(replace(TOW, rate=rate).run())

    async def at_once(job):
        return pickle.loads(pickle.dumps(job)).do()

    async def play():
        fits = asyncio.create_task(bench.tank.results.keep_up(at_once))
        while bench.sent < len(bench.run.time):
            await asyncio.sleep(0)
            bench.step()
        fits.cancel()

    asyncio.run(play())
    bench.end()
    lags, early = [], None
    for topic, message in bench.messages:
        early = message if topic == "provisional" else early
        if topic == "samples" and early and 14 < message["time"][-1] < 31:
            lags.append(message["time"][-1] - early["time"])
    assert len(lags) > 150
    assert max(lags) <= 0.25
    assert set(early) == {*bench.on("estimate")[-1], "provisional"}
    assert early["time"] < 35
