"""Replaces a closed recording by a compressed and indexed one, or leaves it as it is."""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import orjson
from mcap.records import Attachment, Header, Metadata

from towtank.common.errors import InputError
from towtank.daq.recording.chunks import ChunkWriter
from towtank.daq.recording.format import PLOTS, TOPICS
from towtank.daq.recording.plots import Means
from towtank.daq.recording.reader import Recording
from towtank.daq.recording.records import MESSAGE, Entry, Record, read_records
from towtank.daq.recording.schemas import schema
from towtank.daq.units import actuator_units

_LATEST = 1e9  # s of the run, beyond which the stamps stand still


def pack(path: Path) -> None:
    """Anything but a regular file is left alone.

    After an OSError the file is as it was. The error's `strerror` gives the cause as a clause.
    """
    try:
        before = path.stat()
        if stat.S_ISREG(before.st_mode):
            _replace(path.resolve(), before)
    except KeyboardInterrupt:
        raise InterruptedError(errno.EINTR, "packing was interrupted", str(path)) from None
    except OSError as error:
        cause = error.strerror or str(error)
        raise OSError(error.errno or errno.EIO, cause, str(path)) from error


def _replace(path: Path, before: os.stat_result) -> None:
    draft = path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.packing")
    try:
        survey = _survey(path)
        draft.touch(0o600, exist_ok=False)
        with draft.open("wb") as file:
            _write(path, file, survey)
            file.flush()
            _check_unchanged(path, before)
            _verify(draft, survey.digest)
            _copy_permissions(path, draft, before)
            os.fsync(file.fileno())
        _check_unchanged(path, before)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    # Not every system can sync a folder, and without it a power cut leaves either file, whole.
    with contextlib.suppress(OSError, KeyboardInterrupt):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class _Digest:
    """Of all that packing must keep."""

    def __init__(self) -> None:
        self._count, self._messages = 0, hashlib.sha256()
        self.metadata: list[Metadata] = []

    def add(self, record: Record) -> None:
        if isinstance(record, Metadata):
            self.metadata.append(record)
        elif isinstance(record, Entry):
            topic, sequence, logged, published, data = record
            self._count += 1
            self._messages.update(MESSAGE.pack(0, sequence, logged, published))
            self._messages.update(b"%b %d %b" % (topic.encode(), len(data), data))

    def value(self) -> object:
        return self._count, self._messages.digest(), self.metadata


@dataclass
class _Topic:
    columns: dict[str, None] = field(default_factory=dict)
    rows: int = 0
    first: float = 0.0
    last: float = 0.0

    @property
    def step(self) -> float:
        return (self.last - self.first) / max(self.rows - 1, 1)


@dataclass
class _Survey:
    """What must be known before the first message is written."""

    actuators: dict[str, str]
    header: Header = field(default_factory=lambda: Header("", ""))
    digest: _Digest = field(default_factory=_Digest)
    topics: dict[str, _Topic] = field(default_factory=lambda: {t: _Topic() for t in TOPICS})
    epoch: int | None = None
    """The stamp of the run's time 0, in ns."""
    rough_epoch: int | None = None
    """From a block, which may be stamped a little after its last row."""

    def add(self, entry: Entry) -> None:
        message = _decode(entry)
        topic = self.topics.get(entry.topic) or self.topics.setdefault(entry.topic, _Topic())
        time = message.get("time")
        if entry.topic not in PLOTS:
            if self.epoch is None:
                self.epoch = _epoch(entry, time)
            return
        topic.columns.update(dict.fromkeys(message))
        match time:
            case [float() | int() as first, *_] if isinstance(time[-1], float | int):
                topic.first, topic.last = topic.first if topic.rows else first, time[-1]
                topic.rows += len(time)
                if self.rough_epoch is None:
                    self.rough_epoch = _epoch(entry, time[-1])

    def schemas(self) -> dict[str, bytes]:
        sources = {name: name for name in self.topics}
        sources |= {plot: name for name, plot in PLOTS.items() if self.topics[name].rows}
        return {
            name: schema(name, self.topics[source].columns, self.actuators)
            for name, source in sources.items()
        }

    def stamp(self, time: float) -> int:
        epoch = (self.rough_epoch or 0) if self.epoch is None else self.epoch
        return min(max(epoch + round(min(max(time, 0.0), _LATEST) * 1e9), 0), 2**64 - 1)


def _epoch(entry: Entry, time: Any) -> int | None:
    if isinstance(time, float | int) and 0 <= time <= _LATEST:
        return entry.log_time - round(time * 1e9)
    return None


def _decode(entry: Entry) -> dict[str, Any]:
    with contextlib.suppress(orjson.JSONDecodeError):
        if isinstance(message := orjson.loads(entry.data), dict):
            return message
    raise OSError(f"a message on {entry.topic} is damaged")


def _records(path: Path, name: str = "it") -> Iterator[Record]:
    """All but the plots, which are made anew."""

    def refuse(what: str) -> NoReturn:
        raise OSError(f"{name} {what.partition(',')[0]}")

    with path.open("rb") as file:
        for record in read_records(file, refuse):
            if not (isinstance(record, Entry) and record.topic in PLOTS.values()):
                yield record


def _survey(path: Path) -> _Survey:
    try:
        survey = _Survey(actuator_units(Recording(path).rig))
    except InputError as error:
        raise OSError(str(error).removeprefix(f"{path}: ").rstrip(".")) from None
    except AttributeError:
        raise OSError("its header is damaged") from None
    for record in _records(path):
        survey.digest.add(record)
        if isinstance(record, Entry):
            survey.add(record)
        elif isinstance(record, Header):
            survey.header = record
        elif isinstance(record, Attachment):
            raise OSError("it holds an attachment, which packing would lose")
    return survey


def _write(path: Path, file: BinaryIO, survey: _Survey) -> None:
    schemas = survey.schemas()
    writer = ChunkWriter(file, survey.header, survey.digest.metadata, schemas)
    means = {
        name: Means(list(topic.columns), topic.step)
        for name, topic in survey.topics.items()
        if topic.rows
    }

    def plot(topic: str, rows: list[dict[str, float]]) -> None:
        for row in rows:
            stamp = survey.stamp(row["time"])
            writer.add(Entry(PLOTS[topic], 0, stamp, stamp, orjson.dumps(row)))

    for record in _records(path):
        # A topic that is new since the survey means a changed file, which is refused afterwards.
        if isinstance(record, Entry) and record.topic in schemas:
            writer.add(record)
            if record.topic in means:
                plot(record.topic, means[record.topic].add(_decode(record)))
    for topic, each in means.items():
        plot(topic, each.finish())
    writer.finish()


def _verify(draft: Path, wanted: _Digest) -> None:
    found = _Digest()
    for record in _records(draft, "the packed copy"):
        found.add(record)
    if found.value() != wanted.value():
        raise OSError("the packed copy differs from the original")


def _check_unchanged(path: Path, before: os.stat_result) -> None:
    now = path.stat()
    marks = ("st_dev", "st_ino", "st_size", "st_mtime_ns")
    if any(getattr(now, mark) != getattr(before, mark) for mark in marks):
        raise OSError("it was changed while it was being packed")


def _copy_permissions(path: Path, draft: Path, before: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner in ((-1, before.st_gid), (before.st_uid, -1)):
            with contextlib.suppress(OSError):  # only root may give a file away
                os.chown(draft, *owner)
    try:
        shutil.copystat(path, draft)
    except OSError:
        # A memory stick or a share may refuse, and give every file the same mode.
        if draft.stat().st_mode != before.st_mode:
            raise
