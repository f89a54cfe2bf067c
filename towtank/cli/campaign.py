from pathlib import Path
from typing import Annotated, Any

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.cli.attitude import say_attitude
from towtank.cli.column_options import ColumnOptions, say_read
from towtank.common.digits import interval


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Runs of one hull, or tables of means.")
    ],
    rig: o.RigOption = None,
    mass: o.Mass = None,
    law: o.LawKind = "quadratic",
    tare: o.Tare = None,
    *,
    column_options: ColumnOptions,
    direction: o.Way = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Make one law from many runs, with their scatter, less the tare, and without outliers.

    Example: towtank campaign run*.csv --tare empty.csv --law cubic --plot curve.html
    """
    from towtank.common.output import check_free
    from towtank.study.campaign import campaign_of_files
    from towtank.study.findings import findings_of_runs
    from towtank.study.fit import rig_of_series

    if plot:
        check_free(plot, overwrite)
    changes = o.settings_with(settings, model__mass=mass, acquisition__direction=direction)
    loaded = rig_of_series(files, rig, changes)
    columns = column_options.columns(files, tare)
    found, fits = campaign_of_files(files, tare or [], columns, loaded, law)
    whole = findings_of_runs(loaded, found)
    if plot:
        from towtank.report.writing import write_campaign

        write_campaign(whole, fits, loaded, bool(tare), plot, overwrite)
    content = whole.campaign_json()
    if as_json:
        show.as_json(content)
        return
    say_read(found.readings)
    print_law(content)
    show.line(f"The results are for tows {found.direction}. {found.scatter_in_words}\n")
    _print_points(content["steady"], loaded.tank.blockage != "none")
    say_attitude(content["steady"], fits.gauges)
    show.warnings(whole.warnings)


def print_law(content: dict[str, Any]) -> None:
    terms = {"b": "b [N s²/m²]", "c": "c [N s/m]", "d": "d [N s³/m³]"}
    terms |= {"total_mass": "total mass [kg]", "added_mass": "added mass [kg]"}
    known = content | content["law"]
    if rows := [(label, interval(known[k])) for k, label in terms.items() if known.get(k)]:
        show.table(("", "95 %"), rows)


def _print_points(points: list[dict[str, Any]], corrected: bool) -> None:
    heads = {"run": "run", "speed": "speed [m/s]", "force": "steady force [N]", "law": "law [N]"}
    more = {"corrected_speed": ("corrected [m/s]", 1)} if corrected else {}
    more |= {"froude": ("Fn", 1), "model_total": ("1000 C_TM", 1000)}
    more = more if any(point["coefficients"] for point in points) else {}
    show.table(
        (*heads.values(), *(head for head, _ in more.values())),
        (
            [point[key] for key in heads]
            + [point["coefficients"] and f * point["coefficients"][k] for k, (_, f) in more.items()]
            for point in points
        ),
    )
    show.line()
