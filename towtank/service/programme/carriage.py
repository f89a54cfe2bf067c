"""Capture's end of the carriage: gives it moves, and stores where it is."""

import math
from collections.abc import Generator
from typing import NamedTuple

from towtank.common.errors import InputError
from towtank.control.states import ARMED, State
from towtank.loop.carriage.driver import CarriageState, Move, Outcome
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.moves import Park
from towtank.service.journal import Journal
from towtank.service.programme.agenda import Agenda
from towtank.service.programme.kept import KeptFile
from towtank.service.programme.saved import place_to
from towtank.service.status import Status
from towtank.service.tank import Tank
from towtank.service.tick import messages as m
from towtank.service.tick.proxy import TickProxy
from towtank.service.world import World

_NOTICE = 0.4  # s that the check of the stored position and its trip may take


class Made(NamedTuple):
    outcome: Outcome
    during: float | None
    """A time at which the samples show it moving."""


class Carriage:
    def __init__(
        self,
        limits: Limits,
        agenda: Agenda,
        world: World,
        journal: Journal,
        status: Status,
        tank: Tank,
        tick: TickProxy,
    ) -> None:
        self.limits, self._world, self._journal = limits, world, journal
        self._status, self._tank, self._tick = status, tank, tick
        self.file = KeptFile(world, agenda.position) if agenda.position else None
        self._count, self.rests_since = 0, 0.0
        self._start = agenda.place
        self._under_way: float | None = None
        """Since when."""
        self._first: Span | None = None
        """How far either way the start of that move may take it, unseen."""

    @property
    def state(self) -> CarriageState:
        assert self._tick.report is not None
        assert self._tick.report.carriage is not None
        return self._tick.report.carriage

    @property
    def rested(self) -> float:
        """Seconds, counted from the run's start at the most."""
        return self._journal.clock() - self.rests_since

    @property
    def is_under_way(self) -> bool:
        return self._under_way is not None

    @property
    def hindrance(self) -> str | None:
        """Why no move can start now."""
        if self._tick.failure:
            return "The tick has ended. Start the service again to go on."
        if self._status.state is not State.RUNNING:
            advice = {State.TRIPPED: "Reset and arm the rig", State.IDLE: "Arm the rig"}
            if self._status.state in advice:
                return f"{advice[self._status.state]} to go on."
            return f"The rig is {self._status.state}."
        if not self.state.still:
            return "Waiting for the carriage to rest."
        if self.file and self.file.error:
            return f"{self.file.path} cannot be written: {self.file.error}."
        return "Waiting for the disk." if self.file and not self.file.is_stored else None

    @property
    def doubt(self) -> str:
        """A sentence, if its place is so little known that tows may be cut short."""
        low, high = self.state.place
        if self.file is None or high - low < self.limits.margin:
            return ""
        return (
            f"The carriage's position is known only to {high - low:.1f} m. Disarm the rig, "
            "measure it, and give it with `locate`."
        )

    def place_at_start(self) -> None:
        """Before the first tick."""
        if self._start is not None:
            self._tick.send(m.Locate(self._start))

    def locate(self, position: float) -> None:
        if self.file is None:
            raise InputError("The carriage's position is measured, so it cannot be set.")
        if self._status.state in ARMED or not self.state.still:
            raise InputError("Disarm the rig, and let the carriage come to rest, first.")
        if not 0 <= position <= self.limits.travel:
            raise InputError(f"A position is from 0 to {self.limits.travel:g} m.")
        self._tick.send(m.Locate(Span(position, position)))
        self._journal.event("located", {"position": position})

    def halt(self, why: str) -> None:
        self._tick.send(m.Halt(why))

    def reported(self) -> None:
        """With each of the tick's reports, once the run has begun."""
        state = self.state
        if not state.still:
            self.rests_since = self._journal.clock()
        if self.file is None:
            return
        if self._tick.stopped:  # no move can start any more
            self._first = None
        self._store(self.file)
        if self._under_way is None or self._status.state is not State.RUNNING:
            return
        if (
            self._world.now()
            > max(self.file.true_at, self._under_way) + self.limits.unseen - _NOTICE
        ):
            why = self.file.error or "the disk does not answer"
            self._tick.send(m.Trip(f"the carriage's position cannot be stored: {why}"))

    def _store(self, file: KeptFile) -> None:
        lows, highs = zip(self.state.reach, self._first or self.state.reach, strict=True)
        file.put(place_to(Span(min(lows), max(highs))))

    def _announce(self, file: KeptFile, move: Move, doing: str) -> Generator[str, None, None]:
        """The disk hears of a move before the tick does. If it fails to, the move trips."""
        limits, (low, high) = self.limits, self.state.place
        speed = min(limits.acceleration * limits.unseen, limits.speed)
        metres = speed * limits.unseen + limits.stopping_distance(speed)
        astern = not move.far_end if isinstance(move, Park) else getattr(move, "speed", 0.0) < 0
        if astern:
            self._first = Span(max(low - metres, 0.0), -math.inf)
        else:
            self._first = Span(math.inf, min(high + metres, limits.travel))
        self._store(file)
        while not file.is_stored and self._status.state is State.RUNNING:
            yield doing

    def make(self, move: Move, doing: str) -> Generator[str, None, Made]:
        self._count += 1
        self._under_way, chain, seen = self._world.now(), self._tank.chain, []
        if self.file is not None:
            yield from self._announce(self.file, move, doing)
        self._tick.send(m.Drive(self._count, move))
        while (outcome := self.state.outcome) is None or outcome.number != self._count:
            if self._tick.failure:
                outcome = Outcome(self._count, self._tick.failure)
                break
            yield doing
            seen += [chain.newest] * chain.moving
        self._under_way, self._first, self.rests_since = None, None, self._journal.clock()
        return Made(outcome, seen[len(seen) // 2] if seen else None)
