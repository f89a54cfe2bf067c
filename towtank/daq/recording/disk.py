"""The disk under a recording. Any call on it may hang, so only its own threads make them."""

import errno
import itertools
import os
import shutil
import stat
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

_CHUNK = 1 << 20


class File(Protocol):
    path: Path
    is_regular: bool
    """Not a pipe or a device."""

    def write(self, data: bytes) -> None: ...

    def sync(self) -> None: ...

    def is_in_place(self) -> bool:
        """Whether its path still leads to it, with all that was written."""

    def free(self) -> int | None:
        """Bytes of room."""

    def rescue(self) -> Path | None:
        """If it has been deleted, write a copy beside its path."""

    def close(self, *, discard: bool) -> None: ...


class Disk(Protocol):
    def create(self, path: Path, overwrite: bool) -> File: ...

    def create_in(self, folder: Path, name: str) -> File:
        """Under a name that is not taken."""

    def repeat(self, job: Callable[[], bool], every: float) -> Callable[[], None]:
        """Call a job, apart from the caller, until it returns False. The result hurries it."""


class RealFile:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.is_regular = path.is_file() or not path.exists()
        mode = "wb" if not self.is_regular else "w+b" if overwrite else "x+b"
        self._file = path.open(mode, buffering=0)
        self._syncing = threading.Lock()
        self._size = 0

    def write(self, data: bytes) -> None:
        self._size += len(data)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def sync(self) -> None:
        with self._syncing:
            try:
                if self.is_regular and not self._file.closed:
                    os.fsync(self._file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # it has no such thing
                    raise

    def is_in_place(self) -> bool:
        if not self.is_regular:
            return True
        own = os.fstat(self._file.fileno())
        if own.st_size != self._size:
            raise OSError(errno.EIO, "another program has changed it")
        try:
            return os.path.samestat(own, self.path.stat())
        except (FileNotFoundError, NotADirectoryError):
            return False

    def free(self) -> int | None:
        return shutil.disk_usage(self.path.parent).free if self.is_regular else None

    def rescue(self) -> Path | None:
        own = os.fstat(self._file.fileno())
        if own.st_nlink or not stat.S_ISREG(own.st_mode):
            return None
        self.path.parent.mkdir(parents=True, exist_ok=True)
        copy = self.path.with_name(f"{self.path.stem}-rescued{self.path.suffix}")
        with copy.open("xb") as file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, file, _CHUNK)
        return copy

    def close(self, *, discard: bool) -> None:
        with self._syncing:
            self._file.close()
        if discard and self.is_regular:
            self.path.unlink(missing_ok=True)


class RealDisk:
    def create(self, path: Path, overwrite: bool) -> File:
        return RealFile(path, overwrite)

    def create_in(self, folder: Path, name: str) -> File:
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
        paths = (folder / f"{stem}{f'-{k}' if k > 1 else ''}.mcap" for k in itertools.count(1))
        return RealFile(next(path for path in paths if not path.exists()), overwrite=False)

    def repeat(self, job: Callable[[], bool], every: float) -> Callable[[], None]:
        hurry = threading.Event()

        def work() -> None:
            while job():
                hurry.wait(every)
                hurry.clear()

        threading.Thread(target=work, name="recording", daemon=True).start()
        return hurry.set
