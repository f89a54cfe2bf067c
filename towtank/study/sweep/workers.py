"""Runs cases in local processes or on a Dask cluster. A worker's death costs only its own case."""

import contextlib
import contextvars
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Mapping
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from towtank.common.errors import UnavailableError, missing_extra
from towtank.study.sweep.cases import Case, Result, attempt
from towtank.version import __version__

Results = Generator[tuple[int, Result], None, None]
_DIED = Result(passed=False, error="Its worker process died each time that it was tried.")
_CONNECTING, _FIRST_WORKER = 10.0, 60.0  # s


def _serve(pipe: Connection) -> None:
    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            # An empty context keeps a fork from drawing on its parent's progress bar.
            pipe.send(contextvars.Context().run(attempt, pipe.recv()))


def _may_fork() -> bool:
    """A fork spares each worker a second of imports. It is safe on Linux, with no other thread."""
    return sys.platform == "linux" and threading.active_count() == 1


def run_locally(cases: Mapping[int, Case], jobs: int) -> Results:
    """Not a standard pool, which loses every case in hand when one worker dies."""
    waiting, retried = deque(cases), set[int]()
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, int] = {}

    def dismiss(pipe: Connection) -> None:
        processes[pipe].kill()
        processes.pop(pipe).join()
        pipe.close()

    def idle_worker() -> Connection:
        if (pipe := next((each for each in processes if each not in busy), None)) is None:
            pipe, far = multiprocessing.Pipe()
            context: Any = multiprocessing.get_context("fork" if _may_fork() else "spawn")
            process = context.Process(target=_serve, args=(far,), daemon=True)
            process.start()
            far.close()
            processes[pipe] = process
        return pipe

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe = idle_worker()
                busy[pipe] = waiting.popleft()
                with contextlib.suppress(OSError):  # its death shows when it is read
                    pipe.send(cases[busy[pipe]])
            ready = wait(list(busy))
            for pipe in [each for each in busy if each in ready]:
                number = busy.pop(pipe)
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    dismiss(pipe)
                    if number not in retried:
                        retried.add(number)
                        waiting.appendleft(number)
                        continue
                    result = _DIED
                yield number, result
    finally:
        for pipe in list(processes):
            dismiss(pipe)


def _attempt_remotely(case: Case, version: str) -> Result:
    if version != __version__:
        return Result(passed=False, error=f"Its worker has towtank {__version__}, not {version}.")
    return attempt(case)


def run_on_cluster(cases: Mapping[int, Case], address: str) -> Results:
    """The scheduler gives a dead worker's cases to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnavailableError(f"The scheduler at {address} cannot be had: {error}.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER)
        except TimeoutError:
            raise UnavailableError(f"The scheduler at {address} has no workers.") from None
        futures = client.map(
            _attempt_remotely, list(cases.values()), version=__version__, pure=False
        )
        numbers = dict(zip(futures, cases, strict=True))
        for future in as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except KilledWorker:
                result = _DIED
            except BaseException as error:
                if future.status != "error":
                    if isinstance(error, KeyboardInterrupt):
                        raise
                    raise UnavailableError(f"The scheduler at {address} was lost.") from None
                result = Result(passed=False, error=f"{type(error).__name__}: {error}")
            yield numbers[future], result
