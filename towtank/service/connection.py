"""Brings a session's broker and link up, and makes sure that the rig's name is free."""

import asyncio
from contextlib import AsyncExitStack

from towtank.common.errors import UnavailableError
from towtank.config.broker import Broker
from towtank.mqtt.link import Link, running
from towtank.service.broker import start_embedded
from towtank.service.orders import Inbox
from towtank.service.session import Session

HEALTH_EVERY = 0.2  # s
_FIRST_CONNECTION = 3.0  # s


async def reach_broker(broker: Broker, stack: AsyncExitStack) -> Broker:
    """The rig's broker, or the embedded one, started for as long as `stack` is open."""
    if broker.url is not None:
        return broker
    child = start_embedded(broker)
    stack.callback(child.close)
    return broker.model_copy(update={"url": await child.answer()})


async def connect(
    session: Session, inbox: Inbox, broker: Broker, stack: AsyncExitStack
) -> asyncio.Task[None]:
    """Return the link's task, which ends only by a crash."""
    journal = session.journal
    link = Link(
        broker, session.rig.name, inbox.topics(), inbox.receive, session.status(offline=True)
    )
    task = await stack.enter_async_context(running(link))
    embedded = session.rig.broker.url is None
    await link.established(10 * _FIRST_CONNECTION if embedded else _FIRST_CONNECTION)
    if not embedded:  # a retained status may outlive its service, and a heartbeat cannot
        await asyncio.sleep(2.5 * HEALTH_EVERY)
    if inbox.rival is not None:
        raise UnavailableError(
            f"Another service (run {inbox.rival:.40}) already has the name `{session.rig.name}` "
            f"on {link.address}. Stop it, or give --set name=OTHER."
        )

    def changed() -> None:
        if link.connected:
            journal.notify("The broker is back.")
            session.publish_status()
            return
        journal.warn(f"The broker at {link.address} went away at {journal.clock():.1f} s.")
        if session.bench is not None and session.bench.depends_on_broker:
            session.supervisor.trip("the link to the broker was lost")

    link.on_change, journal.link, session.has_name = changed, link, True
    journal.notify(f"Broker: {link.address}, topics towtank/{session.rig.name}/#")
    return task
