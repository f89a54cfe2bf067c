from pathlib import Path
from typing import Annotated, Literal

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.digits import interval


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Runs of one hull.")],
    rig: o.RigOption = None,
    mass: o.Mass = None,
    time: o.TimeColumn = None,
    force: o.ForceColumn = None,
    speed: o.SpeedColumn = None,
    position: o.PositionColumn = None,
    rate: o.Rate = None,
    method: Annotated[
        Literal["default", "paper"], typer.Option(help="`paper` is that of Kunicka et al.")
    ] = "default",
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Estimate b, c and mass from recordings or a lab's files.

    Example: towtank fit run12.csv run13.csv --mass 22.5
    """
    from towtank.daq.files.run import Columns
    from towtank.study.fit import fit_files, rig_for

    changes = o.settings_with(settings, model__mass=mass)
    rigs = [rig_for(file, rig, changes) for file in files]
    found = fit_files(files, Columns(time, force, speed, position, rate), rigs, method)
    content = found.to_json()
    if as_json:
        show.as_json(content)
        return
    show.estimates(content)
    if found.table:
        show.table(
            ("term", "estimate", "standard error", "t", "P"),
            ((t.name, t.estimate, t.standard_error, t.t, f"{t.p:.2g}") for t in found.table),
        )
        show.line()
    if len(found.runs) > 1:
        keys = ("b", "c", "total_mass")
        show.table(
            ("file", "b", "c", "total mass [kg]"),
            (
                [
                    run["file"],
                    *(interval(run["estimate"] and run["estimate"][k]) for k in keys),
                ]
                for run in content["runs"]
            ),
        )
        show.line()
    show.line(f"{found.samples} samples.")
    show.warnings(found.warnings)
