"""Whether a body is a part of the crowd at the meeting point. While that moves, to be at its place is not enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.linalg import Vector

# What a meeting is, in radii of the team's largest body: the gap between two neighbours, and the distance of the
# nearest body from the point. The summary judges by the same two numbers.
WIDEST_GAP, FURTHEST_FIRST = 2.0, 3.0


class Member(NamedTuple):
    """A body that may be a link of the crowd."""

    centre: Vector
    radius: float


def is_joined(own: Member, others: Sequence[Member], gap: float, is_anchor: Callable[[Member], bool]) -> bool:
    """Whether a chain of bodies, each within `gap` metres of the next, leads from this one to an anchor."""
    chain, left = [own], list(others)
    for one in chain:
        if is_anchor(one):
            return True
        is_near = [math.dist(one.centre, other.centre) <= one.radius + other.radius + gap for other in left]
        chain += [other for other, near in zip(left, is_near) if near]
        left = [other for other, near in zip(left, is_near) if not near]
    return False
