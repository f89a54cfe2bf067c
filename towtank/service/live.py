"""A run by the wall clock, at the true pace or a multiple of it: starts its processes and ports."""

import asyncio
import contextlib
import gc
import math
from contextlib import AsyncExitStack
from pathlib import Path

from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.daq.port import PortEvent
from towtank.service.broker import EmbeddedBroker
from towtank.service.capture.ports import Ports
from towtank.service.devices.actuator_node import Hosted
from towtank.service.devices.carriage_node import Wire
from towtank.service.devices.simulated_tank import SimulatedInstruments, is_pulled
from towtank.service.options import Options
from towtank.service.page import PageProcess
from towtank.service.processes import scheduling
from towtank.service.processes.event_loop import Ending
from towtank.service.processes.keeper import Keeper
from towtank.service.processes.memory import keep_trimmed
from towtank.service.processes.real_world import RealWorld
from towtank.service.processes.scratch import scratch_folder
from towtank.service.running import carry_through, follow, take_name
from towtank.service.session import HEALTH_EVERY, Session


async def run_live(rig: Rig, options: Options, ending: Ending) -> Session:
    async with AsyncExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        world = await stack.enter_async_context(RealWorld())
        run = _LiveRun(rig, options, world, folder, stack)
        await carry_through(run.session, ending, run.work(), run.ports.stop)
    return run.session


class _LiveRun:
    def __init__(
        self, rig: Rig, options: Options, world: RealWorld, folder: Path, stack: AsyncExitStack
    ) -> None:
        self._rig, self._options, self._world = rig, options, world
        self._folder, self._stack, self._done = folder, stack, asyncio.Event()
        self._embedded = None if rig.broker.url else EmbeddedBroker(rig.broker, folder)
        self._broker = self._embedded.broker if self._embedded else rig.broker
        stack.enter_context(scheduling.leaving_core_free(rig.loop))
        self.session = Session(rig, options, world, self._broker, self._done.set)
        self.ports = Ports(rig)
        self._instruments: SimulatedInstruments | None = None
        self._page: PageProcess | None = None
        self._last_watched, self._pulled = 0.0, is_pulled(rig, options)

    async def work(self) -> str:
        session, world = self.session, self._world
        await self._start_children()
        simulated = self._instruments.ports if self._instruments else {}
        await self.ports.open(simulated, self._broker, self._stack)
        # What exists now lasts the run, so no later collection need look through it again.
        gc.freeze()
        self._stack.callback(gc.unfreeze)
        keep_trimmed(world)
        await follow(session.begin())
        if session.tank is not None:
            self.ports.pass_to(self._take)
        if self._instruments is not None and not self._pulled:
            self._instruments.start_tow()
        while not self._done.is_set():
            if self._embedded is not None and session.link is not None:
                self._embedded.check(session.link.connected, world.now())
            end, reason = self._end()
            if (left := (end - session.journal.clock()) / self._options.pace) <= 0:
                return reason
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._done.wait(), min(HEALTH_EVERY, left))
        if session.programme is not None and session.programme.is_over:
            return "its programme was over"
        return (session.tick and session.tick.failure) or "its duration was over"

    async def _start_children(self) -> None:
        """On a lab's broker nothing speaks until the rig's name is known to be free."""
        rig, options, session, world = self._rig, self._options, self.session, self._world
        journal, keepers = session.journal, session.keepers
        if self._embedded is None and self._pulled:  # the instruments' process will speak
            await take_name(session)
        if rig.simulated_instruments:
            wire = Wire(self._broker, options.run) if self._pulled else None
            self._instruments = SimulatedInstruments(
                rig, options, world, journal, self._folder, wire
            )
            keepers.append(self._instruments.keeper)
            session.inbox.actions |= self._instruments.actions()
        if options.page is not None:
            self._page = PageProcess(session, options.page, world, self._broker)
            keepers.append(self._page.keeper)
        if self._embedded is None and not self._pulled:
            await take_name(session)
        actuators = rig.simulated_actuators
        if self._pulled:
            actuators.pop(CARRIAGE, None)
        if actuators:
            paces = {name: options.pace * rig.pace_of(name) for name in actuators}
            hosted = Hosted(self._broker, rig.name, actuators, paces, options.run)
            keepers.append(Keeper(world, journal, "actuators", lambda: hosted))
        if self._embedded is not None:
            keepers.append(self._embedded.start(world, journal))
            await take_name(session)
        await follow(session.get_ready())
        if self._page is not None:
            journal.notify(f"Page: {self._page.address}")

    def _take(self, event: PortEvent) -> None:
        if self.session.port_event(event):
            self.ports.restart(event.instrument)

    def _end(self) -> tuple[float, str]:
        """When the run is over, by its own clock, and why. A tick keeps the duration itself."""
        tick = self.session.tick
        duration = self._options.duration if tick is None or tick.state != "running" else None
        what = "playback" if self._options.playback else "simulated tow"
        ends = (duration or math.inf, "its duration was over")
        return min(ends, (self._natural_end(), f"the {what} was over"))

    def _natural_end(self) -> float:
        """A playback ends the run, and so does a tow where no instrument is real."""
        options, journal = self._options, self.session.journal
        real = len(self._rig.simulated_instruments) < len(self._rig.instruments)
        if self._instruments is None or (options.playback is None and (real or options.duration)):
            return math.inf
        now, tow_ends = journal.clock(), self._instruments.tow_ends
        linger = options.page.linger if options.page else 0.0
        if linger and now > tow_ends:
            if self._last_watched < tow_ends:
                journal.notify(
                    f"The tow is over. The page stays up while it is open, and {linger:g} s more. "
                    "Ctrl-C ends it."
                )
            if (self._page and self._page.viewers) or self._last_watched < tow_ends:
                self._last_watched = now
        return max(tow_ends, self._last_watched) + linger * options.pace
