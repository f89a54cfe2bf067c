"""All that the service's logic needs of clocks, processes, the network and the disk.

`processes.real_world` provides it for a run, and the tests' rehearsal makes it up.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from towtank.daq.recording.disk import Disk

Hear = Callable[[Any], None]
"""Takes a message from another process."""


class Alive(NamedTuple):
    """What a process says when it has nothing else to say."""


class Ended(NamedTuple):
    """The last message from a process."""

    cause: str
    """It follows the process's name in a sentence: "was killed by SIGKILL"."""
    details: str = ""


class Peer(Protocol):
    """The way to another process. Neither method waits."""

    def send(self, message: Any) -> None: ...

    def kill(self) -> None:
        """Nothing more is heard from it."""


Start = Callable[[str, Any, Hear], Peer]
"""Starts the process for a job, with its set-up."""


class Publisher(Protocol):
    connected: bool
    dropped: int

    @property
    def address(self) -> object: ...

    async def established(self, timeout: float) -> None: ...

    def publish(self, topic: str, payload: bytes) -> None: ...

    def publish_latest(self, topic: str, payload: bytes, *, retain: bool = False) -> None: ...


class World(Protocol):
    @property
    def disk(self) -> "Disk": ...

    def now(self) -> float:
        """Seconds, on a clock that never steps and that all processes share."""

    def call_at(self, when: float, callback: Callable[[], None]) -> None: ...

    def start(self, job: str, setup: Any, hear: Hear) -> Peer: ...

    def connect(
        self,
        broker: Any,
        name: str,
        topics: Sequence[str],
        handler: Callable[[str, bytes, bool], None],
        on_change: Callable[[bool], None],
        will: bytes | None = None,
    ) -> Publisher:
        """The arguments are those of `mqtt.link.Link`."""
