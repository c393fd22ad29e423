"""The two kinds of file in which rosbag2 keeps messages, MCAP and SQLite.

Only names, times and bytes are read. The readers of rosbags also parse every topic's definition and QoS, and refuse the
whole file for one that they do not know, for messages out of order, or for a `#` in its path.
"""

from __future__ import annotations

import io
import sqlite3
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER = struct.Struct("<BQQQI8s")  # its kind and length, where the summary and its index begin, a checksum, the magic
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS = 3, 4, 5, 6, 11  # kinds of MCAP's records
_DECOMPRESSORS = {"": bytes, "lz4": lz4.frame.decompress, "zstd": zstd.decompress}


class StoredTopic(NamedTuple):
    topic: str
    type: str


class StoredMessage(NamedTuple):
    channel: StoredTopic
    time: int  # nanoseconds on the recorder's clock
    data: bytes


class SqliteFile:
    """`counts` has the number of messages of each channel, and `start` the earliest time."""

    def __init__(self, path: Path) -> None:
        # A recorder that was killed leaves its last messages in a journal. Without one, nothing is made beside the bag.
        has_journal = Path(f"{path}-wal").exists()
        self._address = f"{path.absolute().as_uri()}?{'mode=ro' if has_journal else 'immutable=1'}"
        path.open("rb").close()  # SQLite's error would not say that the permission is lacking
        rows = self._ask("SELECT id, name, type FROM topics")
        self._channels = {key: StoredTopic(topic, kind) for key, topic, kind in rows}
        self.counts = Counter(dict.fromkeys(self._channels.values(), 0))
        for key, count in self._ask("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"):
            self.counts[self._channels[key]] += count
        [(self.start,)] = self._ask("SELECT coalesce(min(timestamp), 0) FROM messages")

    def messages(self, wanted: Container[StoredTopic]) -> Iterator[StoredMessage]:
        """In the order in which they were written."""
        keys = ",".join(str(int(key)) for key, channel in self._channels.items() if channel in wanted)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({keys}) ORDER BY id"
        return (StoredMessage(self._channels[key], time, data) for key, time, data in self._ask(query))

    def _ask(self, query: str) -> Iterator[tuple]:
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            yield from database.execute(query)


class McapFile:
    """As `SqliteFile`. A file's summary is optional, and so is each part of it; without one, the file is read twice."""

    def __init__(self, path: Path) -> None:
        self._path, self._end = path, path.stat().st_size - _FOOTER.size
        self._types: dict[int, str] = {}
        self._channels: dict[int, StoredTopic] = {}
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise ValueError("it does not begin as an MCAP file does")
            file.seek(max(self._end, 0))
            _, _, summary, _, _, magic = _FOOTER.unpack(_exactly(file, _FOOTER.size))
            if magic != _MAGIC:
                raise ValueError("the MCAP file has no end")
        self.start, counts = self._summarised(summary) or self._counted()
        self.counts = Counter(dict.fromkeys(self._channels.values(), 0))
        for key, count in counts.items():
            self.counts[self._channels[key]] += count

    def messages(self, wanted: Container[StoredTopic]) -> Iterator[StoredMessage]:
        for key, time, record in self._all_messages():
            if self._channels[key] in wanted:
                yield StoredMessage(self._channels[key], time, record.read())

    def _summarised(self, summary: int) -> tuple[int, dict[int, int]] | None:
        start, counts = 0, {}
        for kind, record in self._records(summary or self._end):
            if kind == _STATISTICS:
                (start,) = _unpack(record, "<26xQ8x")
                counts = dict(struct.iter_unpack("<HQ", _sized(record)))
        is_whole = counts and self._types and counts.keys() <= self._channels.keys()
        return (start, counts) if is_whole else None

    def _counted(self) -> tuple[int, dict[int, int]]:
        start, counts = 2**64, Counter[int]()
        for key, time, _ in self._all_messages():
            start = min(start, time)
            counts[key] += 1
        return start, counts

    def _all_messages(self) -> Iterator[tuple[int, int, IO[bytes]]]:
        for kind, record in self._records(len(_MAGIC)):
            if kind == _MESSAGE:
                key, time = _unpack(record, "<H4xQ8x")
                yield key, time, record

    def _records(self, start: int) -> Iterator[tuple[int, IO[bytes]]]:
        """From that byte on. Schemas and channels are noted on the way."""
        with self._path.open("rb") as file:
            file.seek(start)
            for kind, record in _records_in(file, self._end):
                if kind == _SCHEMA:
                    (key,) = _unpack(record, "<H")
                    self._types[key] = _sized(record).decode()
                elif kind == _CHANNEL:
                    key, schema = _unpack(record, "<HH")
                    self._channels[key] = StoredTopic(_sized(record).decode(), self._types.get(schema, ""))
                else:
                    yield kind, record


def _records_in(file: IO[bytes], end: int) -> Iterator[tuple[int, IO[bytes]]]:
    """The kind and the content of each, with a chunk's records in its place."""
    while file.tell() < end:
        kind, size = _unpack(file, "<BQ")
        if file.tell() + size > end:
            raise ValueError("a record is longer than the file")
        record = io.BytesIO(file.read(size))
        if kind != _CHUNK:
            yield kind, record
            continue
        length, checksum = _unpack(record, "<16xQI")
        if (compression := _sized(record).decode()) not in _DECOMPRESSORS:
            raise ValueError(f"a chunk has the unknown compression {compression!r}")
        content = _DECOMPRESSORS[compression](_sized(record, "<Q"))
        if len(content) != length or (checksum and zlib.crc32(content) != checksum):
            raise ValueError("a chunk has the wrong size or checksum")
        yield from _records_in(io.BytesIO(content), length)


def _exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise ValueError("a record ends too soon")
    return data


def _unpack(file: IO[bytes], layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, _exactly(file, struct.calcsize(layout)))


def _sized(file: IO[bytes], layout: str = "<I") -> bytes:
    return _exactly(file, *_unpack(file, layout))
