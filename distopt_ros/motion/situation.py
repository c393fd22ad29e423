"""What the rules for driving go by on one tick."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.body import Body, Discs
from ..core.linalg import ZERO, Vector
from ..core.state import BaseState
from ..problem.maps.route import Route
from .geofence import Oncoming
from .progress import ProgressChecker
from .right_of_way import Claim
from .safety import Gap, Walls

# m/s from which a place is followed rather than reached. Lower, and the body never rests behind a plan that still
# creeps; higher, and it follows a slow target in fits and starts.
MOVING = 0.002


class Reference(NamedTuple):
    """Where a body is to go, and what the team asks of it on the way."""

    place: Vector
    velocity: Vector = ZERO  # of the place
    slack: float = 0.0  # metres from it that will do, as in a crowd
    give_way: Claim | None = None
    tethers: Sequence[Gap] = ()  # to the edge of each needed link's range
    link_range: float = math.inf
    route: Route | None = None  # on a map; the one that tells who is nearer to the meeting point
    waypoint: Vector | None = None  # of the route, unless the place is in sight
    to_go: float = 0.0  # metres along it
    walls: Walls | None = None
    in_throng: bool = False  # the place is only what it drives at: it may stay wherever others hold it up


class Situation(NamedTuple):
    """The goal, as this body stands to it."""

    goal: Reference
    footing: BaseState
    headway: ProgressChecker
    body: Body
    position: Vector
    target: Vector  # the place, a little off any boundary
    is_inside: bool  # its region
    period: float  # seconds of a tick, if it is on time
    horizon: float  # seconds: T, the body's time constant and the pose's age
    obstacles: list[Discs]
    gaps: list[Gap]  # to those of them that are near
    oncoming: Oncoming
    drift: Vector  # the velocity at which a moving place, or a moving boundary, takes it along
    spare: list[Gap]  # beyond the berths that a teammate's claim asks for
    push: Vector  # the move that restores those
    has_claimed: bool  # the right of way, on the last tick
    elapsed: float  # seconds since the rules last ran, by which a rule with a memory counts time
