"""The `relay` message, which keeps the neighbours' boards equal and carries the tunnels. docs/messages.md has its keys.

Boards are compared by an index of checksums, and a record is sent until each neighbour's index shows it. So loss is
only delay, and a fleet in which nothing happens sends nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..links import FailureDetector, Link
from ..wire import LONGEST_CLOCK, Packet
from . import plain_data as plain
from .board import Board
from .record import Record
from .tunnels import Parcel, Tunnels

MOST_RECORDS = 8  # in a message. Fewer are slow to catch a robot up; more overfill a datagram
# Seconds between messages that only repeat records, as a fraction of the time for which the neighbour has not
# answered, and at most. One that knows no requests never does.
BACK_OFF, LONGEST_PAUSE = 0.25, 2.0
_LONGEST = 4_000_000  # characters of a message


class Relayed(NamedTuple):
    """A neighbour's `relay` message, as the host received it."""

    sender: str
    data: str
    received_at: float


class _Copy(NamedTuple):
    """What a run of a neighbour last said that it has."""

    epoch: float
    checksums: dict[str, float]


class Relay:
    """`receive` and then `message` are called on each tick."""

    def __init__(self, name: str, board: Board) -> None:
        self.tunnels = Tunnels(name)
        self._board = board
        self._copies: dict[str, _Copy] = {}
        self._owes_an_index = False
        self._compared: object = None  # what `_lacked` was worked out for
        self._lacked: list[str] = []  # ids
        self._news_at = self._offered_at = -math.inf
        self._revision = -1  # of the board, that the tunnels know

    def receive(self, now: float, inbox: Iterable[Relayed], links: FailureDetector) -> list[Packet]:
        """Returns the `nu` messages for this robot's own meeting."""
        packets: list[Packet | None] = []
        for sender, text, at in inbox:
            try:
                if sender not in links.by_name or len(text) > _LONGEST:
                    raise ValueError("not a neighbour's message")
                parcels = self._read(now, sender, plain.by_name(lambda value: value, plain.read_json(text)), at)
            except ValueError:
                links.dropped["malformed"] += 1
                continue
            self._open_the_tunnels()
            has_others = any(link.name != sender for link in links.alive)
            packets += [self.tunnels.hear(parcel, at, has_others) for parcel in parcels]
        return list(filter(None, packets))

    def message(self, now: float, links: FailureDetector) -> str | None:
        """None if there is nothing to say."""
        self._open_the_tunnels()
        fields: dict[str, Any] = {}
        if records := self._records_due(now, links.alive):
            fields["records"] = records
        if records or self._owes_an_index:
            index = {name: one.record.checksum for name, one in self._board.postings.items()}
            fields |= {"epoch": links.epoch, "index": index}
        if parcels := self.tunnels.due():
            fields["parcels"] = parcels
        self._owes_an_index = False
        return plain.as_text(fields) if fields else None

    def _read(self, now: float, sender: str, fields: dict[str, Any], at: float) -> tuple[Parcel, ...]:
        records = plain.each(lambda pair: plain.parts(pair, 2), fields.get("records", []), MOST_RECORDS)
        for age, record in records:
            self._board.post(now, Record.from_data(record), at - plain.number(age, most=LONGEST_CLOCK))
        self._owes_an_index |= bool(records)
        if "index" in fields:
            index = plain.by_name(lambda checksum: plain.number(checksum, most=2.0**32), fields["index"])
            copy = _Copy(plain.number(fields.get("epoch"), most=2.0**53), index)
            if copy != self._copies.get(sender):
                self._copies[sender], self._compared = copy, None
        return plain.each(Parcel.from_data, fields.get("parcels", []))

    def _open_the_tunnels(self) -> None:
        if self._revision != self._board.revision:
            self._revision, records = self._board.revision, (one.record for one in self._board.open)
            self.tunnels.set_meetings({one.channel: one.roster.robots for one in records if one.roster})

    def _records_due(self, now: float, alive: list[Link]) -> list[Any]:
        """With their ages. Those that have changed last go first."""
        postings = self._board.postings
        if not postings:
            return []
        runs = {link.name: link.message.header.epoch for link in alive if link.message}
        if (compared := (self._board.revision, runs)) != self._compared:
            self._copies = {name: copy for name, copy in self._copies.items() if copy.epoch == runs.get(name)}
            indexes = [self._copies[name].checksums if name in self._copies else {} for name in runs]
            lacks = {name: sum(i.get(name) != one.record.checksum for i in indexes) for name, one in postings.items()}
            self._lacked, self._compared, self._news_at = [n for n in reversed(lacks) if lacks[n]], compared, now
        if not self._lacked or now - self._offered_at < min(BACK_OFF * (now - self._news_at), LONGEST_PAUSE):
            return []
        # In turns, since a neighbour that never answers lacks them all for good.
        due, self._offered_at = self._lacked[:MOST_RECORDS], now
        self._lacked = self._lacked[MOST_RECORDS:] + due
        return [[max(0.0, round(now - postings[name].made_at, 3)), postings[name].record.data] for name in due]
