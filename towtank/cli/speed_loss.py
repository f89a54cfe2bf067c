from pathlib import Path
from typing import Annotated, Any

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.common.errors import InputError

_COLUMNS = {
    "time_domain": "time domain",
    "frequency_domain": "frequency domain",
    "model_with_tow_rope": "model, roped",
    "model_without_tow_rope": "model, no rope",
    "measured": "measured",
    "corrected": "corrected",
    "corrected_linear": "by eqs. 8-10",
}


def command(
    rig: o.RigName,
    height: Annotated[
        str | None, typer.Option(metavar="M,M", help="Wave heights. The default is the rig's.")
    ] = None,
    wavelengths: o.Wavelengths = None,
    model_test: Annotated[
        bool,
        typer.Option("--model-test", help="Simulate the model too, with and without a tow rope."),
    ] = False,
    measured: Annotated[
        str | None,
        typer.Option(
            metavar="V,V", help="Speeds from a test without a tow rope, at full scale, to correct."
        ),
    ] = None,
    model_rig: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Write the roped model as a rig.")
    ] = None,
    plot: o.Plot = None,
    overwrite: o.Overwrite = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Find the speed that is left in head waves at constant power.

    Example: towtank speed-loss tanker --height 2 --wavelengths 0.8,1,1.3 --plot loss.html
    """
    from towtank.common.output import check_free, new_file
    from towtank.config.loader import load_rig, rig_text
    from towtank.study.model_test import ModelTest, speed_loss_table
    from towtank.study.speed_loss import USUAL_WAVELENGTHS, SpeedLoss

    loaded = load_rig(rig, settings or ())
    for path in filter(None, (plot, model_rig)):
        check_free(path, overwrite)
    waves, ratios = loaded.environment.waves, o.numbers("--wavelengths", wavelengths)
    heights = o.numbers("--height", height) or ([waves.height] if waves else [])
    cases = [(ratio, each) for each in heights for ratio in ratios or USUAL_WAVELENGTHS]
    speeds = o.numbers("--measured", measured)
    if not cases or (speeds and len(speeds) != len(cases)):
        raise InputError(
            "Give --height, and with --measured one speed for each height and wavelength."
        )
    ship = SpeedLoss(loaded)
    found = speed_loss_table(ship, cases, model_test, speeds)
    if model_rig:
        with new_file(model_rig, overwrite) as draft:
            draft.write_text(rig_text(ModelTest(ship).rig(*cases[0])), encoding="utf-8")
    rows: list[dict[str, Any]] = found["rows"]
    shown = {key: label for key, label in _COLUMNS.items() if key in rows[0]}
    if plot:
        from towtank.report.figures import Figure
        from towtank.report.sheet import write_figures

        figures = []
        for each in heights:
            own = [row for row in rows if row["height"] == each]
            figure = Figure(
                f"Waves of {each:g} m",
                "wavelength over length [-]",
                "attainable speed [m/s]",
                height=340,
            )
            for key, label in shown.items():
                draw = figure.line if key == "frequency_domain" else figure.points
                draw(label, [row["wavelength_ratio"] for row in own], [row[key] for row in own])
            figures.append(figure)
        write_figures(plot, f"{loaded.name}: speed in head waves", figures, overwrite)
    if as_json:
        show.as_json(found)
        return
    show.line(f"In calm water: {found['calm_speed']:.4g} m/s. Attainable speeds in m/s:")
    show.table(
        ("height [m]", "λ/L", *shown.values()),
        ([r["height"], r["wavelength_ratio"], *map(r.get, shown)] for r in rows),
    )
    show.warnings(found["warnings"])
