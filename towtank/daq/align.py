"""Puts channels of different rates on the sample times of one instrument."""

import math
from bisect import bisect_left, bisect_right
from operator import sub

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.dsp.gaps import in_gap, longest_step

_GRACE = 0.5  # s for which a sample waits at least: after a stall, one port is read before another


class Track:
    """Channels that share their sample times, waiting to be interpolated."""

    KEPT = {"_time": list[float], "_tables": list[Floats], "_overload": list[float], "end": float}

    def __init__(self, columns: dict[str, int], rate: float) -> None:
        """`columns` says where each channel is in the tables that it will be given."""
        self._columns, self.max_step = columns, longest_step(rate)
        self._time: list[float] = []
        self._tables: list[Floats] = []
        self._overload: list[float] = []
        self.end = -math.inf

    def add(self, time: list[float], table: Floats, overload: list[float] | None = None) -> None:
        if time:
            self._time += time
            self._tables.append(table)
            self._overload += overload or [0.0] * len(time)
            self.end = time[-1]

    def take(self, until: float) -> Block | None:
        """Remove and return the samples up to a time."""
        count = bisect_right(self._time, until)
        if not count:
            return None
        rows = self._table()[:count].T.copy()
        block = {name: rows[column] for name, column in self._columns.items()}
        block["time"] = np.array(self._time[:count])
        overload = self._overload[:count]
        block["overload"] = np.array(overload) if any(overload) else np.zeros(count)
        self._drop(count)
        return block

    def add_to(self, block: Block) -> None:
        """Give a block these channels at its times. Nothing is made up across a gap: it is NaN."""
        time = block["time"]
        if not self._time:
            block |= {name: np.full(len(time), np.nan) for name in self._columns}
            return
        last = float(time[-1])
        after = bisect_left(self._time, last)
        near, overload = self._time[: after + 1], self._overload[: after + 1]
        own, rows = np.array(near), self._table()[: after + 1].T
        values = {name: np.interp(time, own, rows[at]) for name, at in self._columns.items()}
        if any(overload):
            values["overload"] = np.ceil(np.interp(time, own, overload))
        longest = max(map(sub, near[1:], near), default=0.0)
        if longest > self.max_step or time[0] < near[0] or last > near[-1]:
            missing = in_gap(time, own, self.max_step)
            for column in values.values():
                column[missing] = np.nan
        if "overload" in values:
            values["overload"] = np.fmax(block["overload"], values["overload"])
        block |= values
        self._drop(max(0, after - 1))

    def _table(self) -> Floats:
        if len(self._tables) > 1:
            self._tables = [np.concatenate(self._tables)]
        return self._tables[0]

    def _drop(self, count: int) -> None:
        del self._time[:count], self._overload[:count]
        self._tables = [self._table()[count:]] if self._time else []


class Aligner:
    KEPT = {"_marked": float, "_mark": float, "_aged": float}

    def __init__(self, lead: Track, others: list[Track], pace: float) -> None:
        self._lead, self._others, self._grace = lead, others, _GRACE * pace
        # A track that is further behind is silent.
        self._patience = 1.5 * pace + max((track.max_step for track in others), default=0.0)
        self._marked = self._mark = -math.inf  # an arrival, and the newest sample's time by then
        self._aged = -math.inf  # samples up to this time have waited for `_grace`

    def take(self, arrival: float, holding: bool) -> Block | None:
        """`holding`: an instrument has sent samples that are not yet in its track."""
        until = self._lead.end
        if not self._others:
            return self._take(until)
        ends = [track.end for track in self._others]
        if arrival >= self._marked + self._grace:
            self._marked, self._mark, self._aged = arrival, max(until, *ends), self._mark
        aged = -math.inf if holding else self._aged
        block = self._take(max(min(ends), min(until - self._patience, aged)))
        if block is None:
            for track in self._others:  # while the lead is silent, the others must not pile up
                track.take(min(max(ends) - 10 * self._patience, aged))
        return block

    def finish(self) -> Block | None:
        return self._take(math.inf)

    def _take(self, until: float) -> Block | None:
        block = self._lead.take(until)
        if block is not None:
            for track in self._others:
                track.add_to(block)
        return block
