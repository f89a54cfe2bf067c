"""The frames of a tow that are still open to judgement, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.frames import FRAME
from towtank.estimate.screen import Screened

CAPACITY = 4096
_ROWS = {name: row for row, name in enumerate(Screened._fields)}


def _row(name: str) -> Any:
    row = _ROWS[name]
    return property(lambda frames: frames.table[row])


@dataclass(frozen=True)
class Frames:
    """A column for each frame, and a row for each field of `Screened`."""

    table: Floats
    step: float
    """Seconds from one frame to the next, but across a gap."""

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, part: slice) -> "Frames":
        return Frames(self.table[:, part], self.step)

    def count(self, seconds: float) -> int:
        return round(seconds / self.step)

    time, force, late_force = _row("time"), _row("force"), _row("late_force")
    speed, level, noise, grain = _row("speed"), _row("level"), _row("noise"), _row("grain")
    trusted = property(lambda self: self.table[_ROWS["trusted"]] > 0.5)
    after_gap = property(lambda self: self.table[_ROWS["after_gap"]] > 0)

    def joined(self, width: int) -> "Frames":
        """Every `width` frames as one. Any that are left over are dropped."""
        if width == 1:
            return self
        groups = self.table[:, : len(self) // width * width].reshape(len(self.table), -1, width)
        table = groups.mean(axis=2)
        force, late = _ROWS["force"], _ROWS["late_force"]
        table[late] = (table[late] + groups[force] @ np.arange(width) / width) / width
        return Frames(table, self.step * width)


def frames_of(screened: Sequence[Screened]) -> Frames:
    return Frames(np.array(screened, dtype=float).reshape(-1, len(Screened._fields)).T, FRAME)


class Track:
    """When it is full, it joins its frames in pairs."""

    def __init__(self) -> None:
        self._table = np.zeros((len(Screened._fields), CAPACITY))
        self._count, self._width = 0, 1
        self._loose: list[Screened] = []

    def __copy__(self) -> "Track":
        """For reading only: it has no room for more."""
        twin = Track.__new__(Track)
        table, loose = self._table[:, : self._count].copy(), list(self._loose)
        vars(twin).update(vars(self), _table=table, _loose=loose)
        return twin

    def add(self, now: Screened) -> None:
        self._loose.append(now)
        if len(self._loose) < self._width:
            return
        alone = self._width == 1
        self._table[:, self._count] = (
            now if alone else frames_of(self._loose).joined(self._width).table[:, 0]
        )
        self._count += 1
        self._loose.clear()
        if self._count == CAPACITY:
            self._keep(self.frames().joined(2))
            self._width *= 2

    def frames(self, later: Sequence[Screened] = ()) -> Frames:
        """Those that it holds, followed by `later` ones that it does not take in."""
        held = Frames(self._table[:, : self._count], self._width * FRAME)
        if not later:
            return held
        rest = frames_of([*self._loose, *later]).joined(self._width)
        return Frames(np.concatenate((held.table, rest.table), axis=1), held.step)

    def drop(self, count: int) -> None:
        self._keep(self.frames()[count:])

    def _keep(self, frames: Frames) -> None:
        self._count = len(frames)
        self._table[:, : self._count] = frames.table.copy()
