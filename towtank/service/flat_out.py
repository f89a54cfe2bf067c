"""A run on simulated time, as fast as it goes. Bytes go straight to the chain."""

import asyncio
import base64
import itertools
import math
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack

from towtank.common.errors import InputError
from towtank.daq.recording.format import EVENTS, RAW
from towtank.daq.recording.reader import Recording
from towtank.service.capture.tank import Tank
from towtank.service.connection import HEALTH_EVERY, connect, reach_broker
from towtank.service.orders import Inbox
from towtank.service.processes.event_loop import first_of
from towtank.service.session import Session
from towtank.sim.devices.instruments import SimulatedLab

_PLAYBACK_BURST = 0.1  # s
_BREATH = 0.002  # s of work between turns of the event loop


def _simulated(session: Session, tank: Tank, end: float) -> Iterator[float]:
    """Yields each arrival's time before it feeds the bytes."""
    rig, playback = session.rig, session.options.playback
    lab = SimulatedLab(rig, list(rig.instruments), playback)
    lab.start_tow(0.0)
    for name, device in lab.devices.items():
        device.power_on(configured=True)
        tank.opened(name, -1.0)
    burst = _PLAYBACK_BURST if playback else max(rig.simulation.burst, 0.001)
    for count in itertools.count():
        now = min(count * burst, end)
        yield now
        for name in lab.devices:
            if data := lab.emit(name, now):
                tank.feed(name, now, data)
        if now == end:
            return


def _recorded(recording: Recording, tank: Tank) -> Iterator[float]:
    for topic, message in recording.messages(RAW, EVENTS):
        try:
            at, kind = float(message["time"]), message.get("kind")
            yield at
            if topic == RAW:
                tank.feed(message["instrument"], at, base64.b64decode(message["data"]))
            elif kind == "opened":
                tank.opened(message["instrument"], at)
            elif kind == "zero":
                tank.zeroed(message["offsets"])
            elif kind == "direction":
                tank.count(message["direction"])
            elif kind == "label":
                tank.relabel(message)
            elif kind == "day":
                tank.carry_on(message)
            elif kind == "tare":
                tank.set_tare(message["offsets"])
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{recording.path}: a message is damaged: {error!r}.") from None


class FlatOutRun:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._now = 0.0
        self._breathed = 0.0

    async def run(self, ending: asyncio.Event) -> None:
        session, rig = self._session, self._session.rig
        async with AsyncExitStack() as stack:
            jobs = []
            # Nobody could join an embedded broker in time, unless the run waits for them.
            if rig.broker.url or rig.broker.port or rig.governor.source == "mqtt":
                broker = await reach_broker(rig.broker, stack)
                jobs.append(asyncio.shield(await connect(session, Inbox(session), broker, stack)))
            session.journal.clock = lambda: self._now
            stack.callback(session.end)
            session.begin()
            await first_of(ending.wait(), self._work(), self._report(), *jobs)

    async def _work(self) -> None:
        session, options = self._session, self._session.options
        end = options.duration or math.inf
        arrivals: Iterator[float] = iter((end,))
        if session.tank is not None and options.recording is not None:
            arrivals = _recorded(options.recording, session.tank)
        elif session.tank is not None:
            whole = (
                options.playback.duration if options.playback else session.rig.simulation.duration
            )
            end = min(end, whole) if options.playback or math.isinf(end) else end
            arrivals = _simulated(session, session.tank, end)
        ticks, rate = 0, session.rig.loop.rate
        for arrival in arrivals:
            while session.bench is not None and ticks <= min(arrival, end) * rate + 1e-6:
                self._now = ticks / rate
                await session.bench.step_flat_out()
                ticks += 1
                await self._breathe()
            if arrival > end:
                return
            self._now = max(self._now, arrival)
            await self._breathe()

    async def _breathe(self) -> None:
        if time.monotonic() > self._breathed + _BREATH:
            for _ in range(1 if self._session.journal.link is None else 20):
                await asyncio.sleep(0)
            self._breathed = time.monotonic()

    async def _report(self) -> None:
        session = self._session
        while True:
            session.check_recording()
            if session.has_name:
                session.journal.publish("health", session.health())
            await asyncio.sleep(HEALTH_EVERY)
