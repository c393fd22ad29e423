"""A robot's body: what it can do, what it senses and what it is told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .linalg import ZERO, Vector, plus, turned

# The position loop's time constant, in reaction times. With a pure delay, a loop faster than e = 2.72 of them begins to
# overshoot, and one slower only arrives later. The tick's period, which is added, makes up the rest.
DELAYS_A_TIME_CONSTANT = 2.5
# Seconds of delay that a base is taken to have until it has been seen to react, if it has no `reaction_time`: a
# Warthog's, and a little. Less lets a slow base run into things as it sets off; more makes every start sluggish.
SLOWEST_BASE = 1.0
# Metres, or radians, after which it shows whether a base goes the way that it is told. Less takes a twitch for that;
# more lets one that is wired wrongly go further.
FIRST_STEP = 0.06
GENTLE_SPEED = 0.1  # m/s, for a base in doubt. Less drowns in a dead band; more hits harder what it cannot see
LOOKOUT = 8.0  # radii ahead within which bodies are seen. Less, and detours begin too late; more only costs time
FASTEST_SENSED = 5.0  # m/s, in place of a higher limit on speed, for which every body would be in range
FASTEST_OTHER = 2.0  # m/s, in place of a higher limit on speed, with which any old sighting would stop the robot
_WHEEL_ROUNDING = 1e-9  # m/s that a wheel is kept below its limit, however the base adds the command up

# Gaps between bodies, in radii.
CLEARANCE = 0.4  # never driven into. Less, and noise or lag make bodies touch; more, and a gathered team spreads
COMFORT = 0.6  # steered for. Nearer to CLEARANCE, a differential drive cannot slide past; more closes narrow ways

LEAST_VIEW_AHEAD = 0.15  # radians to each side, for a differential drive. With less it cannot see its own width
PERSON_RADIUS = 0.2  # metres
# Metres ahead of a differential drive's axle of the point that a flow steers. With less, a small command to the side
# asks for a fast turn; with more, the body stands further from where the law has put that point.
LOOK_AHEAD = 0.05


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

    @property
    def looks_ahead(self) -> bool:
        return abs(self.centre) <= self.half_width - LEAST_VIEW_AHEAD


class Pedestrian(NamedTuple):
    """Somebody or something that moves, or has been seen to. In the plane, as x + iy."""

    place: complex
    velocity: complex
    at: float  # when it was there
    walked_at: float  # and when it last walked


class Turrets(NamedTuple):
    """How well the laser shows where the other robots are. It sees only the turret of each."""

    offset: float  # metres from a body's centre, at most
    body_radius: float
    at: float  # when they were seen


class Surroundings(NamedTuple):
    """All that the safety filter must keep the robot from."""

    bodies: Discs  # other robots
    hits: Discs | None = None  # whatever else stands there, by the laser
    view: View | None = None  # None if no direction is hidden
    people: Discs | None = None  # who stand; the laser sees only their legs
    walkers: Sequence[Pedestrian] = ()
    turrets: Turrets | None = None  # if the laser has placed any of the bodies

    def obstacles(self, hits_too: bool) -> list[Discs]:
        """The bodies first."""
        return [
            self.bodies,
            *(discs for discs in (self.people, self.hits if hits_too else None) if discs and discs.points),
        ]


class Command(NamedTuple):
    """A velocity for the base."""

    linear: Vector  # m/s, in the body's frame
    turn: float  # rad/s


STOP = Command(ZERO, 0.0)


@dataclass(frozen=True)
class Body:
    """A round robot's size and limits, in metres, seconds and radians.

    The robot keys give one. As the robot drives, the senses make others, with what they have learnt of the base.
    """

    differential: bool = False
    max_speed: float = 0.5
    max_turn_rate: float = 2.0
    max_acceleration: float = math.inf
    radius: float = 0.0
    reaction_time: float = 0.15  # the most seconds from a command until the pose shows it
    min_speed: float = 0.0  # the motors' dead band
    min_turn_rate: float = 0.0
    max_wheel_speed: float = math.inf  # of a differential drive
    wheel_separation: float = 0.0
    presumed_delay: float = 0.0  # the part of `reaction_time` that is only caution, until the base has reacted
    speed_gain: float = 1.0  # of the base: what it does over what it is told
    turn_gain: float = 1.0
    lever: float = 0.0  # by which the pose is ahead of the point that the base turns about
    max_turn_acceleration: float = math.inf

    @cached_property
    def top_speed(self) -> float:
        """The most that may be commanded, straight ahead."""
        return min(self.max_speed, self.max_wheel_speed)

    @cached_property
    def half_track(self) -> float:
        """Metres from the middle to a wheel. Where no key says, the wheels are a little inside the body."""
        return self.wheel_separation / 2.0 or 0.7 * self.radius or 0.1

    @cached_property
    def top_turn_rate(self) -> float:
        """The most that may be commanded, on the spot."""
        return self.turn_rate_beside(0.0)

    def speed_beside(self, turn_rate: float) -> float:
        """The most speed that this turn leaves. The wheels, b apart, go at v - omega b / 2 and v + omega b / 2."""
        return min(self.max_speed, max(0.0, self.max_wheel_speed - abs(turn_rate) * self.wheel_separation / 2.0))

    def turn_rate_beside(self, speed: float) -> float:
        """The most turn that this speed leaves."""
        if self.max_wheel_speed == math.inf:
            return self.max_turn_rate
        spare = self.max_wheel_speed - abs(speed) - _WHEEL_ROUNDING
        return min(self.max_turn_rate, max(0.0, 2.0 * spare / self.wheel_separation))

    def time_constant(self, period: float) -> float:
        """Closing a distance no faster than this does not overshoot, although commands act late."""
        return max(1.0, self.speed_gain) * (DELAYS_A_TIME_CONSTANT * self.reaction_time + period)

    @cached_property
    def half_turn_time(self) -> float:
        """Seconds to face the other way. In a half turn the rate can rise to no more than sqrt(pi a)."""
        rate = min(self.top_turn_rate, math.sqrt(math.pi * self.max_turn_acceleration))
        return (
            math.pi / (rate * min(1.0, self.turn_gain)) + rate / self.max_turn_acceleration if rate < math.inf else 0.0
        )

    def turn_rate_within(self, angle: float, delay: float) -> float:
        """The omega from which a turn ends within this angle, if it slows after the delay d: omega d + omega^2 / 2a."""
        angle /= self.turn_gain
        return 2.0 * angle / (delay + math.sqrt(delay * delay + 2.0 * angle / self.max_turn_acceleration))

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
        horizon = max(self.time_constant(period), SLOWEST_BASE)
        braking = self.stopping_distance(min(self.max_speed, FASTEST_SENSED), horizon)
        return self.radius + other_radius + max(LOOKOUT * self.radius, 2.0 * braking + self.radius)


def lead_of(body: Body) -> float:
    """Metres by which the point that a flow steers is ahead of the pose. It is ahead of the axle too."""
    return LOOK_AHEAD - min(0.0, body.lever) if body.differential else 0.0


def steered_point(pose: Pose, body: Body) -> Vector:
    """A differential drive cannot move its axle sideways, but it can so move a point ahead of that."""
    return plus(pose.position, turned((lead_of(body), 0.0, 0.0), pose.heading)) if body.differential else pose.position
