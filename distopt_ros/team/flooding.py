"""What robots tell each other beside the protocol: notes that spread along the graph, a hop in each tick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import Vector, vector
from .team import Team
from .wire import Extension

CLAIM_LIFE = 1.5  # seconds of the team's clock. Less dies on a slow network; more keeps others aside for nothing
LONGEST_RESTART = 30.0  # seconds. After more, a robot may have been put down elsewhere, and sets off anew


class FloodedClaim(NamedTuple):
    """A robot that needs others to make way."""

    urgency: float  # the higher wins, and then the higher identity
    identity: float
    made_at: float  # the team's clock
    position: Vector
    velocity: Vector  # at which it wants to move

    @staticmethod
    def read(values: Sequence[float]) -> FloodedClaim:
        return FloodedClaim(values[0], values[1], values[2], vector(values[3:6]), vector(values[6:9]))

    def values(self) -> tuple[float, ...]:
        return self.urgency, self.identity, self.made_at, *self.position, *self.velocity


class Flooding:
    """Each method reads the neighbours' notes of one kind, and sets this robot's for its next message."""

    def __init__(self, member: Team) -> None:
        self._member, self._post = member, member.outbox.post
        self._call = 0.0
        # Each neighbour's first note of its departure, and when that was last heard.
        self._departures: dict[str, tuple[tuple[float, ...], float]] = {}

    def begin(self, call: float) -> None:
        """What was said of the last meeting no longer holds."""
        self._call = call
        self._member.outbox.keep_only(Extension.CALL)

    def call(self, number: float) -> float:
        """A max-consensus on the number of the call."""
        heard = (link.note(Extension.CALL, 1) for link in self._member.links.alive)
        number = max([number, *(values[0] // 1.0 for values in heard if values)])
        self._post(Extension.CALL, (number,))
        return number

    def claim(self, urgency: float, position: Vector, velocity: Vector | None) -> FloodedClaim | None:
        """A max-consensus on who has the right of way. Returns the winning claim, unless that is this robot's."""
        member, own = self._member, self._member.links.identity
        heard = (FloodedClaim.read(values) for link in member.links.alive if (values := link.note(Extension.CLAIM, 9)))
        claims = [c for c in heard if c.identity != own and abs(member.clock - c.made_at) < CLAIM_LIFE]
        if velocity:
            claims.append(FloodedClaim(urgency, own, member.clock, position, velocity))
        winner = max(claims, default=None)
        self._post(Extension.CLAIM, winner.values() if winner else None)
        return winner if winner and winner.identity != own else None

    def all_have_arrived(self, arrived: bool) -> bool:
        """Each robot posts the hops within which all have arrived: 1 + the least of its neighbours'.

        With as many hops as the team has robots, that is everybody.
        """
        member = self._member
        if not arrived:
            self._post(Extension.ARRIVED, None)
            return False
        theirs = [(link.note(Extension.ARRIVED, 1) or (0.0,))[0] for link in member.links.alive]
        hops = min(1.0 + min(theirs, default=member.census.head_count), member.census.head_count)
        self._post(Extension.ARRIVED, (hops,))
        return hops >= member.census.head_count

    def positions(self, position: Vector) -> list[tuple[Vector, float]]:
        """Where the live neighbours are, and when that was heard."""
        self._post(Extension.POSITION, position)
        notes = ((link.note(Extension.POSITION, 3), link.heard_at) for link in self._member.links.alive)
        return [(vector(values), heard_at) for values, heard_at in notes if values]

    def departure(self, own: Vector) -> Vector:
        """Where this robot set off on this call. Its neighbours remember that, and remind it after a restart."""
        member, call, reminder = self._member, self._call, None
        for link in member.links.alive:
            told = link.note(Extension.REMINDER, 5)
            if told and tuple(told[:2]) == (member.links.identity, call):
                own = vector(told[2:])
            if theirs := link.note(Extension.DEPARTURE, 4):
                known, heard_at = self._departures.get(link.name, (tuple(theirs), link.heard_at))
                if known[0] != theirs[0] or link.heard_at - heard_at > LONGEST_RESTART:
                    known = tuple(theirs)
                self._departures[link.name] = known, link.heard_at if known == tuple(theirs) else heard_at
                reminder = reminder if known == tuple(theirs) else (link.identity, *known)
        self._post(Extension.REMINDER, reminder)
        self._post(Extension.DEPARTURE, (call, *own))
        return own
