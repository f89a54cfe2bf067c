"""Writes a run to MCAP as it goes. docs/recordings.md describes the format."""

import base64
import contextlib
import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from towtank.common.encoding import to_json
from towtank.common.errors import InputError
from towtank.common.output import check_free
from towtank.config.rig import Rig
from towtank.daq.recording.format import (
    ESTIMATE,
    EVENTS,
    FORMAT_VERSION,
    LOOP,
    METADATA,
    RAW,
    SAMPLES,
)
from towtank.version import __version__

_FLUSH = 0.1  # s between writes to the operating system, which outlives a killed process
_SYNC = 5.0  # s between writes to the disk, which outlives a power cut
_MAX_WAITING = 100_000


class Recorder:
    """A thread does the writing, so a slow disk cannot hold up the tick."""

    def __init__(
        self, path: Path, rig: Rig, run: str, pace: float, *, overwrite: bool, wait: bool = False
    ) -> None:
        """With `wait`, a full queue holds the caller up instead of dropping the message."""
        self.path, self._wait = path, wait
        self.size = 0
        self.dropped = 0
        self.failure: str | None = None
        check_free(path, overwrite)
        try:
            self._file = path.open("wb" if overwrite or path.exists() else "xb")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        self._epoch = time.time_ns()
        self._header = {
            "format": str(FORMAT_VERSION),
            "towtank": __version__,
            "run": run,
            "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
            "pace": repr(pace),
            "rig": rig.model_dump_json(exclude={"broker"}),
        }
        self._queue: deque[tuple[str, float, Any]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def write(self, topic: str, at: float, message: Any) -> None:
        """`at` is in seconds of the run. The message must not be changed afterwards."""
        while self._wait and len(self._queue) >= _MAX_WAITING and self._thread.is_alive():
            time.sleep(0.01)
        if self.failure is not None or len(self._queue) >= _MAX_WAITING:
            self.dropped += 1
        else:
            self._queue.append((topic, at, message))

    def raw(self, instrument: str, arrival: float, data: bytes) -> None:
        encoded = base64.b64encode(data).decode()
        self.write(RAW, arrival, {"instrument": instrument, "time": arrival, "data": encoded})

    def event(self, at: float, kind: str, details: dict[str, Any]) -> None:
        self.write(EVENTS, at, {"time": at, "kind": kind, **details})

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            self._write_all()
        except OSError as error:
            self.failure = (
                f"The recording {self.path} stopped: {error.strerror}. What it holds so far can "
                "still be read."
            )
        finally:
            with contextlib.suppress(OSError):
                self._file.close()

    def _write_all(self) -> None:
        # Without chunks every message is whole on the disk at once, and no index grows in memory.
        writer = Writer(self._file, use_chunking=False)
        writer.start(library=f"towtank {__version__}")
        writer.add_metadata(METADATA, self._header)
        channels = {
            topic: writer.register_channel(
                topic,
                "json",
                writer.register_schema(f"towtank.{topic[1:]}", "jsonschema", b'{"type":"object"}'),
            )
            for topic in (RAW, SAMPLES, LOOP, ESTIMATE, EVENTS)
        }
        synced, last = time.monotonic(), False
        while not last:
            self._file.flush()
            last = self._closing.wait(_FLUSH)
            for _ in range(len(self._queue)):
                topic, at, message = self._queue.popleft()
                stamp = self._epoch + round(min(max(at, 0.0), 1e9) * 1e9)
                data = to_json(message)
                writer.add_message(channels[topic], stamp, data, stamp)
                self.size += len(data) + 31
            if time.monotonic() - synced > _SYNC and self.path.is_file():
                self._file.flush()
                threading.Thread(target=_sync, args=(os.dup(self._file.fileno()),)).start()
                synced = time.monotonic()
        writer.finish()  # type: ignore[no-untyped-call]
        self._file.flush()


def _sync(descriptor: int) -> None:
    """In a thread of its own, since it may take longer than the recording may fall behind."""
    with contextlib.suppress(OSError):
        os.fsync(descriptor)
    os.close(descriptor)
