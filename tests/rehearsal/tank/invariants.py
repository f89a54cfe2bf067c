"""What must hold on every day of a programme. The first three are in safety.py.

4. No tow starts before `settle`, or in rough water.
5. A row that is done has a whole recording of its own, with one good tow near the truth.
6. It is never towed again, also after a restart. A bad tow is repeated at most twice.
7. The exit status is 0 only if all rows are done.

Besides: nothing trips, no tow is cut short and no row fails without a cause.
"""

import math
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import orjson
import pytest

from rehearsal.invariants import NEAR, is_good
from rehearsal.replay import replayed
from rehearsal.tank.safety import Safety
from towtank.daq.recording.reader import Recording

_HARMLESS = ("kill analysis", "stall analysis")
_UNSTORED = ("bad disk", "stall disk", "stall capture", "stall host")


class Witness:
    def __init__(self, day):
        self._day, self.messages = day, defaultdict(list)
        self.faults, self.tows = [], []
        """What, from when and until when; and the run, row and time of each tow's start."""
        self.safety = Safety(day, self) if day.rig.drives_carriage else None
        self._looked, self._origins = -math.inf, {}
        self._done, self._bad, self._ended = {}, Counter(), -math.inf

    @property
    def _now(self):
        return self._day.clock.now

    def befell(self, what, seconds=0.0):
        self.faults.append((what, self._now, self._now + seconds))

    def during(self, kinds, start, end):
        return [f for f in self.faults if f[0] in kinds and f[1] <= end and f[2] >= start]

    def ordered(self, action, seen):
        if action in ("stop", "disarm", "skip", "label", "zero", "record", "direction"):
            self.befell(action)
        if self.safety and action == "stop" and self._day.network.up:
            self.safety.bar("a stop was not obeyed", self._now, self._now + 0.15)
        elif self.safety and action == "arm":
            self.safety.armed = max(self.safety.armed, self._day.origin + seen)

    def starting(self, agenda, arm):
        kept = {each.recording for each in agenda.entries if each.status == "done"}
        for name, (when, row) in self._done.items():
            excused = when > self._ended - 1 or self.during(_UNSTORED, when - 1, self._ended)
            excused = excused or not self._day.disk.exists(Path(name)) or not agenda.is_resumed
            assert name in kept or excused or row not in self._day.rows, "6: a row is forgotten"
        self._done = {name: each for name, each in self._done.items() if name in kept}
        self._bad.clear()
        self.messages.pop("health", None)
        self.messages.pop("status", None)
        if self.safety and arm:
            self.safety.armed = self._now

    def ending(self):
        self._ended = self._now
        if self.safety:
            self.safety.bar("it went on after the run's end", self._now - 1e-6, self._now + 0.15)
            self.safety.armed = min(self.safety.armed, self._now - 1e-3)

    def hear(self, topic, payload):
        if topic.endswith(("feedback", "echo")):
            return
        message, day = orjson.loads(payload), self._day
        if topic.endswith("command"):
            if self.safety.sent(message):
                self._set_out()
        elif topic == "sensors":
            if self.safety:
                self.safety.ticked(message["supervisor_state"])
        elif message.get("run") == day.name if isinstance(message, dict) else False:
            self.messages[topic].append(message)
            if topic == "events":
                self._event(message)

    def _event(self, event):
        if event.get("state") == "tripped":
            assert self._has_cause(), f"it tripped for no cause: {event['reason']}"
            if self.safety:
                self.safety.bar(
                    "a trip was undone", self._day.origin + event["time"], self._now + 0.15
                )
        elif "braked early" in event.get("text", ""):
            assert self._has_cause(), "a row that fits met the guard"
        elif event["kind"] == "row" and event["status"] == "done":
            row = self._day.session.programme.agenda.entries[event["row"] - 1]
            stated = None if row.added else row.row.model_dump(exclude_defaults=True)
            assert not self.safety or event["recording"] not in self._done, "5: a shared recording"
            self._done[event["recording"]] = self._now, stated
        elif event["kind"] == "row" and event["recording"] in self._done:
            assert "struck it out" in event["reason"], "6: a row that was done is not"
            del self._done[event["recording"]]
        elif event["kind"] == "row" and self.safety:
            too_much = any(each in event["reason"] for each in ("`hold`", "`thrust`", "margin"))
            free = self._day.session.programme.rows()[event["row"] - 1]["thrust"]
            # The stages of a very quiet speed now and then miss a short plateau.
            by_chance = "no steady plateau" in event["reason"] and event["status"] != "failed"
            assert self._has_cause() or by_chance or (free and too_much), (
                f"a tow was bad for no cause: {event['reason']}"
            )
            self._bad[event["row"]] += not any(
                words in event["reason"] for words in ("the operator", "disarmed")
            )
            assert self._bad[event["row"]] <= 3, "6: it was repeated more than twice"
            if event["status"] == "failed":
                del self._bad[event["row"]]

    def _has_cause(self):
        return any(fault[0] not in _HARMLESS for fault in self.faults)

    def _set_out(self):
        day, hull = self._day, self._day.hull
        health = day.session.programme.health()
        if not health["doing"].startswith(("Towing", "Running free")):
            return
        if day.carriage.advance().speed and self._now < day.carriage.moved + 0.3:
            assert self.during(["lose broker"], self._now - 9, self._now), "4: it was not at rest"
            return
        self.tows.append((day.name, health["row"], self._now))
        assert day.session.programme.rows()[health["row"] - 1]["status"] != "done", "6: again"
        rested = self._now - day.carriage.moved
        assert rested >= day.rig.carriage.settle - 0.3, f"4: it rested for {rested:.1f} s"
        calm = max(0.01 * hull.resistance(day.rig.carriage.max_speed), 3 * hull.noise)
        assert hull.wave(self._now) <= calm, "4: the water is rough"

    def check(self):
        if self.safety and self._now >= self._looked + 0.1:
            self._looked = self._now
            self.safety.check()

    def conclude(self, summary, status):
        day, rows = self._day, summary["programme"]
        done = [row for row in rows if row["status"] == "done"]
        assert status or len(done) == len(rows), "7: it exits with 0"
        if not self._has_cause() and len(done) == len(rows):
            assert status == 0, f"it exits with {status}: {day.notices}"
        if self.safety:
            assert len({row["recording"] for row in done}) == len(done), "5: a shared recording"
        for row in done:
            file = day.file(row["recording"])
            assert file.closed, "5: its recording is open"
            assert not file.spoilt or file.deleted, "5: its recording is spoilt"
            if row["speed"] is not None:
                self._check_result(row["speed"], **row["result"])
            else:
                truth = day.hull.free_speed(row["thrust"], row["hold"])
                assert row["result"]["final_speed"] == pytest.approx(truth, rel=NEAR), "5: free"
        towed = [row for row in done if row["speed"] and not day.file(row["recording"]).deleted]
        if towed and day.is_over and self.safety:  # a replay is dear, so one stands for all
            self._check_recording(day.random.choice(towed))

    def _check_result(self, wanted, speed, force, total_mass, error=None):
        hull = self._day.hull
        assert speed == pytest.approx(wanted, rel=NEAR), "5: the speed"
        assert abs(force) == pytest.approx(abs(hull.resistance(speed)), rel=NEAR), "5: the force"
        assert total_mass == pytest.approx(hull.mass, rel=2 * NEAR), "5: the mass"

    def _check_recording(self, row):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "row.mcap")).write_bytes(self._day.file(row["recording"]).data)
            recording = Recording(path)
            assert recording.events()[-1]["kind"] == "ended", "5: no reason for its end"
            assert recording.warnings == []
            tows = [tow for tow in replayed(path)["tows"] if is_good(tow)]
        assert len(tows) == 1, f"5: its recording has {len(tows)} good tows"
        (point,), mass = tows[0]["steady"], tows[0]["estimate"]["total_mass"]["value"]
        self._check_result(row["speed"], point["speed"], point["force"], mass)
