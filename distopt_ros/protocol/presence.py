"""Where the robots are that are alive, so that none of them is taken for a wall."""

from __future__ import annotations

import itertools
import math

from ..core.linalg import Vector
from .member import Member
from .wire import Note

RELAYED = 3  # others in a message, in turn. Fewer spread slowly in a large team; more lengthen the message
ROUND = 0.14  # seconds between turns: about a quiet robot's messages. Less only costs time
# Seconds of the team's clock after which a robot that has not been heard of is dead, and more for each robot of the
# team, since news takes turns. Less buries one on a slow network; more is slow to go round a dead one.
LIFE, LIFE_A_ROBOT = 3.0, 0.3
_SIZE = 4  # values for each robot: its identity, the team's clock, x and y


class Presence:
    """Gossip: each robot says where it is, and passes on the newest that it has heard of a few others."""

    def __init__(self, member: Member) -> None:
        self.places: list[complex] = []  # of the others
        self._member = member
        self._known: dict[float, tuple[float, ...]] = {}  # by identity; the next to be relayed first
        self._told_at = -math.inf

    def update(self, now: float, position: Vector) -> None:
        if now - self._told_at < ROUND:
            return
        member, known, self._told_at = self._member, self._known, now
        life = LIFE + LIFE_A_ROBOT * member.head_count
        for link in member.alive:
            values = (link.message and link.message.notes.get(Note.PRESENCE)) or ()
            for start in range(0, min(len(values), _SIZE * (1 + RELAYED)) - _SIZE + 1, _SIZE):
                new = tuple(values[start : start + _SIZE])
                if new[0] != member.links.identity and new >= known.get(new[0], new):
                    known[new[0]] = new
        for identity in [identity for identity, (_, at, _, _) in known.items() if abs(member.clock - at) > life]:
            del known[identity]
        told = [known.pop(identity) for identity in list(itertools.islice(known, RELAYED))]
        known |= {one[0]: one for one in told}
        member.notes[Note.PRESENCE] = member.links.identity, member.clock, *position[:2], *itertools.chain(*told)
        self.places = [complex(x, y) for _, _, x, y in known.values()]
