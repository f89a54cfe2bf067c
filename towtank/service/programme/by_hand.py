"""Ticks the rows off as matching tows come in, where someone else drives the carriage."""

from collections.abc import Generator

from towtank.daq.recording.writer import Recorder
from towtank.estimate.result import TowResult
from towtank.service.journal import Journal
from towtank.service.programme import verdict
from towtank.service.programme.clerk import AFTER, Clerk, Steps
from towtank.service.programme.rows import Entry, Rows
from towtank.service.tank import Tank


class ByHand:
    def __init__(self, rows: Rows, journal: Journal, tank: Tank, clerk: Clerk) -> None:
        self._rows, self._journal, self._tank, self._clerk = rows, journal, tank, clerk
        self.paused = False
        self.current: Entry | None = None
        self._seen = 0

    def time_left(self) -> float | None:
        return None

    def run(self) -> Steps:
        while (entry := self._rows.next) is not None:
            self.current = entry
            tow = self._next_tow()
            if tow is None:
                speed = entry.row.speed
                yield "Paused." if self.paused else f"Tow row {entry.number} at {speed:g} m/s."
                continue
            self._seen = tow.number
            if not tow.struck:
                yield from self._judge(tow)
        self.current = None

    def _next_tow(self) -> TowResult | None:
        """One that is over, with some rest after it or another tow."""
        results = self._tank.results
        latest = results.tow
        if latest is None or latest.number <= self._seen:
            return None
        tow = next(each for each in results.tows() if each.number > self._seen)
        rested = tow.finished and results.time >= tow.end + AFTER
        return tow if rested or tow.number < latest.number else None

    def _judge(self, tow: TowResult) -> Steps:
        """Each plateau counts for the nearest row, and for the first of equals."""
        matches = {}
        for point in () if self.paused else tow.steady:
            due = [e for e in self._rows.due if e.number not in matches]
            entry = min(due, key=lambda e: abs((e.row.speed or 0) - point.speed), default=None)
            if entry and verdict.plateau_at(tow, entry.row.speed or 0, driven=False) is point:
                matches[entry.number] = entry, point
        recorder = self._tank.results.recorder_of(tow)
        if not matches or recorder is None:
            if tow.steady and tow.direction == self._tank.results.direction:
                speeds = " and ".join(f"{each.speed:.3g}" for each in tow.steady)
                why = "came in a pause" if self.paused else "matches no row that is due"
                self._journal.warn(f"{tow.title}, at {speeds} m/s, {why}.")
                if recorder is not None:  # or the next row's recording would bring it into the law
                    yield from self._close("Closing its recording.", recorder)
            return
        first, plateau = next(iter(matches.values()))
        faults = verdict.doubts_of(tow, plateau.speed, self._tank.results.tows())
        label = tow.label or first.row.label or f"row {first.number}"
        self._clerk.mark((tow.start + tow.end) / 2, label, True if faults else None)
        faults += yield from self._close(f"Judging row {first.number}.", recorder)
        for entry, point in matches.values():
            if faults:
                self._clerk.spoilt(entry, recorder, faults, counts=True)
            else:
                self._clerk.done(entry, tow, recorder, verdict.result_of(tow, point))

    def _close(self, doing: str, recorder: Recorder) -> Generator[str, None, list[str]]:
        """The carriage may be on its way back by now, and a recording ends only at a rest."""
        while self._journal.recorder is recorder and self._tank.rested() is None:
            yield doing
        return (yield from self._clerk.close(doing, recorder))
