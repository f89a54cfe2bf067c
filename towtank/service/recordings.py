"""Goes on from one recording to the next, which changes the file and nothing else."""

from collections.abc import Callable
from typing import Any

from towtank.config.rig import Rig
from towtank.daq.recording.format import STATE
from towtank.daq.recording.writer import Recorder
from towtank.service.capture.archive import Archive
from towtank.service.journal import Journal
from towtank.service.options import FOLDER
from towtank.service.status import Status
from towtank.service.tank import Tank
from towtank.service.tick.proxy import TickProxy

_RESTED = 32.0  # s, which is more of a rest than the tow before it uses
_OVERDUE = 1.25  # times the size, beyond which any rest will do
_RETRY = 60.0  # s
_UNDER_WAY = "A tow is under way. Start a new recording when the carriage rests."


class Recordings:
    def __init__(
        self,
        rig: Rig,
        archive: Archive,
        journal: Journal,
        status: Status,
        tank: Tank | None,
        tick: TickProxy | None,
    ) -> None:
        self._rig, self._archive, self._journal = rig, archive, journal
        self._status, self._tank, self._tick = status, tank, tick
        self._opening: Recorder | None = None
        self._retry = 0.0
        self._over = False

    def rig_in_force(self) -> dict[str, Any]:
        rig = self._rig.model_dump(exclude={"broker"})
        report = self._tick and self._tick.report
        for key, value in report.settings.items() if report else ():
            section, name = key.split(".")
            rig[section][name] = value
        return rig

    def next(
        self, reason: str, done: Callable[[str | None], None], part: str | None = None
    ) -> None:
        """The old file is kept until the new one is made. `done` is given any refusal."""
        old = self._journal.recorder
        assert old is not None
        assert old.path is not None
        if refusal := "A new recording is being started." if self._opening else self._refusal():
            done(refusal)
            return
        folder = old.path.parent if old.is_regular else FOLDER
        self._opening = new = self._archive.open(self.rig_in_force(), folder, part=part)

        def opened(cause: str | None) -> None:
            self._opening = None
            refusal = f"No new recording can be made in {folder}: {cause}." if cause else None
            if refusal := refusal or self._refusal():
                new.close(discard=True)
            else:
                self._cut(old, new, reason)
            done(refusal)

        self._archive.when_open(new, opened)

    def roll_over(self) -> None:
        """If the file is long, and the carriage rests."""
        recorder, limit = self._journal.recorder, self._rig.recording.roll_over
        if recorder is None or limit is None or not recorder.is_regular or recorder.error:
            return
        share = (recorder.size - recorder.carried) / 1e6 / limit
        rested = self._tank.rested() if self._tank else _RESTED
        if share < 1 or rested is None or self._opening or self._journal.clock() < self._retry:
            return

        def done(refusal: str | None) -> None:
            if refusal not in (None, _UNDER_WAY) and not self._over:
                self._retry = self._journal.clock() + _RETRY
                self._journal.warn(f"The recording cannot roll over. {refusal}")

        if rested >= (_RESTED if share < _OVERDUE else _RESTED / 4):
            self.next(f"it passed {limit:g} MB", done)

    def end(self) -> None:
        self._over = True
        if self._opening is not None:
            self._opening.close(discard=True)

    def _refusal(self) -> str | None:
        if self._over:
            return "The run is ending."
        return _UNDER_WAY if self._tank and self._tank.rested() is None else None

    def _cut(self, old: Recorder, new: Recorder, reason: str) -> None:
        assert old.path is not None
        journal, tank, status = self._journal, self._tank, self._status
        state = {"time": journal.clock(), "follows": old.path.name} | (tank.state() if tank else {})
        self._archive.close(reason, continued=True)
        self._archive.use(new)
        journal.record(STATE, journal.clock(), state)
        new.event(journal.clock(), "state", {"state": status.state, "reason": status.reason})
        if tank is not None:
            tank.cut(state, old)
        journal.event("recording", {"path": str(new.path)})
