"""Keeps a programme's books: each tow's recording and label, and each row's verdict."""

from collections.abc import Generator
from typing import Any

from towtank.daq.recording.writer import Recorder
from towtank.estimate.result import TowResult
from towtank.service.analysis.results import NOT_RECORDED
from towtank.service.journal import Journal
from towtank.service.programme import verdict
from towtank.service.programme.rows import Entry
from towtank.service.recordings import Recordings
from towtank.service.tank import Tank

AFTER = 4.0  # s of rest after a tow that its recording holds, for the zero
STRUCK = "The operator struck it out."
Steps = Generator[str, None, None]
"""It yields what it is waiting for, in words."""


class Clerk:
    def __init__(self, journal: Journal, tank: Tank, recordings: Recordings) -> None:
        self._journal, self._tank, self._recordings = journal, tank, recordings
        self.busy = False
        """It waits for the disk."""
        self._good: list[tuple[Entry, int, str | None]] = []
        """The rows that this run has done, each with its tow and its recording."""

    def cut(self, doing: str, reason: str, entry: Entry | None) -> Generator[str, None, str | None]:
        """Start a new recording, for a row or for what lies between. Return any refusal."""
        answers: list[str | None] = []
        self._recordings.next(reason, answers.append, f"row{entry.number:02}" if entry else None)
        self.busy = True
        while not answers:
            yield doing
        self.busy = False
        return answers[0]

    def close(self, doing: str, recorder: Recorder) -> Generator[str, None, list[str]]:
        """End a tow's recording. Return its fault, unless the whole of it is on the disk."""
        if self._journal.recorder is recorder:
            yield from self.cut(doing, "its tow was over", None)
        self.busy = True
        while recorder is not self._journal.recorder and not (recorder.closed or recorder.hanging):
            yield doing
        self.busy = False
        return [NOT_RECORDED] if recorder.in_trouble else []

    def mark(self, during: float, label: str, struck: bool | None) -> None:
        tow = self._tank.results.tow
        number = 1 if tow is None else tow.number + (tow.finished and tow.end < during)
        self._tank.relabel({"tow": number, "during": during, "label": label, "struck": struck})

    def tow_at(self, during: float) -> TowResult | None:
        tows = reversed(self._tank.results.tows())
        return next((tow for tow in tows if tow.start <= during <= tow.end), None)

    def review(self) -> None:
        """A row follows its tow: it takes the last fit's figures, and is not done while that is
        struck out, so that the day's law leaves it out."""
        tows = self._tank.results.by_number()
        for entry, number, recording in self._good:
            if entry.recording != recording or (tow := tows.get(number)) is None:
                continue
            if entry.result and entry.row.speed:
                point = verdict.plateau_at(tow, entry.row.speed, driven=False)
                entry.result = verdict.result_of(tow, point) if point else entry.result
            if entry.status == "done" and tow.struck:
                entry.status, entry.reason = "failed", STRUCK
                self._enter(entry, None)
            elif (entry.status, entry.reason) == ("failed", STRUCK) and not tow.struck:
                entry.status, entry.reason = "done", None
                self._enter(entry, None)

    def done(
        self, entry: Entry, tow: TowResult, recorder: Recorder, result: dict[str, Any] | None
    ) -> None:
        entry.status, entry.reason, entry.result, entry.skipped = "done", None, result, False
        entry.attempts += 1
        self._enter(entry, recorder)
        self._good.append((entry, tow.number, entry.recording))
        self._journal.notify(f"{entry.title} is done.")

    def spoilt(
        self,
        entry: Entry,
        recorder: Recorder,
        faults: list[str],
        *,
        counts: bool,
        final: bool = False,
    ) -> None:
        """`final` is for a fault that no repeat would mend."""
        entry.spoilt(" ".join(faults), counts=counts)
        if final:
            entry.status = "failed"
        self._enter(entry, recorder)
        if final:
            self._journal.warn(f"{entry.title} failed, and is not repeated. {entry.reason}")
        elif entry.status == "failed":
            self._journal.warn(f"{entry.title} failed {entry.attempts} times. {entry.reason}")
        elif entry.is_due:
            self._journal.notify(f"{entry.title} is to be repeated. {entry.reason}")

    def refused(self, entry: Entry, reason: str) -> None:
        entry.status, entry.reason = "failed", reason
        self._enter(entry, None)
        self._journal.warn(f"{entry.title} is refused. {reason}")

    def _enter(self, entry: Entry, recorder: Recorder | None) -> None:
        if recorder is not None and (path := recorder.rescued or recorder.path):
            entry.recording = path.name
        details = {"row": entry.number, "status": entry.status, "reason": entry.reason}
        self._journal.event("row", details | {"recording": entry.recording})
