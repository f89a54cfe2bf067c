"""The mean force over a stretch of constant speed, in bounded memory."""

import numpy as np

from towtank.arrays import Floats
from towtank.estimate.frames import FRAME
from towtank.estimate.result import Steady

_BINS = 1024
_SHORTEST = 1.5  # s
_SETTLING = 2.0  # s left out at the start, or a quarter of a short plateau
_TAPER = 4.0  # s
_WANDER = 0.1  # of the mean force


def tapered_mean(values: Floats, step: float) -> float:
    """The mean under a Tukey window, which a ringing rig's last half-cycle cannot bias."""
    from_end = np.minimum(np.arange(len(values)), np.arange(len(values))[::-1]) + 0.5
    reach = min(_TAPER / step, len(values) / 2)
    weights = np.sin(np.pi / 2 * np.minimum(from_end / reach, 1.0)) ** 2
    return float(weights @ values / weights.sum())


def _windowed_means(values: Floats, count: int) -> Floats:
    """Hann-weighted means over `count` windows that overlap by half."""
    hop = len(values) // (count + 1)
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2 / hop
    return np.array([window @ values[k * hop : (k + 2) * hop] for k in range(count)])


class Plateau:
    """Holds at most `_BINS` means, and joins them in pairs when it runs out."""

    def __init__(self) -> None:
        self._bins = np.zeros((_BINS, 3))  # sums of time, force and speed
        self._width = 1
        self._frames = 0

    @property
    def duration(self) -> float:
        return self._frames * FRAME

    def add(self, time: float, force: float, speed: float) -> None:
        if self._frames == _BINS * self._width:
            self._bins[: _BINS // 2] = self._bins[::2] + self._bins[1::2]
            self._bins[_BINS // 2 :] = 0.0
            self._width *= 2
        self._bins[self._frames // self._width] += (time, force, speed)
        self._frames += 1

    def settled(self) -> Steady | None:
        """The settled part, as read. None if it is too short, or the speed creeps."""
        if self.duration < _SHORTEST:
            return None
        step = self._width * FRAME
        skip = round(min(_SETTLING, self.duration / 4) / step)
        time, force, speed = self._bins[skip : self._frames // self._width].T / self._width
        third = len(speed) // 3
        if abs(speed[:third].mean() - speed[-third:].mean()) > 0.02 * abs(speed.mean()) + 0.001:
            return None

        count = min(24, max(3, int(len(force) * step / 2.5)))
        means = _windowed_means(force, count)
        noise = float(np.median(np.abs(np.diff(means)))) / 0.87  # as a standard deviation
        first, wander = 0, 0.0
        if count >= 6 and np.ptp(means) > max(_WANDER * np.abs(means).max(), 10 * noise):
            wander = float(np.ptp(means))
            # White's MSER rule: start where the rest has the smallest standard error.
            first = int(np.argmin([means[k:].var() / (count - k) for k in range(count - 3)]))
        error = float(means[first:].std(ddof=1) * np.sqrt(4 / 3 / (count - first)))
        cut = first * (len(force) // (count + 1))
        return Steady(
            speed=tapered_mean(speed[cut:], step),
            force=tapered_mean(force[cut:], step),
            start=round(float(time[cut] - step / 2), 3),
            end=round(float(time[-1] + step / 2), 3),
            error=error,
            wander=wander,
        )
