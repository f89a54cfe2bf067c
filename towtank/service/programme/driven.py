"""Takes the carriage through the rows: park, wait for calm water, zero, tow, judge, and return."""

import math
from collections.abc import Generator

from towtank.common.errors import InputError
from towtank.estimate.result import TowResult
from towtank.estimate.warnings import RETURN
from towtank.loop.carriage.driver import Move
from towtank.loop.carriage.moves import Park, plateau_time, tow_for
from towtank.service.journal import Journal
from towtank.service.orders import DISARMED, STOPPED
from towtank.service.programme import verdict
from towtank.service.programme.carriage import Carriage, Made
from towtank.service.programme.clerk import AFTER, STRUCK, Clerk, Steps
from towtank.service.programme.free import FreeRuns, rest_for
from towtank.service.programme.rows import Entry, Rows
from towtank.service.programme.saved import sentence
from towtank.service.programme.water import Water
from towtank.service.tank import Tank

SKIPPED = "the operator skipped it"
_BY_THE_OPERATOR = (STOPPED, DISARMED, SKIPPED)
_EARLY = "braked early, to stop within the travel."
_PATIENCE = 60.0  # s for a verdict, in which a new analysis can catch up
_RETRY = 5.0  # s, for a new recording


class Driven:
    def __init__(
        self,
        rows: Rows,
        journal: Journal,
        tank: Tank,
        clerk: Clerk,
        carriage: Carriage,
        water: Water,
        free: FreeRuns,
    ) -> None:
        self._rows, self._journal, self._tank, self._clerk = rows, journal, tank, clerk
        self.carriage, self._water, self.free = carriage, water, free
        self.paused = False
        self.current: Entry | None = None
        self.towing_since: float | None = None
        self._parked: Park | None = None
        """As near as it gets, if it has not moved since."""
        self._cramped: Entry | None = None
        """A row that the guard has spoilt. It waits while the carriage's place is in doubt."""

    def run(self) -> Steps:
        while True:
            self.current = entry = self._rows.next
            park = Park(far_end=entry is not None and entry.is_astern)
            hindrance = "Paused." if self.paused else self.carriage.hindrance
            parked = park.is_there(self.carriage.state.place, self.carriage.limits)
            if entry is None and (parked or self._parked == park or hindrance):
                return
            if entry and entry is self._cramped and not self.paused:
                hindrance = self.carriage.doubt or hindrance
            if hindrance:
                self._parked = None
                yield hindrance
            elif entry and not self.free.is_planned(entry.row):
                yield from self._plan(entry)
            elif not parked and self._parked != park:
                yield from self._park(park)
            elif waiting := self._wait_for(entry):
                yield waiting
            elif entry is not None:
                yield from self._attempt(entry)

    def _plan(self, entry: Entry) -> Steps:
        """A refusal need not wait for the water."""
        try:
            yield from self.free.plan(entry.row, f"Planning row {entry.number}.")
        except InputError as error:
            self._clerk.refused(entry, sentence(str(error)))

    def _wait_for(self, entry: Entry | None) -> str | None:
        carriage, row = self.carriage, entry.row if entry else None
        waiting = self._water.hindrance(carriage.rests_since, row.speed if row else None)
        return waiting or self.free.hindrance(row, carriage.rested)

    def time_left(self) -> float:
        limits, seconds = self.carriage.limits, 0.0
        for entry in self._rows.due:
            duration, wait = entry.row.hold or 0.0, max(self._water.usual, rest_for(entry.row))
            length = min(limits.usable, duration * limits.speed / 2)
            if entry.row.speed is not None:
                tow = tow_for(entry.row, limits)
                duration, length = tow.duration(limits), tow.length(limits)
            if entry is not self.current:
                duration += wait
            elif self.towing_since is not None:
                duration -= min(self._journal.clock() - self.towing_since, duration + AFTER)
            else:
                duration += max(0.0, wait - self.carriage.rested)
            seconds += duration + AFTER + limits.return_time(length)
        if self.towing_since is None:
            park = Park(far_end=self.current is not None and self.current.is_astern)
            if not park.is_there(place := self.carriage.state.place, limits):
                seconds += limits.return_time(park.distance(place, limits))
        return seconds

    def _park(self, park: Park) -> Steps:
        doing = "Going to the far end." if park.far_end else "Returning."
        carriage = self.carriage
        before = park.distance(carriage.state.place, carriage.limits)
        outcome, during = yield from carriage.make(park, doing)
        gained = before - park.distance(carriage.state.place, carriage.limits)
        again = outcome.cut_short or (outcome.guarded and gained > carriage.limits.play)
        self._parked = None if again else park
        if during is not None:
            counted = (self._tank.results.direction == "ahead") == park.far_end
            self._clerk.mark(during, RETURN, counted or None)
        yield from self._rest(doing, 1.0)

    def _rest(self, doing: str, seconds: float) -> Steps:
        end = self._journal.clock() + seconds
        while self._journal.clock() < end:
            yield doing

    def _attempt(self, entry: Entry) -> Steps:
        doing = f"Starting row {entry.number}."
        if self._water.zero() is None:
            yield doing
            return
        move = self._move_for(entry)
        if refusal := (yield from self._clerk.cut(doing, f"row {entry.number} began", entry)):
            if (text := f"{entry.title} must wait. {refusal}") not in self._journal.warnings:
                self._journal.warn(text)
            yield from self._rest(f"Waiting for a new recording. {refusal}", _RETRY)
            return
        if self.paused or self.carriage.hindrance or entry is not self._rows.next:
            return
        self._parked, self.towing_since = None, self._journal.clock()
        self.free.watch(move)
        what = "Towing" if entry.row.thrust is None else "Running free in"
        made = yield from self.carriage.make(move, f"{what} row {entry.number}.")
        self.free.stopped()
        yield from self._judge(entry, made)
        self.towing_since = None

    def _move_for(self, entry: Entry) -> Move:
        if entry.row.thrust is not None:
            return self.free.move_for(entry.row)
        return tow_for(entry.row, self.carriage.limits)

    def _judge(self, entry: Entry, made: Made) -> Steps:
        clerk, recorder, (outcome, during) = self._clerk, self._journal.recorder, made
        assert recorder is not None
        doing, label = f"Judging row {entry.number}.", entry.row.label or f"row {entry.number}"
        tow = yield from self._await_verdict(doing, during)
        faults = self._faults_of(entry, tow, made)
        if during is not None:
            clerk.mark(during, label, True if faults else None)
        faults += yield from clerk.close(doing, recorder)
        if faults or tow is None:
            self._cramped = entry if outcome.guarded else None
            counts = outcome.cut_short not in _BY_THE_OPERATOR
            final = self.free.is_hopeless(entry.row, outcome) and not self.carriage.doubt
            clerk.spoilt(entry, recorder, faults, counts=counts, final=final)
            return
        result = outcome.result
        if point := entry.row.speed and verdict.plateau_at(tow, entry.row.speed, driven=True):
            result, self._water.last = verdict.result_of(tow, point), point
            yield from self.free.learn(tow, doing)
        elif entry.row.speed:
            self._journal.warn(f"{entry.title} has no resistance: its `hold` shows no plateau.")
        elif remark := self.free.remark_on(result):
            self._journal.warn(f"{entry.title}: {remark}")
        if remark := self.free.remark_on_ship(result):
            self._journal.warn(f"{entry.title}: {remark}")
        if outcome.guarded:
            self._journal.warn(f"{entry.title} {_EARLY} {self.carriage.doubt}".rstrip())
        clerk.done(entry, tow, recorder, result)

    def _await_verdict(
        self, doing: str, during: float | None
    ) -> Generator[str, None, TowResult | None]:
        tank, end = self._tank, self._journal.clock() + _PATIENCE
        while during is not None and self._journal.clock() < end:
            tow = tank.results.tow
            if tow and tow.finished and during <= tow.end <= tank.results.fitted - AFTER:
                return self._clerk.tow_at(during)
            if tank.results.fitted > during + AFTER and not (tow and tow.end >= during):
                break
            yield doing
        return None

    def _faults_of(self, entry: Entry, tow: TowResult | None, made: Made) -> list[str]:
        if made.outcome.cut_short:
            return [f"It was cut short: {made.outcome.cut_short}."]
        if tow is not None and tow.struck:
            return [STRUCK]
        if entry.row.speed is not None:
            brief = (entry.row.hold or math.inf) < plateau_time(self.carriage.limits)
            brief &= not made.outcome.guarded
            faults = verdict.faults_of(tow, entry.row.speed, self._tank.results.tows(), brief=brief)
            return [f"It {_EARLY}"] if faults and made.outcome.guarded else faults
        if made.outcome.guarded:
            return ["It came to the end of the travel. Shorten its `hold`."]
        return self.free.faults_of(tow, made.outcome.result)
