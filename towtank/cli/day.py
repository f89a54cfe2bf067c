"""The end of a run that had a programme: its rows, their law and their report."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from towtank.cli import show
from towtank.cli.campaign import print_law
from towtank.common.digits import plus_minus

if TYPE_CHECKING:
    from towtank.config.rig import Rig
    from towtank.service.programme.programme import Programme

_OF_A_TOW = re.compile(r"(?:Tow \d+(?: \(.*?\))?|.*?\.mcap(?: at \d+ s)?): (.*?)(?:\. |\.?$)")


def closed(rig: "Rig", programme: "Programme", summary: dict[str, Any]) -> dict[str, Any]:
    """The summary with `campaign` and `report`, which are null until the programme is over."""
    from towtank.estimate.warnings import NO_MOTION
    from towtank.report.day import Closing, close_day

    agenda, closing = programme.agenda, Closing()
    done = [
        (each.row, (agenda.folder / each.recording).absolute())
        for each in agenda.entries
        if each.status == "done" and each.recording and each.row.speed is not None
    ]
    if done and (programme.is_over or not programme.undone):
        name = agenda.progress.name.removesuffix(".progress.json")
        try:
            show.notice("Making the day's report.")
            closing = close_day(rig, done, Path(agenda.folder, f"{name}-report.html").absolute())
        except KeyboardInterrupt:
            closing.warnings.append("The report was interrupted. The same command makes it.")
    own = [text for text in summary["warnings"] if not (done and text == NO_MOTION)]
    return summary | {
        "campaign": closing.campaign,
        "report": closing.report and str(closing.report),
        "warnings": own + closing.warnings,
    }


def print_day(summary: dict[str, Any]) -> None:
    rows = summary["programme"]
    show.table(
        ("row", "asked", "label", "status", "tries", "speed [m/s]", "force [N]", "recording"),
        map(_cells, rows),
    )
    for row in rows:
        if row["status"] != "done" and row["reason"]:
            show.line(f"Row {row['row']}: {row['reason']}")
    show.line()
    if sailed := [row for row in rows if "ship" in (row["result"] or {})]:
        headings = "time [s]", "distance [m]", "top speed [m/s]", "at the end", "energy [kJ]"
        show.table(("the ship in row", *headings, "planned"), map(_ship_cells, sailed))
        show.line()
    if campaign := summary["campaign"]:
        show.line(f"The day's law, for tows {campaign['direction']}:")
        print_law(campaign)
        show.line()


def warnings_in_brief(summary: dict[str, Any]) -> list[str]:
    """The run's and the campaign's. What many tows say, with other figures, is said once."""
    kinds: dict[str, list[str]] = {}
    for text in dict.fromkeys(summary["campaign"]["warnings"] + summary["warnings"]):
        match = _OF_A_TOW.match(text)
        kinds.setdefault(re.sub(r"[-+\d.]+", "", match[1]) if match else text, []).append(text)
    return [
        first + " Other tows say the like." * any(".mcap" in text for text in more)
        for first, *more in kinds.values()
    ]


def _cells(row: dict[str, Any]) -> list[Any]:
    thrust, result = row["thrust"], row["result"] or {}
    free = "free, ship" if thrust == "ship" else thrust and f"free, {thrust:g} N"
    steady = result if row["speed"] is not None else {}
    return [
        row["row"],
        free or f"{row['speed']:.4g} m/s",
        row["label"],
        "skipped" if row["skipped"] else row["status"],
        row["attempts"],
        result.get("speed", result.get("final_speed")),
        plus_minus(steady["force"], 2 * steady["error"]) if steady else None,
        row["recording"] and Path(row["recording"]).name,
    ]


def _ship_cells(row: dict[str, Any]) -> list[Any]:
    ship = row["result"]["ship"]
    return [
        row["row"],
        ship["time"],
        ship["distance"],
        *(round(ship[key], 3) for key in ("top_speed", "final_speed")),
        *(ship[key] and ship[key] / 1000 for key in ("energy", "planned_energy")),
    ]
