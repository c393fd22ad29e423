"""A robot's body: what it can do, what it senses and what it is told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.linalg import ZERO, Vector

# The position loop's time constant, in reaction times. With a pure delay, a loop faster than e = 2.72 of them begins to
# overshoot, and one slower only arrives later. The tick's period, which is added, makes up the rest.
DELAYS_A_TIME_CONSTANT = 2.5
LOOKOUT = 8.0  # radii ahead within which bodies are seen. Less, and detours begin too late; more only costs time
FASTEST_SENSED = 5.0  # m/s, in place of a higher limit on speed, for which every body would be in range


class Pose(NamedTuple):
    """Where the robot is measured to be."""

    position: Vector  # in the world's frame
    heading: float
    at: float  # when it was measured
    tilt: float = 0.0  # radians between the body's up axis and the frame's


class Discs(NamedTuple):
    """Obstacles of one size, as discs or balls."""

    points: Sequence[Vector]  # in the world's frame
    radius: float  # of what stands at each point: 0 for the hits of a laser
    at: float  # when they were seen


class View(NamedTuple):
    """The sector that a laser sees, in radians in the body's frame."""

    centre: float
    half_width: float


class Surroundings(NamedTuple):
    """All that the robot senses around it."""

    bodies: Discs  # other robots
    hits: Discs | None = None  # whatever else the laser finds
    view: View | None = None  # None if no direction is hidden

    @property
    def obstacles(self) -> list[Discs]:
        return [discs for discs in (self.bodies, self.hits) if discs and discs.points]


class Command(NamedTuple):
    """A velocity for the base."""

    linear: Vector  # m/s, in the body's frame
    turn: float  # rad/s


STOP = Command(ZERO, 0.0)


@dataclass(frozen=True)
class Body:
    """A round robot's size and limits, in metres, seconds and radians."""

    differential: bool = False
    max_speed: float = 0.5
    max_turn_rate: float = 2.0
    max_acceleration: float = math.inf
    radius: float = 0.0
    reaction_time: float = 0.15  # the most seconds from a command until the pose shows it
    min_speed: float = 0.0  # the motors' dead band
    min_turn_rate: float = 0.0

    def time_constant(self, period: float) -> float:
        """Closing a distance no faster than this does not overshoot, although commands act late."""
        return DELAYS_A_TIME_CONSTANT * self.reaction_time + period

    def dead_zone(self, period: float) -> float:
        """Metres from its place within which the wanted speed is too low to be raised out of the dead band."""
        return self.min_speed * self.time_constant(period) / 2.0

    def stopping_distance(self, speed: float, horizon: float) -> float:
        """d = v T + v^2 / a: the body goes on for the horizon T, in seconds, then brakes at half of its limit a."""
        return speed * (horizon + speed / self.max_acceleration)

    def speed_within(self, distance: float, horizon: float) -> float:
        """The inverse of `stopping_distance`."""
        return 2.0 * distance / (horizon + math.sqrt(horizon * horizon + 4.0 * distance / self.max_acceleration))

    def sensing_range(self, other_radius: float, period: float) -> float:
        """How far away, centre to centre, another body can matter."""
        braking = self.stopping_distance(min(self.max_speed, FASTEST_SENSED), self.time_constant(period))
        return self.radius + other_radius + max(LOOKOUT * self.radius, 2.0 * braking + self.radius)
