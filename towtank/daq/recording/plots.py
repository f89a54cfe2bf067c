"""Turns blocks of columns into rows of means, since viewers plot one point for each message."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from towtank.common.arrays import Floats
from towtank.daq.units import unit_of

_INTERVAL = 0.1  # s
_MIN_ROWS = 5  # for each mean, so that a slow signal is not stored twice over
_BATCH = 2000  # rows that are worked on at once
_MAX_HELD = 20_000  # rows of one interval


class Means:
    def __init__(self, columns: Sequence[str], step: float) -> None:
        """`step` is the usual time between rows."""
        self._names = ["time", *(name for name in columns if name != "time")]
        self._angles = [k for k, name in enumerate(self._names) if unit_of(name) == "deg"]
        self._interval = max(_INTERVAL, _MIN_ROWS * step)
        self._held: list[Floats] = []
        self._new = 0

    def add(self, block: Mapping[str, Any]) -> list[dict[str, float]]:
        """Return the rows that are ready. A block that is no table of numbers gives none."""
        try:
            absent = [None] * len(block["time"])
            table = np.array([block.get(name, absent) for name in self._names], float)
        except (KeyError, TypeError, ValueError):
            return []
        if table.ndim == 2:
            self._held.append(table)
            self._new += 1 + table.shape[1]
        return self._take(last=False) if self._new >= _BATCH else []

    def finish(self) -> list[dict[str, float]]:
        return self._take(last=True) if self._held else []

    def _take(self, last: bool) -> list[dict[str, float]]:
        table = np.concatenate(self._held, axis=1)
        table = table[:, np.isfinite(table[0])]
        self._held, self._new = [], 0
        with np.errstate(all="ignore"):
            # The slack keeps a row that is on a boundary from falling to either side by rounding.
            intervals = np.floor(table[0] / self._interval + 1e-6)
            starts = np.flatnonzero(np.diff(intervals, prepend=np.nan))
            if len(starts) and not last and table.shape[1] - starts[-1] < _MAX_HELD:
                self._held = [table[:, starts[-1] :]]
                table, starts = table[:, : starts[-1]], starts[:-1]
            return self._rows(table, starts) if len(starts) else []

    def _rows(self, table: Floats, starts: Any) -> list[dict[str, float]]:
        # An angle is taken the short way from the interval's first, so 359° and 1° make 360°.
        firsts = np.repeat(table[self._angles][:, starts], np.diff([*starts, table.shape[1]]), 1)
        table[self._angles] -= 360 * np.nan_to_num(np.round((table[self._angles] - firsts) / 360))
        good = np.isfinite(table)
        means = np.add.reduceat(np.where(good, table, 0), starts, 1)
        means /= np.add.reduceat(good, starts, 1, dtype=float)
        return [
            {
                name: round(value, 6) if name == "time" else float(f"{value:.6g}")
                for name, value in zip(self._names, row, strict=True)
                if math.isfinite(value)
            }
            for row in means.T.tolist()
            if math.isfinite(row[0])
        ]
