"""Ticks on simulated time, in the caller's process, each as soon as its controller has answered."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Any

from towtank.common.errors import UnavailableError
from towtank.service.tick import messages as m
from towtank.service.tick.bench import LOCKSTEP_PATIENCE, Bench
from towtank.service.world import Hear, World
from towtank.sim.devices.carriage import Drive

_REPEAT = 0.1  # s between repeats of an unanswered tick
_BLOCK = 0.1  # s of ticks in one recorded block


class Lockstep:
    """It stands where the tick's process would."""

    def __init__(
        self,
        setup: m.Setup,
        world: World,
        tell: Hear,
        clock: Callable[[], float],
        drive: Drive | None = None,
    ) -> None:
        """`drive` is that of a simulated tank, which the loop's carriage moves."""
        self._world, self._tell, self._answer = world, tell, asyncio.Event()
        self._bench = Bench(setup, world, tell, clock, self._answer.set, drive)
        self._block = math.ceil(_BLOCK * setup.rig.loop.rate)

    async def get_ready(self) -> None:
        while not self._bench.is_ready:
            await asyncio.sleep(0.005)
        self._tell(m.Ready(self._bench.report()))

    def send(self, message: Any) -> None:
        if isinstance(message, m.Begin):
            self._bench.begin(message.arm)
        elif isinstance(message, m.End):
            self._tell(m.Stopped(self._bench.report(last=True)))
        else:
            self._bench.receive(message)

    def kill(self) -> None:
        """There is no process to end."""

    async def step(self) -> None:
        bench = self._bench
        bench.advance()
        bench.send_sensors()
        if bench.loop.governor.outside:
            await self._await_demand()
        bench.consult()
        while bench.waiting:
            self._answer.clear()
            await self._answer.wait()
        bench.close_tick()
        bench.lateness.add(0.0, 1.0)
        if bench.lateness.ticks % self._block == 0:
            self._tell(bench.report())

    async def _await_demand(self) -> None:
        bench, end = self._bench, self._world.now() + LOCKSTEP_PATIENCE
        while bench.inbox.answered < bench.loop.tick:
            if self._world.now() > end:
                raise UnavailableError(
                    f"The outside controller did not answer tick {bench.loop.tick} within "
                    f"{LOCKSTEP_PATIENCE:g} s."
                )
            self._answer.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_REPEAT):
                    await self._answer.wait()
                    continue
            bench.send_sensors()
