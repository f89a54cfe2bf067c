"""Whole runs, and many of them together."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from towtank.common.arrays import Floats
from towtank.estimate.allowances import for_flow
from towtank.estimate.law import FLOW
from towtank.estimate.online import OnlineEstimator
from towtank.estimate.result import Estimate, Steady, TowResult

_BLOCK = 50_000


def run_through(estimator: OnlineEstimator, time: Floats, force: Floats, speed: Floats) -> None:
    for start in range(0, len(time), _BLOCK):
        part = slice(start, start + _BLOCK)
        estimator.feed(time[part], force[part], speed[part])
    estimator.finish()


def pool(
    estimates: Sequence[Estimate], mass: float | None, points: Sequence[Steady] = ()
) -> tuple[Estimate | None, bool]:
    """One law from several tows, each weighted by its covariance, and whether they agree.

    `points` are plateaus of tows that gave no estimate of their own. Where the tows scatter more
    than their intervals allow, the result's intervals grow by the Birge ratio.
    """
    if not estimates or (len(estimates) == 1 and not points):
        return next(iter(estimates), None), True
    rows = [_whitened(found) for found in estimates]
    for point in points:
        terms = (point.speed * abs(point.speed), point.speed, 0.0, point.force)
        rows.append(np.array([terms]) / max(point.error, 0.02 * abs(point.force), 1e-12))
    system = np.vstack(rows)
    law = np.linalg.lstsq(system[:, :3], system[:, 3])[0].astype(float)
    misfit, spare = float(np.sum((system[:, :3] @ law - system[:, 3]) ** 2)), len(system) - 3
    covariance = np.linalg.inv(system[:, :3].T @ system[:, :3]) * max(1.0, misfit / spare)
    # The weights are themselves estimates (Meier 1953).
    covariance *= 1 + 4 * (1 - 1 / len(estimates)) * np.mean([1 / e.freedom for e in estimates])
    agree = misfit <= 1.5 * chdtri(spare, 0.01)  # the margin is for each tow's uncertain noise
    freedom = min(found.freedom for found in estimates) if agree else spare
    top = max([found.top_speed for found in estimates] + [abs(point.speed) for point in points])
    return Estimate.of(law, covariance, freedom, top, mass), bool(agree)


def _whitened(found: Estimate) -> Floats:
    variances, axes = np.linalg.eigh(found.covariance)
    weights = axes.T / np.sqrt(np.maximum(variances, 1e-24))[:, None]
    return np.column_stack((weights, weights @ found.law))


def pool_tows(
    tows: Sequence[TowResult], mass: float | None
) -> tuple[Estimate | None, Estimate | None, bool]:
    """The law from all stages, that from the ramps alone, and whether the tows agree."""
    whole = [tow.estimate for tow in tows if tow.estimate]
    # Without an estimate the sign is unknown, so the force is taken as drag.
    points = [
        replace(point, force=math.copysign(point.force, point.speed))
        for tow in tows
        if tow.estimate is None and tow.zero is not None
        for point in tow.steady
    ]
    estimate, agree = pool(whole, mass, points)
    ramped = [tow for tow in tows if tow.ramp_estimate]
    if len(ramped) < 2:
        return estimate, ramped[0].ramp_estimate if ramped else None, agree
    # The flow misleads every ramp of a hull alike, so more of them do not make up for it.
    ramp = pool([tow.bare_ramp for tow in ramped if tow.bare_ramp], mass)[0]
    return estimate, ramp and for_flow(ramp, FLOW), agree
