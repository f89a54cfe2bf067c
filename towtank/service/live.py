"""A run by the wall clock, at the true pace or a multiple of it."""

import asyncio
import gc
import math
import time
from contextlib import AsyncExitStack
from typing import Any

from towtank.common.errors import InputError, UnavailableError
from towtank.config.broker import Broker
from towtank.mqtt import payloads
from towtank.service.analysis.process import Analysis
from towtank.service.capture.ports import Instruments, simulated_names
from towtank.service.connection import HEALTH_EVERY, connect, reach_broker
from towtank.service.orders import Inbox
from towtank.service.page import PageProcess
from towtank.service.processes import scheduling
from towtank.service.processes.child import Child
from towtank.service.processes.event_loop import first_of
from towtank.service.session import Session

_ACTUATOR_START = 30.0  # s
_TAIL = 0.1  # s for the last bytes to come through the port


class LiveRun:
    def __init__(self, session: Session) -> None:
        self._session, self._pace = session, session.options.pace
        self._inbox = Inbox(session)
        self._instruments: Instruments | None = None
        self._analysis: Analysis | None = None
        self._link_task: asyncio.Task[None] | None = None
        self._page: PageProcess | None = None
        self._last_watched = 0.0
        self._origin = math.inf
        self._tow_ends = math.inf
        """When the simulated tow or the playback is over, in the run's time."""

    def _run_time(self, monotonic: float) -> float:
        return (monotonic - self._origin) * self._pace

    async def run(self, ending: asyncio.Event) -> None:
        session = self._session
        async with AsyncExitStack() as stack:
            await first_of(self._prepare(stack), ending.wait())
            if ending.is_set():
                return
            assert self._link_task is not None
            self._origin = time.monotonic()
            session.journal.clock = lambda: self._run_time(time.monotonic())
            stack.push_async_callback(self._finish)
            session.begin()
            session.publish_status()
            duration = session.options.duration or math.inf
            jobs = [ending.wait(), asyncio.shield(self._link_task), self._watch(duration)]
            if session.bench is not None:
                jobs.append(session.bench.keep_time(self._origin, duration))
            if self._instruments is not None and session.tank is not None:
                jobs.append(self._instruments.pump(session.tank, session.journal, self._run_time))
                assert self._analysis is not None
                jobs.append(session.tank.results.keep_up(self._analysis.do))
                if self._instruments.host is not None:
                    self._start_tow({})
            await first_of(*jobs)

    async def _prepare(self, stack: AsyncExitStack) -> None:
        session = self._session
        with scheduling.leaving_core_free(session.rig.loop):
            broker = await self._start_children(stack)
        stack.enter_context(scheduling.favoured(session.rig.loop, session.journal.warn))
        # What exists now lasts the run, so no later collection need look through it again.
        gc.collect()
        gc.freeze()
        stack.callback(gc.unfreeze)
        if self._instruments is not None:
            await self._instruments.open(broker, stack)

    async def _start_children(self, stack: AsyncExitStack) -> Broker:
        session, rig = self._session, self._session.rig
        simulated = {k: each for k, each in rig.all_actuators.items() if each.source == "simulated"}
        actuators = None
        if rig.instruments:
            self._instruments = Instruments(rig, self._pace, session.options.playback)
            stack.callback(self._instruments.close)
            self._analysis = Analysis(session.journal.warn)
            stack.callback(self._analysis.close)
            if simulated_names(rig) and session.options.playback is None:
                self._inbox.actions |= {"tow": self._start_tow, "unplug": self._unplug}
        if simulated:
            actuators = Child(
                "towtank.service.devices.actuator_node", rig.name, simulated, self._pace
            )
            stack.callback(actuators.close)
        if session.options.page is not None:
            self._page = PageProcess(rig, session.options.page, list(self._inbox.actions))
            stack.callback(self._page.close)
        broker = await reach_broker(rig.broker, stack)
        self._link_task = await connect(session, self._inbox, broker, stack)
        if actuators is not None:
            actuators.send((broker,))
        if self._page is not None:
            session.journal.notify(f"Page: {await self._page.start(broker)}")
        if self._analysis is not None:
            await self._analysis.ready()
        if session.bench is not None:
            links, end = session.bench.loop.links, time.monotonic() + _ACTUATOR_START
            while not all(links[name].answered for name in simulated) and time.monotonic() < end:
                await asyncio.sleep(0.01)
        return broker

    def _start_tow(self, message: dict[str, Any]) -> None:
        assert self._instruments is not None
        assert self._instruments.host is not None
        session, now = self._session, self._session.journal.clock()
        if now < self._tow_ends - session.rig.simulation.last_rest < math.inf:
            raise InputError("A tow is under way.")
        self._instruments.host.send(("tow",))
        if session.options.playback is None:
            self._tow_ends = now + session.rig.simulation.duration
            session.journal.event("tow", {})

    def _unplug(self, message: dict[str, Any]) -> None:
        assert self._instruments is not None
        assert self._instruments.host is not None
        name, seconds = message.get("instrument"), payloads.number(message.get("seconds"))
        if name not in simulated_names(self._session.rig):
            raise InputError("`instrument` must name a simulated instrument.")
        self._instruments.host.send(("unplug", name, seconds))

    async def _watch(self, duration: float) -> None:
        """Report on the run five times a second. Return when it is over."""
        session, journal = self._session, self._session.journal
        while True:
            health = session.health() | {"instruments": self._check_instruments()}
            session.check_recording()
            if session.has_name:
                journal.publish("health", health)
                if session.bench is None:  # so that a script has one place to find the time
                    journal.publish("sensors", {"tick": 0, "time": health["time"], "values": {}})
            session.options.on_health(health)
            end = min(math.inf if session.bench else duration, self._natural_end())
            left = (end - journal.clock()) / self._pace
            if left <= 0:
                return
            await asyncio.sleep(min(HEALTH_EVERY, left))

    def _check_instruments(self) -> dict[str, Any]:
        session, instruments = self._session, self._instruments
        if instruments is None or session.tank is None:
            return {}
        if session.options.playback is None:
            instruments.watch(session.tank, session.journal)
        elif instruments.host is not None and instruments.host.poll() == "done":
            self._tow_ends = session.journal.clock() + _TAIL * self._pace
        if instruments.host is not None and not instruments.host.alive:
            raise UnavailableError("The simulated instruments' process has ended.")
        return instruments.health(session.tank)

    def _natural_end(self) -> float:
        """A playback ends the run, and so does a tow where no instrument is real."""
        session, now = self._session, self._session.journal.clock()
        watched = self._page is not None and self._page.watched()
        real = len(simulated_names(session.rig)) < len(session.rig.instruments)
        if session.options.playback is None and (real or session.options.duration):
            return math.inf
        linger = session.options.page.linger if session.options.page else 0.0
        if linger and now > self._tow_ends:
            if self._last_watched < self._tow_ends:
                session.journal.notify(
                    f"The tow is over. The page stays up while it is open, and {linger:g} s more. "
                    "Ctrl-C ends it."
                )
            if watched or self._last_watched < self._tow_ends:
                self._last_watched = now
        return max(self._tow_ends, self._last_watched) + linger * self._pace

    async def _finish(self) -> None:
        session = self._session
        try:
            if session.bench is not None:
                session.bench.stop()
                await asyncio.sleep(0.02)  # the safe values leave before anything slow is done
            if self._instruments is not None and session.tank is not None:
                self._instruments.stop_reading()
                self._instruments.drain(session.tank, session.journal, self._run_time)
        finally:
            session.end()
