from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show

_MOTIONS = {
    "heave": "heave z/ζ",
    "pitch": "pitch θ/kζ",
    "roll": "roll φ/kζ",
    "added_resistance": "added resistance R/(ρgζ²B²/L)",
}


def command(
    rig: o.RigName,
    froude: Annotated[
        float | None,
        typer.Option(
            metavar="F", min=0, max=2, callback=o.finite, help="The default is the vessel's speed."
        ),
    ] = None,
    wavelengths: o.Wavelengths = None,
    heading: Annotated[
        float,
        typer.Option(
            metavar="DEG",
            callback=o.finite,
            help="Where the waves come from: 0 ahead, 90 to starboard.",
        ),
    ] = 0.0,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Work out motions and added resistance in regular waves, by strip theory.

    Example: towtank seakeeping wigley --froude 0.2 --wavelengths 1.0,1.25 --plot motions.html
    """
    from towtank.config.loader import load_rig
    from towtank.study.seakeeping import USUAL_WAVELENGTHS, transfer_functions

    loaded, ratios = load_rig(rig, settings or ()), o.numbers("--wavelengths", wavelengths)
    found = transfer_functions(loaded, froude, ratios or USUAL_WAVELENGTHS, heading)
    rows = found["rows"]
    shown = {
        k: label for k, label in _MOTIONS.items() if k != "roll" or max(r[k] for r in rows) > 1e-6
    }
    if plot:
        from towtank.report.figures import Figure
        from towtank.report.sheet import write_figures

        x = [row["wavelength_ratio"] for row in rows]
        figures = [
            Figure(
                key.replace("_", " ").capitalize(),
                "wavelength over length [-]",
                f"{label.split()[-1]} [-]",
            ).line(key, x, [row[key] for row in rows])
            for key, label in shown.items()
        ]
        write_figures(plot, f"{loaded.name} at Fn {found['froude']:.3g}", figures, overwrite)
    if as_json:
        show.as_json(found)
        return
    show.line(f"Fn {found['froude']:.3g}, {found['speed']:.4g} m/s.")
    show.table(
        ("λ/L", *shown.values()),
        ([row["wavelength_ratio"], *(round(row[k], 3) for k in shown)] for row in rows),
    )
    show.warnings(found["warnings"])
