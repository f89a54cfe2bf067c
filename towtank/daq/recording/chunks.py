"""Lays messages out as compressed and indexed MCAP.

The records are the mcap library's. Its `Writer` has one fixed zstd level, which leaves some rigs'
recordings at over 40 % of their size.
"""

import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO

import zstandard
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.records import (
    Channel,
    Chunk,
    ChunkIndex,
    DataEnd,
    Header,
    McapRecord,
    Metadata,
    MetadataIndex,
    Schema,
    Statistics,
    SummaryOffset,
)

from towtank.daq.recording.format import MAGIC, RAW
from towtank.daq.recording.records import MESSAGE, PREFIX, Entry

CHUNK_SIZE = 1 << 20  # bytes before compression, and the most that one damaged byte costs
_MIN_BLOCK = 600  # bytes, below which a code table of its own does not pay
_INDEX_ENTRY = struct.Struct("<QQ")  # log time, offset
# Digits of noise match by chance, and a short match costs more than it saves. Only the optimal
# parser weighs that, and a deep search finds nothing more.
_ZSTD = zstandard.ZstdCompressionParameters(
    strategy=zstandard.STRATEGY_BTOPT,
    window_log=20,
    hash_log=17,
    chain_log=16,
    search_log=1,
    min_match=6,
    target_length=16,
)


def _encode(records: Iterable[McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class ChunkWriter:
    def __init__(
        self,
        file: BinaryIO,
        header: Header,
        metadata: Sequence[Metadata],
        schemas: Mapping[str, bytes],
    ) -> None:
        """`schemas` has the JSON schema of each topic."""
        self._file = file
        self._offset = self._crc = 0
        self._numbers = {topic: number for number, topic in enumerate(schemas, 1)}
        self._schemas = [
            Schema(number, schemas[topic], "jsonschema", "towtank" + topic.replace("/", "."))
            for topic, number in self._numbers.items()
        ]
        self._channels = [Channel(n, topic, "json", {}, n) for topic, n in self._numbers.items()]
        self._compressor = zstandard.ZstdCompressor(compression_params=_ZSTD)
        self._counts: Counter[int] = Counter()
        self._chunks: list[ChunkIndex] = []
        self._metadata: list[MetadataIndex] = []
        self._waiting: list[Entry] = []
        self._waiting_size = 0
        self._write(MAGIC + _encode([header]))
        for each in metadata:
            data = _encode([each])
            self._metadata.append(MetadataIndex(self._offset, len(data), each.name))
            self._write(data)

    def add(self, entry: Entry) -> None:
        self._waiting.append(entry)
        self._waiting_size += PREFIX.size + MESSAGE.size + len(entry.data)
        if self._waiting_size >= CHUNK_SIZE:
            self._write_chunk()

    def finish(self) -> None:
        if self._waiting:
            self._write_chunk()
        if not self._chunks:
            self._write(_encode([*self._schemas, *self._channels]))
        self._write(_encode([DataEnd(self._crc)]))
        start, self._crc = self._offset, 0
        groups: dict[Opcode, Sequence[McapRecord]] = {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: self._channels,
            Opcode.STATISTICS: [self._statistics()],
            Opcode.CHUNK_INDEX: self._chunks,
            Opcode.METADATA_INDEX: self._metadata,
        }
        offsets = []
        for opcode, records in groups.items():
            if data := _encode(records):
                offsets.append(SummaryOffset(opcode, self._offset, len(data)))
                self._write(data)
        footer = PREFIX.pack(Opcode.FOOTER, 20) + struct.pack("<QQ", start, self._offset)
        self._write(_encode(offsets) + footer)
        self._write(struct.pack("<I", self._crc) + MAGIC)

    def _write_chunk(self) -> None:
        entries, self._waiting, self._waiting_size = self._waiting, [], 0
        # Each chunk names the channels, so that it can be read when those before it are lost.
        content = bytearray(_encode([*([] if self._chunks else self._schemas), *self._channels]))
        indexes: defaultdict[int, bytearray] = defaultdict(bytearray)
        cuts, was_raw = [0], False
        for topic, sequence, logged, published, data in entries:
            # Base64 and digits have different alphabets, and each zstd block has its own code.
            if (topic == RAW) != was_raw and len(content) - cuts[-1] > _MIN_BLOCK:
                cuts.append(len(content))
            number, was_raw = self._numbers[topic], topic == RAW
            self._counts[number] += 1
            indexes[number] += _INDEX_ENTRY.pack(logged, len(content))
            content += PREFIX.pack(Opcode.MESSAGE, MESSAGE.size + len(data))
            content += MESSAGE.pack(number, sequence, logged, published) + data
        times = [entry.log_time for entry in entries]
        chunk = Chunk(
            compression="zstd",
            data=self._compress(content, cuts),
            message_start_time=min(times),
            message_end_time=max(times),
            uncompressed_crc=zlib.crc32(content),
            uncompressed_size=len(content),
        )
        start = self._offset
        self._write(_encode([chunk]))
        end, offsets = self._offset, {}
        for number, index in indexes.items():
            offsets[number] = self._offset
            body = struct.pack("<HI", number, len(index)) + index
            self._write(PREFIX.pack(Opcode.MESSAGE_INDEX, len(body)) + body)
        self._chunks.append(
            ChunkIndex(
                chunk_start_offset=start,
                chunk_length=end - start,
                compression=chunk.compression,
                compressed_size=len(chunk.data),
                uncompressed_size=chunk.uncompressed_size,
                message_start_time=chunk.message_start_time,
                message_end_time=chunk.message_end_time,
                message_index_offsets=offsets,
                message_index_length=self._offset - end,
            )
        )

    def _compress(self, content: bytearray, cuts: list[int]) -> bytes:
        """One frame, in which a new block starts at each cut."""
        frame, parts = self._compressor.compressobj(size=len(content)), []
        for start, end in zip(cuts, [*cuts[1:], len(content)], strict=True):
            parts.append(frame.compress(bytes(content[start:end])))
            parts.append(frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK))
        return b"".join([*parts, frame.flush()])

    def _statistics(self) -> Statistics:
        return Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._chunks),
            message_count=self._counts.total(),
            message_start_time=min((each.message_start_time for each in self._chunks), default=0),
            message_end_time=max((each.message_end_time for each in self._chunks), default=0),
            metadata_count=len(self._metadata),
            schema_count=len(self._schemas),
        )

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._offset += len(data)
        self._crc = zlib.crc32(data, self._crc)
