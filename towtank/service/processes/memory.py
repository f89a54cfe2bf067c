"""Keeps a long run's memory flat."""

import contextlib
import ctypes
import sys

from towtank.service.world import World

_EVERY = 20.0  # s


def keep_trimmed(world: World) -> None:
    """glibc keeps the holes that blocks of changing size leave in its heap, unless it is asked."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
            world.call_at(world.now() + _EVERY, lambda: keep_trimmed(world))
