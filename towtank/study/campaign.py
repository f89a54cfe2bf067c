"""Many runs of one hull give one law."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from towtank.arrays import Floats
from towtank.config.rig import Rig
from towtank.daq.files.run import Columns
from towtank.errors import InputError
from towtank.estimate.result import Estimate, Interval, Steady, TowResult
from towtank.estimate.scatter import Observation, outliers, pool_with_scatter
from towtank.study.curves import POWERS, Curve, Kind
from towtank.study.fit import Fit, fit_files

_SAME_SPEED = 0.02
_MISFIT = 0.05


@dataclass(frozen=True)
class Point:
    """A steady point, ahead and as drag."""

    run: str
    speed: float
    force: float
    error: float


@dataclass(frozen=True)
class Campaign:
    curve: Curve
    total_mass: Interval | None
    added_mass: Interval | None
    scatter: tuple[float, float]
    points: list[Point]
    outliers: dict[str, str]
    """Why each run was left out."""
    warnings: list[str]

    @property
    def kept_points(self) -> list[Point]:
        return [point for point in self.points if point.run not in self.outliers]

    def to_json(self) -> dict[str, Any]:
        return {
            "law": self.curve.to_json(),
            "total_mass": self.total_mass and asdict(self.total_mass),
            "added_mass": self.added_mass and asdict(self.added_mass),
            "scatter": dict(zip(("resistance", "mass"), self.scatter, strict=True)),
            "steady": [
                asdict(p) | {"law": self.curve.resistance(p.speed).value} for p in self.points
            ],
            "outliers": self.outliers,
            "warnings": self.warnings,
        }


def _named_tows(found: Fit) -> dict[str, TowResult]:
    names = [Path(run.name).name for run in found.runs]
    tows: dict[str, TowResult] = {}
    for number, (name, run) in enumerate(zip(names, found.runs, strict=True), 1):
        name = name if names.count(name) == 1 else f"{name} (run {number})"
        for tow in run.tows:
            tows[f"{name} at {tow.start:.0f} s" if len(run.tows) > 1 else name] = tow
    return tows


def _point(name: str, tow: TowResult, steady: Steady) -> Point:
    force = steady.force * np.sign(steady.speed) if tow.estimate else abs(steady.force)
    return Point(name, abs(steady.speed), float(force), max(steady.error, 1e-4 * abs(force), 1e-12))


def _of_point(point: Point, powers: Sequence[int], mass: bool) -> Observation:
    design = np.array([[*(point.speed**power for power in powers), *[0.0] * mass]])
    return Observation(point.run, design, np.array([point.force]), np.array([[point.error**2]]))


def _of_estimate(name: str, found: Estimate) -> Observation:
    # A small floor keeps a noiseless run from being infinitely sure.
    floor = np.diag((1e-6 * found.law) ** 2 + 1e-18)
    return Observation(name, np.eye(3), found.law, found.covariance + floor)


def _speed_groups(points: Sequence[Point]) -> list[list[Point]]:
    groups: list[list[Point]] = []
    for point in sorted(points, key=lambda point: point.speed):
        if groups and point.speed < groups[-1][0].speed * (1 + _SAME_SPEED):
            groups[-1].append(point)
        else:
            groups.append([point])
    return groups


def table_through(points: Sequence[Point]) -> Curve:
    """Repeats at one speed are averaged, and their scatter counts where it exceeds their errors."""
    rows = []
    for group in _speed_groups(points):
        speed = float(np.mean([point.speed for point in group]))
        forces = [point.force * (speed / point.speed) ** 2 for point in group]
        variance = np.mean([point.error**2 for point in group])
        variance = max(variance, np.var(forces, ddof=1)) if len(group) > 1 else variance
        rows.append((speed, np.mean(forces), variance / len(group)))
    speeds, forces_at, variances = np.array(rows).T
    return Curve("table", forces_at, np.diag(variances), 10.0, speeds)


def _tare(tare: Fit | None) -> tuple[Floats, Floats]:
    """b, c and mass of the rig without its model, and their covariance."""
    if tare is None:
        return np.zeros(3), np.zeros((3, 3))
    if tare.estimate is not None:
        return tare.estimate.law, tare.estimate.covariance
    points = [
        _point(name, tow, each) for name, tow in _named_tows(tare).items() for each in tow.steady
    ]
    if not points:
        raise InputError(f"{tare.runs[0].name}: the tare gives no estimate and no steady point.")
    pooled = pool_with_scatter([_of_point(point, (2,), False) for point in points], False)
    return np.pad(pooled.terms, (0, 2)), np.pad(pooled.covariance, (0, 2))


def campaign(
    found: Fit, mass: float | None, kind: Kind = "quadratic", tare: Fit | None = None
) -> Campaign:
    tows = _named_tows(found)
    left_out = {
        name: "its plateau is not steady"
        for name, tow in tows.items()
        if any(p.wander for p in tow.steady)
    }
    left_out = left_out if len(left_out) < len(tows) else {}
    points = [_point(name, tow, each) for name, tow in tows.items() for each in tow.steady]
    estimates = {
        name: tow.estimate for name, tow in tows.items() if tow.estimate and name not in left_out
    }
    usable = [point for point in points if point.run not in left_out]
    whole = kind == "quadratic" and bool(estimates)
    if not whole and len(_speed_groups(usable)) < (needed := len(POWERS.get(kind, "ab"))):
        raise InputError(
            f"A {kind} through the steady points needs them at {needed} speeds or more, and the "
            f"runs have {len(_speed_groups(usable))}."
        )

    runs = [_of_estimate(name, each) for name, each in estimates.items()] * whole
    if kind != "table":
        runs += [
            _of_point(p, POWERS[kind], whole) for p in usable if not (whole and p.run in estimates)
        ]
        left_out |= {run.name: "the other runs contradict it" for run in outliers(runs, whole)}
    runs = [run for run in runs if run.name not in left_out]
    usable = [point for point in usable if point.run not in left_out]
    kept = [each for name, each in estimates.items() if name not in left_out]
    tare_law, tare_spread = _tare(tare)

    if kind == "table":
        curve, scatter = table_through(usable), 0.0
        effect = np.column_stack((curve.speeds**2, curve.speeds))
    else:
        pooled, size = pool_with_scatter(runs, whole), len(POWERS[kind])
        scatter, effect = pooled.scatter[0], np.eye(size, 2)
        freedom = _freedom(kept if whole else [], len(runs) - (1 if whole else size), pooled.share)
        speeds = np.unique([p.speed for p in usable] + [e.top_speed for e in kept if whole])
        curve = Curve(kind, pooled.terms[:size], pooled.covariance[:size, :size], freedom, speeds)
    curve = replace(
        curve,
        terms=curve.terms - effect @ tare_law[:2],
        covariance=curve.covariance + effect @ tare_spread[:2, :2] @ effect.T,
    )
    points = [
        replace(p, force=p.force - float(tare_law[:2] @ (p.speed**2, p.speed))) for p in points
    ]
    total, mass_scatter = _mass(kept, tare_law[2], tare_spread[2, 2])
    added = total.shifted(-mass) if total and mass else None
    notes = [f"{name} is left out: {why}." for name, why in left_out.items()]
    notes += _misfit(curve, [p for p in points if p.run not in left_out])
    notes += [f"{name}: {text}" for name, tow in tows.items() for text in tow.faults]
    return Campaign(curve, total, added, (scatter, mass_scatter), points, left_out, notes)


def _freedom(estimates: Sequence[Estimate], spare: int, share: float) -> float:
    """Satterthwaite: the scatter is known from the spare runs, and the noise from each run."""
    own = sum(each.freedom for each in estimates) or 10.0
    return 1 / (share**2 / max(spare, 1) + (1 - share) ** 2 / own)


def _mass(
    estimates: Sequence[Estimate], tare: float, tare_variance: float
) -> tuple[Interval | None, float]:
    if not estimates:
        return None, 0.0
    whole = [_of_estimate("", each) for each in estimates]
    runs = [Observation("", np.eye(1), run.values[2:], run.covariance[2:, 2:]) for run in whole]
    pooled = pool_with_scatter(runs, False)
    freedom = _freedom(estimates, len(runs) - 1, pooled.share)
    variance = pooled.covariance[0, 0] + tare_variance
    return Interval.around(pooled.terms[0] - tare, variance, freedom), pooled.scatter[0]


def _misfit(curve: Curve, points: Sequence[Point]) -> list[str]:
    misses = [
        (abs(curve.resistance(p.speed).value - p.force) - 3 * p.error) / abs(p.force or 1)
        for p in points
    ]
    if len(_speed_groups(points)) < 3 or max(misses) < _MISFIT or curve.kind == "table":
        return []
    worst = points[int(np.argmax(misses))]
    return [
        f"The {curve.kind} law misses the steady point at {worst.speed:.3g} m/s by over "
        f"{max(misses):.0%}. For a hull with a hump, try --law cubic or --law table."
    ]


def campaign_of_files(
    paths: Sequence[Path], tares: Sequence[Path], columns: Columns, rig: Rig, kind: Kind
) -> tuple[Campaign, Fit]:
    found = fit_files(paths, columns, [rig] * len(paths))
    tare = fit_files(tares, columns, [rig] * len(tares)) if tares else None
    return campaign(found, rig.model.mass, kind, tare), found
