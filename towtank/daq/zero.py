"""The channels' readings at rest."""

from collections import deque

import numpy as np

from towtank.common.arrays import Floats

_PIECE = 0.04  # s; shorter blocks are summed together
_MEMORY = 500  # pieces, which is twenty seconds or more


class Zero:
    def __init__(self, channels: int) -> None:
        self.offsets: Floats = np.zeros(channels)
        self._recent: deque[tuple[float, float, int, Floats]] = deque(maxlen=_MEMORY)

    def add(self, time: Floats, values: Floats) -> None:
        """`values` has a row for each channel."""
        first, count, sums = float(time[0]), len(time), np.add.reduce(values, axis=1)
        if self._recent and 0 < time[-1] - self._recent[-1][0] < 2 * _PIECE:
            start, end, before, earlier = self._recent[-1]
            if end - start < _PIECE:
                first, count, sums = start, before + count, earlier + sums
                self._recent.pop()
        self._recent.append((first, float(time[-1]), count, sums))

    def take(self, start: float, end: float) -> bool:
        """Make the means between two times the offsets. False if there are no samples.

        The window is tapered, so that a model that still rings does not bias them.
        """
        chosen = [entry for entry in self._recent if start <= entry[0] and entry[1] <= end]
        if not chosen:
            return False
        sums = np.array([entry[3] for entry in chosen])
        first, last, counts = np.array([entry[:3] for entry in chosen]).T
        taper = np.sin(np.pi * ((first + last) / 2 - start) / max(end - start, 1e-9)) ** 2 + 1e-9
        weights = taper * counts @ ~np.isnan(sums)
        means = taper @ np.nan_to_num(sums) / np.maximum(weights, 1e-300)
        self.offsets = np.where(weights > 0, means, self.offsets)
        return True
