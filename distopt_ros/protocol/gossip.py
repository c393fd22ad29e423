"""News of each robot that all should have, in messages whose size does not depend on the team's."""

from __future__ import annotations

import itertools
import math

from .member import Member
from .wire import Message, Note, Notes

RELAYED = 3  # others in a message, in turn. Fewer spread slowly in a large team; more lengthen the message
ROUND = 0.14  # seconds between turns: about a quiet robot's messages. Less only costs time
# Seconds of the team's clock after which a robot that has not been heard of is dead, and more for each robot of the
# team, since news takes turns. Less buries one on a slow network; more is slow to go round a dead one.
LIFE, LIFE_A_ROBOT = 3.0, 0.3

Record = tuple[float, ...]  # a robot's identity, the team's clock when it said this, and what it said


class Gossip:
    """Each robot sends its own record, and passes on the newest that it has heard of a few others, once a turn."""

    def __init__(self, member: Member) -> None:
        self.known: dict[float, Record] = {}  # by identity; the next to be relayed first
        self._member = member
        self._urgent: dict[float, None] = {}  # those that go before the others
        self._told_at = -math.inf
        self._read: dict[str, Message] = {}

    def unread(self, kind: Note) -> list[Notes]:
        """The notes of each neighbour whose newest message has one of this kind. Each is given once."""
        found = []
        for link in self._member.links.alive:
            if link.message and kind in link.message.notes and link.message is not self._read.get(link.name):
                self._read[link.name] = link.message
                found.append(link.message.notes)
        return found

    def hear(self, record: Record, is_urgent: bool = False) -> bool:
        """Returns whether it is newer than what was known."""
        identity, member = record[0], self._member
        if identity == member.links.identity or record <= self.known.get(identity, ()) or self._is_dead(record):
            return False
        self.known[identity] = record
        if is_urgent:
            self._urgent[identity] = None
        return True

    def is_due(self, now: float) -> bool:
        return bool(self._urgent) or now - self._told_at >= ROUND

    def next_turn(self, now: float) -> list[Record]:
        """The records to pass on."""
        known, self._told_at = self.known, now
        told = [known.pop(identity) for identity in list(itertools.islice(self._urgent | known, RELAYED))]
        for record in told:
            known[record[0]] = record
            self._urgent.pop(record[0], None)
        for record in list(filter(self._is_dead, known.values())):
            self.drop(record[0])
        return told

    def drop(self, identity: float) -> None:
        del self.known[identity]
        self._urgent.pop(identity, None)

    def _is_dead(self, record: Record) -> bool:
        return abs(self._member.clock - record[1]) > LIFE + LIFE_A_ROBOT * self._member.census.head_count
