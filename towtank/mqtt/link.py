"""An MQTT connection that comes back by itself, and never makes its caller wait."""

import asyncio
import contextlib
import logging
import math
import socket
import ssl
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from typing import Any

import aiomqtt

from towtank.common.errors import InputError, UnavailableError
from towtank.config.broker import DEFAULT_USER, Broker, parse_address

_RETRY = 0.1
_KEEPALIVE = 4
_MAX_WAITING = 256
_QUIET = logging.getLogger(__name__)
_QUIET.disabled = True

Handler = Callable[[str, bytes, bool], None]
"""Takes a topic without the link's prefix, the payload, and whether it was retained."""


def tls_context(broker: Broker) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.certificate_file:
            context.load_cert_chain(broker.certificate_file, broker.key_file, password="")
    except OSError as error:
        given = (broker.ca_file, broker.certificate_file, broker.key_file)
        files = ", ".join(str(file) for file in given if file)
        raise InputError(f"broker: {files}: these cannot be loaded: {error}") from None
    return context


class _Client(aiomqtt.Client):
    """Writes a message at once if the socket takes it. aiomqtt alone would spend several turns
    of the event loop on each."""

    _publishing = False

    async def send(self, topic: str, payload: bytes, retain: bool) -> None:
        self._publishing = True
        try:
            await self.publish(topic, payload, retain=retain, timeout=math.inf)
        finally:
            self._publishing = False

    @contextlib.contextmanager
    def as_one_packet(self, wanted: bool) -> Iterator[None]:
        """On Linux. Each packet wakes the broker, which may take the core in mid-tick."""
        stream = self._client.socket() if wanted and hasattr(socket, "TCP_CORK") else None

        def cork(held: bool) -> None:
            if isinstance(stream, socket.socket):
                with contextlib.suppress(OSError):
                    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, held)

        cork(True)
        try:
            yield
        finally:
            cork(False)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._publishing:
            self._publishing = False
            client.loop_write()
            if not client.want_write() or client.socket() is None:
                return
        super()._on_socket_register_write(client, userdata, sock)


class Link:
    def __init__(
        self,
        broker: Broker,
        name: str,
        topics: Sequence[str],
        handler: Handler,
        will: bytes | None = None,
    ) -> None:
        """Topics are below `towtank/<name>/`. `will` is the last will, on `status`."""
        assert broker.url is not None
        self.address = parse_address(broker.url)
        self._prefix, self._topics, self._handler = f"towtank/{name}/", topics, handler
        self._password = broker.password()
        self._user = self.address.username or broker.username or (self._password and DEFAULT_USER)
        self._tls = tls_context(broker) if self.address.tls else None
        self._will = will and aiomqtt.Will(self._prefix + "status", will, retain=True)
        self.connected = False
        self.connections = 0
        self.failure = "it did not answer"
        self.dropped = 0
        """Messages that were never sent."""
        self.on_change: Callable[[], None] = lambda: None
        self._latest: dict[str, tuple[bytes, bool]] = {}
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._pending = asyncio.Event()
        self._crash: BaseException | None = None
        self._closing = False

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message. When the queue is full, the oldest goes."""
        if not self.connected or len(self._waiting) == _MAX_WAITING:
            self.dropped += 1
            if not self.connected:
                return
            self._waiting.popleft()
        self._waiting.append((topic, payload))
        self._pending.set()

    def publish_latest(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Send ahead of the queue, in place of any unsent message on the topic."""
        self.dropped += not self.connected or topic in self._latest
        if self.connected:
            self._latest[topic] = (payload, retain)
            self._pending.set()

    async def established(self, timeout: float) -> None:
        end = time.monotonic() + timeout
        while not self.connected:
            if time.monotonic() > end:
                raise UnavailableError(
                    f"The broker at {self.address} cannot be had: {self.failure}."
                )
            await asyncio.sleep(0.01)

    def close(self) -> None:
        """`run` sends what is waiting, takes its leave, and returns."""
        self._closing = True
        self._pending.set()

    async def run(self) -> None:
        while not self._closing:
            try:
                await self._connect()
            except aiomqtt.MqttError as error:
                self.failure = str(error).rstrip(".") or type(error).__name__
            finally:
                self.dropped += len(self._latest) + len(self._waiting)
                self._latest.clear()
                self._waiting.clear()
                was_connected, self.connected = self.connected, False
            if self._crash is not None:
                raise self._crash
            if not self._closing:
                if was_connected:
                    self.on_change()
                await asyncio.sleep(_RETRY)

    def _deliver(self, message: aiomqtt.Message) -> None:
        try:
            topic = message.topic.value.removeprefix(self._prefix)
            self._handler(topic, message.payload, bool(message.retain))
        except Exception as error:  # aiomqtt would take it for a lost connection
            self._crash = error
            raise

    async def _connect(self) -> None:
        deliver = self._deliver

        class Direct(asyncio.Queue[aiomqtt.Message]):
            """Hands each message over as it is read, so that none waits and grows stale."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item)

        client = _Client(
            self.address.host,
            self.address.port,
            username=self._user or None,
            password=self._password,
            logger=_QUIET,
            queue_type=Direct,
            will=self._will or None,
            timeout=2.0,
            keepalive=_KEEPALIVE,
            tls_context=self._tls,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with client:
            if self._topics:
                await client.subscribe([(self._prefix + topic, 0) for topic in self._topics])
            self.connected = True
            self.connections += 1
            self.on_change()
            tasks: list[asyncio.Future[Any]] = [
                asyncio.ensure_future(self._send(client)),
                asyncio.ensure_future(anext(client.messages)),  # ends with the connection
            ]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)
            done.pop().result()

    async def _send(self, client: _Client) -> None:
        while True:
            self._pending.clear()
            with client.as_one_packet(len(self._latest) + len(self._waiting) > 1):
                while self._latest or self._waiting:
                    if self._latest:
                        topic = next(iter(self._latest))
                        payload, retain = self._latest.pop(topic)
                    else:
                        (topic, payload), retain = self._waiting.popleft(), False
                    await client.send(self._prefix + topic, payload, retain)
            if self._closing:
                return
            await self._pending.wait()


@contextlib.asynccontextmanager
async def running(link: Link) -> AsyncIterator[asyncio.Task[None]]:
    """Keep a link up for the length of a block, and give its last messages a second to leave."""
    task = asyncio.create_task(link.run())
    try:
        yield task
    finally:
        link.close()
        await asyncio.wait([task], timeout=1.0 if link.connected else 0)
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
