"""What robots tell each other beside the law: extensions that spread along the graph, a hop in each tick.

Each function reads the neighbours' extensions of one kind, and posts this robot's for its next message.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import Vector, vector
from .team import TeamView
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


def winning_claim(team: TeamView, urgency: float, position: Vector, velocity: Vector | None) -> FloodedClaim | None:
    """A max-consensus on who has the right of way. Returns the winning claim, unless that is this robot's.

    A robot with no `velocity` makes no claim of its own.
    """
    own = team.links.identity
    heard = (FloodedClaim.read(values) for link in team.links.alive if (values := link.extension(Extension.CLAIM, 9)))
    claims = [claim for claim in heard if claim.identity != own and abs(team.clock - claim.made_at) < CLAIM_LIFE]
    if velocity:
        claims.append(FloodedClaim(urgency, own, team.clock, position, velocity))
    winner = max(claims, default=None)
    team.post(Extension.CLAIM, winner.values() if winner else None)
    return winner if winner and winner.identity != own else None


def is_claimed(team: TeamView) -> bool:
    """Whether a neighbour tells of a claim to the right of way."""
    return any(link.message and Extension.CLAIM in link.message.extensions for link in team.links.alive)


def all_have_arrived(team: TeamView, has_arrived: bool) -> bool:
    """Each robot posts the hops within which all have arrived: 1 + the least of its neighbours'.

    With as many hops as the team has robots, that is everybody.
    """
    if not has_arrived:
        team.post(Extension.ARRIVED, None)
        return False
    theirs = [(link.extension(Extension.ARRIVED, 1) or (0.0,))[0] for link in team.links.alive]
    hops = min(1.0 + min(theirs, default=team.head_count), team.head_count)
    team.post(Extension.ARRIVED, (hops,))
    return hops >= team.head_count


def neighbours_positions(team: TeamView, own: Vector) -> list[tuple[Vector, float]]:
    """Where the live neighbours are, and when that was heard."""
    team.post(Extension.POSITION, own)
    heard = ((link.extension(Extension.POSITION, 3), link.heard_at) for link in team.links.alive)
    return [(vector(values), heard_at) for values, heard_at in heard if values]


class DepartureMemory:
    """Neighbours remember where each other set off, and remind one that has restarted. So its `travel` goes on."""

    def __init__(self) -> None:
        self._first_heard: dict[str, tuple[tuple[float, ...], float]] = {}  # by neighbour; and when it was last said

    def exchange(self, team: TeamView, own: Vector) -> Vector:
        """Returns where this robot set off on this call: its `own` idea of that, unless it is reminded of another."""
        reminder = None
        for link in team.links.alive:
            told = link.extension(Extension.REMINDER, 5)
            if told and tuple(told[:2]) == (team.links.identity, team.call):
                own = vector(told[2:])
            if said := tuple(link.extension(Extension.DEPARTURE, 4) or ()):
                known, heard_at = self._first_heard.get(link.name, (said, link.heard_at))
                if known[0] != said[0] or link.heard_at - heard_at > LONGEST_RESTART:
                    known = said
                self._first_heard[link.name] = known, link.heard_at if known == said else heard_at
                reminder = reminder if known == said else (link.identity, *known)
        team.post(Extension.REMINDER, reminder)
        team.post(Extension.DEPARTURE, (team.call, *own))
        return own
