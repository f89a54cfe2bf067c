from typing import Annotated

from towtank.cli import options as o
from towtank.cli import show


def command(
    rig: o.RigName,
    time: Annotated[float | None, o.amount("--time", "S", "What the crossing may take.")] = None,
    distance: Annotated[float | None, o.amount("--distance", "M", "Its length.")] = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Work out the energy of a crossing, and the profile that needs least.

    Example: towtank route ferry --time 60 --plot crossing.html
    """
    from towtank.config.loader import load_rig
    from towtank.study.route import study_route

    changes = o.settings_with(settings, route__time=time, route__distance=distance)
    found = study_route(load_rig(rig, changes))
    if plot:
        from towtank.report.sheet import write_figures
        from towtank.report.tank_figures import crossing_figures

        write_figures(plot, "Crossing", crossing_figures(found.crossings, found.curve), overwrite)
    if as_json:
        show.as_json(found.to_json())
        return
    rows = {
        "time [s]": ("time", 1.0),
        "distance [m]": ("distance", 1.0),
        "top speed [m/s]": ("top_speed", 1.0),
        "energy at the hull [kJ]": ("hull_energy", 1e-3),
        "energy at the battery [kJ]": ("battery_energy", 1e-3),
        "peak power at the hull [kW]": ("peak_hull_power", 1e-3),
        "peak power at the battery [kW]": ("peak_battery_power", 1e-3),
    }
    crossings = found.crossings.values()
    show.table(
        ("", *found.crossings),
        (
            [label, *(unit * getattr(c, key) for c in crossings)]
            for label, (key, unit) in rows.items()
        ),
    )
    show.line()
    show.table(
        ("best profile", "time [s]", "distance [m]", "to speed [m/s]"),
        ((leg.kind, leg.time, leg.distance, leg.end_speed) for leg in found.crossings["best"].legs),
    )
    show.line(
        f"\nGliding saves {found.saving:.1%}. The shortest time is {found.shortest_time:.4g} s."
    )
    show.warnings(found.warnings)
