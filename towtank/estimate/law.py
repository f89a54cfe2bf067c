"""Fits the law to a tow's stages, and withholds what they do not support."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.equations import TERMS, Equations, Term, steady_row
from towtank.estimate.means import Measured, blurred
from towtank.estimate.plateau import Level
from towtank.estimate.regression import Fact, Solution, System, weigh
from towtank.estimate.result import Estimate
from towtank.estimate.zero import CLEAR, Rest, Zero, zero_of

_LAW = (Term.B, Term.C, Term.MASS, Term.LAG, Term.COMPLIANCE)
ANY_RIG = (
    Fact.on(Term.LAG, 0.0, 0.15),
    Fact.on(Term.COMPLIANCE, 0.01, 0.04),
)
"""A lag of tenths of a second at the most, and ringing above about 0.5 Hz."""
FLOW = 0.1
"""By how much a ramp's resistance misses the plateau's, as a standard deviation, until the day has
shown its own. docs/validation.md has the misses of real ramps."""
_LINEAR_SHARE = 0.15, 0.45
"""c v as a share of the resistance at top speed, and its standard deviation. The friction line has
0.15, and the hulls in docs/validation.md have -0.3 to 0.3."""
_BEYOND_FLOW = 1e-5  # in place of `CLEAR`, for a zero that only the ramps show
_HELD = 5.0  # s of plateau
_LEAST_FREEDOM = 4.0
_POOR_ZERO = 0.02  # of the resistance at top speed


@dataclass(frozen=True)
class Evidence:
    """What a tow has shown so far. Speeds are as read, and so are forces."""

    start: float
    ramps: Sequence[Equations]
    levels: Sequence[Level]
    rests: Sequence[Rest]
    top_speed: float
    resolution: float
    """Of the speed."""
    zeroed: bool
    """The force is to be taken as it is, and the rests only tell how good its zero is."""
    braked: bool = False
    """Only braking tells the mass from a drag that is higher on the ramp than on the plateau."""

    def drag(self, level: Level) -> float:
        """Roughly."""
        zero = self.rests[0].force.value if self.rests and not self.zeroed else 0.0
        return abs(level.force.value - zero)

    def rounding(self, level: Level) -> float:
        """The standard error in N that a coarse reading of a plateau's speed is worth."""
        return level.stuck * 2 * self.drag(level) * self.resolution / 12**0.5 / abs(level.speed)


@dataclass(frozen=True)
class Law:
    estimate: Estimate
    """Its intervals allow for noise, misfit and the zero, and not yet for the flow."""
    sign: int
    solution: Solution
    fits_zero: bool
    """The ramps show the zero better than any rest does."""
    zero_doubt: float = 0.0
    """The variance of a zero that was not measured, and is taken to be none."""

    @property
    def noise(self) -> Measured:
        return self.solution.system.noise[0]

    @property
    def knows_mass(self) -> bool:
        mass = self.estimate.total_mass
        freedom = sum(each.freedom for each in self.solution.system.noise)
        return freedom >= _LEAST_FREEDOM and mass.half_width < mass.value / 3

    def supported(self, sureness: float = 1.0) -> bool:
        """Whether the mass is known to a third, and the drag is `sureness` half-widths above 0."""
        top = self.estimate.resistance(self.estimate.top_speed)
        return self.knows_mass and top.value > sureness * top.half_width


def _facts(tow: Evidence, rests: Sequence[Rest]) -> list[Fact]:
    # A noiseless mean would swamp the other equations in the arithmetic.
    least = 1e-5 * max(float(np.abs(ramp.force[1:]).max(initial=0)) for ramp in tow.ramps)
    facts = [
        Fact(steady_row(0.0, r.time - tow.start), blurred(r.force, least), r.seconds) for r in rests
    ]
    for level in tow.levels:
        force = blurred(level.force, math.hypot(level.wander / 2, tow.rounding(level), least))
        facts.append(Fact(steady_row(level.speed, level.time - tow.start), force, level.seconds))
    return facts


def find_zero(tow: Evidence) -> Zero:
    if tow.zeroed:
        return Zero()
    slopes = [level.slope for level in tow.levels]
    unit = max(map(tow.drag, tow.levels), default=0.0) / 60
    zero = zero_of(tow.rests, slopes, None, unit)
    hinted = any(slope.stands_out(0.1) for slope in slopes) or (tow.braked and len(tow.rests) < 2)
    if zero.drift or zero.shift or not (tow.ramps and slopes and hinted):
        return zero
    terms = (*_LAW, Term.ZERO, Term.DRIFT)
    system = weigh(tow.ramps, [*ANY_RIG, *_facts(tow, tow.rests)], terms)
    return zero_of(tow.rests, slopes, system.solve(terms).term(Term.DRIFT), unit)


def like_a_hull(system: System, terms: Sequence[Term], top: float) -> System:
    """A hull's drag goes nearly with the square of its speed, which tells it from inertia."""
    drag = np.zeros(TERMS)
    drag[:2] = top**2, top
    row = -_LINEAR_SHARE[0] * drag
    row[Term.C] += top
    found = system
    for _ in range(2):
        size = found.solve(terms).of(drag)
        spread = _LINEAR_SHARE[1] ** 2 * (size.value**2 + size.variance)
        found = system.plus([Fact(row, Measured(0.0, spread + 1e-24, 1e3))])
    return found


def _effect(solution: Solution, term: Term) -> Floats:
    """How b, c and the mass follow a term."""
    return np.asarray(solution.covariance[:3, term] / solution.covariance[term, term])


def weighed(
    tow: Evidence, zero: Zero, known: Sequence[Fact], noise: Measured | None, *more: Term
) -> tuple[System, list[Term]]:
    terms, facts = [*_LAW, *more], [*known, *_facts(tow, zero.rests)]
    terms += [] if tow.zeroed else [Term.ZERO]
    if tow.levels and not tow.braked:
        drag = max(tow.drag(level) / level.speed**2 for level in tow.levels)
        terms.append(Term.FLOW)
        facts.append(Fact.on(Term.FLOW, 0.0, 2 * FLOW * drag + 1e-12))
    if zero.drift:
        terms.append(Term.DRIFT)
        facts += [Fact(np.eye(len(Term))[Term.DRIFT], zero.drift)] * (len(zero.rests) < 2)
    return weigh(tow.ramps, facts, [*terms, Term.KNOCK], noise), terms


def fit_law(
    tow: Evidence,
    zero: Zero,
    mass: float | None,
    known: Sequence[Fact] = ANY_RIG,
    noise: Measured | None = None,
) -> Law | None:
    """`mass` is the weighed one. `known` and `noise` are what is known of the rig beforehand."""
    # Without a zero, a constant acceleration cannot be told from one.
    held = sum(level.end - level.start for level in tow.levels) >= _HELD
    if not tow.ramps or not (tow.zeroed or tow.rests or held or tow.braked):
        return None
    system, terms = weighed(tow, zero, known, noise)
    system = like_a_hull(system, terms, tow.top_speed)
    knock = system.solve([*terms, Term.KNOCK]).term(Term.KNOCK)
    terms += [Term.KNOCK] * knock.stands_out(CLEAR)
    solution = system.solve(terms)
    law = solution.terms[:3]
    covariance, freedom = solution.law_covariance(tow.top_speed)

    # What is not applied for want of proof still widens the intervals.
    shifts = []
    if zero.doubt:
        shifts.append(zero.doubt * _effect(system.solve([*terms, Term.DRIFT]), Term.DRIFT))
    fits_zero, zero_doubt = False, 0.0
    if tow.zeroed:
        effect = _effect(system.solve([*terms, Term.ZERO]), Term.ZERO)
        reads = [rest.force for rest in tow.rests[:1]]
        zero_doubt = sum(read.value**2 * read.beyond_noise + read.variance for read in reads)
        shifts.append(zero_doubt**0.5 * effect)
    elif plain := zero.at(tow.start):
        fitted = solution.term(Term.ZERO)
        poor = plain.half_width > _POOR_ZERO * abs(law[:2] @ steady_row(tow.top_speed, 0)[:2])
        fits_zero = bool(poor and fitted.half_width < 0.6 * plain.half_width)
    elif (fitted := solution.term(Term.ZERO)).stands_out(_BEYOND_FLOW):
        fits_zero = True
    else:
        zero_doubt = fitted.variance + fitted.value**2 * fitted.beyond_noise / 4
        law = law - fitted.value * _effect(solution, Term.ZERO)
    if any(level.stuck for level in tow.levels):
        shifts.append(np.array((0.0, 0.0, law[2] * tow.resolution / 12**0.5 / tow.top_speed / 2)))
    for shift in shifts:
        covariance = covariance + np.outer(shift, shift)

    sign = 1 if law[2] > 0 else -1  # inertia tells which way the dynamometer points
    if not np.isfinite(covariance).all() or not np.isfinite(law).all():
        return None
    estimate = Estimate.of(sign * law, covariance, freedom, tow.top_speed, mass)
    return Law(estimate, sign, solution, fits_zero, zero_doubt)
