from dataclasses import asdict
from typing import Annotated, Literal

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    rig: o.RigName,
    method: Annotated[
        Literal["ziegler-nichols", "chr"],
        typer.Option(help="By the ultimate point, or Chien-Hrones-Reswick by the step response."),
    ] = "ziegler-nichols",
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Suggest gains for the governor, with the margins that they give.

    Example: towtank tune fast-boat --method chr
    """
    from towtank.config.loader import load_rig
    from towtank.study.tuning import tune

    found = tune(load_rig(rig, settings or ()), method)
    if as_json:
        show.as_json(asdict(found))
        return
    show.line(f"governor: {{kp: {found.kp:.4g}, ki: {found.ki:.4g}, kd: {found.kd:.4g}}}\n")
    rows = {
        "ultimate gain": found.ultimate_gain,
        "ultimate period [s]": found.ultimate_period,
        "gain margin (a factor)": found.gain_margin,
        "phase margin [deg]": found.phase_margin,
    }
    show.table(("", "value"), rows.items())
    show.warnings(found.warnings)
