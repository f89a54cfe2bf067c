from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import serving
from towtank.cli.serving_options import ServingOptions


def command(
    rig: o.RigName,
    direction: o.Way = None,
    *,
    serving_options: ServingOptions,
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
            **serving_options.rig_keys(),
            loop__priority=priority,
            loop__cpu=cpu,
            acquisition__direction=direction,
        ),
    )
    serving.serve(loaded, serving_options.for_service(linger=not as_json), as_json)
