"""Python objects between two of the service's own processes, over a socket that never blocks."""

import asyncio
import pickle
import select
import socket
import struct
from typing import Any

from towtank.service.world import Ended, Hear

_LENGTH = struct.Struct("<I")
_MAX_UNSENT = 256 << 20  # bytes, beyond which the other end counts as dead
_READ = 1 << 17


class Pipe:
    def __init__(self, stream: socket.socket) -> None:
        stream.setblocking(False)
        self._stream = stream
        self._unsent, self._unread = bytearray(), bytearray()
        self._buffer = memoryview(bytearray(_READ))
        self._loop: asyncio.AbstractEventLoop | None = None
        self._hear: Hear = lambda message: None
        self._blocked = False
        self.is_open = True

    def attend(self, hear: Hear) -> None:
        """Have the event loop deliver what comes, and `Ended` when the other end has closed."""
        self._loop, self._hear = asyncio.get_running_loop(), hear
        self._loop.add_reader(self._stream, self._deliver)

    def send(self, message: Any) -> None:
        if not self.is_open:
            return
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._unsent += _LENGTH.pack(len(data)) + data
        if len(self._unsent) > _MAX_UNSENT:
            self._unsent.clear()
            self._stream.shutdown(socket.SHUT_RDWR)
        elif not self._blocked:
            self._write()

    def receive(self, timeout: float) -> list[Any]:
        """For a process without an event loop: all that has come, or else the first that does."""
        messages: list[Any] = []
        while self.is_open and select.select([self._stream], [], [], 0 if messages else timeout)[0]:
            messages += self._read()
        return messages

    def drain(self, timeout: float | None = None) -> None:
        """Wait until the other end has taken all that was sent."""
        while self._unsent and self.is_open and select.select([], [self._stream], [], timeout)[1]:
            self._write()

    def close(self) -> None:
        if self.is_open and self._loop is not None:
            self._loop.remove_reader(self._stream)
            self._loop.remove_writer(self._stream)
        self.is_open = False
        self._stream.close()

    def _write(self) -> None:
        try:
            del self._unsent[: self._stream.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:  # reading will find that the other end is gone
            self._unsent.clear()
        if self._loop is not None and self._blocked != bool(self._unsent):
            self._blocked = bool(self._unsent)
            if self._blocked:
                self._loop.add_writer(self._stream, self._write)
            else:
                self._loop.remove_writer(self._stream)

    def _read(self) -> list[Any]:
        try:
            data = self._buffer[: self._stream.recv_into(self._buffer)]
        except BlockingIOError:
            return []
        except OSError:
            data = self._buffer[:0]
        if not data:
            self.close()
        unread, messages = self._unread, []
        unread += data
        while len(unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(unread)[0]
            if len(unread) < end:
                break
            messages.append(pickle.loads(unread[_LENGTH.size : end]))
            del unread[:end]
        return messages

    def _deliver(self) -> None:
        messages = self._read()
        if not self.is_open:
            self._hear(Ended("has ended"))
        for message in messages:
            if self.is_open:
                self._hear(message)
