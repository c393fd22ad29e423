"""Where the robots are that are alive, so that none of them is taken for a wall."""

from __future__ import annotations

import itertools

from ..core.linalg import Vector
from .gossip import RELAYED, Gossip
from .member import Member
from .wire import Note

_SIZE = 4  # values for each robot: its identity, the team's clock, x and y


class Presence:
    """Each robot says where it is."""

    def __init__(self, member: Member) -> None:
        self.places: dict[float, complex] = {}  # of the others, by identity
        self._member, self._gossip = member, Gossip(member)

    def update(self, now: float, position: Vector) -> None:
        member, gossip = self._member, self._gossip
        for notes in gossip.unread(Note.PRESENCE):
            values = notes[Note.PRESENCE]
            for start in range(0, min(len(values), _SIZE * (1 + RELAYED)) - _SIZE + 1, _SIZE):
                gossip.hear(tuple(values[start : start + _SIZE]))
        if not gossip.is_due(now):
            return
        told = gossip.next_turn(now)
        member.outbox.post(Note.PRESENCE, (member.links.identity, member.clock, *position[:2], *itertools.chain(*told)))
        self.places = {identity: complex(x, y) for identity, _, x, y in gossip.known.values()}
