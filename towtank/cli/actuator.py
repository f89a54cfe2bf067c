from typing import Annotated

import typer

from towtank.cli import options as o
from towtank.cli import show
from towtank.common.errors import InputError, UnavailableError


def command(
    rig: o.RigName,
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the rig's actuators.")],
    broker: Annotated[str | None, typer.Option(metavar="URL", help="mqtt://host:port.")] = None,
    duration: o.Duration = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Be an actuator: a model, or the drive on the actuator's serial line.

    Example: towtank actuator bench.yaml fuel --broker mqtt://lab:1883
    """
    import asyncio

    from towtank.config.loader import load_rig
    from towtank.service.devices.actuator_node import ActuatorNode
    from towtank.service.processes import event_loop

    loaded = load_rig(rig, o.settings_with(settings, broker__url=broker))
    if name not in loaded.all_actuators:
        known = ", ".join(loaded.all_actuators) or "none"
        raise InputError(f"The rig has no actuator `{name}`. It has {known}.")
    address = loaded.broker
    if address.url is None:
        if address.port is None:
            raise InputError(
                "An actuator needs the service's broker. Give --broker mqtt://host:port."
            )
        address = address.model_copy(update={"url": f"mqtt://127.0.0.1:{address.port}"})

    def tell(connected: bool) -> None:
        show.notice("Connected." if connected else "The broker is away.")

    async def main(ending: asyncio.Event) -> tuple[ActuatorNode, bool]:
        node = ActuatorNode(address, loaded.name, name, loaded.all_actuators[name], on_change=tell)
        link = node.link
        show.notice(f"`{name}` is at its safe value, and waits for the broker at {link.address}.")
        await event_loop.first_of(
            node.run(use_serial=True), ending.wait(), asyncio.sleep(duration or 1e9)
        )
        return node, ending.is_set()

    node, interrupted = event_loop.run(main)
    if not node.link.connections and not interrupted:
        raise UnavailableError(
            f"The broker at {node.link.address} cannot be had: {node.link.failure}."
        )
    if as_json:
        show.as_json({"obeyed": node.obeyed, "refused": dict(node.refused)})
    else:
        refused = ", ".join(f"{count} {why}" for why, count in node.refused.items()) or "none"
        show.line(f"Commands obeyed: {node.obeyed}. Dropped: {refused}.")
