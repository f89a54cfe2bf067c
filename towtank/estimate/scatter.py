"""Least squares over runs that scatter more than each one's own noise explains."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from towtank.arrays import Floats

_LEVELS = np.concatenate(([0.0], np.geomspace(1e-3, 0.5, 18)))
_ORDINARY = 0.03  # a scatter that makes no run an outlier


@dataclass(frozen=True)
class Observation:
    """What one run says: `values` = `design` @ terms, with errors of `covariance`."""

    name: str
    design: Floats
    values: Floats
    covariance: Floats


@dataclass(frozen=True)
class Pooled:
    terms: Floats
    covariance: Floats
    scatter: tuple[float, float]
    """One standard deviation between runs, as a share of the resistance and of the mass."""
    badness: float
    share: float = 0.0
    """How much of the variance comes from the scatter."""


def _spread(run: Observation, terms: Floats, scatter: Sequence[float], has_mass: bool) -> Floats:
    """Each run is taken to have its own factor on the resistance, and another on the mass."""
    is_mass = (np.arange(len(terms)) == len(terms) - 1) & has_mass
    drag, mass = (
        scatter[0] * run.design @ (terms * ~is_mass),
        scatter[1] * run.design @ (terms * is_mass),
    )
    return np.asarray(run.covariance + np.outer(drag, drag) + np.outer(mass, mass))


def _solve(
    runs: Sequence[Observation], near: Floats, scatter: tuple[float, float], has_mass: bool
) -> Pooled:
    spreads = [_spread(run, near, scatter, has_mass) for run in runs]
    system = np.vstack(
        [
            np.linalg.solve(np.linalg.cholesky(spread), np.column_stack((run.design, run.values)))
            for run, spread in zip(runs, spreads, strict=True)
        ]
    )
    design, values = system[:, :-1], system[:, -1]
    covariance = np.linalg.pinv(design.T @ design, hermitian=True)
    terms = covariance @ design.T @ values
    badness = np.sum((values - design @ terms) ** 2) - np.linalg.slogdet(covariance)[1]
    badness += sum(np.linalg.slogdet(spread)[1] for spread in spreads)
    return Pooled(terms, covariance, scatter, float(badness))


def _start(runs: Sequence[Observation], has_mass: bool) -> Floats:
    return _solve(runs, np.zeros(runs[0].design.shape[1]), (0.0, 0.0), has_mass).terms


def pool_with_scatter(runs: Sequence[Observation], has_mass: bool) -> Pooled:
    """Fit the terms and the scatter (by REML). With `has_mass`, mass is the last term."""
    near = _start(runs, has_mass)
    plain = best = _solve(runs, near, (0.0, 0.0), has_mass)
    if sum(len(run.values) for run in runs) > len(near):
        for which in itertools.islice(itertools.cycle((0, 1)), 3 if has_mass else 1):
            tries = [
                (s, best.scatter[1]) if which == 0 else (best.scatter[0], s)
                for s in _LEVELS.tolist()
            ]
            best = min(
                (_solve(runs, best.terms, s, has_mass) for s in tries), key=lambda p: p.badness
            )
    share = 1 - np.diag(plain.covariance) / np.diag(best.covariance)
    return replace(best, share=float(share[: len(near) - has_mass].max()))


def outliers(runs: Sequence[Observation], has_mass: bool) -> list[Observation]:
    """Runs that the others contradict, worst first. A majority always remains."""
    kept, found = list(runs), list[Observation]()
    terms = runs[0].design.shape[1]

    def surprise(run: Observation, others: Pooled) -> float:
        scatter = [max(each, _ORDINARY) for each in others.scatter]
        spread = (
            _spread(run, others.terms, scatter, has_mass)
            + run.design @ others.covariance @ run.design.T
        )
        miss = run.values - run.design @ others.terms
        return float(miss @ np.linalg.solve(spread, miss) / chdtri(len(miss), 0.001 / len(runs)))

    while len(kept) - 1 > len(runs) / 2:
        near = _start(kept, has_mass)
        rests = [[other for other in kept if other is not run] for run in kept]
        misfits = [_solve(rest, near, (_ORDINARY, _ORDINARY), has_mass) for rest in rests]
        worst = int(
            np.argmax([surprise(run, rest) for run, rest in zip(kept, misfits, strict=True)])
        )
        enough = sum(len(run.values) for run in rests[worst]) > terms
        if not enough or surprise(kept[worst], pool_with_scatter(rests[worst], has_mass)) < 1:
            break
        found.append(kept.pop(worst))
    return found
