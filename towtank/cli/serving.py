"""What `run`, `demo` and `replay` share: starting the service and reporting on it."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from towtank.cli import day, show
from towtank.common import doubts
from towtank.common.errors import InputError

if TYPE_CHECKING:
    from towtank.config.rig import Rig
    from towtank.service.options import Options

_LINGER = 120.0, 15.0  # s: at a terminal, and elsewhere


def parse_pace(text: str) -> float:
    if text == "max":
        return math.inf
    try:
        if 1e-3 <= float(text) <= 1e4:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"--pace {text}: give a number from 0.001 to 10000, or `max`.")


def run_options(
    duration: float | None,
    out: Path | None,
    overwrite: bool,
    pace: str,
    arm: bool,
    web: tuple[str, int | None] | None,
    linger: bool,
) -> "Options":
    from towtank.service.options import Options, Page

    seconds = _LINGER[not sys.stderr.isatty()] if linger else 0.0
    page = None if web is None else Page(*web, seconds)
    return Options(duration, out, overwrite, parse_pace(pace), arm, page)


def serve(rig: "Rig", options: "Options", as_json: bool) -> None:
    from towtank.cli.live_table import LiveTable
    from towtank.service import outcome
    from towtank.service.start import run_service

    show.doubts_aside(doubts.raised())
    with show.results_only(), LiveTable(quiet=as_json) as table:
        session = run_service(rig, replace(options, notify=table.notify, on_health=table.update))
    if not session.journal.has_begun:
        if as_json:
            show.as_json({"warnings": ["The run was interrupted before it began."]})
        return
    summary, failure = outcome.summary(session), outcome.failure(session)
    if session.programme is not None:
        summary = day.closed(rig, session.programme, summary)
    if as_json:
        error = failure or outcome.unmet_need(session)
        summary |= {"read": [options.reading.to_json()]} if options.reading else {}
        show.as_json(summary | ({"error": str(error)} if error else {}))
    else:
        _print_summary(summary)
    if failure is not None:
        show.notice(f"error: {failure}")
    raise typer.Exit(outcome.exit_status(session))


def _print_summary(summary: dict[str, Any]) -> None:
    show.line()
    if not (campaign := summary.get("campaign")):
        show.estimates(summary)
    if summary.get("programme"):
        day.print_day(summary)
    else:
        show.tows([("", tow) for tow in summary["tows"]])
    if instruments := summary["instruments"]:
        keys = list(next(iter(instruments.values())))
        show.table(
            ("instrument", *keys), ([name, *each.values()] for name, each in instruments.items())
        )
        show.line()
    if (loop := summary["loop"])["ticks"]:
        show.line(
            f"Loop: {loop['ticks']} ticks at {loop['rate']:g} Hz, {loop['overruns']} overruns, "
            f"99 % within {loop['lateness_p99'] * 1e3:.2f} ms; {summary['state']} at the end."
        )
    if refused := summary["refused"]:
        show.line("Messages dropped: " + ", ".join(f"{n} {why}" for why, n in refused.items()))
    if summary.get("programme"):
        show.line(f"Recordings: {Path(summary['recording']).parent}")
    else:
        for path in summary["recordings"]:
            show.line(f"Recording: {path}")
    if report := summary.get("report"):
        show.line(f"Report: {report}")
    show.warnings(day.warnings_in_brief(summary) if campaign else summary["warnings"])
