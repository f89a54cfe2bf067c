"""Walks over the records of an MCAP file, and finds its way again after damage.

The mcap library's readers stop at the first fault, and believe any size that a chunk claims.
"""

import io
import os
import re
import struct
import zlib
from collections.abc import Callable, Container, Iterator
from typing import BinaryIO, NamedTuple

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Attachment, Channel, Chunk, Header, Metadata, Schema

from towtank.daq.recording.format import MAGIC

PREFIX = struct.Struct("<BQ")  # opcode, length
MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_MAX_RECORD = 64 << 20  # bytes, compressed or not
_MAX_FAULTS = 1000
_WINDOW, _OVERLAP = 1 << 16, 64  # bytes of a search
_NEXT_CHUNK = re.compile(rb"\x06.{4}\0{4}.{28}(?:\x04\0\0\0zstd|\x03\0\0\0lz4)", re.DOTALL)
_NEXT_MESSAGE = re.compile(rb'\x05.{4}\0{4}.{22}\{"', re.DOTALL)
_ANYWHERE = {Opcode.SCHEMA, Opcode.CHANNEL}
_IN_SUMMARY = _ANYWHERE | {Opcode.CHUNK_INDEX, Opcode.ATTACHMENT_INDEX, Opcode.METADATA_INDEX}
_IN_SUMMARY |= {Opcode.STATISTICS, Opcode.SUMMARY_OFFSET, Opcode.FOOTER}
_IN_DATA = _ANYWHERE | (set(Opcode) - _IN_SUMMARY)
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
_FAULTS = (McapError, ValueError, OverflowError, struct.error, zstandard.ZstdError, EOFError)


class Entry(NamedTuple):
    """A message."""

    topic: str
    sequence: int
    log_time: int
    publish_time: int
    data: bytes


Record = Entry | Header | Metadata | Attachment


def read_records(
    file: BinaryIO, warn: Callable[[str], None], topics: Container[str] | None = None
) -> Iterator[Record]:
    """In the order of writing. `warn` is given the rest of a sentence about the file."""
    return _Walk(file, warn, topics).records()


class _Walk:
    def __init__(
        self, file: BinaryIO, warn: Callable[[str], None], topics: Container[str] | None
    ) -> None:
        self._file, self._warn, self._topics = file, warn, topics
        # What is appended meanwhile is not read, or a half-written record would pass for damage.
        self._size = file.seek(0, os.SEEK_END)
        self._channels: dict[int, Channel] = {}
        self._start = len(MAGIC)
        """Of the record in hand."""
        self._resume = len(MAGIC)
        """No message that starts here or later has been given out."""
        self._next = _NEXT_CHUNK
        self._chunked = self._damaged = False

    def records(self) -> Iterator[Record]:
        for _ in range(_MAX_FAULTS):
            try:
                yield from self._run()
                return
            except _FAULTS as fault:
                cut = isinstance(fault, EOFError)
            found = self._search()
            if found is None and cut and not self._is_closed():
                self._warn("was not closed, so it is read up to where it was cut off")
                return
            self._damage()
            if found is None:
                return
            self._start, self._resume = found, found + 1
        self._warn(f"is damaged in too many places, and is read only up to byte {self._start}")

    def _run(self) -> Iterator[Record]:
        """Go on to the end of the file, or raise at the first record that makes no sense."""
        self._file.seek(self._start)
        read, crc, allowed = self._file.read, zlib.crc32(MAGIC), _IN_DATA
        while True:
            prefix = read(PREFIX.size)
            if len(prefix) < PREFIX.size:
                raise EOFError
            opcode, length = PREFIX.unpack(prefix)
            end = self._start + PREFIX.size + length
            if end > self._size:
                raise EOFError
            if length > _MAX_RECORD or opcode not in allowed:
                raise ValueError("not a record")
            body = read(length)
            before, crc = crc, zlib.crc32(body, zlib.crc32(prefix, crc))
            if opcode == _MESSAGE_OPCODE:
                self._resume = self._start + 1
                if entry := self._entry(body, 0, length):
                    yield entry
            elif opcode == Opcode.CHUNK:
                self._chunked, self._next = True, _NEXT_CHUNK
                content = _unpack(body)
                self._resume = end
                yield from self._chunk(content)
            elif opcode == Opcode.DATA_END:
                self._check(struct.unpack("<I", body)[0], before)
                crc, allowed = 0, _IN_SUMMARY
            elif opcode == Opcode.FOOTER:
                *_, stated = struct.unpack("<QQI", body)
                self._check(stated, zlib.crc32(prefix + body[:-4], before))
                if read(len(MAGIC) + 1) != MAGIC:
                    raise EOFError
                return
            elif record := self._other(opcode, body):
                yield record
            self._start = end

    def _entry(self, data: bytes, start: int, end: int) -> Entry | None:
        number, sequence, logged, published = MESSAGE.unpack_from(data, start)
        if (channel := self._channels.get(number)) is None:
            self._damage()
            return None
        start += MESSAGE.size
        if not self._chunked and channel.message_encoding == "json" and data.find(0, start) >= 0:
            raise ValueError("the message runs into other records")
        if self._topics is not None and channel.topic not in self._topics:
            return None
        return Entry(channel.topic, sequence, logged, published, data[start:end])

    def _chunk(self, content: bytes) -> Iterator[Entry]:
        end = 0
        while end < len(content):
            opcode, length = PREFIX.unpack_from(content, end)
            start = end + PREFIX.size
            end = start + length
            if end > len(content) or opcode not in _IN_DATA:
                raise ValueError("not a record")
            if opcode == Opcode.CHANNEL:
                self._other(opcode, content[start:end])
            elif opcode == _MESSAGE_OPCODE and (entry := self._entry(content, start, end)):
                yield entry

    def _other(self, opcode: int, body: bytes) -> Record | None:
        stream = ReadDataStream(io.BytesIO(body))
        record: Record | None = None
        if opcode == Opcode.CHANNEL:
            channel = Channel.read(stream)
            if self._channels.setdefault(channel.id, channel) != channel:
                self._damage()
            if not self._chunked:
                self._next = _NEXT_MESSAGE
        elif opcode == Opcode.MESSAGE_INDEX:
            stream.read2()
            stream.read(stream.read4())
        elif opcode == Opcode.SCHEMA:
            Schema.read(stream)
        elif opcode == Opcode.HEADER:
            record = Header.read(stream)
        elif opcode == Opcode.METADATA:
            record = Metadata.read(stream)
        elif opcode == Opcode.ATTACHMENT:
            record = Attachment.read(stream)
        else:
            return None
        if stream.count != len(body):
            raise ValueError("the lengths disagree")
        return record

    def _check(self, stated: int, found: int) -> None:
        if stated not in (0, found) and not self._damaged:
            self._warn("fails its checksum, so its header or another part of it is damaged")

    def _damage(self) -> None:
        if not self._damaged:
            self._warn(f"is damaged near byte {self._start}, and what is damaged is left out")
        self._damaged = True

    def _search(self) -> int | None:
        """Where the next chunk starts, or in a file without chunks the next message."""
        for base in range(self._resume, self._size, _WINDOW):
            self._file.seek(base)
            window = self._file.read(min(_WINDOW + _OVERLAP, self._size - base))
            for match in self._next.finditer(window):
                if base + match.start() != self._start:
                    return base + match.start()
        return None

    def _is_closed(self) -> bool:
        self._file.seek(max(self._size - len(MAGIC), 1))
        return self._file.read(len(MAGIC)) == MAGIC


def _unpack(body: bytes) -> bytes:
    stream = ReadDataStream(io.BytesIO(body))
    chunk = Chunk.read(stream)
    size = chunk.uncompressed_size
    content: bytes = chunk.data
    if size > _MAX_RECORD or stream.count != len(body):
        raise ValueError("the chunk's sizes make no sense")
    if chunk.compression == "zstd":
        # As a stream, or the size that the frame itself claims would be allocated.
        content = zstandard.ZstdDecompressor().stream_reader(content).read(size + 1)
    elif chunk.compression == "lz4":
        try:
            content = lz4.frame.LZ4FrameDecompressor().decompress(content, size + 1)
        except RuntimeError as error:
            raise ValueError(error) from None
    elif chunk.compression:
        raise ValueError("unknown compression")
    if len(content) != size or chunk.uncompressed_crc not in (0, zlib.crc32(content)):
        raise ValueError("the chunk fails its checksum")
    return content
