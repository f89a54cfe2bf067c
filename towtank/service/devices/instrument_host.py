"""Serves simulated instruments on virtual ports, in a child process."""

import asyncio
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.service.devices.carriage_node import CarriageFollower, CarriageNode, Wire, playout_for
from towtank.service.processes import event_loop
from towtank.service.processes.parent import Parent
from towtank.sim.devices.instruments import Playback, SimulatedLab
from towtank.sim.devices.pulled_tank import PulledTank
from towtank.sim.devices.virtual_port import VirtualPort, virtual_port

_BUFFER = 1 << 20  # bytes that a device keeps for a host that does not read
_POLL, _ANSWER = 0.002, 0.02  # s between bursts at the least, and between answers at the most
_SETTLE = 0.25  # s after a port is opened, since opening it clears its buffer
_PLACE_EVERY = 0.05  # s


class Setup(NamedTuple):
    rig: Rig
    pace: float
    playback: Playback | None
    folder: Path
    ports: dict[str, str]
    """Those of the process that this one replaces."""
    wire: Wire | None = None
    """With it, the rig's carriage pulls the model, and no tow is scripted."""
    position: float = 0.0


class StartTow(NamedTuple):
    pass


class Unplug(NamedTuple):
    instrument: str
    seconds: float


class Strike(NamedTuple):
    seconds: float
    force: float


class Played(NamedTuple):
    pass


class Place(NamedTuple):
    """Where the carriage will be found if this process ends."""

    position: float


class InstrumentHost:
    def __init__(
        self, lab: SimulatedLab, ports: dict[str, VirtualPort], burst: float, pace: float
    ) -> None:
        self._lab, self._ports, self._pace = lab, ports, pace
        self._burst = max(burst / pace, _POLL)
        self._pending = {name: bytearray() for name in ports}
        self._replug: dict[str, float] = {}
        self._origin = time.perf_counter()
        self._due = 0.0

    @property
    def time(self) -> float:
        return self.clock(time.perf_counter())

    def clock(self, wall: float) -> float:
        return (wall - self._origin) * self._pace

    @property
    def drained(self) -> bool:
        return not any(self._pending.values())

    def upset(self, order: Unplug | Strike) -> None:
        if isinstance(order, Strike):
            self._lab.strike(self.time, *order)
        else:
            self._ports[order.instrument].unplug()
            self._replug[order.instrument] = self.time + order.seconds

    def work(self, *, lossless: bool, known: Callable[[float], float] = lambda now: now) -> float:
        """Answer, and send a burst if one is due. Return how long it may rest.

        `lossless` waits for a slow host. `known` says up to when the tank can be read.
        """
        now, wall = self.time, time.perf_counter()
        burst, until = wall >= self._due, known(now)
        if burst:
            self._due = max(self._due + self._burst, wall)
        for name, port in self._ports.items():
            device, pending = self._lab.devices[name], self._pending[name]
            if now >= self._replug.get(name, float("inf")):
                del self._replug[name]
                port.plug()
                device.power_on()
            if burst and not (lossless and len(pending) > _BUFFER):
                pending += self._lab.emit(name, until)
            if port.connected():
                pending += device.receive(port.read())
                while pending and (written := port.write(pending[:4096])):
                    del pending[:written]
            if not lossless and (len(pending) > _BUFFER or not port.connected()):
                pending.clear()
        return (
            min(_ANSWER, max(0.0, self._due - time.perf_counter())) if self.drained else _POLL / 10
        )


def serve(parent: Parent, setup: Setup) -> None:
    """Answers with the ports."""
    rig, playback, names = setup.rig, setup.playback, setup.rig.simulated_instruments
    tank = PulledTank(rig, setup.position) if setup.wire else None
    lab = SimulatedLab(rig, names, playback, tank)
    ports = {name: virtual_port(setup.folder / name, setup.ports.get(name)) for name in names}
    host = InstrumentHost(lab, ports, rig.simulation.burst, setup.pace)
    parent.tell({name: port.url for name, port in ports.items()})
    if tank is not None:
        event_loop.run(lambda ending: _serve_pulled(parent, setup, host, tank, ending))
        return
    lossless = playback is not None
    told = False
    while not parent.gone:
        for order in parent.receive(host.work(lossless=lossless)):
            if isinstance(order, Unplug | Strike):
                host.upset(order)
                continue
            if playback is not None:
                while not ports[names[0]].connected() and not parent.gone:
                    parent.receive(0.01)
                time.sleep(_SETTLE)
            host.work(lossless=lossless)
            lab.start_tow(host.time)
        if playback is not None and playback.finished and host.drained and not told:
            parent.tell(Played())
            told = True


async def _serve_pulled(
    parent: Parent, setup: Setup, host: InstrumentHost, tank: PulledTank, ending: asyncio.Event
) -> None:
    rig, wire = setup.rig, setup.wire
    assert wire is not None
    playout = playout_for(rig, tank.drive, setup.pace)

    async def stream() -> None:
        told, when = setup.position, 0.0
        while not parent.gone:
            await asyncio.sleep(host.work(lossless=False, known=playout.advance))
            for order in parent.receive(0):
                host.upset(order)
            if (now := time.perf_counter()) > when + _PLACE_EVERY:
                if (place := tank.resting_place) != told:
                    parent.tell(Place(place))
                told, when = place, now

    if CARRIAGE in rig.simulated_actuators:
        carriage = CarriageNode(rig, wire, tank.drive, playout, host.clock).run(use_serial=False)
    else:
        carriage = CarriageFollower(rig, wire, playout, host.clock).run()
    await event_loop.first_of(stream(), carriage, ending.wait())
