"""What the estimator made of a run, as a section of a page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import stdtr

from towtank.common.digits import interval, plus_minus
from towtank.daq.files.run import Run
from towtank.estimate.result import Direction, Estimate, TowResult
from towtank.estimate.stages import Stage
from towtank.report.run_figures import Smoothed, drag_figure, run_figures
from towtank.report.sheet import Sheet

_TERMS = {"b": "b [N s²/m²]", "c": "c [N s/m]", "total_mass": "Total mass [kg]"}


def estimates(sheet: Sheet, found: Estimate | None, ramp: Estimate | None, way: Direction) -> None:
    sheet.paragraph(f"The results are for tows {way}. Intervals are 95 %.")
    if found is None:
        return
    labels = _TERMS | ({"added_mass": "Added mass [kg]"} if found.added_mass else {})
    labels["top_resistance"] = "Resistance at top speed [N]"
    sheet.table(
        ("", *labels.values(), "Top speed [m/s]"),
        (
            (name, *(interval(each.to_json()[key]) for key in labels), f"{each.top_speed:.3f}")
            for name, each in (("All stages", found), ("Ramp alone", ramp))
            if each
        ),
    )


def _statistics(sheet: Sheet, found: Estimate, ramp: Estimate | None) -> None:
    rows = []
    errors = np.sqrt(np.diag(found.covariance))
    for (key, label), value, error in zip(_TERMS.items(), found.law, errors, strict=True):
        t = value / max(error, 1e-300)
        p = 2 * stdtr(found.freedom, -abs(t))
        whole, alone = (interval(each.to_json()[key] if each else None) for each in (found, ramp))
        rows.append(
            (label, whole, f"{error:.2g}", f"{t:.3g}", "< 0.001" if p < 1e-3 else f"{p:.3f}", alone)
        )
    sheet.table(("Term", "All stages", "Standard error", "t", "P", "Ramp alone"), rows)


def _plateaus(sheet: Sheet, tow: TowResult) -> None:
    rows = []
    for point in tow.steady:
        ramp = tow.ramp_estimate
        reached = ramp and abs(point.speed) < 1.05 * ramp.top_speed
        expected = ramp.resistance(point.speed) if ramp and reached else None
        rows.append((
            f"{point.speed:.3f}",
            f"{point.start:.0f} to {point.end:.0f}",
            plus_minus(point.force, 2 * point.error),
            f"{point.drift_correction:+.2g}" if point.drift_correction else "none",
            interval(vars(point.law) if point.law else None),
            interval(vars(expected) if expected else None),
            f"{expected.value / point.force - 1:+.1%}" if expected and point.force else "-",
        ))  # fmt: skip
    headers = ("Plateau [m/s]", "Settled [s]", "Steady force [N]", "Moved by drift [N]")
    if rows:
        sheet.table((*headers, "By the law [N]", "From the ramp [N]", "Ramp against plateau"), rows)


def run(
    sheet: Sheet,
    samples: Run,
    tows: Sequence[TowResult],
    stages: Sequence[tuple[float, Stage]],
    direction: Direction,
    *,
    new_page: bool = False,
) -> None:
    smoothed = Smoothed(samples, tows)
    sheet.heading(f"Run: {Path(samples.name).name}", new_page=new_page)
    sheet.paragraph(
        f"{len(samples.time)} samples at {samples.rate:.4g} Hz. In the plots, force and law pass "
        f"the same {smoothed.cutoff:.2g} Hz filter."
    )
    for figure in run_figures(smoothed, tows, stages):
        sheet.figure(figure)
    for tow in tows:
        why = "struck out" if tow.struck else "" if tow.direction == direction else "not counted"
        if len(tows) > 1 or why or tow.label:
            sheet.heading(
                f"{tow.title}, {tow.direction} at {tow.start:.0f} s{why and f': {why}'}", 3
            )
        if tow.estimate:
            if not why:
                sheet.figure(drag_figure(smoothed, tow, tow.estimate))
            _statistics(sheet, tow.estimate, tow.ramp_estimate)
        _plateaus(sheet, tow)
