"""The disk under a recording. Any call on it may hang, so only its own threads make them."""

import errno
import io
import itertools
import os
import shutil
import stat
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

_CHUNK = 1 << 20
_LOCKED_BYTE = 1 << 40  # past any recording's end, since a lock on Windows bars readers too
_TAKEN = PermissionError if sys.platform == "win32" else BlockingIOError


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

    def replace(self, path: Path, data: bytes) -> None:
        """Whatever happens, the file holds either what it did or all of `data`."""

    def repeat(self, job: Callable[[], bool], every: float) -> Callable[[], None]:
        """Call a job, apart from the caller, until it returns False. The result hurries it."""


def _claim(file: io.FileIO) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except _TAKEN:
        raise OSError(errno.EBUSY, "another run is recording in it") from None
    except OSError:  # the file system has no locks
        pass
    file.seek(0)


class RealFile:
    def __init__(self, path: Path, overwrite: bool) -> None:
        # The working folder may be deleted while it is open.
        self.path, self._place = path, path.absolute()
        self.is_regular = path.is_file() or not path.exists()
        # By appending, no write can hide that another program has cut the file short.
        extra = 0 if overwrite or not self.is_regular else os.O_EXCL
        self._file = io.FileIO(
            path,
            "a+" if self.is_regular else "w",
            opener=lambda name, flags: os.open(name, flags | extra, 0o666),
        )
        try:
            if self.is_regular:
                _claim(self._file)
                self._file.truncate(0)
        except OSError:
            self._file.close()
            raise
        self._syncing = threading.Lock()
        self._size = 0

    def write(self, data: bytes) -> None:
        self._size += len(data)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) or 0 :]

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
            found = self._place.stat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        # Windows lets nothing take an open file's place, and on a share its number may change.
        return sys.platform == "win32" or os.path.samestat(own, found)

    def free(self) -> int | None:
        return shutil.disk_usage(self._place.parent).free if self.is_regular else None

    def rescue(self) -> Path | None:
        own = os.fstat(self._file.fileno())
        if own.st_nlink or not stat.S_ISREG(own.st_mode):
            return None
        self._place.parent.mkdir(parents=True, exist_ok=True)
        copy = self._place.with_name(f"{self.path.stem}-rescued{self.path.suffix}")
        with copy.open("xb") as file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, file, _CHUNK)
        return copy

    def close(self, *, discard: bool) -> None:
        with self._syncing:
            self._file.close()
        if discard and self.is_regular:
            self._place.unlink(missing_ok=True)


class RealDisk:
    def create(self, path: Path, overwrite: bool) -> File:
        return RealFile(path, overwrite)

    def create_in(self, folder: Path, name: str) -> File:
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
        paths = (folder / f"{stem}{f'-{k}' if k > 1 else ''}.mcap" for k in itertools.count(1))
        return RealFile(next(path for path in paths if not path.exists()), overwrite=False)

    def replace(self, path: Path, data: bytes) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = RealFile(path.with_name(f".{path.name}"), overwrite=True)
        try:
            draft.write(data)
            draft.sync()
        finally:
            draft.close(discard=False)
        draft.path.replace(path)

    def repeat(self, job: Callable[[], bool], every: float) -> Callable[[], None]:
        hurry = threading.Event()

        def work() -> None:
            while job():
                hurry.wait(every)
                hurry.clear()

        threading.Thread(target=work, name="recording", daemon=True).start()
        return hurry.set
