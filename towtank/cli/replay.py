from pathlib import Path
from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import serving, show
from towtank.common.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a lab's file.")],
    rig: o.RigOption = None,
    mass: o.Mass = None,
    time: o.TimeColumn = None,
    force: o.ForceColumn = None,
    speed: o.SpeedColumn = None,
    position: o.PositionColumn = None,
    rate: o.Rate = None,
    direction: o.Way = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Only offer the port, for other software to read.")
    ] = False,
    duration: o.Duration = None,
    out: o.Recording = None,
    overwrite: o.Overwrite = False,
    broker: o.BrokerUrl = None,
    pace: o.Pace = "1",
    arm: o.Arm = False,
    web_port: o.WebPort = None,
    web_host: o.WebHost = "127.0.0.1",
    no_web: o.NoWeb = False,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Play a run through the simulated dynamometer and the live chain.

    Example: towtank replay run12.csv --pace 10 --mass 22.5
    """
    from towtank.common.output import check_distinct
    from towtank.daq.files.run import Columns
    from towtank.service.replay import prepare_replay, serve_playback

    check_distinct(out, file)
    if serve and pace == "max":
        raise InputError("--serve plays through a port, so it needs a number for --pace.")
    web = None if no_web else (web_host, web_port)
    options = serving.run_options(duration, out, overwrite, pace, arm, web, linger=False)
    changes = o.settings_with(
        settings, broker__url=broker, model__mass=mass, acquisition__direction=direction
    )
    columns = Columns(time, force, speed, position, rate)
    loaded, options = prepare_replay(file, columns, rig, changes, options)
    if not serve:
        serving.serve(loaded, options, as_json)
        return

    def announce(port: str) -> None:
        show.notice("Lines of time [s], force [N] and speed [m/s] begin when this port is opened:")
        if as_json:
            device = next(iter(loaded.instruments.values()))
            show.as_json(
                device.model_dump(include={"protocol", "rate", "channels"}) | {"port": port}
            )
        else:
            print(port, flush=True)

    serve_playback(loaded, options, announce)
