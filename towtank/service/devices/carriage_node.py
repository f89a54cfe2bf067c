"""What moves the simulated tank in a live run: its own carriage, or a real one's feedback."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import NamedTuple

from towtank.config.broker import Broker
from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.control.messages import SIMULATED_BOOT, Command
from towtank.mqtt import payloads
from towtank.mqtt.link import Link, running
from towtank.service.devices.actuator_node import ActuatorNode
from towtank.sim.devices.carriage import Drive
from towtank.sim.devices.playout import Playout

_PATIENCE = 0.25  # s, within which capture calls no late sample lost
_OF_THE_TIMEOUT = 0.8  # so that the instruments are not taken for silent

Clock = Callable[[float], float]
"""The tank's time, from the wall's."""


class Wire(NamedTuple):
    """Where the carriage is heard."""

    broker: Broker
    run: str


def playout_for(rig: Rig, drive: Drive, pace: float) -> Playout:
    patience = min(_PATIENCE, _OF_THE_TIMEOUT * rig.supervisor.timeout)
    return Playout(drive, rig.all_actuators[CARRIAGE].ttl, patience * pace)


class CarriageNode(ActuatorNode):
    """A simulated carriage, under the contract of any actuator."""

    def __init__(self, rig: Rig, wire: Wire, drive: Drive, playout: Playout, clock: Clock) -> None:
        super().__init__(wire.broker, rig.name, CARRIAGE, rig.all_actuators[CARRIAGE], run=wire.run)
        self._carriage, self._playout, self._clock = drive, playout, clock
        self._step = 1 / rig.loop.rate

    def _taken(self, command: Command, now: float) -> None:
        stamp, expires = command.tick * self._step, self._clock(self._watchdog.deadline)
        self._playout.take(command.value, command.run, stamp, self._clock(now), self._step, expires)

    def _position(self, elapsed: float) -> float:
        return self._carriage.speed


class CarriageFollower:
    """Has the simulated model go as a real carriage says that it does."""

    def __init__(self, rig: Rig, wire: Wire, playout: Playout, clock: Clock) -> None:
        self._playout, self._clock, self._ttl = playout, clock, rig.all_actuators[CARRIAGE].ttl
        self._link = Link(wire.broker, rig.name, [f"actuators/{CARRIAGE}/feedback"], self._receive)

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        with contextlib.suppress(payloads.RefusedError):  # the tick counts them
            heard = payloads.feedback(payloads.parse(payload, retained))
            if not str(heard.boot).startswith(SIMULATED_BOOT):
                now = self._clock(time.perf_counter())
                self._playout.take(heard.value, heard.boot, heard.clock, now, 0.0, now + self._ttl)

    async def run(self) -> None:
        async with running(self._link) as link:
            await asyncio.wait([link])
