"""The reference actuator: an MQTT client with its own watchdog, before a model or a serial line."""

import asyncio
import contextlib
import math
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import orjson

from towtank.common.errors import UnavailableError
from towtank.config.broker import Broker
from towtank.config.instruments import Instrument
from towtank.config.loop import Actuator, SerialLine
from towtank.control.messages import SIMULATED_BOOT, Command
from towtank.control.watchdog import Watchdog
from towtank.daq.port import PORT_ERRORS, Port, describe
from towtank.daq.protocols.lines import LinesDecoder
from towtank.mqtt import payloads
from towtank.mqtt.link import Link, running
from towtank.service.processes import event_loop
from towtank.service.processes.parent import Parent
from towtank.sim.devices.actuator import ActuatorModel

_HEARTBEAT = 0.02  # s between feedbacks when no command prompts one
_SHORTEST = 0.0015  # s between feedbacks


class SerialDrive(threading.Thread):
    """Writes the command as a line whenever it changes, and twenty times a second."""

    def __init__(self, line: SerialLine, command: Callable[[], float], safe: float) -> None:
        super().__init__(daemon=True)
        self._line, self._command, self._safe = line, command, safe
        try:
            self._port: Port | None = Port(line.port, line.baud)
        except PORT_ERRORS as error:
            raise UnavailableError(f"{line.port}: {describe(error)}.") from None
        self._ending = threading.Event()
        self.reading = (math.nan, -math.inf)
        """The last value read back, and when."""

    def run(self) -> None:
        while not self._ending.is_set():
            try:
                with contextlib.closing(
                    self._port or Port(self._line.port, self._line.baud)
                ) as port:
                    self._exchange(port)
            except PORT_ERRORS:
                self._port = None
                self._ending.wait(0.1)

    def _exchange(self, port: Port) -> None:
        decoder = LinesDecoder(Instrument(port=port.url, rate=20, channels=["value"]))
        decoder.restart(midway=True)
        written, when = math.nan, 0.0
        try:
            while not self._ending.is_set():
                value, now = self._command(), time.perf_counter()
                line = b"%.6f\n" % value
                # Lines must not queue up in the port: each would be staler than the last.
                spacing = 20 * len(line) / self._line.baud if value != written else 0.05
                if now - when >= spacing:
                    port.write(line)
                    written, when = value, now
                for read in decoder.feed(port.read()).values[:, 0].tolist():
                    if not math.isnan(read):
                        self.reading = (read, time.perf_counter())
        finally:
            port.write(b"%.6f\n" % self._safe)

    def close(self) -> None:
        self._ending.set()
        self.join()


class ActuatorNode:
    def __init__(
        self,
        broker: Broker,
        rig_name: str,
        name: str,
        actuator: Actuator,
        pace: float = 1.0,
        on_change: Callable[[bool], None] = lambda connected: None,
        run: str | None = None,
    ) -> None:
        """`run` is that of the service whose simulated actuator it is."""
        self._actuator, self._pace = actuator, pace
        self._boot = (f"{SIMULATED_BOOT}{run}-" if run else "") + uuid.uuid4().hex[:12]
        self._watchdog = Watchdog(self._boot, actuator.safe, actuator.ttl)
        self._model = ActuatorModel(actuator)
        self._drive: SerialDrive | None = None
        self._topic = f"actuators/{name}/feedback"
        topics = [f"actuators/{name}/command", *[f"simulated/{name}/command"] * bool(run)]
        self.link = Link(broker, rig_name, topics, self._receive, on_change)
        self._moved = time.perf_counter()
        self.obeyed = 0
        self.refused: Counter[str] = Counter()

    def command(self) -> float:
        low, high = self._actuator.command_range
        if self._drive is not None and self._actuator.kind == "integrating":
            position, (lowest, highest) = self._drive.reading[0], self._actuator.travel
            low, high = 0.0 if position <= lowest else low, 0.0 if position >= highest else high
        return min(max(self._watchdog.value(time.perf_counter()), low), high)

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        now = time.perf_counter()
        try:
            command = payloads.command(payloads.parse(payload, retained))
            if not self._watchdog.offer(command, now):
                raise payloads.RefusedError("stale, out of order or from another run")
        except payloads.RefusedError as error:
            self.refused[str(error)] += 1
            return
        self.obeyed += 1
        self._taken(command, now)
        if time.perf_counter() - self._moved >= _SHORTEST:
            self._report()

    def _taken(self, command: Command, now: float) -> None:
        """This model asks the watchdog when it moves."""

    def _position(self, elapsed: float) -> float:
        return self._model.move(self.command(), elapsed * self._pace)

    def _report(self) -> None:
        now = time.perf_counter()
        elapsed, self._moved = now - self._moved, now
        if self._drive is None:
            value = self._position(elapsed)
        else:
            value, when = self._drive.reading
            if now - when > self._actuator.ttl / 2:
                return  # a silent drive must make a silent node, so that the service trips
        message = {"value": value, "clock": now, "boot": self._boot}
        message["expired"] = self._watchdog.expired(now)
        self.link.publish_latest(self._topic, orjson.dumps(message))

    async def run(self, *, use_serial: bool) -> None:
        with contextlib.ExitStack() as stack:
            if use_serial and self._actuator.serial is not None:
                self._drive = SerialDrive(self._actuator.serial, self.command, self._actuator.safe)
                self._drive.start()
                stack.callback(self._drive.close)
            async with running(self.link) as link:
                while not link.done():
                    if time.perf_counter() - self._moved >= _HEARTBEAT:
                        self._report()
                    await asyncio.sleep(max(0.001, self._moved + _HEARTBEAT - time.perf_counter()))


class Hosted(NamedTuple):
    """A rig's simulated actuators."""

    broker: Broker
    rig_name: str
    actuators: dict[str, Actuator]
    paces: dict[str, float]
    """For each, its seconds for each of the wall's."""
    run: str


def serve(parent: Parent, setup: Hosted) -> None:
    async def main(ending: asyncio.Event) -> None:
        broker, rig_name, actuators, paces, run = setup
        nodes = [
            ActuatorNode(broker, rig_name, name, each, paces[name], run=run)
            for name, each in actuators.items()
        ]
        jobs = (node.run(use_serial=False) for node in nodes)
        await event_loop.first_of(parent.leaves(), ending.wait(), *jobs)

    event_loop.run(main)
