"""Reads a recording, whole or cut short, as a stream."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from mcap.exceptions import EndOfFile, McapError
from mcap.records import Channel, Message, Metadata
from mcap.stream_reader import StreamReader

from towtank.common.arrays import Block, join
from towtank.common.errors import InputError
from towtank.common.text import read_start
from towtank.config.document import Document
from towtank.daq.recording.format import EVENTS, FORMAT_VERSION, METADATA

_MAGIC = b"\x89MCAP0\r\n"
_MAX_RECORD = 256 << 20
TANK_SECTIONS = ("name", "model", "ship", "uncertainty", "instruments", "acquisition")


def is_recording(path: Path) -> bool:
    return read_start(path, len(_MAGIC)) == _MAGIC


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        if not is_recording(path):
            raise InputError(f"{path}: it is not a recording (MCAP).")
        first = next((r for r in self._records() if isinstance(r, Metadata | Message)), None)
        if not isinstance(first, Metadata) or first.name != METADATA:
            raise InputError(f"{path}: it has no towtank header. Was it made by another program?")
        self.header = first.metadata
        try:
            version = int(self.header["format"])
            self.rig: dict[str, Any] = orjson.loads(self.header["rig"])
            self.pace = float(self.header["pace"])
        except (KeyError, ValueError):
            raise InputError(f"{path}: its header is damaged.") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: it is in format {version}, and this towtank reads up to "
                f"{FORMAT_VERSION}. Upgrade towtank."
            )

    def tank(self) -> Document:
        """The rig's sections about the tank. Nothing that commands or runs code is among them."""
        values = {key: self.rig[key] for key in TANK_SECTIONS if key in self.rig}
        return Document(f"the rig in {self.path}", orjson.loads(orjson.dumps(values)))

    def messages(self, *topics: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """In the order of writing."""
        names: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, Channel):
                names[record.id] = record.topic
            elif isinstance(record, Message) and names.get(record.channel_id) in topics:
                try:
                    yield names[record.channel_id], orjson.loads(record.data)
                except orjson.JSONDecodeError:
                    self._warn("holds damaged or unfinished messages, which were left out")

    def events(self) -> list[dict[str, Any]]:
        return [message for _, message in self.messages(EVENTS)]

    def blocks(self, topic: str, events: list[dict[str, Any]] | None = None) -> Iterator[Block]:
        """The events are added to `events` on the way, which saves reading the file twice."""
        shape = None
        for found, message in self.messages(topic, *[EVENTS] * (events is not None)):
            if events is not None and found == EVENTS:
                events.append(message)
                continue
            try:
                shape = shape or list(message)
                yield dict(zip(shape, np.array([message[k] for k in shape], float), strict=True))
            except (KeyError, TypeError, ValueError):
                self._warn("holds damaged or unfinished messages, which were left out")

    def table(self, topic: str, *names: str, events: list[dict[str, Any]] | None = None) -> Block:
        """A topic's blocks as one, or only the named columns. Empty if there are no blocks."""
        blocks = [{k: b[k].copy() for k in names or b} for b in self.blocks(topic, events)]
        return join(blocks) if blocks else {}

    def _records(self) -> Iterator[object]:
        with self.path.open("rb") as file:
            try:
                yield from StreamReader(file, record_size_limit=_MAX_RECORD).records
            except (EndOfFile, struct.error):
                self._warn("was not closed, so it is read up to where it was cut off")
            except (McapError, ValueError, OverflowError, MemoryError):
                self._warn(f"is damaged near byte {file.tell()}, and is read up to there")

    def _warn(self, what: str) -> None:
        if (text := f"The recording {self.path.name} {what}.") not in self.warnings:
            self.warnings.append(text)
