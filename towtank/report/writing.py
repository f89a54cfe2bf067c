"""Puts a report together: `study` has the answers, and the sections lay them out."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from towtank.common import doubts
from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.daq.files.reading import Reading
from towtank.daq.files.run import Columns
from towtank.daq.recording.format import LOOP, SAMPLES
from towtank.daq.recording.reader import Recording, is_recording
from towtank.daq.units import actuator_units
from towtank.hydro.scaling import Scaling
from towtank.report import run_sections, sections
from towtank.report.figures import loop_figures
from towtank.report.resistance import front, model, scaled, ship
from towtank.report.resistance.digits import attitude_columns
from towtank.report.sheet import Sheet
from towtank.study.campaign import campaign, fit_tare
from towtank.study.campaign_result import Campaign
from towtank.study.curves import Kind
from towtank.study.exporting import signal_units
from towtank.study.findings import Findings, findings
from towtank.study.fit import Fit, fit_series, rig_of_series
from towtank.study.points import Point, run_names
from towtank.study.runs import NoMotionError, Towed, read_series
from towtank.study.ship import Prediction
from towtank.version import __version__

_RUNS_ALONE = "Intervals are 95 %, from the runs alone. A report adds the instruments' uncertainty."


@dataclass(frozen=True)
class Request:
    files: list[Path]
    tares: list[Path]
    columns: Columns
    rig: str | None
    settings: list[str]
    law: Kind
    title: str | None
    speeds: list[float] = field(default_factory=list)
    prohaska: bool = False
    loops: bool = True
    """Whether to plot the closed loop of each recording that has one."""


def write_report(
    request: Request, out: Path, overwrite: bool, rig: Rig | None = None
) -> tuple[list[str], list[Reading]]:
    """Return the report's warnings, and what was read. `rig` stands in for the request's."""
    rig = rig or rig_of_series(request.files, request.rig, request.settings)
    recordings = [Recording(path) for path in request.files if is_recording(path)]
    loops = [each for each in recordings if next(each.blocks(LOOP), None)]
    no_tank = {each.path for each in loops if not next(each.blocks(SAMPLES), None)}
    paths = [path for path in request.files if path not in no_tank]
    runs = read_series(paths, request.columns, [rig] * len(paths), keep=True, campaign=True)
    idle = {str(each.path) for each in loops}
    runs = [run for run in runs if not (isinstance(run.error, NoMotionError) and run.name in idle)]
    sheet = Sheet(request.title or ("Resistance test" if runs else "Propulsion control test"))
    if not runs and (request.speeds or request.prohaska):
        raise InputError("--speeds and --prohaska need towing runs, and the files hold none.")
    front.occasion(sheet, rig, recordings, towed=bool(runs))
    warnings, readings = _towing(sheet, request, rig, runs, recordings) if runs else ([], [])
    for recording in loops if request.loops else ():
        signals = recording.table(LOOP)
        sheet.heading(f"Closed loop: {recording.path.name}")
        sections.checks(sheet, recording.events())
        for figure in loop_figures(
            {"": signals}, signal_units(list(signals), actuator_units(recording.rig))
        ):
            sheet.figure(figure)
    sheet.heading("Provenance")
    for recording in recordings:
        sections.log(sheet, recording.path.name, recording.events())
    sheet.paragraph(f"Made by towtank {__version__} from these files.")
    rig_file = [Path(request.rig)] if request.rig and Path(request.rig).is_file() else []
    sheet.table(
        ("File", "SHA-256"),
        (
            (p.name, _digest(p))
            for p in (
                *request.files,
                *request.tares,
                *request.columns.speed_files.values(),
                *rig_file,
            )
        ),
    )
    for reading in readings:
        sheet.paragraph(reading.without_folders().in_words())
    if request.settings:
        sheet.table(("Changes to the rig",), ([setting] for setting in request.settings))
    sheet.write(out, overwrite)
    return warnings, readings


def is_report_of(report: Path, files: list[Path]) -> bool:
    """Whether it was made from just these files, as they are now."""
    named = re.findall(rb"<td[^>]*>([0-9a-f]{64})</td>", report.read_bytes())
    return {each.decode() for each in named} == set(map(_digest, files))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _towing(
    sheet: Sheet,
    request: Request,
    rig: Rig,
    runs: list[Towed],
    recordings: list[Recording],
) -> tuple[list[str], list[Reading]]:
    fits = fit_series(runs, rig.model.mass, rig.acquisition.direction)
    tare = fit_tare(request.tares, request.columns, rig, fits.direction)
    pooled: Campaign | None = None
    try:
        pooled = campaign(fits, rig.model.mass, request.law, tare)
    except InputError as error:
        warnings = [str(error)]
        warnings += [f"{Path(run.name).name}: {text}" for run in fits.runs for text in run.warnings]
    found = findings(rig, pooled, request.speeds, request.prohaska) if pooled else None
    warnings = doubts.raised() + (found.warnings if found else warnings)

    sheet.heading("Result")
    if found:
        ship.summary(sheet, found)
    else:
        sheet.paragraph("The runs give none. The first warning says why.")
    sheet.warning_section(warnings)
    front.particulars(sheet, rig, found)
    sections.instruments(sheet, rig, [each.rig.get("instruments", {}) for each in recordings])
    if found:
        sheet.heading("The model")
        model.law(sheet, found, tare is not None)
        model.steady_points(sheet, found)
        model.coefficients(sheet, found)
        model.by_law(sheet, found)
        points, named = found.campaign.kept_points, bool(rig.attitude.named)
        model.attitude(sheet, points, fits.gauges, named, rig.model.scale)
        ship.prediction(sheet, found)
        ship.budget(sheet, found)
    front.signatures(sheet, rig)
    for name, run in zip(run_names(fits.runs), fits.runs, strict=True):
        unused = pooled is not None and name in pooled.outliers
        run_sections.run(sheet, run, rig.uncertainty, unused=unused, new_page=True)
    return warnings, fits.readings + (tare.readings if tare else [])


def _read(sheet: Sheet, readings: list[Reading]) -> None:
    sheet.heading("What was read")
    for reading in readings:
        sheet.paragraph(reading.without_folders().in_words())


def write_fit(found: Fit, rig: Rig, out: Path, overwrite: bool) -> None:
    """What `fit` made of each run. It must have kept their samples."""
    sheet = Sheet("Fit")
    sheet.paragraph(f"The results are for tows {found.direction}. {_RUNS_ALONE}")
    run_sections.estimates(sheet, found)
    sheet.warning_section(doubts.raised() + found.warnings)
    points = [
        Point(Path(run.name).name, abs(point.speed), point.force, point.error, attitude)
        for run in found.runs
        for point, attitude in zip(run.steady, run.attitudes, strict=True)
    ]
    if any(point.attitude for point in points):
        sheet.heading("The model")
    model.attitude(sheet, points, found.gauges, bool(rig.attitude.named))
    for run in found.runs:
        run_sections.run(sheet, run)
    _read(sheet, found.readings)
    sheet.write(out, overwrite)


def write_campaign(
    found: Findings, fits: Fit, rig: Rig, tared: bool, out: Path, overwrite: bool
) -> None:
    sheet = Sheet("Campaign")
    sheet.paragraph(_RUNS_ALONE)
    model.law(sheet, found, tared)
    sheet.warning_section(doubts.raised() + found.warnings)
    sheet.heading("The model")
    model.steady_points(sheet, found)
    model.coefficients(sheet, found)
    model.attitude(sheet, found.campaign.kept_points, fits.gauges, bool(rig.attitude.named))
    _read(sheet, found.campaign.readings)
    sheet.write(out, overwrite)


def write_scale(
    found: Prediction, scaling: Scaling, readings: list[Reading], out: Path, overwrite: bool
) -> None:
    sheet = Sheet("From the model to the ship")
    sheet.paragraph(
        f"At a scale of {scaling.scale:g}, with 1 + k = {found.form_factor:.4g}. The ship's water "
        f"is {front.ship_water_in_words(scaling.ship)}. {scaled.about_intervals(found)}"
    )
    model.table(sheet, scaled.results_table(found))
    sheet.warning_section(doubts.raised() + found.warnings)
    power, total = scaled.figures(found)
    sheet.heading("The ship")
    sheet.figure(power)
    if terms := scaled.terms(found):
        sheet.table(("", "95 %"), terms.items())
    sheet.paragraph(f"{ship.method(scaling)} Coefficients are times 1000.")
    model.table(sheet, scaled.steps_table(found))
    sheet.heading("The model")
    sheet.paragraph(
        f"The tank's water is {front.water_in_words(scaling.model.water)}. "
        f"{model.corrections(scaling)}"
    )
    sheet.figure(total)
    model.table(sheet, scaled.model_table(found, scaling.basin))
    if columns := attitude_columns(found.attitude):
        sheet.paragraph("Sinkage is positive down, and trim positive bow up, as in this tank.")
        model.table(sheet, columns)
    _read(sheet, readings)
    sheet.write(out, overwrite)
