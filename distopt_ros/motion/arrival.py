"""How long a robot takes to its place. Deadlines, interceptions and the feedback all go by this one estimate:

    T = T_turn + d / v + v / a + T_last

The robot first turns on the spot. d is the length of the route, v the speed that the base really makes, and a its
acceleration. The last metre is slow, since the position loop closes in exponentially. But a robot that gathers with
others stops short of the point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.body import DELAYS_A_TIME_CONSTANT, Body, Pose
from ..core.linalg import length, minus, wrapped
from .interfaces import PlannedPath

# Time constants of the position loop in which a robot closes in on an exact place, and on a spot in a crowd.
TO_A_PLACE, TO_A_SPOT = 3.0, 1.0
# Radii of the largest body from the point at which the last robot is there: it stands beside the first,
# and within a radius of its spot. A larger crowd is wider, but its robots also hold each other up.
SHORT_OF_THE_POINT = 4.0
# What a robot adds to its estimate before it commits itself to a time: a fraction, and seconds. With less, a teammate
# in a doorway makes it late; with more, it refuses what it could have done.
MARGIN, SPARE = 0.08, 0.5
_FASTEST = 1e3  # m/s, in place of no limit


class Pace(NamedTuple):
    """A robot's estimate, with what it has learnt of its base so far."""

    body: Body
    period: float
    largest: float = 0.0  # radius in the team

    @property
    def speed(self) -> float:
        return min(self.body.top_speed * self.body.speed_gain, _FASTEST)

    def seconds(self, metres: float, turn: float, time_constants: float = TO_A_PLACE) -> float:
        """From rest, if it must first turn by so many radians."""
        body = self.body
        turning = body.half_turn_time * abs(turn) / math.pi if body.differential else 0.0
        time_constant = DELAYS_A_TIME_CONSTANT * (body.reaction_time - body.presumed_delay) + self.period
        return turning + metres / self.speed + self.speed / body.max_acceleration + time_constants * time_constant

    def promise(self, metres: float) -> float:
        """Seconds within which it is sure to be there, whichever way it faces now, and wherever its spot will be."""
        return (1.0 + MARGIN) * self.seconds(metres, math.pi) + SPARE

    @property
    def promised_pace(self) -> float:
        """Seconds that each further metre adds to the `promise`."""
        return (1.0 + MARGIN) / self.speed

    def seconds_along(self, path: PlannedPath, pose: Pose) -> float:
        """NaN while the robot knows no way."""
        target, goal = path.target, path.goal
        if target is None:
            return math.nan
        ahead = minus(path.waypoint or target, pose.position)
        metres = path.to_go if path.waypoint else length(ahead)
        turn = wrapped(math.atan2(ahead[1], ahead[0]) - pose.heading)
        if not goal.slack:
            return self.seconds(metres, turn)
        short = max(self.largest, self.body.radius) * (SHORT_OF_THE_POINT if goal.aim == goal.centre else 1.0)
        return self.seconds(max(0.0, metres - short), turn, TO_A_SPOT)
