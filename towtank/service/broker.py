"""Runs the embedded broker, under a small process that ends it when the service has gone."""

import contextlib
import socket
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from towtank.common.errors import UnavailableError
from towtank.common.silence import Silence
from towtank.config.broker import Broker
from towtank.mqtt.broker import Listener, listener
from towtank.service.processes.parent import Parent, die_with_parent
from towtank.service.world import Ended, World

if TYPE_CHECKING:
    from towtank.service.journal import Journal
    from towtank.service.processes.keeper import Keeper

_FROZEN = 4.0  # s without a connection


class EmbeddedBroker:
    """Its port is chosen first, so that its clients can start beside it and find it again."""

    def __init__(self, broker: Broker, folder: Path) -> None:
        self.listener = listener(broker, folder)
        self.broker = broker.model_copy(update={"url": str(self.listener.address)})
        self._keeper: Keeper | None = None
        self._silence = Silence()

    def start(self, world: World, journal: "Journal") -> "Keeper":
        from towtank.service.processes.keeper import Keeper

        self._keeper = Keeper(world, journal, "broker", lambda: self.listener)
        return self._keeper

    def check(self, connected: bool, now: float) -> None:
        """A few times a second. A frozen broker shows only in its clients' links."""
        if connected or self._keeper is None or not self._keeper.running:
            self._silence.heard()
        elif self._silence.seconds(now) > _FROZEN:
            self._keeper.replace(Ended("hung"))


def serve(parent: Parent, setup: Listener) -> None:
    address = setup.address
    with subprocess.Popen(
        setup.command(),
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=die_with_parent if sys.platform == "linux" else None,
    ) as server:
        try:
            listening = False
            while not parent.gone and server.poll() is None:
                if listening:
                    parent.receive(0.2)
                    continue
                with contextlib.suppress(subprocess.TimeoutExpired):
                    server.wait(0.01)
                with contextlib.suppress(OSError):
                    socket.create_connection((address.host, address.port), 1).close()
                    listening = True
            if not listening and not parent.gone:
                raise UnavailableError(
                    f"The embedded broker ended at once, with status {server.returncode}."
                )
        finally:
            server.kill()
    sys.exit(abs(server.returncode))
