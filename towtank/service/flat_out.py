"""A run on simulated time, as fast as it goes. Bytes go straight to the chain."""

import asyncio
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.control.states import ARMED
from towtank.service.broker import EmbeddedBroker
from towtank.service.devices.simulated_tank import is_pulled
from towtank.service.options import Options
from towtank.service.processes.event_loop import Ending
from towtank.service.processes.real_world import RealWorld
from towtank.service.processes.scratch import scratch_folder
from towtank.service.programme.programme import Programme
from towtank.service.refeed import Refeed
from towtank.service.running import carry_through, follow, take_name
from towtank.service.session import Session
from towtank.service.tick.lockstep import Lockstep
from towtank.service.world import Hear
from towtank.sim.devices.instruments import SimulatedLab
from towtank.sim.devices.pulled_tank import PulledTank

_PLAYBACK_BURST = 0.1  # s
_BREATH = 0.002  # s of work between turns of the event loop
_PROGRAMME_STEP = 0.1  # s
_IN_VAIN = 900.0  # s that a programme may wait, beyond `carriage.settle`


async def run_flat_out(rig: Rig, options: Options, ending: Ending) -> Session:
    with scratch_folder() as folder:
        async with RealWorld() as world:
            run = _FlatOutRun(rig, options, world, folder)
            await carry_through(run.session, ending, run.work(), continued=run.is_continued)
    return run.session


class _FlatOutRun:
    def __init__(self, rig: Rig, options: Options, world: RealWorld, folder: Path) -> None:
        self._rig, self._options, self._world = rig, options, world
        self._now = self._breathed = self._stepped = self._moved = 0.0
        self._tick: Lockstep | None = None
        self._refeed: Refeed | None = None
        self._pulled = PulledTank(rig) if is_pulled(rig, options) else None
        self._has_rows = options.agenda is not None and bool(options.agenda.entries)
        # Nobody could join an embedded broker in time, unless the run waits for them.
        wanted = not rig.broker.url and (rig.broker.port or rig.governor.source == "mqtt")
        embedded = EmbeddedBroker(rig.broker, folder) if wanted else None
        broker = embedded.broker if embedded else rig.broker if rig.broker.url else None
        lockstep = self._start_tick, lambda: self._now
        self.session = Session(rig, options, world, broker, lambda: None, lockstep)
        if embedded is not None:
            self.session.keepers.append(embedded.start(world, self.session.journal))

    def _start_tick(self, job: str, setup: Any, hear: Hear) -> Lockstep:
        drive = self._pulled.drive if self._pulled else None
        self._tick = Lockstep(setup, self._world, hear, lambda: self._now, drive)
        return self._tick

    def is_continued(self) -> bool:
        return self._refeed is not None and self._refeed.continued

    async def work(self) -> str:
        session, options = self.session, self._options
        if self._pulled and options.duration is None and not self._has_rows:
            raise InputError(
                "--pace max needs --programme or --duration, since this rig drives its carriage."
            )
        if session.link is not None:
            await take_name(session)
        if self._tick is not None:
            await self._tick.get_ready()
        await follow(session.begin())
        end = options.duration or math.inf
        arrivals: Iterator[float] = iter((end,))
        if session.tank is not None and options.recording is not None:
            self._refeed = Refeed(options.recording, session)
            arrivals = self._refeed.arrivals()
        elif self._pulled is not None:
            arrivals = self._simulated(end)
        elif session.tank is not None:
            whole = options.playback.duration if options.playback else self._rig.simulation.duration
            end = min(end, whole) if options.playback or math.isinf(end) else end
            arrivals = self._simulated(end)
        ticks, rate = 0, self._rig.loop.rate
        for arrival in arrivals:
            while self._tick is not None and ticks <= min(arrival, end) * rate + 1e-6:
                self._now = ticks / rate
                await self._tick.step()
                ticks += 1
                await self._breathe()
            if arrival > end:
                break
            self._now = max(self._now, arrival)
            await self._breathe()
            if session.programme is not None and self._now >= self._stepped + _PROGRAMME_STEP:
                await self._step(session.programme)
                if reason := self._why_over(session.programme):
                    return reason
        return "it ran to its end"

    async def _step(self, programme: Programme) -> None:
        """Time stands still for the disk and long sums, so that their speed changes no result."""
        self._stepped = self._now
        programme.step()
        while programme.busy:
            await asyncio.sleep(_BREATH)
            programme.step()

    def _why_over(self, programme: Programme) -> str | None:
        """Nobody is there to arm the rig again, or to end a wait that has no end."""
        if programme.is_over:
            return "its programme was over"
        if self._pulled is None or self._pulled.drive.speed or not self._has_rows:
            self._moved = self._now
            return None
        if (state := self.session.status.state) not in ARMED:
            return f"the rig was {state}"
        assert self._rig.carriage is not None
        if (waited := self._now - self._moved) < self._rig.carriage.settle + _IN_VAIN:
            return None
        doing = programme.health()["doing"]
        self.session.journal.warn(f"The programme is given up after {waited:.0f} s of: {doing}")
        return "its programme waited in vain"

    def _simulated(self, end: float) -> Iterator[float]:
        """Yields each arrival's time before it feeds the bytes."""
        rig, playback, session = self._rig, self._options.playback, self.session
        assert session.tank is not None
        lab = SimulatedLab(rig, list(rig.instruments), playback, self._pulled)
        lab.start_tow(0.0)
        for name, device in lab.devices.items():
            device.power_on(configured=True)
            session.tank.opened(name, -1.0)
        burst = _PLAYBACK_BURST if playback else max(rig.simulation.burst, 0.001)
        for count in itertools.count():
            now = min(count * burst, end)
            yield now
            for name in lab.devices:
                if data := lab.emit(name, now):
                    session.feed(name, now, data)
            if now == end:
                return

    async def _breathe(self) -> None:
        if time.perf_counter() > self._breathed + _BREATH:
            journal = self.session.journal
            for _ in range(2 if journal.link is None else 20):
                await asyncio.sleep(0)
            while journal.recorder is not None and journal.recorder.crowded:
                await asyncio.sleep(0.005)
            self._breathed = time.perf_counter()
