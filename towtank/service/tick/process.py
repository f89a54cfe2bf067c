"""The tick's process."""

import asyncio
import gc
from typing import Any

from towtank.common import progress
from towtank.service.processes import event_loop, scheduling
from towtank.service.processes.parent import Parent
from towtank.service.processes.real_world import RealWorld
from towtank.service.tick import messages as m
from towtank.service.tick.ticker import Ticker
from towtank.service.world import Alive, Ended


def serve(parent: Parent, setup: m.Setup) -> None:
    tell, said = parent.pipe.send, set[str]()

    def show_progress(what: str, done: int, total: int) -> None:
        if what not in said:
            said.add(what)
            tell(m.Notice(f"{what}…"))
        tell(Alive())

    async def main(ending: event_loop.Ending) -> None:
        def hear(message: Any) -> None:
            if isinstance(message, Ended):
                ticker.orphan()
                ending.set()
            else:
                ticker.receive(message)

        async with RealWorld() as world:
            ticker = Ticker(setup, world, tell)
            # What exists now lasts the run, so no later collection need look through it again.
            gc.collect()
            gc.freeze()
            parent.attend(hear)
            with scheduling.favoured(setup.rig.loop, warn):
                await ending.wait()
            ticker.end()
            while ticker.is_busy:
                await asyncio.sleep(0.02)

    def warn(text: str) -> None:
        tell(m.Happened("warning", {"text": text}, 0.0))

    progress.listener.set(show_progress)
    event_loop.run(main)
