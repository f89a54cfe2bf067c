"""Running a coroutine on the event loop that keeps the best time, until a signal asks it to end."""

import asyncio
import contextlib
import select
import selectors
import signal
import threading
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

Result = TypeVar("Result")


class _Selector(selectors.SelectSelector):
    """epoll rounds its timeouts up to whole milliseconds, and select does not."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        try:
            return super().select(timeout)
        except OSError:
            # aiomqtt may ask to watch a socket just after the broker's going has closed it.
            closed = [key.fd for key in self.get_map().values() if not _is_open(key.fd)]
            if not closed:
                raise
            for descriptor in closed:
                self.unregister(descriptor)
            return []


def _is_open(descriptor: int) -> bool:
    try:
        select.select([descriptor], [], [], 0)
    except OSError:
        return False
    return True


def run(main: Callable[[asyncio.Event], Coroutine[Any, Any, Result]]) -> Result:
    """`main` gets an event that Ctrl-C, SIGTERM and a closed terminal set."""
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(_Selector())) as runner:
        loop, ending = runner.get_loop(), asyncio.Event()
        with contextlib.ExitStack() as stack:
            names = ("SIGINT", "SIGTERM", "SIGHUP")
            for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
                nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
                if threading.current_thread() is threading.main_thread() and not nohup:
                    before = signal.signal(number, lambda *_: loop.call_soon_threadsafe(ending.set))
                    stack.callback(signal.signal, number, before)
            return runner.run(main(ending))


async def first_of(*jobs: Awaitable[object]) -> None:
    """Wait until one job ends, cancel the others, and raise any failure."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
