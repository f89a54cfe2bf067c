"""A small file that is replaced whole, again and again, with no wait for the disk."""

import math
from dataclasses import dataclass
from pathlib import Path

from towtank.service.world import World

_RETRY = 0.5  # s


@dataclass
class _Version:
    data: bytes
    outdated: float = math.inf


class KeptFile:
    def __init__(self, world: World, path: Path) -> None:
        self._world, self.path, self._place = world, path, path.absolute()
        self._wanted: _Version | None = None
        self._stored: _Version | None = None
        self.error: str | None = None
        self._open = True
        self._hurry = world.disk.repeat(self._work, _RETRY)

    def put(self, data: bytes) -> None:
        if self._wanted is not None:
            if data == self._wanted.data:
                return
            self._wanted.outdated = self._world.now()
        self._wanted = _Version(data)
        self._hurry()

    @property
    def is_stored(self) -> bool:
        return self._stored is self._wanted

    @property
    def true_at(self) -> float:
        """The latest time at which what is on the disk was right."""
        return min(self._stored.outdated, self._world.now()) if self._stored else -math.inf

    def close(self) -> None:
        self._open = False

    def _work(self) -> bool:
        """In the disk's thread."""
        wanted = self._wanted
        if wanted is not None and wanted is not self._stored:
            try:
                self._world.disk.replace(self._place, wanted.data)
                self._stored, self.error = wanted, None
            except OSError as error:
                self.error = error.strerror or str(error)
        return self._open
