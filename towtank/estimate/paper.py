"""The method of Kunicka et al., with zero-phase filters. docs/estimator.md gives its faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from towtank.common.arrays import Floats
from towtank.dsp.spikes import despike, speed_spikes
from towtank.dsp.zero_phase import zero_phase_lowpass
from towtank.estimate.result import Estimate

FORCE_CUTOFF, SPEED_CUTOFF = 3.0, 0.1  # Hz
_JERK, _ROUNDING = 0.1, 0.05  # shares of the ramp left out at its start and its end
CAVEAT = (
    "The paper's method smooths the speed at 0.1 Hz, which rounds off the ramp and biases b. Its "
    "errors assume independent residuals, so they are far too small. Prefer the default method."
)


@dataclass(frozen=True)
class Term:
    """A row of the paper's table 4."""

    name: str
    estimate: float
    standard_error: float
    t: float
    p: float


@dataclass(frozen=True)
class Ramp:
    force: Floats
    speed: Floats
    acceleration: float


def prepare(time: Floats, force: Floats, speed: Floats, start: float, end: float) -> Ramp | None:
    """Filter a run, and cut out its constant acceleration. The force must be zeroed."""
    rate = 1 / float(np.median(np.diff(time)))
    whole = np.isfinite(force) & np.isfinite(speed)
    grid = np.arange(max(time[0], start - 60), min(time[-1], end + 60), 1 / rate)
    repaired = np.interp(grid, time[whole], despike(speed[whole], speed_spikes()))
    chosen = (grid >= start + _JERK * (end - start)) & (grid <= end - _ROUNDING * (end - start))
    if np.count_nonzero(chosen) < 10:
        return None

    def smooth(values: Floats, cutoff: float) -> Floats:
        return zero_phase_lowpass(values, rate, cutoff, ends="constant")[chosen]

    way = np.sign(repaired[chosen].mean())
    return Ramp(
        way * smooth(np.interp(grid, time[whole], force[whole]), FORCE_CUTOFF),
        way * smooth(repaired, SPEED_CUTOFF),
        float(way * np.polyfit(grid[chosen] - start, repaired[chosen], 1)[0]),
    )


def fit_ramps(ramps: Sequence[Ramp], mass: float | None) -> tuple[Estimate, list[Term]]:
    """Ordinary least squares of F = b v² + c v + M a."""
    force, speed = (
        np.concatenate(parts) for parts in zip(*((r.force, r.speed) for r in ramps), strict=True)
    )
    acceleration = np.concatenate([np.full(len(r.force), r.acceleration) for r in ramps])
    design = np.column_stack((speed**2, speed, acceleration))
    law = np.linalg.lstsq(design, force)[0]
    freedom = len(force) - 3
    covariance = np.linalg.pinv(design.T @ design) * np.sum((force - design @ law) ** 2) / freedom
    errors = np.maximum(np.sqrt(np.diag(covariance)), 1e-300)
    t = law / errors
    rows = (("M a", 2, float(acceleration.mean())), ("b", 0, 1.0), ("c", 1, 1.0))
    table = [
        Term(
            name,
            float(law[k] * unit),
            float(errors[k] * unit),
            float(t[k]),
            float(2 * stdtr(freedom, -abs(t[k]))),
        )
        for name, k, unit in rows
    ]
    return Estimate.of(law, covariance, freedom, float(speed.max()), mass), table
