"""Finds how the hull rings on the dynamometer, and how surely a tow shows that."""

from typing import Any, NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.loop.carriage.free.plant import FRAME

_FORCE_LAGS = np.arange(-0.3, 0.405, 0.02)  # s
_RINGING = np.geomspace(0.4, 12, 140)  # Hz
_DAMPING = np.array((0.01, 0.02, 0.04, 0.06, 0.09, 0.14, 0.25))
_BAND = 0.3, 12.0  # Hz
_FADE = 2.5  # the window falls to e^-2.5, so that a record may end while the gauge rings
_PLAUSIBLE = 0.06  # more than the least misfit
_DISTINCT = 1.6  # the highest plausible frequency over the lowest
_MODEL_DOUBT = 0.05  # of the force, at any frequency
_NOISE_BANDS = 8


class Gauge(NamedTuple):
    """The last fields of a `Plant`."""

    force_lag: float
    ringing: float
    damping: float
    lowest_ringing: float
    highest_ringing: float
    least_damping: float

    def undo(self, force: Floats) -> Floats:
        """What a rigid gauge would have read, with much more noise."""
        omega, frames = 2 * np.pi * self.ringing, np.arange(len(force))
        force = np.interp(frames + self.force_lag / FRAME, frames, force)
        rise = np.gradient(force, FRAME)
        bend = np.gradient(rise, FRAME)
        return np.asarray(force + 2 * self.damping * rise / omega + bend / omega**2)


def fit_gauge(rigid: Floats, force: Floats) -> Gauge:
    """The force is the `rigid` one through a damped spring, and late. Every such gauge is tried."""
    time = np.arange(len(force)) * FRAME
    decay = _FADE / time[-1]
    hertz = np.fft.rfftfreq(len(force), FRAME)
    band = (hertz > _BAND[0]) & (hertz < _BAND[1])
    given, read = (np.fft.rfft(each * np.exp(-decay * time))[band] for each in (rigid, force))
    s = decay + 2j * np.pi * hertz[band]
    ratio = s / (2 * np.pi * _RINGING[:, None, None])
    gauges = 1 / (1 + ratio * (2 * _DAMPING[:, None] + ratio))
    delays = np.exp(-np.outer(s, _FORCE_LAGS))

    def fit(weights: Floats) -> tuple[Floats, Floats]:
        """Each gauge's misfit, and the power that the best leaves at each frequency."""
        shared = (gauges @ ((weights * given * read.conj())[:, None] * delays)).real
        power = ((gauges.real**2 + gauges.imag**2) @ (weights * np.abs(given) ** 2))[..., None]
        scale = np.clip(shared / power, 0.85, 1.15)
        misfits = weights @ np.abs(read) ** 2 - scale * (2 * shared - scale * power)
        best = np.unravel_index(misfits.argmin(), misfits.shape)
        left = read - scale[best] * gauges[best[:2]] * delays[:, best[2]] * given
        return misfits, np.abs(left) ** 2

    plain, noise = fit(np.ones(len(s)))
    # The rails' rumble would hide a slow ringing, unless each frequency counts by its own noise.
    for _ in range(2):
        floor = (_MODEL_DOUBT * np.abs(given)) ** 2 + 1e-4 * noise.mean()
        weighed, noise = fit(1 / _smoothed(noise + floor))
    # But where the rails keep the hull ringing, that noise is the best sign of its frequency.
    sharp, (lowest, highest) = _chosen(plain), _span(weighed)
    borne_out = lowest <= sharp.ringing <= 1.1 * highest and sharp.damping < _DAMPING[-1]
    return sharp if borne_out and _is_distinct(plain) else _chosen(weighed)


def _plausible(misfits: Floats) -> tuple[Any, ...]:
    """The indices of the gauges that the tow allows."""
    return np.nonzero(misfits <= misfits.min() + _PLAUSIBLE * abs(misfits.min()))


def _span(misfits: Floats) -> tuple[float, float]:
    allowed = _RINGING[_plausible(misfits)[0]]
    return float(allowed.min()), float(allowed.max())


def _is_distinct(misfits: Floats) -> bool:
    lowest, highest = _span(misfits)
    return highest < _DISTINCT * lowest


def _chosen(misfits: Floats) -> Gauge:
    """`misfits` has an axis each for frequency, damping and lag."""
    ringing, damping, lag = np.unravel_index(misfits.argmin(), misfits.shape)
    ringings, dampings, _ = _plausible(misfits)
    (lowest, highest), least = _span(misfits), float(_DAMPING[dampings.min()])
    if not _is_distinct(misfits):  # A notch in the wrong place would only do harm.
        ringing = ringings.max()
        lag = misfits[ringing, damping].argmin()
        # The filter falls as the cube of the frequency, so this one would come through the most.
        worst = np.argmin(_DAMPING[dampings] * _RINGING[ringings] ** 3)
        lowest, least = float(_RINGING[ringings[worst]]), float(_DAMPING[dampings[worst]])
    best = round(float(_FORCE_LAGS[lag]), 3), float(_RINGING[ringing]), float(_DAMPING[damping])
    return Gauge(*best, lowest, highest, least)


def _smoothed(values: Floats) -> Floats:
    window = np.hanning(max(len(values) // _NOISE_BANDS, 3) + 2)
    total, count = (np.convolve(each, window, "same") for each in (values, np.ones(len(values))))
    return np.asarray(total / count)
