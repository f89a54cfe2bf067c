"""The operator's page, served from a child process that is just another client of the broker."""

import asyncio
import os
import secrets

from towtank.config.broker import Broker, is_loopback
from towtank.config.rig import Rig
from towtank.mqtt.link import Link, running
from towtank.service.options import Page
from towtank.service.processes import event_loop
from towtank.service.processes.child import Child, Parent

TOKEN_VARIABLE = "TOWTANK_WEB_TOKEN"
_TOPICS = ("status", "health", "samples", "tow", "provisional", "events")


class PageProcess:
    def __init__(self, rig: Rig, page: Page, actions: list[str]) -> None:
        self._child = Child(__name__, rig, page, actions)
        self._viewers = 0

    async def start(self, broker: Broker) -> str:
        """Return the page's address."""
        self._child.send((broker,))
        return str(await self._child.answer())

    def watched(self) -> bool:
        while (viewers := self._child.poll()) is not None:
            self._viewers = viewers
        return self._viewers > 0

    def close(self) -> None:
        self._child.close()


def serve(parent: Parent, rig: Rig, page: Page, actions: list[str]) -> None:
    from towtank.page.history import History
    from towtank.page.server import PageServer

    if hasattr(os, "nice"):
        os.nice(5)  # where cores are few, the tick goes first
    order = parent.orders.get()
    token = (
        None
        if is_loopback(page.host)
        else os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(18)
    )

    async def main(ending: asyncio.Event) -> None:
        history = History(rig, actions)
        link = Link(order[0], rig.name, _TOPICS, history.receive)

        def send(message: bytes) -> bool:
            link.publish("operator", message)
            return link.connected

        server = PageServer(history, send, parent.tell, token)
        async with running(link) as task, server.listening(page.host, page.port) as address:
            await link.established(10.0)
            parent.tell(address)
            await event_loop.first_of(parent.leaves(), ending.wait(), asyncio.shield(task))

    if order is not None:
        event_loop.run(main)
