"""Many runs of one hull give one law."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.facility import Attitude
from towtank.config.rig import Rig
from towtank.daq.files.run import Columns
from towtank.estimate import warnings
from towtank.estimate.result import Direction, Estimate, Interval
from towtank.estimate.scatter import Observation, Scatter, outliers, pool_with_scatter
from towtank.study.campaign_result import Campaign
from towtank.study.curves import POWERS, Curve, Kind
from towtank.study.fit import Fit, fit_files, fit_series
from towtank.study.points import Gathered, Point, gather, speed_groups
from towtank.study.runs import read_series

_MISFIT = 0.05
PLENTY = 4  # speeds, at which the plateaus alone give the law better than the ramps can
_SMOOTH = 0.01  # of the force, as the scatter about a curve that fits
_ODD = "the other runs contradict it"
ONE_RUN = "The runs are too few to show the scatter between runs, so the intervals leave it out."


def _of_point(point: Point, powers: Sequence[int], mass: bool) -> Observation:
    design = np.array([[*(point.speed**power for power in powers), *[0.0] * mass]])
    error = max(point.error, 1e-4 * abs(point.force), 1e-12)
    values, size = np.array([point.force]), abs(point.force)
    return Observation(point.run, design, values, np.array([[error**2]]), np.ones(1), size)


def _of_estimate(name: str, found: Estimate) -> Observation:
    # A small floor keeps a noiseless run from being infinitely sure.
    covariance = found.covariance + np.diag((1e-6 * found.law) ** 2 + 1e-18)
    zero, top = np.array((0, 1 / found.top_speed, 0)), found.resistance(found.top_speed).value
    return Observation(name, np.eye(3), found.law, covariance, zero, top)


def _of_mass(name: str, found: Estimate) -> Observation:
    whole = _of_estimate(name, found)
    return Observation(name, np.eye(1), whole.values[2:], whole.covariance[2:, 2:], np.zeros(1))


def table_through(points: Sequence[Point]) -> Curve:
    """Repeats at one speed are averaged, and their scatter counts where it exceeds their errors."""
    rows = []
    for group in speed_groups(points):
        speed = float(np.mean([point.speed for point in group]))
        forces = [point.force * (speed / point.speed) ** 2 for point in group]
        variance = np.mean([point.error**2 for point in group])
        variance = max(variance, np.var(forces, ddof=1)) if len(group) > 1 else variance
        rows.append((speed, np.mean(forces), variance / len(group)))
    speeds, forces_at, variances = np.array(rows).T
    return Curve("table", forces_at, np.diag(variances), 10.0, speeds)


def _tare(tare: Fit | None) -> tuple[Floats, Floats, list[str]]:
    """b, c and mass of the rig without its model, their covariance, and the warnings."""
    if tare is None:
        return np.zeros(3), np.zeros((3, 3)), []
    runs = gather(tare)
    notes = [f"Tare {text}" for text in (*_left_out(runs.unusable), *runs.warnings)]
    if tare.estimate is not None:
        return tare.estimate.law, tare.estimate.covariance, notes
    if not runs.points:
        raise InputError(f"{tare.runs[0].name}: the tare gives no estimate and no steady point.")
    powers = (2, 1) if len(speed_groups(runs.points)) >= PLENTY else (2,)
    pooled = pool_with_scatter([_of_point(point, powers, False) for point in runs.points], False)
    spare = (0, 3 - len(powers))
    return np.pad(pooled.terms, spare), np.pad(pooled.covariance, spare), notes


def _left_out(reasons: dict[str, str]) -> list[str]:
    return [f"{name} is left out: {why}." for name, why in reasons.items()]


def _observations(
    runs: Gathered, kind: Kind, out: dict[str, str]
) -> tuple[list[Observation], bool]:
    """What the law is fitted to, and whether whole tows are among it."""
    points = [point for point in runs.points if point.run not in out]
    whole = {name: each for name, each in runs.estimates.items() if name not in out}
    speeds = len(speed_groups(points))
    if kind != "quadratic" or speeds >= PLENTY:
        whole = {}
    if not whole and speeds < (needed := len(POWERS.get(kind, "ab"))):
        raise InputError(
            f"A {kind} through the steady points needs them at {needed} speeds or more, and the "
            f"runs have {speeds}. {' '.join(_left_out(out))}".strip()
        )
    rest = [p for p in points if p.run not in whole]
    found = [_of_estimate(name, each) for name, each in whole.items()]
    return found + [_of_point(p, POWERS.get(kind, ()), bool(whole)) for p in rest], bool(whole)


def _to_leave_out(runs: Gathered, kind: Kind) -> dict[str, str]:
    out = dict(runs.unusable)
    largest = max((abs(point.force) for point in runs.points), default=0.0)
    unsteady = [name for name, moved in runs.wander.items() if moved > _MISFIT * largest]
    if len(unsteady) < len({point.run for point in runs.points} | set(runs.estimates)):
        out |= dict.fromkeys(unsteady, "its plateau is not steady")
    if masses := [_of_mass(name, each) for name, each in runs.estimates.items() if name not in out]:
        out |= {run.name: "its mass is not the other runs'" for run in outliers(masses, False)}
    return out | _contradicted(runs, kind, out)


def _contradicted(runs: Gathered, kind: Kind, out: dict[str, str]) -> dict[str, str]:
    points = [point for point in runs.points if point.run not in out]
    groups = speed_groups(points)
    if kind == "table":
        repeats = ([_of_point(point, (2,), False) for point in group] for group in groups)
        return {run.name: _ODD for each in repeats for run in outliers(each, False)}
    odd = outliers(*_observations(runs, kind, out))
    if odd and kind == "quadratic" and len(groups) > PLENTY:
        # Where a cubic goes through them all, it is the law that is wrong, and no run.
        cubic = pool_with_scatter([_of_point(p, POWERS["cubic"], False) for p in points], False)
        largest = max(abs(point.force) for point in points)
        if cubic.scatter.resistance < _SMOOTH and cubic.scatter.zero < _SMOOTH / 2 * largest:
            return {}
    if len(groups) <= len(POWERS[kind]):
        # The law needs each of these speeds, so only repeats can outvote a repeat.
        names = {run.name for run in odd}
        repeats_of = ({point.run for point in group} for group in groups)
        tied = [each for each in repeats_of if 0 < len(each - names) <= len(each & names)]
        odd = [run for run in odd if not any(run.name in each for each in tied)]
    lone = {group[0].run for group in groups if len(group) == 1}
    hint = ". If the hull has a hump at its speed, use --law table"
    return {run.name: _ODD + hint * (run.name in lone) for run in odd}


def campaign(
    found: Fit, mass: float | None, kind: Kind = "quadratic", tare: Fit | None = None
) -> Campaign:
    runs = gather(found)
    left_out = _to_leave_out(runs, kind)
    observed, whole = _observations(runs, kind, left_out)
    usable = [point for point in runs.points if point.run not in left_out]
    kept = {name: each for name, each in runs.estimates.items() if name not in left_out}
    tare_law, tare_spread, tare_notes = _tare(tare)

    if kind == "table":
        curve, scatter = table_through(usable), Scatter()
        effect, spare = (
            np.column_stack((curve.speeds**2, curve.speeds)),
            len(usable) - len(curve.speeds),
        )
    else:
        pooled, size = pool_with_scatter(observed, whole), len(POWERS[kind])
        scatter, effect = pooled.scatter, np.eye(size, 2)
        spare = len(observed) - (1 if whole else size)
        freedom = _freedom(list(kept.values()) * whole, spare, pooled.share)
        speeds = np.unique(
            [p.speed for p in usable] + [e.top_speed for e in kept.values() if whole]
        )
        curve = Curve(kind, pooled.terms[:size], pooled.covariance[:size, :size], freedom, speeds)
    curve = replace(
        curve,
        terms=curve.terms - effect @ tare_law[:2],
        covariance=curve.covariance + effect @ tare_spread[:2, :2] @ effect.T,
    )
    points = [
        replace(p, force=p.force - float(tare_law[:2] @ (p.speed**2, p.speed))) for p in runs.points
    ]
    total, mass_scatter = _mass(kept, tare_law[2], tare_spread[2, 2])
    added = total.shifted(-mass) if total and mass else None
    shown = spare > 0 and len({each.name for each in observed}) > 1
    notes = [
        *_left_out(left_out),
        *[ONE_RUN] * (not shown),
        *_misfit(curve, [p for p in points if p.run not in left_out]),
        *warnings.about_the_mass(total, added),
        *runs.warnings,
        *tare_notes,
    ]
    scatter = scatter._replace(mass=mass_scatter)
    read = found.readings + (tare.readings if tare else [])
    return Campaign(
        curve, total, added, scatter, points, left_out, notes, found.direction, shown, read, whole
    )


def _freedom(estimates: Sequence[Estimate], spare: int, share: float) -> float:
    """Satterthwaite: the scatter is known from the spare runs, and the noise from each run."""
    own = sum(each.freedom for each in estimates) or 10.0
    return 1 / (share**2 / max(spare, 1) + (1 - share) ** 2 / own)


def _mass(
    estimates: dict[str, Estimate], tare: float, tare_variance: float
) -> tuple[Interval | None, float]:
    if not estimates:
        return None, 0.0
    pooled = pool_with_scatter([_of_mass(*each) for each in estimates.items()], False)
    freedom = _freedom(list(estimates.values()), len(estimates) - 1, pooled.share)
    variance = pooled.covariance[0, 0] + tare_variance
    return Interval.around(pooled.terms[0] - tare, variance, freedom), pooled.scatter.resistance


def _unlike_repeats(points: Sequence[Point], least: float) -> list[str]:
    found = []
    for group in speed_groups(points):
        ranked = sorted(group, key=lambda point: point.force / point.speed**2)
        low, high = ranked[0], ranked[-1]
        gap = high.force - low.force * (high.speed / low.speed) ** 2
        if gap - 3 * (low.error + high.error) > 2 * _MISFIT * max(abs(high.force), least):
            found.append(
                f"At {high.speed:.3g} m/s, {low.run} gives {low.force:.3g} N and {high.run} "
                f"{high.force:.3g} N. The other runs cannot tell which is right, so both count. "
                "If one is of another condition, leave it out."
            )
    return found


def _misfit(curve: Curve, points: Sequence[Point]) -> list[str]:
    """A slow point's miss is mostly its zero's, so it is held against the larger forces too."""
    least = 0.3 * max((abs(point.force) for point in points), default=0.0)
    misses = [
        (abs(curve.resistance(p.speed).value - p.force) - 3 * p.error)
        / (max(abs(p.force), least) or 1)
        for p in points
    ]
    found = []
    if len(speed_groups(points)) >= 3 and max(misses) >= _MISFIT and curve.kind != "table":
        worst = points[int(np.argmax(misses))]
        found.append(
            f"The {curve.kind} law misses the steady point at {worst.speed:.3g} m/s: it gives "
            f"{curve.resistance(worst.speed).value:.3g} N where the mean is {worst.force:.3g} N. "
            "For a hull with a hump, try --law cubic or --law table."
        )
    if len(speed_groups(points)) < 3 or curve.kind == "table":
        found += _unlike_repeats(points, least)
    if below := [v for v in curve.speeds.tolist() if curve.resistance(v).value <= 0]:
        found.append(
            f"The resistance comes out negative at {max(below):.3g} m/s. Check the zeros"
            " and any tare, and do not use the law there."
        )
    return found


def fit_tare(paths: Sequence[Path], columns: Columns, rig: Rig, direction: Direction) -> Fit | None:
    """Going that way, if any of them does. The rig without its model has no weighed mass."""
    if not paths:
        return None
    model = rig.model.model_copy(update={"mass": None})
    bare = rig.model_copy(update={"model": model, "attitude": Attitude(read=False)})
    files = read_series(paths, columns, [bare] * len(paths), campaign=True)
    found = fit_series(files, None, direction)
    return found if found.estimate or gather(found).points else fit_series(files, None)


def campaign_of_files(
    paths: Sequence[Path], tares: Sequence[Path], columns: Columns, rig: Rig, kind: Kind
) -> tuple[Campaign, Fit]:
    found = fit_files(paths, columns, [rig] * len(paths), campaign=True)
    return campaign(
        found, rig.model.mass, kind, fit_tare(tares, columns, rig, found.direction)
    ), found
