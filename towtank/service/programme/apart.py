"""Long sums, made in a thread. Capture trips the rig if it falls silent for them."""

from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import TypeVar

from towtank.service.world import World

_Result = TypeVar("_Result")


class Apart:
    def __init__(self, world: World) -> None:
        self._world = world
        self.busy = False

    def run(self, job: Callable[[], _Result], doing: str) -> Generator[str, None, _Result]:
        """Yield `doing` until the job is over. Then return its result, or raise its error."""
        future: Future[_Result] = Future()

        def work() -> bool:
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
            return False

        self._world.disk.repeat(work, 1.0)()
        self.busy = True
        while not future.done():
            yield doing
        self.busy = False
        return future.result()
