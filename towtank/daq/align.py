"""Puts channels of different rates on the sample times of one instrument."""

import math

import numpy as np

from towtank.common.arrays import Block, Floats, join, rows
from towtank.dsp.gaps import in_gap, longest_step


class Track:
    """Channels that share their sample times, waiting to be interpolated."""

    def __init__(self, names: list[str], rate: float) -> None:
        self.names, self.max_step = names, longest_step(rate)
        self._blocks: list[Block] = []
        self.end = -math.inf

    def add(self, block: Block) -> None:
        if len(block["time"]):
            self._blocks.append(block)
            self.end = float(block["time"][-1])

    def take(self, until: float) -> Block | None:
        """Remove and return the samples up to a time."""
        if not self._blocks or self._blocks[0]["time"][0] > until:
            return None
        block = join(self._blocks)
        cut = int(np.searchsorted(block["time"], until, side="right"))
        self._blocks = [rows(block, slice(cut, None))] if cut < len(block["time"]) else []
        return rows(block, slice(cut))

    def at(self, time: Floats) -> Block:
        """NaN in a gap: nothing is made up across one."""
        if not self._blocks:
            return {name: np.full(len(time), np.nan) for name in self.names}
        block = join(self._blocks)
        own = block["time"]
        missing = np.where(in_gap(time, own, self.max_step), np.nan, 0.0)
        keep = max(0, int(np.searchsorted(own, time[-1])) - 1)
        self._blocks = [rows(block, slice(keep, None))]
        return {name: np.interp(time, own, block[name]) + missing for name in self.names}


class Aligner:
    def __init__(self, lead: Track, others: list[Track], pace: float) -> None:
        self._lead, self._others = lead, others
        # A clock may hold samples back for over a second; a track further behind is silent.
        self._patience = 1.5 * pace + max((track.max_step for track in others), default=0.0)

    def take(self, *, final: bool = False) -> Block | None:
        until = self._lead.end
        if self._others and not final:
            until = max(min(track.end for track in self._others), until - self._patience)
        block = self._lead.take(until)
        if block is None:
            newest = max((track.end for track in self._others), default=0.0)
            for track in self._others:  # while the lead is silent, the others must not pile up
                track.take(newest - 10 * self._patience)
            return None
        for track in self._others:
            values = track.at(block["time"])
            if "overload" in values:
                block["overload"] = np.fmax(block["overload"], np.ceil(values.pop("overload")))
            block |= values
        return block
