"""Giving way to a teammate, and staying within its radio's range."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import ZERO, Vector, dot, length, minus, plus, scaled
from .body import Body
from .safety import CLEARANCE, COMFORT, Gap

# The gap that a robot keeps while another has the right of way, in radii. Nearer to COMFORT it backs off too slowly to
# be of use; more scatters the team.
WIDE_BERTH = 1.0
# And so many of the claimant's moves more, from a body that comes from behind. With fewer than the two that the safety
# filter asks for, the claimant is slowed; more scatters the team.
MOVES_AHEAD, MOVES_UNDER_WAY = 2.5, 2.05
RANGE_USED = 0.95  # of a link's range. More breaks it on noise, or on a move to the side; less crowds the team
LONGEST_TETHERED_MOVE = 0.15  # of that range. More lets a move to the side break the link; less slows small teams


def berths(gaps: Sequence[Gap], body: Body, flow: Vector, horizon: float, under_way: bool) -> list[Gap]:
    """Each gap less the berth that is to be kept while the team makes way, at the velocity `flow`.

    A robot that is `under_way` with the flow anyway needs no more than lets the one behind keep that speed.
    """
    speed = length(flow)
    ahead = scaled(flow, body.stopping_distance(speed, horizon) / speed) if speed else ZERO
    least, moves = (COMFORT, MOVES_UNDER_WAY) if under_way else (WIDE_BERTH, MOVES_AHEAD)
    return [(normal, gap - least * body.radius - moves * max(0.0, -dot(normal, ahead))) for normal, gap in gaps]


def repulsion(spare: Sequence[Gap]) -> Vector:
    """The move that would restore each berth that is too small."""
    move = ZERO
    for normal, metres in spare:
        if metres < 0.0:
            move = plus(move, normal, metres)
    return move


def tethers(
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
            spare = RANGE_USED * reach - distance - min(unheard, reach / 4.0)
            gaps.append((scaled(minus(position, other), 1.0 / distance), spare + CLEARANCE * body.radius))
    return gaps
