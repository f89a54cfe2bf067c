"""Speed from position."""

import numpy as np

from towtank.common.arrays import Floats
from towtank.dsp.gaps import longest_step

_SPAN = 0.04  # s; long enough to smooth an encoder's steps


def lag_and_longest(rate: float) -> tuple[int, float]:
    """The samples that a difference spans, and the longest time that they take without a gap."""
    lag = max(1, round(_SPAN * rate))
    return lag, (lag - 1) / rate + longest_step(rate)


class Differentiator:
    """The mean speed over a short span, timed at the span's middle. None is taken over a gap."""

    KEPT = {"_tail": Floats}

    def __init__(self, rate: float) -> None:
        self._lag, self._longest = lag_and_longest(rate)
        self._tail: Floats = np.empty((2, 0))

    def feed(self, time: Floats, position: Floats) -> tuple[Floats, Floats]:
        joined = np.concatenate((self._tail, (time, position)), axis=1)
        self._tail = joined[:, -self._lag :]
        span, moved = joined[:, self._lag :] - joined[:, : -self._lag]
        whole = (span > 0) & (span <= self._longest)
        return (joined[0, self._lag :] - span / 2)[whole], moved[whole] / span[whole]

    def restart(self) -> None:
        self._tail = np.empty((2, 0))
