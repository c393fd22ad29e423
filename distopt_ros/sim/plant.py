"""A simulated base and the source of its poses, with the flaws of real ones.

The base is a single integrator or a unicycle. The poses are those of motion capture, a localiser or wheel odometry.
"""

from __future__ import annotations

import abc
import math
import random
from collections import deque
from collections.abc import Mapping
from typing import Any

from ..core.body import STOP, Body, Command, Pose
from ..core.linalg import ZERO, Vector, clamped, length, limited, minus, plus, scaled, turned, vector, wrapped
from ..scenario.plant import Plant
from ..scenario.robot import Robot

REFLEX_SPEED, REFLEX_TIME = 0.15, 0.4  # m/s and seconds, at which a base backs off from a bump
TRACTION = 9.81  # m/s^2 that tyres give at most, with a coefficient of friction of 1, as in our Gazebo worlds
_STEP = 0.01  # seconds, for a velocity that changes between commands

CORRECTION_EVERY = 0.3, 1.0  # metres driven, from and to
MARKER_HEIGHT = 0.2  # metres; what a frame whose up is y gives for y


class _MotorController:
    """What a base's firmware makes of a command, and of a bump."""

    def __init__(self, body: Body, refuses: bool) -> None:
        """A base that `refuses` ignores a wheel speed above its limit. Others slow both wheels down."""
        self._body, self._refuses = body, refuses
        self._wheels = [0.0, 0.0]  # m/s, left and right, as last accepted
        self._reflex_until = -math.inf

    def accept(self, linear: Vector, turn: float, flaws: Plant) -> Command:
        """The velocity that comes of a command in the body's frame."""
        body = self._body
        if flaws.command_step:
            *cut, turn = (math.trunc(value / flaws.command_step) * flaws.command_step for value in (*linear, turn))
            linear = vector(cut)
        linear = limited(vector(linear[:1]) if body.differential else linear, body.max_speed)
        turn = clamped(turn, body.max_turn_rate)
        if body.max_wheel_speed < math.inf:
            linear, turn = self._within_the_wheels(linear[0], turn)
        if flaws.left_motor != 1.0 or flaws.right_motor != 1.0:
            half = body.half_track
            left, right = flaws.left_motor * (linear[0] - half * turn), flaws.right_motor * (linear[0] + half * turn)
            linear, turn = ((left + right) / 2.0, *linear[1:]), (right - left) / (2.0 * half)
        if flaws.sideways != 1.0:
            linear = linear[0], flaws.sideways * linear[1], linear[2]
        if flaws.held or length(linear) < flaws.min_speed - 1e-12:
            linear = STOP.linear
        if abs(turn) < flaws.min_turn_rate:
            turn = 0.0
        if flaws.slip or flaws.turn_slip:
            linear, turn = scaled(linear, 1.0 - flaws.slip), turn * (1.0 - flaws.slip) * (1.0 - flaws.turn_slip)
        return Command(linear, turn)

    def halt(self) -> None:
        self._wheels = [0.0, 0.0]

    def backs_off(self, now: float, position: Vector, flaws: Plant) -> bool:
        x, y, _ = position
        if any(math.hypot(x - u, y - v) < radius + self._body.radius for u, v, radius in flaws.bumps):
            self._reflex_until = now + REFLEX_TIME
        return now < self._reflex_until

    def _within_the_wheels(self, speed: float, turn: float) -> Command:
        limit, half = self._body.max_wheel_speed, self._body.wheel_separation / 2.0
        asked = [speed - half * turn, speed + half * turn]
        fastest = max(map(abs, asked))
        if fastest <= limit:
            self._wheels = asked
            return Command((speed, 0.0, 0.0), turn)
        if self._refuses:
            self._wheels = [new if abs(new) <= limit else old for new, old in zip(asked, self._wheels)]
        else:
            self._wheels = [wheel * limit / fastest for wheel in asked]
        left, right = self._wheels
        return Command(((left + right) / 2.0, 0.0, 0.0), (right - left) / (2.0 * half))


class SimulatedBody(abc.ABC):
    """A base, whose motors do what they make of the command of `lag` seconds ago."""

    def __init__(self, robot: Robot, flaws: Plant, now: float = 0.0) -> None:
        self.position, self.heading, self.flaws = robot.start, robot.heading, flaws
        self.driven = 0.0  # metres
        self.spun, self.miscounted = ZERO, 0.0  # the way and the turn that the wheels have counted, beyond the truth
        self._frame_yaw = 0.0  # of the base's own idea of the world, for commands in that frame
        self._motors, self._dimension = _MotorController(robot.body, robot.wheels_refuse), robot.dimension
        self._time = now
        self._wanted = self._velocity = STOP  # by the motors, and of the body
        self._pending: deque[tuple[float, Command]] = deque()

    @abc.abstractmethod
    def advance(self, now: float) -> Vector:
        """Move on to the time `now`, and return the position."""

    def measured_at(self, now: float) -> float:
        """The time of that position."""
        return now

    def command(self, now: float, command: Command) -> None:
        flaws, (linear, turn) = self.flaws, command
        if flaws.command_frame == "world":
            linear = turned(linear, self._frame_yaw - self.heading)
        self._pending.append((now + flaws.lag, self._motors.accept(linear, turn, flaws)))

    def halt(self, now: float) -> None:
        self.advance(now)
        self._pending.clear()
        self._wanted = self._velocity = STOP
        self._motors.halt()

    def change_flaws(self, now: float, keys: Mapping[str, Any]) -> None:
        self.advance(now)
        self.flaws = self.flaws._replace(**keys)

    def lay_frame(self, reading: Vector) -> tuple[Vector, float]:
        """Lay the base's own frame so that its odometry now reads this x, y and yaw. Returns the origin and the yaw."""
        x, y, yaw = reading
        self._frame_yaw = self.heading - yaw
        return minus(self.position, turned((x, y, 0.0), self._frame_yaw)), self._frame_yaw

    @property
    def _is_steady(self) -> bool:
        """Whether the velocity changes only with the commands."""
        return self.flaws.acceleration == self.flaws.turn_acceleration == math.inf and not self.flaws.bumps

    def _next_velocity(self, seconds: float) -> Command:
        """Through the smoother; but a bumper's reflex overrides all."""
        flaws, (linear, turn), wanted = self.flaws, self._velocity, self._wanted
        if self._motors.backs_off(self._time, self.position, flaws):
            return Command((-REFLEX_SPEED, 0.0, 0.0), 0.0)
        linear = plus(linear, limited(minus(wanted.linear, linear), flaws.acceleration * seconds))
        return Command(linear, turn + clamped(wanted.turn - turn, flaws.turn_acceleration * seconds))


class KinematicBody(SimulatedBody):
    """x' = R(heading) v and heading' = omega."""

    def __init__(self, robot: Robot, flaws: Plant, now: float = 0.0) -> None:
        super().__init__(robot, flaws, now)
        body = robot.body
        # rad/s^2 that the tyres can give a disc, whose inertia is m r^2 / 2; none for a body without wheels.
        self._turn_grip = (
            2.0 * TRACTION * body.half_track / body.radius**2 if body.differential and body.radius else 0.0
        )

    def advance(self, now: float) -> Vector:
        while self._pending and self._pending[0][0] <= now:
            at, command = self._pending.popleft()
            self._move(at)
            self._wanted = command
        self._move(now)
        return self.position

    def _move(self, until: float) -> None:
        steady = self._is_steady
        while self._time < until:
            end = until if steady else min(until, self._time + _STEP)
            seconds, self._time = end - self._time, end
            before, self._velocity = self._velocity, self._wanted if steady else self._next_velocity(seconds)
            if self.flaws.odometry and self._turn_grip and not self.flaws.motors_off:
                self._slip(self._velocity.linear[0] - before.linear[0], self._velocity.turn - before.turn)
            self._roll(seconds)

    def _slip(self, speed: float, turn: float) -> None:
        """The wheels take a step dv at once, and the body at the rate a of their grip: they count dv^2 / 2a more."""
        ahead = turned((1.0, 0.0, 0.0), self.heading + self.miscounted)
        self.spun = plus(self.spun, ahead, speed * abs(speed) / (2.0 * TRACTION))
        self.miscounted += turn * abs(turn) / (2.0 * self._turn_grip)

    def _roll(self, seconds: float) -> None:
        """Follow the arc exactly."""
        dimension = self._dimension
        if any(self.flaws.carried):  # with its wheels in the air
            self.position = plus(self.position, vector(self.flaws.carried[:dimension]), seconds)
        elif self._velocity != STOP and not self.flaws.motors_off:
            linear, turn = self._velocity
            if self.flaws.axle:  # it turns about the axle, which swings its middle sideways
                linear = plus(linear, (0.0, -self.flaws.axle * turn, 0.0))
            half = turn * seconds / 2.0
            dx, dy, dz = turned(linear, self.heading + half)
            chord = seconds * math.sin(half) / half if half else seconds
            step = vector((chord * dx, chord * dy, seconds * dz)[:dimension])
            flaws = self.flaws
            if flaws.wheels_spin or self.miscounted or not flaws.odometry_scale == flaws.odometry_turn_scale == 1.0:
                self.miscounted += (flaws.odometry_turn_scale - 1.0) * 2.0 * half
                self.spun = plus(self.spun, turned(step, self.miscounted), flaws.odometry_scale)
                self.spun = self.spun if flaws.wheels_spin else minus(self.spun, step)
            if not flaws.wheels_spin:
                self.position, self.driven = plus(self.position, step), self.driven + seconds * length(linear)
            if half:
                self.heading = wrapped(self.heading + 2.0 * half)


class Tracker:
    """The source of one body's poses. Its flaws are the body's, and may change at any time."""

    def __init__(self, body: SimulatedBody, dimension: int, rng: random.Random) -> None:
        self._body, self._dimension, self._rng = body, dimension, rng
        self._error = ZERO  # the localiser's; a correction makes it or ends it
        self._corrected_by = 0.0  # metres driven
        self._due = -math.inf
        self._reading: Pose | None = None
        self._held: Pose | None = None  # while frozen
        self._zero: tuple[Vector, float] | None = None  # the odometry's frame in the world
        if body.flaws.odometry:
            self._zero = body.lay_frame(body.flaws.odometry)

    def reset(self) -> None:
        """The pose reads zero here and now, and goes on from there."""
        self._zero = self._body.lay_frame(ZERO)

    def estimate(self, now: float) -> Pose:
        """In the world's frame, as if nothing had been reset: what the proximity node would tell others."""
        body, flaws = self._body, self._body.flaws
        position, heading, now = body.advance(now), body.heading + body.miscounted, body.measured_at(now)
        position = plus(position, body.spun) if any(body.spun) else position
        if flaws.frozen and self._held:
            return self._held._replace(at=now)
        if flaws.corrections:
            position = plus(position, self._localisers_error())
        if flaws.noise:
            position = plus(position, vector([self._rng.gauss(0.0, flaws.noise) for _ in range(self._dimension)]))
            error = self._rng.gauss(0.0, flaws.noise)
            heading += error if self._dimension > 1 else 0.0
        position, heading, tilt = self._in_a_wrong_frame(position, heading, flaws)
        heading = (
            math.nan if flaws.no_rotation else self._held.heading if flaws.heading_frozen and self._held else heading
        )
        pose = Pose(self._held.position if flaws.position_frozen and self._held else position, heading, now, tilt)
        self._held = pose if flaws.frozen or flaws.position_frozen or flaws.heading_frozen else None
        return pose

    def read(self, now: float) -> Pose | None:
        """The latest pose that has been published, in the source's own frame."""
        rate = self._body.flaws.pose_rate
        if rate and now >= self._due - 1e-9:
            self._due = max(self._due + 1.0 / rate, now - 1.0 / rate)
            self._reading = pose = self.estimate(now)
            if self._zero:
                origin, yaw = self._zero
                self._reading = Pose(turned(minus(pose.position, origin), -yaw), pose.heading - yaw, *pose[2:])
        return self._reading

    def _in_a_wrong_frame(self, position: Vector, heading: float, flaws: Plant) -> tuple[Vector, float, float]:
        """The position, the heading and the tilt, in a frame that may be shifted, mirrored or on its side."""
        tilt = 0.0
        if any(flaws.leap) or flaws.turned:
            position, heading = plus(position, vector(flaws.leap[: self._dimension])), heading + flaws.turned
        x, y, z = position
        if flaws.mirrored:
            position, heading = (x, -y, z), -heading
        if flaws.tilted:  # (x, z, -y), so a turn is about y
            position = vector((x, z or MARKER_HEIGHT, -y)[: self._dimension])
            heading, tilt = 0.0 if math.cos(heading) > 0.0 else math.pi, abs(wrapped(heading))
        return position, heading, tilt

    def _localisers_error(self) -> Vector:
        body = self._body
        if body.driven >= self._corrected_by:
            if self._corrected_by:
                away = turned((body.flaws.corrections, 0.0, 0.0), self._rng.uniform(0.0, math.tau))
                self._error = ZERO if any(self._error) else vector(away[: self._dimension])
            self._corrected_by = body.driven + self._rng.uniform(*CORRECTION_EVERY)
        return self._error
