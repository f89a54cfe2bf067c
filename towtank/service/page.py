"""The operator's page, served from a child process that is just another client of the broker."""

import asyncio
import os
import secrets
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

from towtank.common.encoding import to_json
from towtank.config.broker import Broker, is_loopback
from towtank.config.rig import Rig
from towtank.mqtt.link import Link, running
from towtank.service.orders import ACKNOWLEDGED
from towtank.service.processes import event_loop
from towtank.service.processes.parent import Parent, give_way
from towtank.service.world import World

if TYPE_CHECKING:
    from towtank.service.options import Page
    from towtank.service.session import Session

TOKEN_VARIABLE = "TOWTANK_WEB_TOKEN"
_TOPICS = ("status", "health", "samples", "tow", "provisional", "events", "programme")


class Setup(NamedTuple):
    rig: Rig
    broker: Broker
    host: str
    port: int | None
    token: str | None
    actions: list[str]
    pace: float
    earlier: list[tuple[str, bytes]]
    """Messages that a restarted process has missed."""


class PageProcess:
    """A new process takes the same address, so that an open page finds it."""

    def __init__(self, session: "Session", page: "Page", world: World, broker: Broker) -> None:
        from towtank.service.processes.keeper import Keeper

        self._session, self._page, self._broker = session, page, broker
        token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(18)
        # The page gives orders with the service's own login, so it must be no way round that.
        guarded = broker.password() or broker.certificate_file or not is_loopback(page.host)
        self._token = token if guarded else None
        self.address: str | None = None
        self.viewers = 0
        self.keeper = Keeper(world, session.journal, "page", self._setup, self._hear)

    def _setup(self) -> Setup:
        session, earlier = self._session, []
        port, self.viewers = urlsplit(self.address).port if self.address else self._page.port, 0
        if session.journal.has_begun:
            tows = session.tank.results.messages() if session.tank else []
            rows = [("programme", {"rows": session.programme.rows()})] if session.programme else []
            messages = [("health", session.health()), *rows, *(("tow", tow) for tow in tows)]
            earlier = [(k, to_json({"run": session.journal.run, **each})) for k, each in messages]
        actions, pace = list(session.inbox.actions), session.options.pace
        return Setup(
            session.rig, self._broker, self._page.host, port, self._token, actions, pace, earlier
        )

    def _hear(self, message: Any) -> None:
        if isinstance(message, str):
            self.address = message
        else:
            self.viewers = message


def serve(parent: Parent, setup: Setup) -> None:
    """Answers with the page's address, and then with each change in the number of its viewers."""
    from towtank.page.history import History
    from towtank.page.server import PageServer

    async def main(ending: asyncio.Event) -> None:
        history = History(setup.rig, setup.actions, pace=setup.pace)
        for topic, payload in setup.earlier:
            history.receive(topic, payload, False)

        def receive(topic: str, payload: bytes, retained: bool) -> None:
            if topic == ACKNOWLEDGED:
                server.stops.acknowledge(payload, retained)
            else:
                history.receive(topic, payload, retained)

        link = Link(setup.broker, setup.rig.name, (*_TOPICS, ACKNOWLEDGED), receive)

        def send(message: bytes) -> bool:
            link.publish("operator", message)
            return link.connected

        server = PageServer(history, send, parent.tell, setup.token)
        async with running(link) as task, server.listening(setup.host, setup.port) as address:
            if not setup.earlier:
                await link.established(60.0)
            parent.tell(address)
            await event_loop.first_of(parent.leaves(), ending.wait(), asyncio.shield(task))

    give_way(5)
    event_loop.run(main)
