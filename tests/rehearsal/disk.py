"""A disk in memory that can hang, fill, fail to sync, and lose its files."""

import errno
import os
from pathlib import Path

from rehearsal.clock import Process


class File:
    is_regular = True

    def __init__(self, disk, path):
        self._disk, self.path = disk, path
        self.data = bytearray()
        self.deleted = self.closed = False
        self.spoilt = None
        """When something that was meant for it was first lost."""

    def write(self, data):
        room = max(0, self.free())
        self.data += data[:room]
        if len(data) > room:
            self._fail(errno.ENOSPC)

    def sync(self):
        if self._disk.sync_fails:
            self._fail(errno.EIO)

    def _fail(self, number):
        self.spoilt = self.spoilt or self._disk.clock.now
        raise OSError(number, os.strerror(number))

    def is_in_place(self):
        return not self.deleted

    def free(self):
        return self._disk.size - self._disk.used

    def rescue(self):
        return None

    def close(self, *, discard):
        self.closed = True
        if discard:
            self._disk.files.remove(self)


class Disk:
    def __init__(self, clock, random):
        self.clock, self.files = clock, []
        self.size, self.sync_fails = 10**12, False
        self.threads = Process(clock, random)
        self.small = {}
        """The files that are replaced whole, by name."""
        self._made = 0

    @property
    def used(self):
        return sum(len(file.data) for file in self.files)

    def create(self, path, overwrite):
        self.files.append(File(self, path))
        return self.files[-1]

    def create_in(self, folder, name):
        self._made += 1
        return self.create(Path(folder, f"{name}-{self._made}.mcap"), False)

    def replace(self, path, data):
        if self.sync_fails or len(data) > self.size - self.used:
            number = errno.EIO if self.sync_fails else errno.ENOSPC
            raise OSError(number, os.strerror(number))
        self.small[path.name] = data

    def read(self, path):
        return self.small.get(path.name)

    def exists(self, path):
        return any(file.path.name == path.name and not file.deleted for file in self.files)

    def repeat(self, job, every):
        going, threads = True, self.threads

        def work():
            nonlocal going
            going = going and job()
            return going

        threads.every(every, work)
        return lambda: threads.at(self.clock.now, work)
