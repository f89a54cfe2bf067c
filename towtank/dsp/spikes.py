"""Rejection of isolated spikes in a stream."""

import numpy as np

from towtank.common.arrays import Floats

REACH = 5
"""Samples on either side of the one judged, and so the longest spike that is removed."""
_WINDOW = np.arange(2 * REACH + 1)


class SpikeFilter:
    """A Hampel filter: a sample far from the median of its neighbours becomes that median.

    Far is over `floor`, and over `threshold` times the neighbours' interquartile range. Ramps and
    steps pass unchanged, and NaN stays NaN. Output trails input by `REACH` samples, and does not
    depend on how the stream is split into blocks.
    """

    def __init__(self, threshold: float, floor: float) -> None:
        self._threshold, self._floor = threshold, floor
        self._tail: Floats = np.full(REACH, np.nan)
        self.rejected = 0

    def feed(self, values: Floats) -> Floats:
        """Return the samples whose later neighbours have now arrived."""
        joined = np.concatenate((self._tail, values))
        self._tail = joined[-2 * REACH :]
        centre = joined[REACH:-REACH].copy()
        if not len(centre):
            return centre
        # A spike lies within the window's range, so a quiet block needs no sorting.
        if joined.max() - joined.min() <= self._floor:
            return centre
        ranked = joined[np.arange(len(centre))[:, None] + _WINDOW]
        ranked.sort(axis=1)
        median = ranked[:, REACH]
        limit = np.maximum(self._threshold * (ranked[:, -3] - ranked[:, 2]), self._floor)
        # A window that holds NaN has no true median, so its centre is let through.
        spike = (np.abs(centre - median) > limit) & ~np.isnan(ranked[:, -1])
        self.rejected += int(np.count_nonzero(spike))
        return np.where(spike, median, centre)

    def finish(self) -> Floats:
        """Return the samples still held, and start afresh."""
        held, self._tail = self._tail[REACH:], np.full(REACH, np.nan)
        return held


def speed_spikes() -> SpikeFilter:
    return SpikeFilter(threshold=4.0, floor=0.01)


def force_spikes() -> SpikeFilter:
    """Only for wild values, such as a damaged byte gives: a real knock belongs to the force."""
    return SpikeFilter(threshold=12.0, floor=10.0)


def despike(values: Floats, spikes: SpikeFilter) -> Floats:
    """Filter a whole signal."""
    return np.concatenate((spikes.feed(values), spikes.finish()))
