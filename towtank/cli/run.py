from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import serving


def command(
    rig: o.RigName,
    direction: o.Way = None,
    duration: o.Duration = None,
    out: o.Recording = None,
    overwrite: o.Overwrite = False,
    broker: o.BrokerUrl = None,
    pace: o.Pace = "1",
    arm: o.Arm = False,
    web_port: o.WebPort = None,
    web_host: o.WebHost = "127.0.0.1",
    no_web: o.NoWeb = False,
    priority: Annotated[
        int | None, typer.Option(metavar="N", help="Real-time priority, 1 to 99.")
    ] = None,
    cpu: Annotated[int | None, typer.Option(metavar="N", help="Pin the tick to this core.")] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Run the service: acquire, estimate, record and close the loop.

    Example: towtank run tank.yaml --out run12.mcap
    """
    from towtank.config.loader import load_rig

    loaded = load_rig(
        rig,
        o.settings_with(
            settings,
            broker__url=broker,
            loop__priority=priority,
            loop__cpu=cpu,
            acquisition__direction=direction,
        ),
    )
    web = None if no_web else (web_host, web_port)
    options = serving.run_options(duration, out, overwrite, pace, arm, web, linger=not as_json)
    serving.serve(loaded, options, as_json)
