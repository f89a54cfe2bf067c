"""Widens an estimate's intervals for what its own noise cannot show."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from towtank.estimate import warnings
from towtank.estimate.result import Estimate, Steady

_NEGLIGIBLE = 0.01  # of the mean


def _plus(found: Estimate, *shifts: tuple[float, float, float]) -> Estimate:
    """Each shift of b, c and the mass is one standard deviation."""
    rows = np.array(shifts) * 1.96 / stdtrit(found.freedom, 0.975)
    return found.with_covariance(found.covariance + rows.T @ rows)


def for_flow(found: Estimate, share: float, held: float = 0.0) -> Estimate:
    """The flow about an accelerating hull is not the steady flow, by a `share` of the resistance.

    `held` is the speed of the fastest plateau, up to which the steady flow has been measured.
    """
    top = found.top_speed
    size = share * found.resistance(top).value
    if held:
        bend = size * (top + held) / top**3
        return _plus(found, (bend, -bend * held, 0.0))
    return _plus(found, (size / 2 / top**2, size / 2 / top, 0.0))


def to_hold(found: Estimate, steady: Sequence[Steady]) -> tuple[Estimate, list[str]]:
    """With b's and c's intervals stretched to hold each plain mean, and what to say of that."""
    misses, widened = [], found
    for point in steady:
        expected = widened.resistance(point.speed)
        miss = abs(expected.value - point.force)
        if miss > expected.half_width > 0:
            factor = (miss + point.error) / expected.half_width
            stretch = np.array((factor, factor, 1.0))
            widened = widened.with_covariance(widened.covariance * np.outer(stretch, stretch))
        # A mean that is only noisy is no news.
        if miss > math.hypot(found.resistance(point.speed).half_width, 3 * point.error):
            misses.append(
                (miss / max(abs(point.force), 1e-12), warnings.law_misses(point, expected.value))
            )
    return widened, [text for share, text in sorted(misses)[-1:] if share > _NEGLIGIBLE]


def for_mass(found: Estimate, doubt: float, bent: bool) -> Estimate:
    """If the law is `bent`, b and c follow the mass, at the same resistance at top speed."""
    if not bent:
        return _plus(found, (0.0, 0.0, doubt))
    top = np.array((found.top_speed**2, found.top_speed, 0.0))
    along = found.covariance @ top
    follows = found.covariance[2] - along * along[2] / (top @ along)
    b, c, mass = (doubt * follows / follows[2]).tolist()
    return _plus(found, (b, c, mass))


def for_shape(found: Estimate, miss: float) -> Estimate:
    """For a curve that leaves the law by `miss` N somewhere below the top speed."""
    bend = 2 * miss / found.top_speed**2
    return _plus(found, (bend, -bend * found.top_speed, 0.0))
