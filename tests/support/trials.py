"""Holds the estimator against generated rigs. `make rigs` prints the figures of the docs."""

import sys
from dataclasses import dataclass
from multiprocessing import Pool

import numpy as np

from support.rigs import draw
from towtank.estimate.online import OnlineEstimator

TERMS = ("b", "c", "mass", "resistance")


def follow(run, times, provisional=False):
    """Yield the estimator's result at each of these times, as an operator would see them."""
    estimator, done = OnlineEstimator(run.rate), 0
    for cut in np.searchsorted(run.time, times):
        estimator.feed(run.time[done:cut], run.force[done:cut], run.speed[done:cut])
        done = cut
        for tow in (estimator.current(), provisional and estimator.provisional()):
            if tow:
                yield tow


def tows_of(run, **settings):
    estimator = OnlineEstimator(run.rate, **settings)
    estimator.feed(run.time, run.force, run.speed)
    estimator.finish()
    return estimator.tows()


def held(found, rig):
    """Whether each of `TERMS` lies in its interval."""
    top = found.top_speed
    pairs = zip(
        (found.b, found.c, found.total_mass, found.resistance(top)),
        (rig.b, rig.c, rig.mass, rig.b * top**2 + rig.c * top),
        strict=True,
    )
    return [interval.low < truth < interval.high for interval, truth in pairs]


@dataclass
class Outcome:
    steady: float
    """The miss as a share, which is infinite where there is no result."""
    mass: float
    held: list | None
    warnings: list
    tows: int


def at_the_end(seed, hump=False):
    rig = draw(seed, hump)
    tows = tows_of(rig.run())
    tow, found = tows[0], tows[0].estimate
    points = [p for p in tow.steady if abs(p.speed / rig.top_speed - 1) < 0.03]
    return Outcome(
        abs(points[-1].force / rig.resistance(rig.top_speed) - 1) if points else np.inf,
        abs(found.total_mass.value / rig.mass - 1) if found else np.inf,
        found and held(found, rig),
        tow.warnings,
        len(tows) - bool(rig.back),
    )


def early(seed):
    """For each estimate from moving off until 8 s after the ramp, which terms it holds."""
    rig = draw(seed)
    times = np.arange(rig.rests[0] + 2, rig.ramp_end + 9, max(0.5, rig.legs[0][0] / 12))
    return [held(tow.estimate, rig) for tow in follow(rig.run(), times) if tow.estimate]


def with_a_hump(seed):
    return at_the_end(seed, hump=True)


def says_the_law_fails(outcome):
    signs = ("law does not hold", "law misses", "disagrees with the ramp")
    return any(sign in text for text in outcome.warnings for sign in signs)


def main(first=0, count=500):
    seeds = range(first, first + count)
    with Pool() as pool:
        ends, starts = pool.map(at_the_end, seeds), pool.map(early, seeds)
        humps = pool.map(with_a_hump, seeds)
    for name in ("steady", "mass"):
        misses = np.array([getattr(each, name) for each in ends])
        near, far = np.mean(misses < 0.02), np.mean(misses > 0.05)
        print(f"{name}: {near:.1%} within 2 %, {far:.1%} off by 5 %")
    for when, rows in (
        ("at the end", [each.held for each in ends if each.held]),
        ("early", [row for tow in starts for row in tow]),
        ("first of all", [tow[0] for tow in starts if tow]),
    ):
        shares = (f"{term} {x:.1%}" for term, x in zip(TERMS, np.mean(rows, axis=0), strict=True))
        print(f"held {when}, of {len(rows)}:", ", ".join(shares))
    slow = [hump for seed, hump in zip(seeds, humps, strict=True) if draw(seed).legs[0][0] > 8]
    for what, outcomes in (("no hump", ends), ("a hump", humps), ("a hump and a slow ramp", slow)):
        share = np.mean([says_the_law_fails(each) for each in outcomes])
        print(f"with {what}, {share:.1%} of {len(outcomes)} say that the law fails")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
