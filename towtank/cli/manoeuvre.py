from typing import Annotated, Literal

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    rig: o.RigName,
    kind: Annotated[Literal["turn", "zigzag", "stop"], typer.Argument(help="The manoeuvre.")],
    rudder: Annotated[
        float | None,
        typer.Option(
            metavar="DEG",
            callback=o.finite,
            help="Negative is to port. 35 for a turn, and 10 for a zigzag.",
        ),
    ] = None,
    astern: Annotated[
        float | None, o.amount("--astern", "N", "A stop's set point. The default is that ahead.")
    ] = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Sail a turning circle, a zigzag or a crash stop in calm water.

    Example: towtank manoeuvre kvlcc2 turn --rudder -35 --plot turn.html
    """
    from towtank.config.loader import load_rig
    from towtank.study.exporting import rig_units
    from towtank.study.manoeuvres import manoeuvre

    loaded = load_rig(rig, settings or ())
    with show.results_only():
        found = manoeuvre(loaded, kind, rudder, astern)
    if plot:
        from towtank.report.figures import loop_figures
        from towtank.report.sheet import write_figures

        figures = loop_figures({"": found.signals}, rig_units(loaded, list(found.signals)))
        write_figures(plot, f"{loaded.name}: {kind}", figures, overwrite)
    if as_json:
        show.as_json(found.to_json())
        return
    rows: list[tuple[str, float, float | None]] = []
    for key, value in found.measures.items():
        if key == "overshoots":
            rows += [(f"overshoot {k} [deg]", each, None) for k, each in enumerate(value, 1)]
        else:
            unit = "m/s" if "speed" in key else "s" if "time" in key else "m"
            rows.append(
                (
                    f"{key.replace('_', ' ')} [{unit}]",
                    value,
                    value / found.measures["length"] if unit == "m" else None,
                )
            )
    show.table(("", "value", "over length"), rows)
    for name, (value, most) in found.limits.items():
        show.line(
            f"IMO, {name.replace('_', ' ')}: at most {most:.4g}, "
            f"{'met' if value <= most else 'NOT MET'}."
        )
    show.warnings(found.warnings)
