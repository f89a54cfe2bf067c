"""Keeps a job's process running: one that dies or hangs is replaced, with a warning."""

from collections.abc import Callable
from typing import Any

from towtank.common.errors import TowtankError, UnavailableError
from towtank.common.silence import Silence
from towtank.service.journal import Journal
from towtank.service.world import Alive, Ended, Hear, Peer, Start, World

_TITLES = {
    "analysis": "The process that fits the tows",
    "page": "The page's process",
    "broker": "The embedded broker's process",
    "instruments": "The simulated instruments' process",
    "actuators": "The simulated actuators' process",
}
_HANG, _START = 5.0, 60.0  # s of silence
_SOON = 10.0  # s of life, within which a failure counts as a repeat
_LONGEST_PAUSE = 4.0  # s before a restart


class Keeper:
    def __init__(
        self,
        world: World,
        journal: Journal,
        job: str,
        setup: Callable[[], Any],
        hear: Hear = lambda message: None,
        start: Start | None = None,
    ) -> None:
        """`setup` is asked anew for each process. `start` takes the place of the world's."""
        self._world, self._journal, self.job = world, journal, job
        self._setup, self._hear, self._start = setup, hear, start or world.start
        self._peer: Peer | None = None
        self._silence = Silence()
        self._pause = self._began = 0.0
        self._has_run = self.running = False
        self._launch()

    @property
    def state(self) -> str:
        return "running" if self.running else "restarting"

    def send(self, message: Any) -> None:
        if self._peer is not None:
            self._peer.send(message)

    def check(self) -> None:
        """A few times a second."""
        limit = _HANG if self.running else _START
        if self._peer is not None and self._silence.seconds(self._world.now()) > limit:
            self.replace(Ended("hung"))

    def replace(self, ended: Ended) -> None:
        if self._peer is None:
            return
        self._peer.kill()
        self._peer, self.running = None, False
        if not (self._has_run or self._journal.has_begun):
            raise UnavailableError(f"{_TITLES[self.job]} {ended.cause}.")
        self._journal.process_ended(self.job, ended)
        self._journal.warn(f"{_TITLES[self.job]} {ended.cause}, and is restarted.")
        now = self._world.now()
        self._pause = self._pause if now < self._began + _SOON else 0.0
        self._world.call_at(now + self._pause, self._launch)
        self._pause = min(2 * self._pause + 0.25, _LONGEST_PAUSE)

    def _launch(self) -> None:
        self._began = self._world.now()
        self._silence.heard()
        self._peer = self._start(self.job, self._setup(), self._heard)

    def _heard(self, message: Any) -> None:
        if isinstance(message, TowtankError):
            if not (self._has_run or self._journal.has_begun):
                raise message
            self.replace(Ended(f"could not start: {str(message).rstrip('.')}"))
        elif isinstance(message, Ended):
            self.replace(message)
        else:
            self._has_run = self.running = True
            self._silence.heard()
            if not isinstance(message, Alive):
                self._hear(message)
