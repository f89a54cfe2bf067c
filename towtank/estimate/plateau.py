"""The mean force over a stretch of constant speed."""

from dataclasses import dataclass

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.means import Measured, mean_of, unrest
from towtank.estimate.short_arrays import median
from towtank.estimate.track import Frames

_BINS = 512
_STRIDE = 16
_SETTLING = 2.0  # s left out at the start, or a quarter of a short plateau
_WANDER = 0.1  # of the mean force


@dataclass(frozen=True)
class Level:
    """The settled part of a plateau, as read."""

    start: float
    end: float
    time: float
    """The middle, by weight."""
    speed: float
    force: Measured
    seconds: float
    slope: Measured
    wander: float
    stuck: bool
    """The speed's reading does not flicker, so its mean is no finer than its resolution."""


def _windowed_means(values: Floats, count: int) -> Floats:
    """Hann-weighted means over `count` windows that overlap by half."""
    hop = len(values) // (count + 1)
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2 / hop
    halves = values[: (count + 1) * hop].reshape(-1, hop)
    return np.asarray(halves[:-1] @ window[:hop] + halves[1:] @ window[hop:])


class Plateau:
    def __init__(self, frames: Frames, rate: float, leaves: bool) -> None:
        """`leaves` says that a ramp follows, which the force may feel before the speed shows it."""
        duration = len(frames) * frames.step
        first = frames.count(min(_SETTLING, duration / 4))
        frames = frames[first : len(frames) - leaves * frames.count(min(0.5, duration / 10))]
        frames = frames.joined(len(frames) // _BINS + 1)
        # The start may ring with many times the drag.
        rms, size = unrest(frames.force, frames.step)
        late = median(rms[len(rms) // 2 :])
        ringing = int(np.argmax(np.append(rms[: len(rms) // 2] <= 4 * late, True)))
        frames = frames[ringing * size :]
        if len(frames) > 10 * _STRIDE:  # so that the windows of a growing plateau are reused
            frames = frames[len(frames) % _STRIDE :]
        self._time, self._force, self._speed = np.array((frames.time, frames.force, frames.speed))
        self._stuck = bool(np.mean(frames.grain > 0) < 0.5)
        self._step, self._rate = frames.step, rate
        self._known: dict[tuple[float, float], Level] = {}

    def level(self, zero: float, drift: float = 0.0) -> Level:
        """`zero` is roughly the reading at rest. A `drift` in N/s is not taken for unsteadiness."""
        if (zero, drift) not in self._known:
            self._known = {k: v for k, v in self._known.items() if k == (zero, 0.0)}
            self._known[zero, drift] = self._level(zero, drift)
        return self._known[zero, drift]

    def _level(self, zero: float, drift: float) -> Level:
        time, speed = self._time, self._speed
        line = drift * (time - time[0])
        force = self._force - line
        count = min(24, int(len(force) * self._step / 2.5), len(force) // 3)
        cut, wander = 0, 0.0
        if count >= 6:
            means = _windowed_means(force, count) - zero
            noise = median(np.abs(np.diff(means))) / 0.87  # as a standard deviation
            if np.ptp(means) > max(_WANDER * np.abs(means).max(), 10 * noise):
                wander = float(np.ptp(means))
                # White's MSER rule: start where the rest has the smallest standard error.
                first = np.argmin([means[k:].var() / (count - k) for k in range(count - 3)])
                cut = int(first) * (len(force) // (count + 1))
        mean = mean_of(time[cut:], force[cut:], self._rate)
        found = mean.force
        return Level(
            start=round(float(time[cut] - self._step / 2), 3),
            end=round(float(time[-1] + self._step / 2), 3),
            time=float(mean.weights @ time[cut:]),
            speed=float(mean.weights @ speed[cut:]),
            force=Measured(
                found.value + float(mean.weights @ line[cut:]), found.variance, found.freedom
            ),
            seconds=mean.seconds,
            slope=mean.slope,
            wander=wander,
            stuck=self._stuck,
        )
