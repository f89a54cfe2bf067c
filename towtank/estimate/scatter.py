"""Least squares over runs that scatter more than each one's own noise explains.

Each run has its own factor on the resistance, another on the mass, and an error of its zero. The
last is all that there is to a slow run, which must not rule the fit because its force is small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from towtank.common.arrays import Floats

_SHARES = np.concatenate(([0.0], np.geomspace(1e-3, 0.5, 18)))
_ZEROS = np.concatenate(([0.0], np.geomspace(1e-4, 0.2, 14)))  # of the largest force
_ORDINARY, _ORDINARY_ZERO = 0.03, 0.005  # scatters that make no run an outlier
_SHAPE = 0.3
"""A law of the wrong shape passes for scatter too, and misses a slow run by a share of the larger
forces. So no run is trusted as if its force were less than this share of the largest."""
_PENALTY = 1.0  # in -2 log L, for each kind of scatter that is called on
_AT_ONCE = 250_000  # numbers in the covariances of one batch of tries, which bounds the memory


@dataclass(frozen=True)
class Observation:
    """What one run says: `values` = `design` @ terms, with errors of `covariance`."""

    name: str
    design: Floats
    values: Floats
    covariance: Floats
    zero: Floats
    """What an error of 1 N in its zero adds to the values."""
    force: float = 0.0
    """Its largest."""


class Scatter(NamedTuple):
    """One standard deviation between runs."""

    resistance: float = 0.0
    """As a share of it."""
    mass: float = 0.0
    zero: float = 0.0
    """N."""


@dataclass(frozen=True)
class Pooled:
    terms: Floats
    covariance: Floats
    scatter: Scatter
    share: float
    """How much of the variance comes from the scatter."""


class _Runs:
    """Observations of any size, padded to one."""

    def __init__(self, runs: Sequence[Observation], has_mass: bool) -> None:
        size, terms = max(len(run.values) for run in runs), runs[0].design.shape[1]
        self.sizes = np.array([len(run.values) for run in runs])
        self.design = np.zeros((len(runs), size, terms))
        self.values, self.zero = np.zeros((2, len(runs), size))
        self.covariance = np.tile(np.eye(size), (len(runs), 1, 1))
        for k, (run, own) in enumerate(zip(runs, self.sizes.tolist(), strict=True)):
            self.design[k, :own], self.values[k, :own] = run.design, run.values
            self.covariance[k, :own, :own], self.zero[k, :own] = run.covariance, run.zero
        self.force = max(run.force for run in runs)
        self.is_mass = (np.arange(terms) == terms - 1) & has_mass

    def spread(
        self, terms: Floats, tries: Sequence[Scatter], least: Sequence[float] = (0, 0, 0)
    ) -> Floats:
        """The covariance of the values, by try and by run."""
        drag, mass = (self.design @ (terms * part) for part in (~self.is_mass, self.is_mass))
        sizes = np.array(tries)
        sizes[:, 2] = np.hypot(sizes[:, 2], _SHAPE * sizes[:, 0] * self.force)
        shifts = np.stack((drag, mass, self.zero), axis=2) * np.maximum(sizes, least)[:, None, None]
        return np.asarray(self.covariance + shifts @ shifts.mT)

    def information(self, spread: Floats) -> tuple[Floats, Floats]:
        """Each run's normal equations."""
        weighted = np.linalg.solve(spread, self.design).mT
        return weighted @ self.design, (weighted @ self.values[:, :, None])[..., 0]

    def _fits(self, near: Floats, tries: Sequence[Scatter]) -> tuple[Floats, Floats, Floats]:
        """For each try, -2 log of the restricted likelihood, the terms and their covariance."""
        spread = self.spread(near, tries)
        information, evidence = (each.sum(axis=1) for each in self.information(spread))
        covariance = _inverse(information)
        terms = covariance @ evidence[:, :, None]
        miss = self.values[:, :, None] - self.design @ terms[:, None]
        badness = np.sum(miss * np.linalg.solve(spread, miss), axis=(1, 2, 3))
        badness += np.linalg.slogdet(information)[1]
        badness += np.linalg.slogdet(spread)[1].sum(axis=1) + _PENALTY * np.count_nonzero(
            tries, axis=1
        )
        return badness, terms[:, :, 0], covariance

    def solve(self, near: Floats, scatter: Scatter) -> tuple[Floats, Floats]:
        """The terms and their covariance."""
        _, terms, covariance = self._fits(near, [scatter])
        return terms[0], covariance[0]

    def likeliest(self, near: Floats, tries: Sequence[Scatter]) -> Scatter:
        count = max(1, _AT_ONCE // self.covariance.size)
        batches = (tries[first : first + count] for first in range(0, len(tries), count))
        badness = np.concatenate([self._fits(near, batch)[0] for batch in batches]).tolist()
        return tries[min(range(len(tries)), key=badness.__getitem__)]

    def start(self) -> Floats:
        """As if only the zeros erred, since the runs' own errors may be far too small."""
        terms = np.zeros(self.design.shape[2])
        return self.solve(terms, Scatter(zero=_ORDINARY_ZERO * self.force))[0]


def _inverse(information: Floats) -> Floats:
    scale = np.sqrt(np.abs(np.diagonal(information, axis1=-2, axis2=-1))) + 1e-300
    scales = scale[..., :, None] * scale[..., None, :]
    return np.asarray(np.linalg.pinv(information / scales, hermitian=True) / scales)


def pool_with_scatter(observations: Sequence[Observation], has_mass: bool) -> Pooled:
    """Fit the terms and the scatter (by REML). With `has_mass`, mass is the last term."""
    runs = _Runs(observations, has_mass)
    near, scatter = runs.start(), Scatter()
    plain = runs.solve(near, scatter)[1]
    if runs.sizes.sum() > len(near):
        zeros = (_ZEROS * runs.force).tolist() if runs.force else [0.0]
        shares = _SHARES.tolist()
        for _ in range(1 + has_mass):
            masses = shares[: None if has_mass else 1]
            scatter = runs.likeliest(near, [scatter._replace(mass=s) for s in masses])
            tries = [Scatter(s, scatter.mass, z) for s in shares for z in zeros]
            scatter = runs.likeliest(near, tries)
            near = runs.solve(near, scatter)[0]
    terms, covariance = runs.solve(near, scatter)
    # That of the whole curve's height, which is what the scatter blurs most.
    curve = terms * ~runs.is_mass
    share = 1 - (curve @ _inverse(covariance) @ curve) / (curve @ _inverse(plain) @ curve + 1e-300)
    return Pooled(terms, covariance, scatter, max(0.0, float(share)))


def _surprises(runs: _Runs, near: Floats, scatter: Scatter, count: int) -> Floats:
    """Each run's miss of what the others say, where 1 is more than `count` runs would show."""
    least = (_ORDINARY, _ORDINARY, _ORDINARY_ZERO * runs.force)
    spread = runs.spread(near, [scatter], least)[0]
    information, evidence = runs.information(spread)
    covariance = _inverse(information.sum(axis=0) - information)
    terms = covariance @ (evidence.sum(axis=0) - evidence)[:, :, None]
    miss = runs.values[:, :, None] - runs.design @ terms
    spread = spread + runs.design @ covariance @ runs.design.transpose(0, 2, 1)
    squares = np.sum(miss * np.linalg.solve(spread, miss), axis=(1, 2))
    return np.asarray(squares / chdtri(runs.sizes, 0.001 / count))


def outliers(observations: Sequence[Observation], has_mass: bool) -> list[Observation]:
    """Runs that the others contradict, worst first. A majority always remains."""
    kept, found, count = list(observations), list[Observation](), len(observations)
    while len(kept) - 1 > count / 2:
        runs = _Runs(kept, has_mass)
        worst = int(_surprises(runs, runs.start(), Scatter(), count).argmax())
        others = kept[:worst] + kept[worst + 1 :]
        if sum(len(run.values) for run in others) <= runs.design.shape[2]:
            break
        pooled = pool_with_scatter(others, has_mass)
        if _surprises(runs, pooled.terms, pooled.scatter, count)[worst] < 1:
            break
        found.append(kept.pop(worst))
    return found
