"""The places that robots have booked around the meeting point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import Vector
from .gossip import RELAYED, Gossip, Record
from .member import Member
from .wire import Note

# Of the others, those that choose first. More are not heard of in time, so a larger team books only under Nav2.
MOST_BOOKINGS = 40
HELD = 8.0  # seconds after which a robot that is held gives up its place. Less reshuffles the crowd at each hiccup
_PLAIN, _MORE = 6, 5  # values of a booking in the note BOOKINGS, and in the note LANES


class Booking(NamedTuple):
    """A robot's own place, from the meeting point."""

    rank: float  # the lower chooses first, and keeps its place
    x: float
    y: float
    radius: float
    z: float
    due: float  # the lower is there first
    gate_x: float  # from where it needs a free lane to its place; the place itself, if it needs none
    gate_y: float
    is_there: float  # 1 or 0

    @staticmethod
    def plain(rank: float, x: float, y: float, radius: float) -> Booking:
        """All that most robots need on their way, and all that release 0.2.0 says."""
        return Booking(rank, x, y, radius, 0.0, rank, x, y, 0.0)

    @property
    def spot(self) -> Vector:
        return self.x, self.y, self.z


class Bookings:
    """For one meeting. A booking that has changed is passed on at once, and that of a dead robot lapses."""

    def __init__(self, member: Member, call: float) -> None:
        self.identity = member.links.identity
        self.own: Booking | None = None
        self.others: dict[float, Booking] = {}  # by identity. It is replaced when it changes
        self._member, self._call, self._gossip = member, call, Gossip(member)
        self._told: Booking | None = None
        self._booked_at = 0.0

    def book(self, own: Booking | None) -> None:
        """On each tick on which the robot is free to drive."""
        self.own, self._booked_at = own, self._member.clock

    def update(self, now: float) -> None:
        member, gossip = self._member, self._gossip
        if self.own and not (self.own.is_there or member.consensus.halted) and member.clock - self._booked_at > HELD:
            self.own = None
        for notes in gossip.unread(Note.BOOKINGS):
            if list(notes[Note.BOOKINGS][:1]) == [self._call]:
                self._hear(notes[Note.BOOKINGS], notes.get(Note.LANES, ()))
        if gossip.is_due(now) or self.own != self._told:
            self._told, records = self.own, gossip.next_turn(now)
            self._post([*records, (self.identity, member.clock, *self.own)] if self.own else records)
            if gossip.known.keys() != self.others.keys():
                self.others = {identity: Booking(*record[2:]) for identity, record in gossip.known.items()}

    def _hear(self, values: Sequence[float], more: Sequence[float]) -> None:
        gossip = self._gossip
        for count in range(min((len(values) - 1) // _PLAIN, 1 + RELAYED)):
            identity, made_at, *plain = values[1 + count * _PLAIN : 1 + (count + 1) * _PLAIN]
            rest = more[count * _MORE : (count + 1) * _MORE]
            booking = Booking(*plain, *rest) if len(rest) == _MORE else Booking.plain(*plain)
            is_news = booking != self.others.get(identity)
            if gossip.hear((identity, made_at, *booking), is_news) and is_news:
                self.others = self.others | {identity: booking}
            if len(gossip.known) > MOST_BOOKINGS:
                gossip.drop(max(gossip.known.values(), key=lambda record: record[2])[0])

    def _post(self, records: list[Record]) -> None:
        post = self._member.outbox.post
        post(Note.BOOKINGS, (self._call, *(value for record in records for value in record[:_PLAIN])))
        post(Note.LANES, None)
        if any(record[2:] != Booking.plain(*record[2:_PLAIN]) for record in records):
            post(Note.LANES, [value for record in records for value in record[_PLAIN:]])
