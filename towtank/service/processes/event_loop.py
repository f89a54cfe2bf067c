"""Running a coroutine on the event loop that keeps the best time, until a signal asks it to end."""

import asyncio
import contextlib
import os
import selectors
import signal
import threading
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

Result = TypeVar("Result")
_STUCK = 5.0  # s that the event loop has to take notice of a signal


class Ending(asyncio.Event):
    """Set by Ctrl-C, SIGTERM and a closed terminal, and by an error in a callback."""

    def __init__(self) -> None:
        super().__init__()
        self.signals: list[str] = []
        """The names of those that have come."""
        self.error: BaseException | None = None

    def fail(self, error: BaseException) -> None:
        self.error = self.error or error
        self.set()


def _on_signal(loop: asyncio.AbstractEventLoop, ending: Ending, name: str) -> None:
    last_resort = threading.Timer(_STUCK, os._exit, (1,))
    last_resort.daemon = True
    last_resort.start()
    ending.signals.append(name)
    loop.call_soon_threadsafe(last_resort.cancel)
    loop.call_soon_threadsafe(ending.set)


def run(main: Callable[[Ending], Coroutine[Any, Any, Result]]) -> Result:
    """epoll rounds its timeouts up to whole milliseconds, so the loop uses select."""

    def on_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if "handle" in context and "exception" in context:
            ending.fail(context["exception"])
        else:
            loop.default_exception_handler(context)

    def new_loop() -> asyncio.AbstractEventLoop:
        return asyncio.SelectorEventLoop(selectors.SelectSelector())

    with asyncio.Runner(loop_factory=new_loop) as runner, contextlib.ExitStack() as stack:
        loop, ending = runner.get_loop(), Ending()
        loop.set_exception_handler(on_error)
        names = ("SIGINT", "SIGTERM", "SIGHUP")
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if threading.current_thread() is threading.main_thread() and not nohup:
                before = signal.signal(
                    number, lambda got, _: _on_signal(loop, ending, signal.Signals(got).name)
                )
                stack.callback(signal.signal, number, before)
        result = runner.run(main(ending))
    if ending.error is not None:
        raise ending.error
    return result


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
