"""Child processes that cannot outlive their parent.

A child reads orders from its standard input. When the parent dies, by whatever means, the system
closes that pipe, and the child ends.
"""

import asyncio
import contextlib
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from towtank.common.errors import TowtankError, UnavailableError

_ONE_THREAD = {"OMP_NUM_THREADS": "1"}  # the idle threads of numpy's BLAS spin, and starve the tick
_GRACE = 2.0  # s that a child has to tidy up


def _pump(stream: BinaryIO, deliver: Callable[[Any], None]) -> None:
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(stream))


class Child:
    def __init__(self, module: str, *arguments: Any) -> None:
        """Run `serve(parent, *arguments)` of one of towtank's modules."""
        self._module = module
        root = str(Path(__file__).parents[3])
        program = f"import sys; sys.path.append({root!r}); from {__name__} import main; main()"
        # Its own session keeps Ctrl-C from it: the broker must carry the parent's last commands.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env=_ONE_THREAD | dict(os.environ),
        )
        self._orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._write, daemon=True),
            threading.Thread(
                target=_pump, args=(self._process.stdout, self._answers.put), daemon=True
            ),
        ]
        for thread in self._threads:
            thread.start()
        self.send(arguments)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, order: tuple[Any, ...]) -> None:
        self._orders.put(order)

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (order := self._orders.get()) is not None:
                pickle.dump(order, pipe)
                pipe.flush()

    def poll(self) -> Any:
        """The child's next answer, or None."""
        answer = None if self._answers.empty() else self._answers.get()
        if isinstance(answer, TowtankError):
            raise answer
        return answer

    async def answer(self, timeout: float = 60.0, every: float = 0.01) -> Any:
        end = time.monotonic() + timeout
        while True:
            listening = self._threads[1].is_alive()
            if (answer := self.poll()) is not None:
                return answer
            if not listening or time.monotonic() > end:
                raise UnavailableError(f"The process for {self._module} did not start.")
            await asyncio.sleep(every)

    def close(self) -> None:
        self._orders.put(None)
        try:
            self._process.wait(_GRACE + 1)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        for thread in self._threads:
            thread.join()
        assert self._process.stdout is not None
        self._process.stdout.close()


class Parent:
    """A child's view of its parent."""

    def __init__(self) -> None:
        self.gone = threading.Event()
        self.orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._out = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a stray print must not corrupt the answers
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        _pump(os.fdopen(os.dup(0), "rb"), self.orders.put)
        self.gone.set()
        self.orders.put(None)
        time.sleep(_GRACE)
        os._exit(1)

    def tell(self, answer: Any) -> None:
        with contextlib.suppress(OSError):
            pickle.dump(answer, self._out)
            self._out.flush()

    async def leaves(self) -> None:
        while not self.gone.is_set():
            await asyncio.sleep(0.05)


def main() -> None:
    parent = Parent()
    # One import at a time: unpickling the arguments imports too, in the other thread.
    arguments = parent.orders.get()
    try:
        if arguments is not None:
            importlib.import_module(sys.argv[1]).serve(parent, *arguments)
    except TowtankError as error:
        parent.tell(error)
    os._exit(0)
