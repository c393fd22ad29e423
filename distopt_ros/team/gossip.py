"""Where each robot is and which place it has booked, in messages whose size does not depend on the team's."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import Vector
from .team import TeamView
from .wire import Extension, Extensions, Message

RELAYED = 3  # others in a message, in turn. Fewer spread slowly in a large team; more lengthen the message
ROUND = 0.14  # seconds between turns: about a quiet robot's messages. Less only costs time
# Seconds of the team's clock after which a robot that has not been heard of is dead, and more for each robot of the
# team, since news takes turns. Less buries one on a slow network; more is slow to go round a dead one.
LIFE, LIFE_A_ROBOT = 3.0, 0.3

Record = tuple[float, ...]  # a robot's identity, the team's clock when it said this, and what it said

_SIZE = 4  # values for each robot: its identity, the team's clock, x and y

# Of the others, those that choose first. More are not heard of in time, so a larger team books only under Nav2.
MOST_RESERVATIONS = 40
HELD = 8.0  # seconds after which a robot that is held gives up its place. Less reshuffles the crowd at each hiccup
_PLAIN, _MORE = 6, 5  # values of a booking in the extension BOOKINGS, and in the extension LANES


class Gossip:
    """Each robot sends its own record, and passes on the newest that it has heard of a few others, once a turn."""

    def __init__(self) -> None:
        self.known: dict[float, Record] = {}  # by identity; the next to be relayed first
        self._urgent: dict[float, None] = {}  # those that go before the others
        self._told_at = -math.inf
        self._read: dict[str, Message] = {}

    def unread(self, team: TeamView, kind: Extension) -> list[Extensions]:
        """The extensions of each neighbour whose newest message has one of this kind. Each is given once."""
        found = []
        for link in team.links.alive:
            if link.message and kind in link.message.extensions and link.message is not self._read.get(link.name):
                self._read[link.name] = link.message
                found.append(link.message.extensions)
        return found

    def hear(self, team: TeamView, record: Record, is_urgent: bool = False) -> bool:
        """Returns whether it is newer than what was known."""
        identity = record[0]
        if identity == team.links.identity or record <= self.known.get(identity, ()) or is_outdated(team, record[1]):
            return False
        self.known[identity] = record
        if is_urgent:
            self._urgent[identity] = None
        return True

    def is_due(self, now: float) -> bool:
        return bool(self._urgent) or now - self._told_at >= ROUND

    def next_turn(self, now: float, team: TeamView) -> list[Record]:
        """The records to pass on."""
        known, self._told_at = self.known, now
        told = [known.pop(identity) for identity in list(itertools.islice(self._urgent | known, RELAYED))]
        for record in told:
            known[record[0]] = record
            self._urgent.pop(record[0], None)
        for record in [record for record in known.values() if is_outdated(team, record[1])]:
            self.drop(record[0])
        return told

    def drop(self, identity: float) -> None:
        del self.known[identity]
        self._urgent.pop(identity, None)


def is_outdated(team: TeamView, said_at: float) -> bool:
    """Whether a robot that lives would have been heard again since this time of the team's clock."""
    return abs(team.clock - said_at) > LIFE + LIFE_A_ROBOT * team.head_count


class Presence:
    """Each robot says where it is, so that none that is alive is taken for a wall."""

    def __init__(self) -> None:
        self.places: dict[float, complex] = {}  # of the others, by identity
        self._gossip = Gossip()

    def update(self, now: float, team: TeamView, position: Vector) -> None:
        gossip = self._gossip
        for extensions in gossip.unread(team, Extension.PRESENCE):
            values = extensions[Extension.PRESENCE]
            for start in range(0, min(len(values), _SIZE * (1 + RELAYED)) - _SIZE + 1, _SIZE):
                gossip.hear(team, tuple(values[start : start + _SIZE]))
        if not gossip.is_due(now):
            return
        told = gossip.next_turn(now, team)
        team.post(Extension.PRESENCE, (team.links.identity, team.clock, *position[:2], *itertools.chain(*told)))
        self.places = {identity: complex(x, y) for identity, _, x, y in gossip.known.values()}


class Reservation(NamedTuple):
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
    def plain(rank: float, x: float, y: float, radius: float) -> Reservation:
        """All that most robots need on their way, and all that release 0.2.0 says."""
        return Reservation(rank, x, y, radius, 0.0, rank, x, y, 0.0)

    @property
    def spot(self) -> Vector:
        return self.x, self.y, self.z


class Reservations:
    """For one meeting. A reservation that has changed is passed on at once, and that of a dead robot lapses."""

    def __init__(self, identity: float) -> None:
        self.identity = identity
        self.own: Reservation | None = None
        self.others: dict[float, Reservation] = {}  # by identity. It is replaced when it changes
        self._gossip = Gossip()
        self._told: Reservation | None = None
        self._reserved_at = 0.0

    def reserve(self, team: TeamView, own: Reservation | None) -> None:
        """While the robot is free to drive; or else its reservation lapses."""
        self.own, self._reserved_at = own, team.clock

    def update(self, now: float, team: TeamView) -> None:
        gossip = self._gossip
        if self.own and not (self.own.is_there or team.halt) and team.clock - self._reserved_at > HELD:
            self.own = None
        for extensions in gossip.unread(team, Extension.BOOKINGS):
            if list(extensions[Extension.BOOKINGS][:1]) == [team.call]:
                self._hear(team, extensions[Extension.BOOKINGS], extensions.get(Extension.LANES, ()))
        if gossip.is_due(now) or self.own != self._told:
            self._told, records = self.own, gossip.next_turn(now, team)
            _post_reservations(team, [*records, (self.identity, team.clock, *self.own)] if self.own else records)
            if gossip.known.keys() != self.others.keys():
                self.others = {identity: Reservation(*record[2:]) for identity, record in gossip.known.items()}

    def _hear(self, team: TeamView, values: Sequence[float], more: Sequence[float]) -> None:
        gossip = self._gossip
        for count in range(min((len(values) - 1) // _PLAIN, 1 + RELAYED)):
            identity, made_at, *plain = values[1 + count * _PLAIN : 1 + (count + 1) * _PLAIN]
            rest = more[count * _MORE : (count + 1) * _MORE]
            reservation = Reservation(*plain, *rest) if len(rest) == _MORE else Reservation.plain(*plain)
            is_news = reservation != self.others.get(identity)
            if gossip.hear(team, (identity, made_at, *reservation), is_news) and is_news:
                self.others = self.others | {identity: reservation}
            if len(gossip.known) > MOST_RESERVATIONS:
                gossip.drop(max(gossip.known.values(), key=lambda record: record[2])[0])


def _post_reservations(team: TeamView, records: list[Record]) -> None:
    team.post(Extension.BOOKINGS, (team.call, *(value for record in records for value in record[:_PLAIN])))
    team.post(Extension.LANES, None)
    if any(record[2:] != Reservation.plain(*record[2:_PLAIN]) for record in records):
        team.post(Extension.LANES, [value for record in records for value in record[_PLAIN:]])
