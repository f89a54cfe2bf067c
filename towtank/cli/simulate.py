from pathlib import Path
from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    rig: o.RigName,
    duration: Annotated[float, o.amount("--duration", "S", "Simulated seconds.")] = 120.0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every tick. Or .mat, .h5, .tdms.")
    ] = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Run the closed loop offline, with every actuator simulated.

    Example: towtank simulate fast-boat --set governor.setpoint=10 --plot boat.html
    """
    from towtank.common.output import check_free
    from towtank.config.loader import load_rig
    from towtank.control.supervisor import trip_warning
    from towtank.daq.export import Export, check_target, write_export
    from towtank.study.exporting import rig_units
    from towtank.study.simulation import simulate

    loaded = load_rig(rig, settings or ())
    if out:
        check_target(out, overwrite)
    if plot:
        check_free(plot, overwrite)
    with show.results_only():
        result = simulate(loaded, duration)
    units = rig_units(loaded, list(result.signals))
    if out:
        write_export(out, Export(units, [result.signals], {}), overwrite)
    if plot:
        from towtank.report.figures import loop_figures
        from towtank.report.sheet import write_figures

        write_figures(plot, loaded.name, loop_figures({"": result.signals}, units), overwrite)
    trips = [trip_warning(*trip) for trip in result.trips]
    if as_json:
        show.as_json({"final": result.final, "warnings": result.warnings + trips})
    else:
        show.table(("signal", "final", "unit"), ((k, v, units[k]) for k, v in result.final.items()))
        show.warnings(result.warnings + trips)
    raise typer.Exit(1 if trips else 0)
