"""A causal low-pass for several channels at once."""

import math

import numpy as np
import scipy

from towtank.common.arrays import Floats


class LowPass:
    """Second-order Butterworth. Every channel gets the same delay, 0.225/cutoff seconds.

    It starts from each channel's first value, and holds its input through NaN.
    """

    def __init__(self, cutoff: float, rate: float, channels: int) -> None:
        self._filter = scipy.signal.lfilter  # slow to load, so neither on import nor in a tick
        k = math.tan(math.pi * min(cutoff / rate, 0.45))
        scale = 1 + math.sqrt(2) * k + k * k
        self._b = np.array((1, 2, 1)) * k * k / scale
        self._a = np.array((scale, 2 * (k * k - 1), 1 - math.sqrt(2) * k + k * k)) / scale
        self._state = np.zeros((channels, 2))
        self._first = np.full(channels, np.nan)
        self._last = np.zeros(channels)

    def feed(self, values: Floats) -> Floats:
        """`values` has a row for each channel."""
        centred = values - self._first[:, None]
        if not np.count_nonzero(np.isnan(centred)):
            return self._smooth(centred)
        missing = np.isnan(values)
        if np.isnan(self._first).any():
            first = values[np.arange(len(values)), np.argmax(~missing, axis=1)]
            self._first = np.where(np.isnan(self._first), first, self._first)
        centred = values - self._first[:, None]
        if missing.any():
            latest = np.maximum.accumulate(~missing * np.arange(1, values.shape[1] + 1), axis=1)
            centred = np.take_along_axis(np.column_stack((self._last, centred)), latest, axis=1)
        return np.where(missing, np.nan, self._smooth(centred))

    def _smooth(self, centred: Floats) -> Floats:
        self._last = centred[:, -1]
        filtered, self._state = self._filter(self._b, self._a, centred, zi=self._state)
        return np.asarray(filtered + self._first[:, None])
