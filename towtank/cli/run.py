from pathlib import Path
from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import serving
from towtank.cli.serving_options import ServingOptions


def command(
    rig: o.RigName,
    direction: o.Way = None,
    *,
    programme: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Tow this table's rows, from the first that is not done."
        ),
    ] = None,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Tow the programme's rows that are done, too.")
    ] = False,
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
    from towtank.service.programme.starting import with_programme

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
    options = serving_options.for_service(linger=not as_json)
    serving.serve(loaded, with_programme(loaded, options, programme, afresh=afresh), as_json)
