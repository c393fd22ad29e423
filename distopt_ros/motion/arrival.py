"""How long a robot takes to its place. Deadlines, interceptions and the feedback all go by this one estimate:

    T = T_turn + (1 + DETOUR) d / v + v / a + T_last

d is the length of the route, v the speed that the base really makes, and a its acceleration. The robot first turns on
the spot, and its last metre is slow: the position loop closes in exponentially, and it must find its spot among the
others.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.body import DELAYS_A_TIME_CONSTANT, Body, Pose
from ..core.linalg import length, minus, wrapped
from .interfaces import PlannedPath

DETOUR = 0.05  # of a route on a map, by which a robot that keeps clear of walls and teammates is slower than it
LAST_METRE = 2.0  # time constants of the position loop, in which it closes to within about a body's radius
# What a robot adds to its estimate before it commits itself to a time: a fraction, and seconds. With less, a teammate
# in a doorway makes it late; with more, it refuses what it could have done.
MARGIN, SPARE = 0.08, 1.0


class Pace(NamedTuple):
    """A robot's estimate, with what it has learnt of its base so far."""

    body: Body
    period: float
    has_map: bool

    @property
    def speed(self) -> float:
        """Metres of its route in a second."""
        return self.body.top_speed * self.body.speed_gain / (1.0 + DETOUR * self.has_map)

    def seconds(self, metres: float, turn: float) -> float:
        """From rest, if it must first turn by so many radians."""
        body = self.body
        turning = body.half_turn_time * abs(turn) / math.pi if body.differential else 0.0
        lag = DELAYS_A_TIME_CONSTANT * (body.reaction_time - body.presumed_delay) + self.period
        return turning + metres / self.speed + body.top_speed / body.max_acceleration + LAST_METRE * lag

    def promise(self, metres: float) -> float:
        """Seconds within which it is sure to be there, whichever way it faces now."""
        return (1.0 + MARGIN) * self.seconds(metres, math.pi) + SPARE

    @property
    def promised_pace(self) -> float:
        """Seconds that each further metre adds to the `promise`."""
        return (1.0 + MARGIN) / self.speed

    def seconds_along(self, path: PlannedPath, pose: Pose) -> float:
        """NaN while the robot knows no way."""
        target = path.target
        if target is None:
            return math.nan
        ahead = minus(path.waypoint or target, pose.position)
        metres = path.to_go if path.waypoint else length(ahead)
        return self.seconds(metres, wrapped(math.atan2(ahead[1], ahead[0]) - pose.heading))
