"""Holds the law against a freer one, whose drag may bend and may differ on the ramp."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import expit, fdtri, jacobi, logit, ndtr

from towtank.common.arrays import Floats
from towtank.estimate.equations import TERMS, Term, steady_row
from towtank.estimate.law import ANY_RIG, FLOW, Evidence, Law, like_a_hull, weighed
from towtank.estimate.means import Measured
from towtank.estimate.regression import Fact, Solution
from towtank.estimate.result import Estimate
from towtank.estimate.zero import CLEAR, Zero

_SHAPE = list(Term)[Term.CUBE :]
_OTHER_LAW = 0.2  # the chance that a hull does not follow the law, before its tow is seen
_LINEAR_SHARES = -0.5, 1.0  # of c v in the resistance at top speed
_DEPARTURE = 0.05  # of the resistance at top speed
_RUNGS = np.linspace(0, 1, 60)


def _bends(sizes: tuple[float, ...] = (0.15, 0.12, 0.08, 0.05)) -> Floats:
    """From the higher powers' coefficients to ever finer bends, each in units of its usual size.

    A bend vanishes at rest and at the top speed, and its size is its height over the drag there.
    """
    x, shapes = Polynomial([0, 1]), np.zeros((len(sizes), len(sizes)))
    for order, size in enumerate(sizes):
        bend = x**2 * (1 - x) * Polynomial(jacobi(order, 2, 4).coef[::-1])(2 * x - 1)
        height = float(np.abs(bend(np.linspace(0, 1))).max())
        shapes[: order + 1, order] = bend.coef[3:].astype(float) * size / height
    return np.asarray(np.linalg.inv(shapes))


_BENDS = _bends()


@dataclass(frozen=True)
class Misfit:
    mass: float
    """By how much the mass may be off on that account, as a standard deviation."""
    likely: bool
    """Whether the data speak against the law."""
    departure: tuple[float, float] | None
    """The speed at which the drag clearly leaves the law furthest, and by how many N."""


def misfit(tow: Evidence, zero: Zero, law: Law, way: int = 1) -> Misfit:
    """`way` is the sign of the speed."""
    top = tow.top_speed
    drag = law.estimate.resistance(top).value
    rows = np.zeros((len(_SHAPE) + tow.braked, TERMS))
    rows[: len(_SHAPE), _SHAPE] = _BENDS * top ** np.arange(3, 3 + len(_SHAPE)) / drag
    rows[len(_SHAPE) :, Term.FLOW] = top**2 / (2 * FLOW * drag)
    loose = [Fact(row, Measured(0.0, 1.0, 1e3)) for row in rows]
    system, terms = weighed(tow, zero, [*ANY_RIG, *loose], None, *_SHAPE, *[Term.FLOW] * tow.braked)
    terms += [Term.KNOCK] * bool(law.solution.terms[Term.KNOCK])
    free = like_a_hull(system, terms, top).solve(terms)

    # The Savage-Dickey ratio, with Student's tails since the noise is measured too.
    bends, spread = rows @ free.terms, rows @ free.covariance @ rows.T
    freedom = sum(each.freedom for each in system.noise)
    distance = max(_distance(bends, spread), 0.0)
    surprise = (freedom + 3) / 2 * np.log1p(distance / freedom)
    chance = float(expit(logit(_OTHER_LAW) + surprise + np.linalg.slogdet(spread)[1] / 2))
    mass, own = free.term(Term.MASS), law.solution.term(Term.MASS)
    square = _further(own, mass, chance) + _strain(law.estimate) ** 2
    count = len(_SHAPE)
    ratio = _distance(bends[:count], spread[:count, :count])
    bent = ratio / count > fdtri(count, freedom, 1 - CLEAR) or chance > 0.99
    return Misfit(
        max(square, 0.0) ** 0.5, chance > 0.5, _departure(free, law, way) if bent else None
    )


def _distance(values: Floats, covariance: Floats) -> float:
    """Mahalanobis's, squared, without the directions that are lost in rounding."""
    variances, axes = np.linalg.eigh(covariance)
    kept = np.abs(variances) > 1e-15 * np.abs(variances).max()
    return float(((values @ axes)[kept] ** 2 / variances[kept]).sum())


def _further(own: Measured, other: Measured, chance: float) -> float:
    """The variance to add to `own`, for its interval to hold 95 % when `other` has this chance."""
    mine, theirs, apart = own.half_width / 1.96, other.half_width / 1.96, other.value - own.value
    reach = 1.96 * mine * (1 + (abs(apart) + 2 * theirs) / (1.96 * mine)) ** _RUNGS
    outside = ndtr((apart - reach) / theirs) + ndtr((-apart - reach) / theirs)
    missed = (1 - chance) * 2 * ndtr(-reach / mine) + chance * outside
    return float((reach[np.argmax(missed <= 0.0501)] / 1.96) ** 2 - mine**2)


def _strain(found: Estimate) -> float:
    """How far the mass would move if the law were bent back to the most that a hull's can be."""
    top = found.top_speed
    share = np.array((0.0, top / found.resistance(top).value, 0.0))
    linear = float(share @ found.law)
    excess = max(_LINEAR_SHARES[0] - linear, linear - _LINEAR_SHARES[1], 0.0)
    return excess * float(abs(found.covariance[2] @ share) / (share @ found.covariance @ share))


def _departure(free: Solution, law: Law, way: int) -> tuple[float, float] | None:
    found = law.estimate
    speeds = np.linspace(0.1, 1, 19) * found.top_speed
    rows = np.array([steady_row(way * speed, 0.0) for speed in speeds.tolist()])
    rows[:, Term.ZERO] = 0.0
    apart = way * (law.sign * rows @ free.terms - rows[:, :2] @ found.law[:2])
    worst = int(np.abs(apart).argmax())
    clear = abs(apart[worst]) > _DEPARTURE * found.resistance(found.top_speed).value
    return (float(speeds[worst]), float(apart[worst])) if clear else None
