"""Least squares in information form: each stage of a tow adds what it knows.

A rest or a plateau is one equation, its mean, so a long one cannot wind the covariance up. A ramp
is a few equations, whose noise is measured from what the fit leaves of them. That takes in the
law's misfit too, so a ramp that the flow disturbs counts for less.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from towtank.common.arrays import Floats
from towtank.estimate.equations import SINES, TERMS, Equations, Term
from towtank.estimate.means import Measured
from towtank.estimate.short_arrays import average

_ORDER = np.arange(1.0, SINES + 1)
_SHARE = _ORDER / SINES
_SPECTRA = np.array(
    [np.ones(SINES)]
    + [1 + (_SHARE / corner) ** 2 for corner in (0.4, 0.2, 0.1)]
    + [1 + (_SHARE / corner) ** 6 for corner in (0.7, 0.5, 0.35, 0.25)]
    + [1 + 300 / (1 + ((_SHARE - peak) / 0.075) ** 2) ** 2 for peak in np.linspace(0.3, 1, 8)]
)
"""How a ramp's noise may grow with frequency: not at all, from the speed's noise, or in waves."""
_FLOORS = np.array([0.05 + (_SHARE / corner) ** 2 for corner in (5, 1.5, 0.6)])
"""Noise in the gauge itself passes the terms for the rig, which may leave only so much of it."""
_ALL_SPECTRA = np.vstack((_SPECTRA, _FLOORS))[None]
_LOG_ODDS = np.log([0.3] + [0.15 / 3] * 3 + [0.08 / 4] * 4 + [0.07 / 8] * 8 + [0.2, 0.1, 0.1])
_UNIT = np.eye(TERMS)
_ROUNDS = 4
_BORROWED = 30.0  # degrees of freedom, at the most
_SURE = 1e3  # degrees of freedom of what is not measured here


@dataclass(frozen=True)
class Fact:
    """One equation with a known error: `row` @ terms = `value`."""

    row: Floats
    value: Measured
    seconds: float = 0.0
    """Over which it is a mean of the force, if it is one."""

    @classmethod
    def on(cls, term: Term, value: float, spread: float) -> "Fact":
        return cls(_UNIT[term], Measured(value, spread**2, _SURE))


@dataclass(frozen=True)
class Solution:
    terms: Floats
    covariance: Floats
    """Zero for the terms that were left out."""
    system: "System"

    def of(self, row: Floats) -> Measured:
        """A sum of terms, with the degrees of freedom of the stages that it rests on."""
        lever = self.covariance @ row
        parts = np.maximum(self.system.information @ lever @ lever, 1e-300)
        total = float(parts.sum())
        shares = parts / total
        doubts = shares / self.system.freedom
        # The weights are themselves estimates (Meier 1953).
        variance = total * (1 + 2 * float(doubts @ (1 - shares)))
        return Measured(float(row @ self.terms), variance, 1 / float(shares @ doubts))

    def term(self, term: Term) -> Measured:
        return self.of(_UNIT[term])

    def law_covariance(self, speed: float) -> tuple[Floats, float]:
        """Of b, c and the mass, and its degrees of freedom, which are those of the resistance."""
        basis = np.eye(3)
        basis[0, :2] = speed * abs(speed), speed
        found = [self.of(row) for row in basis @ _UNIT[:3]]
        plain = np.sqrt(np.sum(basis @ self.covariance[:3, :3] * basis, axis=1))
        widths = np.array([each.half_width for each in found]) / stdtrit(found[0].freedom, 0.975)
        stretch = np.linalg.solve(basis, (widths / plain)[:, None] * basis)
        return stretch @ self.covariance[:3, :3] @ stretch.T, found[0].freedom


@dataclass(frozen=True)
class System:
    """The normal equations of each ramp, and then of each fact."""

    information: Floats
    evidence: Floats
    freedom: Floats
    noise: list[Measured]
    """Each ramp's noise density at low frequency, in N² s."""

    def plus(self, facts: Sequence[Fact]) -> "System":
        if not facts:
            return self
        rows = np.array([fact.row for fact in facts])
        values = [(fact.value.value, fact.value.variance, fact.value.freedom) for fact in facts]
        value, variance, freedom = np.array(values).T
        weighted = rows / variance[:, None]
        return System(
            np.concatenate((self.information, weighted[:, :, None] * rows[:, None])),
            np.concatenate((self.evidence, weighted * value[:, None])),
            np.concatenate((self.freedom, freedom)),
            self.noise,
        )

    def solve(self, terms: Sequence[Term]) -> Solution:
        covariance = _inverse(self.information.sum(axis=0), terms)
        return Solution(covariance @ self.evidence.sum(axis=0), covariance, self)


@cache
def _mask(terms: tuple[Term, ...]) -> tuple[Floats, Floats]:
    """1 for each term that is used, and a diagonal that stands in for the others."""
    used = np.zeros(TERMS)
    used[list(terms)] = 1.0
    return used, np.diag(1 - used + 1e-13)


def _inverse(information: Floats, terms: Sequence[Term]) -> Floats:
    used, filler = _mask(tuple(terms))
    scale = used / np.sqrt(information.diagonal() + 1e-30)
    scales = scale[:, None] * scale
    return np.asarray(np.linalg.inv(information * scales + filler) * scales)


_NOTHING = System(np.empty((0, TERMS, TERMS)), np.empty((0, TERMS)), np.empty(0), [])


class _Ramps:
    """Equations of any number, padded to one."""

    def __init__(self, ramps: Sequence[Equations], known: Measured | None) -> None:
        self.design = np.zeros((len(ramps), SINES, TERMS))
        self.force, self._present = np.zeros((2, len(ramps), SINES))
        for k, ramp in enumerate(ramps):
            count = len(ramp.force)
            self.design[k, :count], self.force[k, :count] = ramp.design, ramp.force
            self._present[k, :count] = 1.0
        self._idle = np.array([[ramp.idle] for ramp in ramps])
        self._squares = (np.array([[ramp.pitch] for ramp in ramps]) * _ORDER) ** 2
        self._known = known or Measured(0.0, 0.0, 0.0)
        self._spectra = _ALL_SPECTRA.repeat(len(ramps), axis=0)
        self.size = average(self.force[:, 1::2] ** 2) + 1e-18  # the zero is not in these

    def noise(self, left: Floats, gain: Floats, leverage: Floats) -> tuple[Floats, Floats]:
        """Each equation's variance, as the mean over the spectra, and each ramp's freedom.

        `left` is what the fit leaves of the force.
        """
        spare = self._present * np.maximum(1 - leverage, 1e-3)
        spare *= np.maximum(1 - self._idle / spare.sum(axis=1, keepdims=True), 0.05)
        freedom = spare.sum(axis=1, keepdims=True) + self._known.freedom
        spectra = self._spectra
        spectra[:, len(_SPECTRA) :] = _FLOORS + gain[:, None]
        squares = ((1 / spectra) @ (left**2)[:, :, None])[:, :, 0]
        levels = (squares + self._known.freedom * self._known.value) / freedom + 1e-9 * self.size
        spread = (np.log(spectra) @ spare[:, :, None])[:, :, 0] + freedom * np.log(levels)
        odds = np.exp(_LOG_ODDS - (spread - spread.min(axis=1, keepdims=True)) / 2)
        mixed = ((odds * levels)[:, None] @ spectra)[:, 0]
        return mixed / odds.sum(axis=1, keepdims=True), freedom[:, 0]

    def gain(self, terms: Floats) -> Floats:
        """What the terms for the rig make of white noise in the force."""
        lag, compliance = terms[Term.LAG], terms[Term.COMPLIANCE]
        return np.asarray((1 - compliance * self._squares) ** 2 + lag**2 * self._squares)

    def linearised(
        self, terms: Floats, left: Floats, gain: Floats, variance: Floats
    ) -> tuple[Floats, Floats]:
        """The design and the force for a Gauss-Newton step.

        The force's noise is in its derivatives too, where plain least squares would fit it.
        """
        noise = left * self._squares / np.maximum(variance / variance[:, :1], gain)
        design = self.design.copy()
        design[:, :, Term.LAG] += noise * terms[Term.LAG]
        design[:, :, Term.COMPLIANCE] -= noise * (1 - terms[Term.COMPLIANCE] * self._squares)
        return design, left + design @ terms


def weigh(
    equations: Sequence[Equations],
    facts: Sequence[Fact],
    terms: Sequence[Term],
    noise: Measured | None = None,
) -> System:
    """Find each ramp's noise by restricted maximum likelihood. `noise` is what is known of it."""
    ramps, known = _Ramps(equations, noise), _NOTHING.plus(facts)
    information, evidence = known.information.sum(axis=0), known.evidence.sum(axis=0)
    design, force = ramps.design, ramps.force
    variance = np.full(force.shape, 1e-4 * ramps.size)
    for _ in range(_ROUNDS):
        rows = design.reshape(-1, TERMS)
        weighted = rows / variance.reshape(-1, 1)
        covariance = _inverse(information + weighted.T @ rows, terms)
        found = covariance @ (evidence + force.ravel() @ weighted)
        leverage = (weighted @ covariance * rows).sum(axis=1).reshape(force.shape)
        left, gain = ramps.force - ramps.design @ found, ramps.gain(found)
        variance, freedom = ramps.noise(left, gain, leverage)
        design, force = ramps.linearised(found, left, gain, variance)
    weighted = (design / variance[:, :, None]).transpose(0, 2, 1)
    freedom = np.maximum(freedom, 1.0)
    noises = [
        Measured(level, 2 * level**2 / count, count)
        for level, count in zip(variance[:, 0].tolist(), freedom.tolist(), strict=True)
    ]
    own = System(weighted @ design, (weighted @ force[:, :, None])[:, :, 0], freedom, noises)
    densities = [*variance[:, 0], *(fact.value.variance * fact.seconds for fact in facts)]
    return _with_shared_noise(own.plus(facts), np.array(densities))


def _with_shared_noise(system: System, densities: Floats) -> System:
    """A short stage knows little of its own noise, and borrows from those that are like it."""
    known, freedom = densities > 0, system.freedom
    logs, doubts = np.log(np.where(known, densities, 1.0)), 2 / freedom
    alike = (logs[:, None] - logs) ** 2 < 2.5**2 * (doubts[:, None] + doubts)
    lent = (alike & known & known[:, None] & ~np.eye(len(known), dtype=bool)) * freedom
    lent *= np.minimum(1, _BORROWED / (lent.sum(axis=1, keepdims=True) + 1e-9))
    more = freedom + lent.sum(axis=1)
    scale = more / (freedom + lent @ densities / np.where(known, densities, 1.0))
    information, evidence = (
        system.information * scale[:, None, None],
        system.evidence * scale[:, None],
    )
    return System(information, evidence, more, system.noise)
