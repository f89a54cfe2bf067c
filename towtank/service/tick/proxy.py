"""Capture's end of the tick: what it has heard of the loop, and what follows from silence."""

from collections.abc import Callable
from typing import Any

from towtank.common.arrays import Block, join
from towtank.common.errors import TowtankError, UnavailableError
from towtank.common.silence import Silence
from towtank.control.checks import Verdict, judge_all
from towtank.control.states import State
from towtank.daq.recording.format import LOOP
from towtank.service.journal import Journal
from towtank.service.status import Status
from towtank.service.tick import messages as m
from towtank.service.world import Alive, Ended, Start, World

_SILENCE = 1.0  # s at the least
_START = 120.0  # s of silence


class TickProxy:
    def __init__(
        self,
        setup: m.Setup,
        world: World,
        start: Start,
        journal: Journal,
        status: Status,
        on_done: Callable[[], None],
        on_report: Callable[[], None] = lambda: None,
    ) -> None:
        self._setup, self._world, self._journal = setup, world, journal
        self._status, self._on_done, self._on_report = status, on_done, on_report
        self.report: m.Report | None = None
        """The latest. There is none until the tick is ready."""
        self._kept: list[Block] = []
        self._silence, self._silent = Silence(), False
        self.failure: str | None = None
        """Why it has ended before its time."""
        self.controller_lost: str | None = None
        self.stuck: str | None = None
        self.stopped = self._ending = False
        self._peer = start("tick", setup, self._heard)

    @property
    def state(self) -> str:
        return "ended" if self.failure else "silent" if self._silent else "running"

    def send(self, message: Any) -> None:
        if self.failure is None:
            self._peer.send(message)

    def check(self) -> None:
        """A few times a second, in real time."""
        self.send(Alive())
        limit = max(_SILENCE, self._setup.rig.supervisor.timeout)
        if self._silence.seconds(self._world.now()) > limit and self.state == "running":
            self._silent, reason = True, "the tick's process does not answer"
            self.send(m.Trip(reason))
            self._status.change(State.TRIPPED, reason, self._journal.clock())

    def check_start(self) -> None:
        if self.report is None and self._silence.seconds(self._world.now()) > _START:
            raise UnavailableError(f"The tick's process did not start within {_START:g} s.")

    def end(self) -> None:
        self._ending = True
        self.send(m.End())

    def give_up(self) -> None:
        """It has not answered the order to end."""
        self._peer.kill()
        self._ended(Ended("hung"))

    def verdicts(self) -> list[Verdict]:
        scenario, setpoint = self._setup.scenario, self._setup.rig.governor.setpoint_signal
        if scenario is None:
            return []
        signals, trips = join(self._kept) if self._kept else {}, self._status.trips
        states = self._status.states
        return judge_all(
            scenario.checks, signals, trips, setpoint, duration=scenario.duration, states=states
        )

    def _heard(self, message: Any) -> None:
        self._silence.heard()
        self._silent = False
        match message:
            case m.Report():
                self._take(message)
            case m.Changed(state, reason, time):
                self._status.change(state, reason, time)
            case m.Happened("warning", details):
                self._journal.warn(details["text"])
            case m.Happened(kind, details, time):
                self._journal.event(kind, details, at=time)
            case m.ControllerLost(reason):
                self.controller_lost = self.controller_lost or reason
                self._journal.process_ended("controller", Ended(reason))
            case m.Notice(text):
                self._journal.notify(text)
            case m.Ready(report):
                self._take(report)
            case m.Done():
                self._on_done()
            case m.Stopped() if self.report is None:
                pass  # it was never ready, and its error follows
            case m.Stopped(report, stuck):
                self._take(report)
                self.stopped, self.stuck = self._ending, stuck
                self._on_report()
            case TowtankError() if not self._journal.has_begun:
                raise message
            case Ended() if not self._journal.has_begun:
                raise UnavailableError(f"The tick's process {message.cause}.")
            case Ended() if not self.stopped:
                self._ended(message)

    def _take(self, report: m.Report) -> None:
        self.report = report
        self._status.explain(report.reason)
        if report.block is not None:
            self._journal.record(LOOP, report.time, report.block)
            if self._setup.scenario is not None:
                self._kept.append(report.block)
            self._on_report()

    def _ended(self, ended: Ended) -> None:
        self.failure = f"the tick's process {ended.cause}"
        self._journal.process_ended("tick", ended)
        if self._status.state is State.TRIPPED:
            self._journal.warn(f"The tick's process {ended.cause}.")
        self._status.change(State.TRIPPED, self.failure, self._journal.clock())
        if not self._setup.rig.instruments:
            self._on_done()
