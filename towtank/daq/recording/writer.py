"""Writes a run to MCAP as it goes, and knows how much of it has reached the disk."""

import base64
import contextlib
import io
import math
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from towtank.common.encoding import to_json
from towtank.common.silence import Silence
from towtank.daq.recording.disk import Disk, File
from towtank.daq.recording.format import (
    EVENTS,
    FORMAT_VERSION,
    METADATA,
    RAW,
    STATE,
    TOPICS,
)
from towtank.daq.recording.schemas import schema
from towtank.version import __version__

_FLUSH = 0.1  # s between writes to the operating system, which outlives a killed process
_SYNC = 5.0  # s between writes to the disk, which outlives a power cut
_HANG, _SYNC_HANG = 1.3, 10.0  # s for a write, and for a sync
_LOOK_EVERY = 4  # flushes between looks at the file's place and the room left
_BATCH = 200  # messages in one write
_MAX_WAITING = 100_000


class _Sink(io.BytesIO):
    """Gathers a batch, and tells the place in the whole file."""

    taken = 0

    def tell(self) -> int:
        return self.taken + super().tell()

    def take(self) -> bytes:
        data = self.getvalue()
        self.taken += len(data)
        self.seek(0)
        self.truncate()
        return data


class Recorder:
    """No method waits for the disk."""

    def __init__(
        self, disk: Disk, create: Callable[[], File], header: dict[str, str], epoch: int
    ) -> None:
        """`epoch` is the start of the run, in nanoseconds since 1970."""
        self._disk, self._create, self._epoch = disk, create, epoch
        self._header = {"format": str(FORMAT_VERSION), "towtank": __version__, **header}
        self.path: Path | None = None
        """Known once the file is made and its header written."""
        self.is_regular = False
        self.free: int | None = None
        self.taken = self.dropped = 0
        """Messages that were given to it, and those among them that it had to drop."""
        self.carried = 0
        """Bytes that it has taken over from the file before."""
        self.error: str | None = None
        """Why nothing more is written."""
        self.lost = False
        """The file was deleted or moved."""
        self.rescued: Path | None = None
        self.hanging = self.closed = False
        self._queue: deque[tuple[str, float, Any]] = deque()
        self._written = self._synced = 0
        self._first_dropped = math.inf
        self._file: File | None = None
        self._sink, self._channels = _Sink(), dict[str, int]()
        # Without chunks every message is whole on the disk at once, and no index grows in memory.
        self._writer = Writer(self._sink, use_chunking=False, enable_data_crcs=True)
        self._closing = self._discard = self._syncing = self._finishing = False
        self._steps = self._steps_seen = self._syncs = self._syncs_seen = self._rounds = 0
        self._silence, self._sync_silence = Silence(), Silence()
        self._hurry = disk.repeat(self._work, _FLUSH)

    @property
    def size(self) -> int:
        return self._sink.taken

    @property
    def crowded(self) -> bool:
        """A caller that can wait should."""
        return len(self._queue) > _MAX_WAITING // 10 and not (self.hanging or self.error)

    @property
    def in_trouble(self) -> bool:
        return bool(self.error or self.lost or self.hanging or self.dropped)

    def holds(self, count: float) -> bool:
        """Whether so many of the first messages are stored, or nothing keeps them from it."""
        if not self.in_trouble:
            return True
        return not self.lost and count <= min(self._written, self._first_dropped)

    def write(self, topic: str, at: float, message: Any) -> None:
        """`at` is in seconds of the run. The message must not be changed afterwards."""
        if self.error is not None or len(self._queue) >= _MAX_WAITING:
            self._first_dropped = min(self._first_dropped, self.taken)
            self.dropped += 1
        else:
            self._queue.append((topic, at, message))
        self.taken += 1

    def raw(self, instrument: str, arrival: float, data: bytes) -> None:
        encoded = base64.b64encode(data).decode()
        self.write(RAW, arrival, {"instrument": instrument, "time": arrival, "data": encoded})

    def event(self, at: float, kind: str, details: dict[str, Any]) -> None:
        self.write(EVENTS, at, {"time": at, "kind": kind, **details})

    def close(self, *, discard: bool = False) -> None:
        """`closed` tells when it is done."""
        self._discard, self._closing = discard, True
        self._hurry()

    def check(self, now: float) -> None:
        """A few times a second, to tell whether the disk hangs."""
        if self._steps != self._steps_seen:
            self._steps_seen = self._steps
            self._silence.heard()
        if self._syncs != self._syncs_seen or not self._syncing:
            self._syncs_seen = self._syncs
            self._sync_silence.heard()
        stuck = self._silence.seconds(now) > (_SYNC_HANG if self._finishing else _HANG)
        self.hanging = (stuck or self._sync_silence.seconds(now) > _SYNC_HANG) and not self.closed

    # The disk's threads call the rest.

    def _work(self) -> bool:
        last = self._closing
        try:
            file = self._file or self._begin()
            self._write_queue(file)
            if last or self._rounds % _LOOK_EVERY == 0:
                self._look(file)
            self._rounds += 1
            self._steps += 1
            if last and not self._discard:
                self._finish(file)
        except Exception as error:
            self._fail(error)
        if not last and self.error is None:
            return True
        self.dropped += len(self._queue)
        self._queue.clear()
        try:
            if self._file is not None:
                self._file.close(discard=self._discard or self.path is None)
        except OSError as error:
            self._fail(error)
        self.closed = True
        return False

    def _fail(self, error: Exception) -> None:
        cause = error.strerror if isinstance(error, OSError) else None
        self.error = self.error or cause or f"{type(error).__name__}: {error}"

    def _begin(self) -> File:
        self._file = file = self._create()
        self._writer.start(library=f"towtank {__version__}")
        self._writer.add_metadata(METADATA, self._header)
        for topic in TOPICS:
            known = self._writer.register_schema(
                f"towtank.{topic[1:]}", "jsonschema", schema(topic)
            )
            self._channels[topic] = self._writer.register_channel(topic, "json", known)
        self._writer.flush()  # type: ignore[no-untyped-call]
        file.write(self._sink.take())
        self.is_regular, self.path = file.is_regular, file.path
        self._disk.repeat(lambda: self._sync(file), _SYNC)
        return file

    def _write_queue(self, file: File) -> None:
        left = len(self._queue)
        while count := min(left, _BATCH):
            for _ in range(count):
                topic, at, message = self._queue.popleft()
                stamp = self._epoch + round(min(max(at, 0.0), 1e9) * 1e9)
                data = to_json(message)
                self._writer.add_message(self._channels[topic], stamp, data, stamp)
                self.carried += len(data) * (topic == STATE)
            file.write(self._sink.take())
            self._written += count * (self.error is None)
            self._steps += 1
            left -= count

    def _look(self, file: File) -> None:
        try:
            self.lost = not file.is_in_place()
        except OSError:
            self._written = 0
            raise
        with contextlib.suppress(OSError):
            self.free = file.free()

    def _sync(self, file: File) -> bool:
        if self._closing or self.error is not None:
            return False
        if self._written > self._synced:
            self._store(file)
        return True

    def _store(self, file: File) -> None:
        written, self._syncing = self._written, True
        try:
            file.sync()
            self._synced = written
        except OSError as error:
            self._fail(error)
            self._first_dropped = min(self._first_dropped, self._synced)
        self._syncs, self._syncing = self._syncs + 1, False

    def _finish(self, file: File) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]
        file.write(self._sink.take())
        self._finishing = True
        self._store(file)
        if self.lost:
            with contextlib.suppress(OSError):
                self.rescued = file.rescue()
