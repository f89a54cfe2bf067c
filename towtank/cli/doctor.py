from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show


def command(
    rig: Annotated[str | None, typer.Argument(metavar="[RIG]", help="A rig to check too.")] = None,
    seconds: Annotated[
        float, o.amount("--duration", "S", "How long to read each instrument.")
    ] = 2.0,
    broker: o.BrokerUrl = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """List the ports, check instruments, broker, disk and timer, and say what to mend.

    Example: towtank doctor tank.yaml
    """
    from towtank.config.loader import load_rig
    from towtank.service.doctor import diagnose, serial_ports

    loaded = load_rig(rig, o.settings_with(settings, broker__url=broker))
    ports, findings = serial_ports(), diagnose(loaded, seconds)
    levels = {finding.level for finding in findings}
    status = 3 if "unavailable" in levels else 1 if "failed" in levels else 0
    if as_json:
        show.as_json({"ok": not status, "ports": ports, "findings": findings})
        raise typer.Exit(status)
    if ports:
        show.table(("port", "description", "USB serial number"), (list(p.values()) for p in ports))
    else:
        show.line("No serial ports were found.")
    show.line()
    for finding in findings:
        show.line(f"{finding.level:<12}{finding.subject}: {finding.text}.")
        if finding.remedy:
            show.line(f"{'':<12}{finding.remedy}")
    raise typer.Exit(status)
