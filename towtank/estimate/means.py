"""The mean of a force that rings, with an error that is measured at low frequency."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from towtank.common.arrays import Floats
from towtank.estimate.short_arrays import average, steps, variance_of

_BANDS = (6, 12, 24, 48)  # the numbers of slowest cosines that may measure the noise
_FEWEST_FITTED, _MOST_FITTED = 16, 200  # values, in a stretch from which a wave is fitted
_BLOCK = 1.0  # s over which the force's unrest is judged
_RESTLESS = 4.0  # times the usual rms


@dataclass(frozen=True)
class Measured:
    value: float
    variance: float
    freedom: float

    @property
    def half_width(self) -> float:
        return float(stdtrit(self.freedom, 0.975) * math.sqrt(self.variance))

    def stands_out(self, chance: float) -> bool:
        """Whether noise would give so large a value with less than this chance."""
        return bool(self.value**2 > stdtrit(self.freedom, chance / 2) ** 2 * self.variance)

    @property
    def beyond_noise(self) -> float:
        """The share of the value's square that noise does not explain."""
        return max(0.0, 1 - self.variance / self.value**2) if self.value else 0.0


def weighted_sum(*terms: tuple[float, Measured]) -> Measured:
    """Of independent values, with Satterthwaite's degrees of freedom."""
    parts = [(weight**2 * each.variance, each.freedom) for weight, each in terms]
    variance = sum(part for part, _ in parts)
    doubt = sum((part / variance) ** 2 / freedom for part, freedom in parts) if variance else 0
    return Measured(sum(w * each.value for w, each in terms), variance, 1 / max(doubt, 1e-6))


def blurred(found: Measured, by: float) -> Measured:
    """With a further standard error, which is not itself measured."""
    return weighted_sum((1, found), (1, Measured(0.0, by**2, 1e3)))


def shares(values: Sequence[Measured]) -> list[float]:
    weights = [1 / each.half_width**2 for each in values]
    return [weight / sum(weights) for weight in weights]


def weighted_mean(values: Sequence[Measured]) -> Measured:
    return weighted_sum(*zip(shares(values), values, strict=True))


@dataclass(frozen=True)
class Mean:
    force: Measured
    slope: Measured
    """N/s."""
    weights: Floats
    seconds: float
    """The noise density over the force's variance: how long a flat window would be as good."""
    scatter: float
    """The variance of what is left of the force."""
    swing: float
    """The part of that which is smooth, and so is no white noise."""
    swell: float
    """The rms of the force's smooth part, with any wave that was fitted."""


class _Window(NamedTuple):
    weights: Floats
    left: Floats
    """The force, less its mean and any wave that was fitted."""
    gains: Floats
    """What white noise leaves in each cosine."""


@lru_cache(maxsize=64)
def _tapers(count: int) -> tuple[Floats, Floats, Floats]:
    """Windows from nearly flat to very smooth, the cosines, and the gains."""
    phase = (np.arange(count) + 0.5) / count
    edge = np.minimum(phase, 1 - phase)
    hann = np.sin(np.pi * phase) ** 2
    windows = np.array((np.sin(np.pi / 2 * np.minimum(edge / 0.15, 1)) ** 2, hann, hann**2))
    windows /= windows.sum(axis=1, keepdims=True)
    cosines = np.cos(np.pi * np.arange(1, min(_BANDS[-1], count - 1) + 1)[:, None] * phase)
    means, squares = windows @ cosines.T, windows**2
    gains = squares @ (cosines**2).T - 2 * means * (squares @ cosines.T)
    return windows, cosines, gains + means**2 * squares.sum(axis=1, keepdims=True)


def _without_wave(force: Floats, window: Floats, cosines: Floats) -> _Window | None:
    """A few periods of a wave, or of ringing, get through any window, and are fitted instead."""
    count, centred = len(force), force - window @ force
    if not _FEWEST_FITTED <= count <= _MOST_FITTED:
        return None
    periods = float(np.abs(np.fft.rfft(window * centred, 16 * count)).argmax()) / 16
    if not 1.2 <= periods <= 10:
        return None
    phase = np.arange(count) / count - 0.5
    wave = np.array((np.cos(2 * np.pi * periods * phase), np.sin(2 * np.pi * periods * phase)))
    design = np.vstack((np.ones(count), wave, phase * wave))  # it may grow, or be off in pitch
    solver = np.linalg.solve(design * window @ design.T, design * window)
    left = force - solver @ force @ design
    if window @ left**2 > 0.3 * (window @ centred**2):
        return None
    probes = cosines * solver[0]
    return _Window(solver[0], left, np.sum((probes - probes @ design.T @ solver) ** 2, axis=1))


def _density(powers: Floats) -> tuple[float, int]:
    """The noise at low frequency: the slowest cosines, and faster ones while they agree."""
    used = min(_BANDS[0], len(powers))
    for more in _BANDS[1:]:
        if len(powers) <= used:
            break
        low, high = average(powers[:used]), average(powers[used:more])
        if not low / 4 <= high <= low * (10 if used == _BANDS[0] else 3):
            break
        used = min(more, len(powers))
    return average(powers[:used]), used


def _smooth(values: Floats) -> float:
    return max(0.0, variance_of(values) - average(steps(values) ** 2) / 2)


def mean_of(time: Floats, force: Floats, rate: float) -> Mean:
    """Under the flattest window that keeps ringing and waves out. It needs three values or more."""
    tapers, cosines, gains = _tapers(len(force))
    windows = [_Window(w, force - w @ force, g) for w, g in zip(tapers, gains, strict=True)]
    if fitted := _without_wave(force, tapers[0], cosines):
        windows.append(fitted)
    resolved = max(2, int((time[-1] - time[0]) * min(rate / 2, 5.0)))
    floor = (1e-9 * float(np.abs(force).max())) ** 2 + 1e-24
    least = math.inf
    for window in windows:
        spectrum = (cosines @ (window.weights * window.left)) ** 2 / (window.gains + 1e-300)
        level, count = _density(spectrum[:resolved])
        if (variance := level * float(window.weights @ window.weights) + floor) < least / 3:
            least, best, powers, used = variance, window, spectrum[:resolved], count
    weights, squares = best.weights, best.weights**2
    seconds = statistics.median(steps(time).tolist()) / float(squares.sum())
    freedom = max(2.0, used * float(squares.sum() ** 2 / (squares @ squares)) / len(force))
    # The slope is the slowest cosine, which must not measure its own noise.
    taper = tapers[0] if best is fitted else weights
    since = time - taper @ time
    lever = taper * since / (taper @ since**2)
    doubt = _density(powers[1:])[0] * float(lever @ lever) + floor
    slope = Measured(
        float(lever @ best.left), doubt * (1 + 3 * (best is fitted)), max(2.0, freedom - 1)
    )
    scatter = variance_of(best.left)
    mean = Measured(float(weights @ force), least, freedom)
    return Mean(mean, slope, weights, seconds, scatter, _smooth(best.left), _smooth(force) ** 0.5)


def unrest(force: Floats, step: float) -> tuple[Floats, int]:
    """The force's rms in blocks that end with the last value, and how many values a block has."""
    size = min(len(force), max(3, round(_BLOCK / step)))
    blocks = force[len(force) % size :].reshape(-1, size)
    return np.asarray(blocks.std(axis=1)), size


def calm_part(force: Floats, step: float) -> slice:
    """The last stretch that is free of a knock, of ringing, and of waves that come or go."""
    rms, size = unrest(force, step)
    if len(rms) < 4:
        return slice(0, len(force))
    usual = np.sort(rms)[len(rms) // 4]
    restless = np.flatnonzero(np.concatenate(([True], rms > _RESTLESS * usual + 1e-12, [True])))
    lengths = np.diff(restless) - 1
    last = int(np.flatnonzero(lengths >= min(3, lengths.max()))[-1])
    first, end = (
        len(force) % size + size * int(k) for k in (restless[last], restless[last + 1] - 1)
    )
    return slice(first if first >= size else 0, end)
