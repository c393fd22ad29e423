"""A robot's body: what it can do, what it senses and what it is told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.linalg import ZERO, Vector


class Pose(NamedTuple):
    position: Vector  # in the world's frame
    heading: float
    at: float  # when it was measured


class Surroundings(NamedTuple):
    points: Sequence[Vector]  # in the world's frame
    radius: float  # of what stands at each point: 0 for the hits of a laser
    at: float


class Command(NamedTuple):
    linear: Vector  # in the body's frame
    turn: float


STOP = Command(ZERO, 0.0)


@dataclass(frozen=True)
class Body:
    differential: bool = False
    max_speed: float = 0.5
    max_turn_rate: float = 2.0
    max_acceleration: float = math.inf
    radius: float = 0.0
    reaction_time: float = 0.15  # the most seconds from a command until the pose shows it

    def time_constant(self, period: float) -> float:
        """Closing a distance no faster than this does not overshoot, although commands act late."""
        return 2.5 * self.reaction_time + period

    def speed_within(self, distance: float, seconds: float) -> float:
        """The speed from which the body, going on for `seconds` and then braking gently, stops within `distance`."""
        return 2.0 * distance / (seconds + math.sqrt(seconds * seconds + 4.0 * distance / self.max_acceleration))

    def reach(self, speed: float, seconds: float) -> float:
        """The inverse of `speed_within`."""
        return speed * (seconds + speed / self.max_acceleration)

    def sensing_range(self, other_radius: float, period: float) -> float:
        """How far away, centre to centre, another body can matter."""
        braking = self.reach(min(self.max_speed, 5.0), self.time_constant(period))
        return self.radius + other_radius + max(8.0 * self.radius, 2.0 * braking + self.radius)
