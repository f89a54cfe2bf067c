"""The batch estimate from one run or many."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from towtank.config.instruments import Acquisition
from towtank.config.loader import finish_rig, load_rig
from towtank.config.rig import Rig
from towtank.daq.files.run import Columns, Run, load_run
from towtank.daq.recording import Recording, is_recording
from towtank.errors import InputError
from towtank.estimate import paper, warnings
from towtank.estimate.batch import pool_tows, run_through
from towtank.estimate.online import OnlineEstimator
from towtank.estimate.result import Estimate, Steady, TowResult, estimate_json
from towtank.estimate.stages import Stage

Method = Literal["default", "paper"]


@dataclass(frozen=True)
class Fit:
    estimate: Estimate | None
    """From all stages."""
    ramp_estimate: Estimate | None
    """From the first acceleration of each tow alone."""
    steady: list[Steady]
    warnings: list[str]
    samples: int
    runs: list["Fit"] = field(default_factory=list)
    """The same for each run, in order."""
    name: str = ""
    table: list[paper.Term] = field(default_factory=list)
    """The paper's method's errors, t and P."""
    tows: list[TowResult] = field(default_factory=list, repr=False)
    stages: list[tuple[float, Stage]] = field(default_factory=list, repr=False)
    ramps: list[paper.Ramp] = field(default_factory=list, repr=False)

    def to_json(self) -> dict[str, Any]:
        content = {
            "estimate": estimate_json(self.estimate),
            "ramp_estimate": estimate_json(self.ramp_estimate),
            "steady": [point.to_json() for point in self.steady],
            "warnings": self.warnings,
            "samples": self.samples,
        }
        table = {"table": [asdict(term) for term in self.table]} if self.table else {}
        if self.runs:
            return content | table | {"runs": [run.to_json() for run in self.runs]}
        return content | table | {"file": self.name, "tows": [tow.to_json() for tow in self.tows]}


class NoMotionError(InputError):
    def __init__(self, name: str, rest_speed: float) -> None:
        super().__init__(
            f"{name}: there is no motion: the speed never stays above {rest_speed:g} m/s. Check "
            "the speed's column and unit."
        )


def tow_warnings(tows: Sequence[TowResult]) -> list[str]:
    if len(tows) == 1:
        return list(tows[0].warnings)
    return [f"Tow at {tow.start:.0f} s: {text}" for tow in tows for text in tow.warnings]


def fit_run(run: Run, mass: float | None, settings: Acquisition, method: Method = "default") -> Fit:
    estimator = OnlineEstimator(
        run.rate, mass, auto_zero=settings.auto_zero, rest_speed=settings.rest_speed
    )
    run_through(estimator, run.time, run.force, run.speed)
    tows = estimator.tows()
    if not tows:
        if not estimator.changes:
            raise InputError(f"{run.name}: it has no usable stretch of even half a second.")
        raise NoMotionError(run.name, settings.rest_speed)
    estimate, ramp_estimate, agree = pool_tows(tows, mass)
    found = Fit(
        estimate,
        ramp_estimate,
        [point for tow in tows for point in tow.steady],
        run.warnings + tow_warnings(tows) + warnings.about_all(tows, agree),
        len(run.time),
        name=run.name,
        tows=tows,
        stages=list(estimator.changes),
    )
    return _by_paper(found, run, mass) if method == "paper" else found


def _by_paper(found: Fit, run: Run, mass: float | None) -> Fit:
    ramps = []
    for tow in found.tows:
        if tow.ramp_end is not None and tow.estimate is not None:
            force = tow.sign * (run.force - (tow.zero or 0.0))
            ramps.append(paper.prepare(run.time, force, run.speed, tow.start, tow.ramp_end))
    usable = [ramp for ramp in ramps if ramp is not None]
    if not usable:
        raise InputError(f"{run.name}: the paper's method needs a ramp, and none gives a mass.")
    estimate, table = paper.fit_ramps(usable, mass)
    notes = [
        *run.warnings,
        paper.CAVEAT,
        *warnings.unsteady_plateaus(found.steady),
        *warnings.ramp_against_plateau(estimate, found.steady),
        *warnings.negative_added_mass(estimate),
        *warnings.negative_c(estimate),
    ]
    return replace(
        found, estimate=estimate, ramp_estimate=estimate, table=table, ramps=usable, warnings=notes
    )


def combine(runs: list[Fit], mass: float | None) -> Fit:
    if len(runs) == 1:
        return replace(runs[0], runs=runs)
    tows = [tow for run in runs for tow in run.tows]
    notes = [f"{run.name}: {text}" for run in runs for text in run.warnings]
    table: list[paper.Term] = []
    estimate, ramp_estimate, agree = pool_tows(tows, mass)
    if ramps := [ramp for run in runs for ramp in run.ramps]:
        estimate, table = paper.fit_ramps(ramps, mass)
        ramp_estimate = estimate
    notes += [] if agree else [warnings.TOWS_DISAGREE]
    notes += warnings.negative_added_mass(estimate) + warnings.negative_c(estimate)
    steady = [point for run in runs for point in run.steady]
    samples = sum(run.samples for run in runs)
    return Fit(estimate, ramp_estimate, steady, notes, samples, runs, table=table, tows=tows)


def rig_for(path: Path, rig: str | None, settings: Sequence[str]) -> Rig:
    """The rig that is named, or else the one in a recording, or else the default."""
    if rig is None and is_recording(path):
        return finish_rig(Recording(path).tank(), settings)
    return load_rig(rig, settings)


def fit_files(
    paths: Sequence[Path], columns: Columns, rigs: Sequence[Rig], method: Method = "default"
) -> Fit:
    runs = [
        fit_run(load_run(path, columns), rig.model.mass, rig.acquisition, method)
        for path, rig in zip(paths, rigs, strict=True)
    ]
    masses = {rig.model.mass for rig in rigs} - {None}
    found = combine(runs, next(iter(masses)) if len(masses) == 1 else None)
    if len(masses) > 1:
        found.warnings.append("The runs' models differ in weighed mass, so no one law fits all.")
    return found


def fit(*runs: Run, mass: float | None = None, method: Method = "default") -> Fit:
    """Estimate b, c and mass from runs of one hull. `mass` is the model's weighed mass in kg."""
    if not runs or method not in ("default", "paper"):
        raise InputError("`fit` needs at least one run, and the method `default` or `paper`.")
    return combine([fit_run(run, mass, Acquisition(), method) for run in runs], mass)
