"""Rows against time, in bounded memory."""

import math
from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import Any

MAX_POINTS = 3000
_BIN = 0.05  # s of samples in one row

Row = list[float | None]


class Series:
    """Rows that start with their time. When it is full, the older half is thinned."""

    def __init__(self, *columns: str) -> None:
        self.columns = ["time", *columns]
        self._rows: list[Any] = []

    def add(self, row: Row) -> None:
        if self._rows and row[0] <= self._rows[-1][0]:
            return
        self._rows.append(row)
        if len(self._rows) > MAX_POINTS:
            self._rows[: MAX_POINTS // 2] = self._rows[: MAX_POINTS // 2 : 2]

    def since(self, time: float) -> dict[str, Any]:
        first = bisect_right(self._rows, time, key=itemgetter(0))
        return {"columns": self.columns, "rows": self._rows[first:]}


class Samples(Series):
    """One row for each bin of time, however the samples are cut into blocks.

    A row holds the bin's last filtered force and speed, and the extremes of the raw ones.
    """

    def __init__(self) -> None:
        super().__init__("force", "speed", "force_low", "force_high", "speed_low", "speed_high")
        self._bin = -math.inf
        self._open: list[Any] = []
        """The row of the bin that is not over yet."""

    def feed(self, block: dict[str, Any]) -> None:
        times = block["time"]
        start = bisect_right(times, self._open[0]) if self._open else 0
        while start < len(times):
            number = _bin_of(times[start])
            end = bisect_left(times, number + 1, start + 1, key=_bin_of)
            same = number == self._bin
            row = [float(times[end - 1]), block["force"][end - 1], block["speed"][end - 1]]
            for name, at in (("force_raw", 3), ("speed_raw", 5)):
                values = block[name][start:end] + (self._open[at : at + 2] if same else [])
                known = [float(value) for value in values if value is not None]
                row += (min(known), max(known)) if known else (None, None)
            if self._open and not same:
                self.add(self._open)
            self._bin, self._open, start = number, row, end


def _bin_of(time: float) -> float:
    return (time + 1e-6) // _BIN  # rounding must not decide for a sample that is on an edge
