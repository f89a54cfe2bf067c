"""What counts as a gap in a stream, and interpolation that respects one."""

import numpy as np

from towtank.common.arrays import Floats


def longest_step(rate: float) -> float:
    """The longest time between samples that is not a gap: a few lost samples are bridged."""
    return max(0.06, 3.5 / rate)


def in_gap(at: Floats, time: Floats, max_step: float) -> np.ndarray:
    """Which of `at` lie in a gap of `time`, or further than a step beyond its ends."""
    if not len(time):
        return np.ones(len(at), dtype=bool)
    after = np.searchsorted(time, at)
    later, earlier = time[np.minimum(after, len(time) - 1)], time[np.maximum(after - 1, 0)]
    return np.asarray((np.maximum(later, at) - np.minimum(earlier, at) > max_step) & (later != at))
