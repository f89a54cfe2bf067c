"""Real-time priority and a core of its own for the tick, where the system offers them."""

import contextlib
import os
from collections.abc import Callable, Iterator

from towtank.config.loop import Loop

PRIORITY_REMEDY = (
    "It needs Linux, and `ulimit -r` as high: set `rtprio` in /etc/security/limits.conf, or "
    "LimitRTPRIO in a systemd unit."
)


def cores() -> list[int]:
    """Those that this process may be pinned to."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


@contextlib.contextmanager
def _on_cores(chosen: set[int]) -> Iterator[None]:
    before = cores()
    os.sched_setaffinity(0, chosen)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def leaving_core_free(loop: Loop) -> contextlib.AbstractContextManager[None]:
    """Child processes that start in this block keep off the tick's core."""
    others = {core for core in cores() if core != loop.cpu}
    return _on_cores(others) if others and loop.cpu is not None else contextlib.nullcontext()


@contextlib.contextmanager
def favoured(loop: Loop, warn: Callable[[str], None]) -> Iterator[None]:
    """Threads that start in this block are favoured too, since they share the tick's GIL."""
    with contextlib.ExitStack() as stack:
        if loop.cpu in cores() and loop.cpu is not None:
            stack.enter_context(_on_cores({loop.cpu}))
        elif loop.cpu is not None:
            offered = ", ".join(map(str, cores())) or "none: it needs Linux"
            warn(f"The tick is not pinned to core {loop.cpu}. The cores on offer are {offered}.")
        if loop.priority is not None:
            try:
                before = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(loop.priority))
                stack.callback(os.sched_setscheduler, 0, *before)
            except (AttributeError, OSError):
                warn(f"Real-time priority was refused. {PRIORITY_REMEDY}")
        yield
