"""The loop's linear model, which chooses its filter and says how much delay it can bear.

Broken at the residual, the loop is

    L = Q e^(-s d) [N H e^(-s δ) (M s + k) / (M̂ s + k̂) - 1]

H is the gauge, and N the inverse of the measured one. k is the slope of the resistance, d the
delay, and δ what the tow did not measure of it. Q is the filter, which looks ahead by its own lag
and by d.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.loop.carriage.free.plant import FRAME, Plant

STAGES = 4
"""Equal lags on the residual."""
SMOOTHING = 0.08
"""s. One more lag, at the tick's rate, which takes out the steps between blocks of samples."""
FRAMING = 2 * FRAME
"""s of delay that the frames and the notch add."""
MARGIN = 2.0
"""The loop must bear this many times its delay."""
LONGEST_DELAY = 1.0  # s
_GAIN_MARGIN = 1.3
_MASS_DOUBT = 0.1
_DELAY_DOUBT = 0.03  # s
_RINGING_DOUBT = 1.06
_WELL_DAMPED = 0.12
_HIDDEN = (
    2.0,
    0.03,
)  # Hz and damping ratio: the lowest ringing that a tow's rounded ramps leave still
_STEEPEST = 2.5  # times the law's slope, on the face of a hump
_FILTER_LAGS = np.geomspace(0.12, 2.0, 30)  # s
_QUICK_ENOUGH = 60  # lags of the filter in the hull's own time, M v / R
_SLOWEST = 4  # and the fewest
_OMEGA = np.geomspace(0.003, 120, 500)


class Truth(NamedTuple):
    """A plant that the measured one may really be."""

    mass: float
    slope: float
    ringing: float
    damping: float
    lateness: float = 0.0


def loop_gain(
    plant: Plant, speed: float, lag: float, delay: float, truth: Truth, omega: Floats
) -> np.ndarray:
    """At a steady `speed`, with a filter of this `lag`."""
    s, delay = 1j * omega, delay + FRAMING
    ahead = 1 + (STAGES * lag + SMOOTHING + delay) * s
    filtered = ahead * np.exp(-delay * s) / (1 + lag * s) ** STAGES / (1 + SMOOTHING * s)
    ours, true = (s / (2 * np.pi * each.ringing) for each in (plant, truth))
    gauge = (1 + ours * (2 * plant.damping + ours)) / (1 + true * (2 * truth.damping + true))
    hull = (truth.mass * s + truth.slope) / (plant.mass * s + plant.slope(speed))
    return np.asarray(filtered * (gauge * hull * np.exp(-truth.lateness * s) - 1))


def is_stable(
    plant: Plant, speed: float, lag: float, delay: float, truth: Truth, gain: float = 1.0
) -> bool:
    """By Nyquist's criterion, with the loop's gain raised by `gain`."""
    peak = 2 * np.pi * truth.ringing * np.exp(truth.damping * np.linspace(-6, 6, 49))
    omega = np.union1d(_OMEGA, peak)
    turned = np.unwrap(np.angle(1 + gain * loop_gain(plant, speed, lag, delay, truth, omega)))
    return bool(abs(turned[-1]) < np.pi)


def _bears(plant: Plant, speed: float, lag: float, delay: float, gain: float = 1.0) -> bool:
    """Whether it is stable with any hull and gauge that the tow allows."""
    slope, damping = _STEEPEST * plant.slope(speed), max(plant.least_damping / 1.5, 0.01)
    heavy, light = plant.mass * (1 + _MASS_DOUBT), plant.mass * (1 - _MASS_DOUBT)
    lowest, highest = plant.lowest_ringing / _RINGING_DOUBT, plant.highest_ringing * _RINGING_DOUBT
    # Nobody knows the phase at a sharp resonance, so there the gain alone must be below 1.
    for ringing in np.geomspace(lowest, highest, 8).tolist():
        omega = 2 * np.pi * ringing * np.exp(damping * np.linspace(-1, 1, 5))
        truth = Truth(heavy, plant.slope(speed), ringing, damping)
        if gain * np.abs(loop_gain(plant, speed, lag, delay, truth, omega)).max() >= 1:
            return False
    if plant.least_damping > _WELL_DAMPED:  # What the tow saw may have been the drive.
        hidden, rigid = Truth(heavy, plant.slope(speed), *_HIDDEN), replace(plant, ringing=np.inf)
        omega = np.array([2 * np.pi * hidden.ringing])
        if gain * abs(loop_gain(rigid, speed, lag, delay, hidden, omega)[0]) >= 1:
            return False
    return all(
        is_stable(
            plant, speed, lag, delay, Truth(mass, slope, plant.ringing, plant.damping, late), gain
        )
        for mass, late in product((light, heavy), (-_DELAY_DOUBT, _DELAY_DOUBT))
    )


def _filter_lags(plant: Plant, speed: float) -> list[float]:
    own_time = plant.mass * speed / plant.resistance(speed)
    quickest = min(own_time / _QUICK_ENOUGH, 0.5)
    slowest = max(own_time / _SLOWEST, 0.3)
    return [lag for lag in _FILTER_LAGS.tolist() if quickest <= lag <= slowest]


def _has_margin(plant: Plant, speed: float, lag: float, delay: float) -> bool:
    return _bears(plant, speed, lag, delay, _GAIN_MARGIN) and _bears(
        plant, speed, lag, MARGIN * delay
    )


def filter_lag(plant: Plant, speed: float, delay: float) -> float | None:
    """The quickest filter that leaves the margins, for a run up to `speed`. None if none does."""
    lags = _filter_lags(plant, speed) if delay <= LONGEST_DELAY else []
    return next((lag for lag in lags if _has_margin(plant, speed, lag, delay)), None)


def longest_delay(plant: Plant, speed: float) -> float:
    """s that leave the margins, or 0 if the gauge's ringing leaves none at any delay."""
    low, high = 0.0, min(plant.delay, LONGEST_DELAY + 0.01)
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (middle, high) if filter_lag(plant, speed, middle) else (low, middle)
    return low
