"""The state of one run, whatever its pace, and what it says about itself."""

import contextlib
import math
from datetime import date
from pathlib import Path
from typing import Any

from towtank.common.arrays import join
from towtank.common.encoding import to_json
from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.control.checks import Verdict, judge_all
from towtank.control.supervisor import Event, State, Supervisor, trip_warning
from towtank.daq.recording.writer import Recorder
from towtank.estimate.result import estimate_json
from towtank.loop.closed_loop import ClosedLoop
from towtank.service.capture.tank import Tank, expired_calibrations
from towtank.service.journal import Journal, fresh_path
from towtank.service.options import Options
from towtank.service.tick.bench import Bench
from towtank.study.linear import stability_warnings


class Session:
    def __init__(self, rig: Rig, options: Options) -> None:
        self.rig, self.options = rig, options
        self.journal = journal = Journal(options.notify)
        flat_out = math.isinf(options.pace)
        # The pace at which the bytes arrived, which sets how long the clocks wait for them.
        self._pace = (
            options.recording.pace if options.recording else 1.0 if flat_out else options.pace
        )
        self.tank = Tank(rig, self._pace, journal) if rig.instruments else None
        self.bench: Bench | None = None
        self.supervisor = Supervisor(rig.supervisor, rig.loop.rate)
        if rig.has_loop:
            loop = ClosedLoop(rig, journal.run, options.scenario)
            loop.on_event = journal.event
            self.bench = Bench(loop, self.tank, journal, options.pace, options.scenario is not None)
            self.supervisor = loop.supervisor
        self.supervisor.on_change = self._state_changed
        self.trips: list[tuple[float, str]] = []
        self.recordings: list[Path] = []
        self.verdicts: list[Verdict] = []
        self.interrupted = False
        self.has_name = False
        """No other service was found to use the rig's name, so `status` is ours to write."""
        self._told_of_failure = False

    def begin(self) -> None:
        """Start the recording, and arm a rig that may be armed."""
        options = self.options
        path = options.out or fresh_path(self.rig.name)
        self.journal.start_recording(self._recorder(path, options.overwrite))
        stale = [] if options.recording else expired_calibrations(self.rig, date.today())
        vessel = self.bench.loop.vessel if self.bench else None
        for text in (
            *options.notes,
            *stale,
            *(vessel.warnings if vessel else ()),
            *stability_warnings(self.rig),
        ):
            self.journal.warn(text)
        real = [name for name, each in self.rig.all_actuators.items() if each.source == "mqtt"]
        if options.arm or not real:
            self.arm()
        else:
            self.journal.notify(f"Not armed: `{real[0]}` gets only its safe value. See --arm.")

    def arm(self) -> bool:
        armed = self.supervisor.handle(Event.ARM, "arming")
        if self.bench is None:
            self.supervisor.check(0.0, {"time": 0.0})
        return armed

    def _recorder(self, path: Path, overwrite: bool) -> Recorder:
        run, wait = self.journal.run, math.isinf(self.options.pace)
        recorder = Recorder(path, self.rig, run, self._pace, overwrite=overwrite, wait=wait)
        self.recordings.append(path)
        self._told_of_failure = False
        return recorder

    def next_recording(self) -> Recorder:
        """Go on in a new file. Return the old recorder, which the caller closes."""
        old = self.journal.recorder
        assert old is not None
        if self.tank and self.tank.is_towing():
            raise InputError("A tow is under way. Start a new recording when the carriage rests.")
        new = self._recorder(fresh_path(self.rig.name, old.path.parent), overwrite=False)
        if self.tank:
            self.tank.finish()
        if self.bench:
            self.bench.flush()
        self.journal.start_recording(new)
        if self.tank:
            self.tank.restart(self.journal.clock())
        return old

    def check_recording(self) -> None:
        recorder = self.journal.recorder
        if recorder is not None and recorder.failure and not self._told_of_failure:
            self._told_of_failure = True
            self.journal.warn(recorder.failure)

    def _state_changed(self) -> None:
        state, reason = self.supervisor.state, self.supervisor.reason
        time = self.bench.loop.time if self.bench else self.journal.clock()
        self.journal.event("state", {"state": state, "reason": reason}, at=time)
        if state is State.TRIPPED:
            self.trips = [*self.trips[-99:], (time, reason)]
            self.journal.warn(trip_warning(time, reason))
        self.publish_status()

    def status(self, *, offline: bool = False) -> bytes:
        state = "idle" if self.supervisor.state is State.ARMING else self.supervisor.state.value
        reason = self.supervisor.reason
        if offline:
            state, reason = "offline", reason if state == "tripped" else "the service has ended"
        return to_json({"run": self.journal.run, "state": state, "reason": reason})

    def publish_status(self, *, offline: bool = False) -> None:
        if self.journal.link is not None and self.has_name:
            self.journal.link.publish_latest("status", self.status(offline=offline), retain=True)

    def health(self) -> dict[str, Any]:
        journal, tank, bench = self.journal, self.tank, self.bench
        recorder, link = journal.recorder, journal.link
        return {
            "time": journal.clock(),
            "state": self.supervisor.state,
            "reason": self.supervisor.reason,
            "stage": tank and tank.results.stage,
            "latest": tank.shown if tank else {},
            "estimate": estimate_json(tank.results.estimate) if tank else None,
            "loop": bench and bench.health(),
            "signals": bench.final if bench else {},
            "settings": bench.loop.settings() if bench else {},
            "broker": link
            and {
                "url": str(link.address),
                "connected": link.connected,
                "unsent": link.dropped,
                "refused": dict(journal.refused),
            },
            "recording": recorder
            and {
                "path": str(recorder.path),
                "bytes": recorder.size,
                "dropped": recorder.dropped,
                "failure": recorder.failure,
            },
            "warnings": journal.warnings[-20:],
        }

    def end(self) -> None:
        """Send the safe values first, then finish the estimate and close the recording."""
        with contextlib.ExitStack() as stack:
            stack.callback(self.check_recording)
            if self.journal.recorder is not None:
                stack.callback(self.journal.recorder.close)
                stack.callback(self._judge)
                if self.tank:
                    stack.callback(self.tank.finish)
            if self.bench:
                stack.callback(self.bench.loop.close)
                self.bench.stop()
            self.publish_status(offline=True)

    def _judge(self) -> None:
        scenario, bench = self.options.scenario, self.bench
        if scenario and bench and bench.kept:
            setpoint = bench.loop.governor.setpoint_signal
            self.verdicts = judge_all(scenario.checks, join(bench.kept), self.trips, setpoint)
            for verdict in self.verdicts:
                self.journal.event("verdict", vars(verdict))

    def unmet_need(self) -> str | None:
        """What the run needed and never had."""
        if self.supervisor.state is State.ARMING and not self.supervisor.has_run:
            return f"The rig never ran: it was still {self.supervisor.reason}."
        for name, stream in self.tank.streams.items() if self.tank else ():
            if not stream.counts.samples:
                cause = stream.complaint
                return f"`{name}` never gave a sample: {cause}. `towtank doctor` may tell why."
        return None

    def summary(self) -> dict[str, Any]:
        empty: dict[str, Any] = {
            "estimate": None,
            "ramp_estimate": None,
            "steady": [],
            "warnings": [],
        }
        tank = self.tank.summary() if self.tank else empty | {"tows": [], "instruments": {}}
        bench, recorder = self.bench, self.journal.recorder
        warnings = self.journal.warnings + tank["warnings"] + (bench.warnings() if bench else [])
        if self.options.recording:
            warnings += self.options.recording.warnings
        if recorder and recorder.dropped and not recorder.failure:
            warnings.append(
                f"The disk fell behind, and {recorder.dropped} messages are not recorded."
            )
        idle = {"rate": self.rig.loop.rate, "ticks": 0, "overruns": 0, "lateness_p99": 0.0}
        return tank | {
            "warnings": warnings,
            "recording": str(self.recordings[-1].absolute()),
            "recordings": [str(path.absolute()) for path in self.recordings],
            "loop": bench.health() if bench else idle,
            "final": bench.final if bench else {},
            "state": self.supervisor.state,
            "trips": [{"time": time, "reason": reason} for time, reason in self.trips],
            "refused": dict(self.journal.refused),
        }
