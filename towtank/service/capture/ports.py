"""Keeps a run's instruments open, and brings their bytes from the readers' threads to the tank."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import asdict
from typing import Any

from towtank.common.errors import UnavailableError
from towtank.config.broker import Broker
from towtank.config.instruments import SIMULATED
from towtank.config.rig import Rig
from towtank.daq.port import PortEvent, Reader
from towtank.mqtt.link import running
from towtank.service.capture.remote import remote_link
from towtank.service.capture.tank import Tank
from towtank.service.journal import Journal
from towtank.service.processes.child import Child
from towtank.sim.devices.instruments import Playback

_MAX_WAITING = 20_000  # reads, which is well over a minute
_OPENING = 15.0  # s; an AMTI amplifier may take ten to zero
_FIRST_SAMPLE = 3.0  # s; opening a port may reset its device


def simulated_names(rig: Rig) -> list[str]:
    return [name for name, each in rig.instruments.items() if each.port == SIMULATED]


class Instruments:
    def __init__(self, rig: Rig, pace: float, playback: Playback | None = None) -> None:
        self._rig, self._pace = rig, pace
        names = simulated_names(rig)
        self.host = (
            Child("towtank.service.devices.instrument_host", rig, names, pace, playback)
            if names
            else None
        )
        self._readers: dict[str, Reader] = {}
        self._events: deque[PortEvent] = deque()
        self._loop, self._arrived = asyncio.get_running_loop(), asyncio.Event()
        self._failing: dict[str, str] = {}
        self._since: dict[str, float] = {}
        self.overflowed = 0
        """Reads that were thrown away because the service had stalled."""

    def _deliver(self, event: PortEvent) -> None:
        if event.kind == "data" and len(self._events) >= _MAX_WAITING:
            self.overflowed += 1
            return
        self._events.append(event)
        if not self._arrived.is_set():
            self._loop.call_soon_threadsafe(self._arrived.set)

    async def open(self, broker: Broker, stack: AsyncExitStack) -> None:
        """Return when every serial instrument has started. The bytes wait for `drain`."""
        ports = await self.host.answer() if self.host else {}
        for name, each in self._rig.instruments.items():
            if each.protocol == "stream":
                link = remote_link(name, each, broker, self._deliver)
                await stack.enter_async_context(running(link))
                continue
            self._readers[name] = Reader(name, each.on_port(ports.get(name)), self._deliver)
            self._readers[name].start()
        end = time.monotonic() + _OPENING
        while True:
            events = [event for event in self._events.copy() if event.kind != "data"]
            waiting = set(self._readers) - {e.instrument for e in events if e.kind == "opened"}
            failed = next((e for e in events if e.instrument in waiting), None)
            if not waiting:
                return
            if failed or time.monotonic() > end:
                name = failed.instrument if failed else min(waiting)
                cause = failed.cause if failed else "it did not start"
                port = self._rig.instruments[name].port
                raise UnavailableError(f"instruments.{name}: {port}: {cause}.")
            await asyncio.sleep(0.01)

    async def pump(self, tank: Tank, journal: Journal, run_time: Callable[[float], float]) -> None:
        while True:
            self._arrived.clear()
            while self._events:
                self._handle(self._events.popleft(), tank, journal, run_time)
                await asyncio.sleep(0)  # a tick that is due goes first
            await self._arrived.wait()

    def drain(self, tank: Tank, journal: Journal, run_time: Callable[[float], float]) -> None:
        while self._events:
            self._handle(self._events.popleft(), tank, journal, run_time)

    def _handle(
        self, event: PortEvent, tank: Tank, journal: Journal, run_time: Callable[[float], float]
    ) -> None:
        name, at = event.instrument, run_time(event.time)
        if event.kind == "opened":
            self._since[name] = at
            tank.opened(name, at)
        elif event.kind == "failed":
            self._fail(name, event.cause, journal)
        else:
            tank.feed(name, at, event.data)
            stream = tank.streams[name]
            if stream.heard == at and name in self._failing:
                del self._failing[name]
                journal.notify(f"`{name}` is back.")
                journal.event("back", {"instrument": name})
            if stream.doubtful:
                self._readers[name].restart()

    def _fail(self, name: str, cause: str, journal: Journal) -> None:
        if name not in self._failing:
            self._failing[name] = cause
            journal.warn(f"`{name}` failed at {journal.clock():.1f} s: {cause}.")

    def watch(self, tank: Tank, journal: Journal) -> None:
        """Report an instrument that has fallen silent."""
        now = journal.clock()
        for name, stream in tank.streams.items():
            limit = self._rig.supervisor.timeout * self._pace + 2 / stream.instrument.rate
            started = self._since.get(name, now) + _FIRST_SAMPLE * self._pace
            silent = now > (stream.heard + limit if stream.heard > -1e9 else started)
            if silent and len(self._events) < 2 * len(tank.streams):
                self._fail(name, stream.complaint, journal)

    def health(self, tank: Tank) -> dict[str, Any]:
        return {
            name: asdict(stream.counts) | {"rate": stream.rate, "failure": self._failing.get(name)}
            for name, stream in tank.streams.items()
        }

    def stop_reading(self) -> None:
        for reader in self._readers.values():
            reader.end()
        for reader in self._readers.values():
            reader.join(2.0)

    def close(self) -> None:
        self.stop_reading()
        if self.host is not None:
            self.host.close()
