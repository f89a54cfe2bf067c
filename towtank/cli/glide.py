from pathlib import Path
from typing import Annotated, Any

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.common.digits import interval
from towtank.common.errors import InputError


def command(
    rig: Annotated[
        str | None, typer.Argument(metavar="[RIG]", help="Its vessel gives the law.")
    ] = None,
    rig_option: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="The same.")
    ] = None,
    b: Annotated[
        float | None, typer.Option("--b", metavar="B", callback=o.finite, help="N s²/m².")
    ] = None,
    c: Annotated[
        float | None, typer.Option("--c", metavar="C", callback=o.finite, help="N s/m.")
    ] = None,
    mass: Annotated[float | None, o.amount("--mass", "KG", "With the added mass.")] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="V", min=0, callback=o.finite, help="m/s at the start.")
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, callback=o.finite, help="How long it glides."),
    ] = None,
    to_speed: Annotated[float | None, o.amount("--to-speed", "V", "In place of --time.")] = None,
    measured: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A glide to fit and compare with.")
    ] = None,
    start: Annotated[
        float | None,
        typer.Option(metavar="S", help="When that begins. By default, at the top speed's end."),
    ] = None,
    end_time: Annotated[
        float | None,
        typer.Option(
            "--end", metavar="S", callback=o.finite, help="When it ends. By default it is found."
        ),
    ] = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Work out a glide, or compare with a measured one.

    Example: towtank glide --b 325.6 --c -204.5 --mass 25502 --speed 2.778 --time 26
    """
    from towtank.config.loader import load_rig
    from towtank.daq.files.run import Columns
    from towtank.study.glide import Coaster
    from towtank.study.measured_glide import measured_glide

    vessel = load_rig(rig or rig_option, settings or ()).vessel
    coaster = Coaster.of(vessel, b, c, mass) if vessel or b or c or not measured else None
    content: dict[str, Any] = {"warnings": []}
    if measured:
        found = measured_glide(measured, Columns(), start, end_time)
        content = found.to_json(coaster)
        speed, time = found.first_speed, float(found.time[-1])
    if coaster:
        if speed is None or (time is None) == (to_speed is None):
            raise InputError("Give --speed, and either --time or --to-speed.")
        end = coaster.glide(speed, time, to_speed)
        content = vars(end) | content | {"warnings": content["warnings"] + coaster.warnings()}
    if plot:
        import numpy as np

        from towtank.report.figures import Figure
        from towtank.report.sheet import write_figures

        figure = Figure("Glide", "time [s]", "speed [m/s]", height=400)
        if measured:
            figure.points("measured", found.time, found.speed).line(
                "fitted", found.time, found.fitted
            )
        if coaster and speed is not None:
            times = np.linspace(0, end.time, 60)
            figure.line("by the law", times, coaster.speeds(speed, times))
        write_figures(plot, "Glide", [figure], overwrite)
    if as_json:
        show.as_json(content)
        return
    if coaster:
        show.line(f"After {end.time:.4g} s: {end.speed:.4g} m/s, and {end.distance:.4g} m covered.")
    if measured:
        fitted = content["measured"]
        show.line(
            f"Measured from {fitted['start']:.4g} to {fitted['end']:.4g} s: "
            f"{fitted['speed']:.4g} m/s and {fitted['distance']:.4g} m at the end."
        )
        show.line(
            f"b/M = {interval(fitted['b_over_mass'])} 1/m, c/M = "
            f"{interval(fitted['c_over_mass'])} 1/s."
        )
        if coaster:
            show.line(f"The law misses the measured speed by {fitted['rms_miss']:.2g} m/s rms.")
    show.warnings(content["warnings"])
