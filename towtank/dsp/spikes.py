"""Rejection of isolated spikes in a stream."""

import math

import numpy as np

from towtank.common.arrays import Floats

REACH = 5
"""Samples on either side of the one judged, and so the longest spike that is removed."""
SLOWEST_DESPIKED = 20.0
"""Hz. In a slower speed, the wait to tell a spike from a step would cost more than the spike."""
_LONGEST_REFUSED = 3  # samples
_MEMORY = 32  # samples, over which the usual step is averaged
_WINDOW = np.arange(2 * REACH + 1)


class SpikeFilter:
    """A Hampel filter: a sample far from the median of its neighbours becomes that median.

    Far is over `floor`, and over `threshold` times the neighbours' interquartile range. Ramps and
    steps pass unchanged, and NaN stays NaN. Output trails input by `REACH` samples, and does not
    depend on how the stream is split into blocks.
    """

    KEPT = {"_tail": Floats, "rejected": int}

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
        if np.maximum.reduce(joined) - np.minimum.reduce(joined) <= self._floor:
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


class SpikeGate:
    """Judges each sample at once, by the past alone, so a true step is refused for three samples.

    A spike is further from the last good sample than `floor`, and than `threshold` times the usual
    step between samples. That step follows the noise and the slope, so a ramp passes.
    """

    KEPT = {"good": float, "refused": int, "_last": float, "_usual": float}

    def __init__(self, threshold: float, floor: float) -> None:
        self._threshold, self._floor = threshold, floor
        self.good = math.nan
        """The last good sample."""
        self.refused = 0
        """How many samples have come since."""
        self._last, self._usual = math.nan, 0.0

    def feed(self, values: list[float]) -> None:
        good, refused, last, usual = self.good, self.refused, self._last, self._usual
        for value in values:
            limit = self._threshold * usual
            limit = limit if limit > self._floor else self._floor
            step, last = abs(value - last), value
            if not abs(value - good) > limit:
                good, refused = value, 0
            elif refused < _LONGEST_REFUSED:
                refused += 1
            else:
                good, refused = value, 0
                usual = step if usual < step < math.inf else usual
            usual += ((step if step < limit else limit) - usual) / _MEMORY
        self.good, self.refused, self._last, self._usual = good, refused, last, usual


def speed_gate() -> SpikeGate:
    return SpikeGate(threshold=6.0, floor=0.01)


def speed_spikes() -> SpikeFilter:
    return SpikeFilter(threshold=4.0, floor=0.01)


def force_spikes() -> SpikeFilter:
    """Only for wild values, such as a damaged byte gives: a real knock belongs to the force."""
    return SpikeFilter(threshold=12.0, floor=10.0)


def despike(values: Floats, spikes: SpikeFilter) -> Floats:
    """Filter a whole signal."""
    return np.concatenate((spikes.feed(values), spikes.finish()))
