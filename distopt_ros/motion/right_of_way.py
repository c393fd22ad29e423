"""Whom a robot gives way to: a teammate that claims the way, and a radio link at its range."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.body import CLEARANCE, COMFORT, Body
from ..core.linalg import ZERO, Vector, dot, length, minus, plus, scaled
from .safety import Gap

# The gap that a robot keeps while another has the right of way, in radii. Nearer to COMFORT it backs off too slowly to
# be of use; more scatters the team.
WIDE_BERTH = 1.0
# And so many of the claimant's moves more, from a body that comes from behind. With fewer than the two that the safety
# filter asks for, the claimant is slowed; more scatters the team.
MOVES_AHEAD = 2.5
RANGE_USED = 0.95  # of a link's range. More breaks it on noise, or on a move to the side; less crowds the team
MOST_UNHEARD = 0.25  # of that range, that a silent neighbour is taken to have gone. More freezes a lossy team
LONGEST_TETHERED_MOVE = 0.15  # of that range. More lets a move to the side break the link; less slows small teams


class Claim(NamedTuple):
    """For the right of way."""

    urgency: float  # 0; 1 for a robot outside its region; from PRESSED up, the sooner a moving boundary will reach it
    flow: Vector  # the velocity at which it wants to move


PRESSED = 2.0


def berths(gaps: Sequence[Gap], body: Body, largest: float, flow: Vector, horizon: float, under_way: bool) -> list[Gap]:
    """Each gap less the berth that is to be kept while the team makes way, at the velocity `flow`.

    The berth is the one that a body of the `largest` radius needs. A robot that is `under_way` with the flow anyway
    leaves no more than lets the one behind keep that speed.
    """
    speed = length(flow)
    ahead = scaled(flow, body.stopping_distance(speed, horizon) / speed) if speed else ZERO
    least = (1.0 + (COMFORT if under_way else WIDE_BERTH)) * largest - body.radius
    return [(normal, gap - least - MOVES_AHEAD * max(0.0, -dot(normal, ahead))) for normal, gap in gaps]


def repulsion(spare: Sequence[Gap], claim: Claim) -> Vector:
    """The move that would restore each berth that is too small. Ahead of a passing robot, it is also to the side."""
    move = ZERO
    for normal, metres in spare:
        if metres < 0.0:
            move = plus(move, normal, metres)
    urgency, (x, y, _) = claim
    if urgency >= PRESSED or not (x or y):
        return move
    left = scaled((-y, x, 0.0), 1.0 / math.hypot(x, y))
    forwards = (move[0] * x + move[1] * y) / math.hypot(x, y)
    return plus(move, left, math.copysign(max(forwards, 0.0), dot(move, left)))


def connectivity_constraints(
    now: float, position: Vector, neighbours: Sequence[tuple[Vector, float]], reach: float, body: Body
) -> list[Gap]:
    """Ando's rule: each end of a link may use up half of what is left of its range.

    That is a gap, as to a body, on the side away from the neighbour. A link is let go if another neighbour is nearer to
    both of its ends. Those that are kept, the relative neighbourhood graph, still connect the team.
    """
    gaps = []
    for other, heard_at in neighbours:
        distance = math.dist(position, other)
        relayed = any(max(math.dist(position, via), math.dist(via, other)) < distance for via, _ in neighbours)
        if distance and not relayed:
            unheard = min(body.max_speed, reach) * (now - heard_at)  # how far it may have gone since
            spare = RANGE_USED * reach - distance - min(unheard, MOST_UNHEARD * reach)
            gaps.append((scaled(minus(position, other), 1.0 / distance), spare + CLEARANCE * body.radius))
    return gaps
