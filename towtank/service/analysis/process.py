"""The live fits, in a child process so that they hold up no tick and no read.

It keeps nothing from one job to the next. If it dies or hangs, another takes its place.
"""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from towtank.common.errors import UnavailableError
from towtank.estimate.online import OnlineEstimator
from towtank.estimate.result import TowResult
from towtank.service.processes.child import Child, Parent

_PATIENCE = 10.0  # s for one job
_POLL = 0.003  # s

Fits = tuple[TowResult | None, TowResult | None]
"""The provisional one and the screened one."""


@dataclass(frozen=True)
class Job:
    snapshot: OnlineEstimator
    last: TowResult | None
    provisional: bool
    screened: bool

    def do(self) -> Fits:
        return (
            self.snapshot.provisional(self.last) if self.provisional else None,
            self.snapshot.current() if self.screened else None,
        )


class Analysis:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._child = Child(__name__)

    async def ready(self) -> None:
        await self._child.answer()

    async def do(self, job: Job) -> Fits | None:
        """None if the process failed."""
        try:
            self._child.send((job,))
            provisional, screened = await self._child.answer(_PATIENCE, _POLL)
        except UnavailableError:
            self._warn("The process that fits the tows failed, and is restarted. Nothing is lost.")
            failed, self._child = self._child, Child(__name__)
            await asyncio.to_thread(failed.close)
            with contextlib.suppress(UnavailableError):
                await self.ready()
            return None
        return provisional, screened

    def close(self) -> None:
        self._child.close()


def serve(parent: Parent) -> None:
    parent.tell("ready")
    while (order := parent.orders.get()) is not None:
        parent.tell(order[0].do())
