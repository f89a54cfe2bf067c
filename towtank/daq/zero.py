"""The channels' readings at rest."""

from collections import deque

import numpy as np

from towtank.arrays import Floats

_MEMORY = 400  # blocks, which is some twenty seconds


class Zero:
    def __init__(self, channels: int) -> None:
        self.offsets: Floats = np.zeros(channels)
        self._recent: deque[tuple[float, float, int, Floats]] = deque(maxlen=_MEMORY)

    def add(self, time: Floats, values: Floats) -> None:
        """`values` has a row for each channel."""
        self._recent.append((float(time[0]), float(time[-1]), len(time), values.sum(axis=1)))

    def take(self, start: float, end: float) -> bool:
        """Make the means between two times the offsets. False if there are no samples."""
        chosen = [entry[2:] for entry in self._recent if start <= entry[0] and entry[1] <= end]
        if not chosen:
            return False
        sums = np.array([total for _, total in chosen])
        counts = np.array([count for count, _ in chosen]) @ ~np.isnan(sums)
        means = np.nansum(sums, axis=0) / np.maximum(counts, 1)
        self.offsets = np.where(counts > 0, means, self.offsets)
        return True
