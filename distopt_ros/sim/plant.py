"""A simulated base: a single integrator or a unicycle, with the flaws of real ones."""

from __future__ import annotations

import math
from collections import deque

from ..core.body import STOP, Body, Command
from ..core.linalg import ZERO, Vector, clamped, length, limited, minus, plus, scaled, turned, vector, wrapped
from ..scenario.plant import Plant

REFLEX_SPEED, REFLEX_TIME = 0.15, 0.4  # m/s and seconds, at which a base backs off from a bump
_STEP = 0.01  # seconds, for a velocity that changes between commands


class SimulatedBody:
    """x' = R(heading) v and heading' = omega, for what the motors make of the command of `lag` seconds ago."""

    def __init__(
        self,
        body: Body,
        start: Vector,
        heading: float,
        dimension: int,
        flaws: Plant,
        now: float = 0.0,
        refuses: bool = False,
    ) -> None:
        """A base that `refuses` ignores a wheel speed above its limit. Others slow both wheels down."""
        self.position, self.heading, self.flaws = start, heading, flaws
        self.driven = 0.0  # metres
        self.spun = ZERO  # the way that the wheels have gone, and the body has not
        self.frame_yaw = 0.0  # of the base's own idea of the world, for commands in that frame
        self._body, self._dimension, self._refuses, self._time = body, dimension, refuses, now
        self._wanted = self._velocity = STOP  # by the motors, and of the body
        self._pending: deque[tuple[float, Command]] = deque()
        self._wheels = [0.0, 0.0]  # m/s, left and right, as last accepted
        self._reflex_until = -math.inf

    def command(self, now: float, command: Command) -> None:
        body, flaws, (linear, turn) = self._body, self.flaws, command
        if flaws.command_frame == "world":
            linear = turned(linear, self.frame_yaw - self.heading)
        if flaws.command_step:
            *cut, turn = (math.trunc(value / flaws.command_step) * flaws.command_step for value in (*linear, turn))
            linear = vector(cut)
        linear = limited(vector(linear[:1]) if body.differential else linear, body.max_speed)
        turn = clamped(turn, body.max_turn_rate)
        if body.max_wheel_speed < math.inf:
            linear, turn = self._within_the_wheels(linear[0], turn)
        if flaws.held or length(linear) < flaws.min_speed - 1e-12:
            linear = STOP.linear
        if abs(turn) < flaws.min_turn_rate:
            turn = 0.0
        if flaws.slip or flaws.turn_slip:
            linear, turn = scaled(linear, 1.0 - flaws.slip), turn * (1.0 - flaws.slip) * (1.0 - flaws.turn_slip)
        self._pending.append((now + flaws.lag, Command(linear, turn)))

    def halt(self, now: float) -> None:
        self.advance(now)
        self._pending.clear()
        self._wanted = self._velocity = STOP
        self._wheels = [0.0, 0.0]

    def advance(self, now: float) -> Vector:
        """Move on to the time `now`, and return the position."""
        while self._pending and self._pending[0][0] <= now:
            at, command = self._pending.popleft()
            self._move(at)
            self._wanted = command
        self._move(now)
        return self.position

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

    def _move(self, until: float) -> None:
        flaws = self.flaws
        steady = flaws.acceleration == flaws.turn_acceleration == math.inf and not flaws.bumps
        while self._time < until:
            end = until if steady else min(until, self._time + _STEP)
            seconds, self._time = end - self._time, end
            self._velocity = self._wanted if steady else self._next_velocity(seconds)
            self._roll(seconds)

    def _next_velocity(self, seconds: float) -> Command:
        """Through the smoother; but a bumper's reflex overrides all."""
        flaws, (linear, turn), wanted = self.flaws, self._velocity, self._wanted
        x, y, _ = self.position
        if any(math.hypot(x - u, y - v) < radius + self._body.radius for u, v, radius in flaws.bumps):
            self._reflex_until = self._time + REFLEX_TIME
        if self._time < self._reflex_until:
            return Command((-REFLEX_SPEED, 0.0, 0.0), 0.0)
        linear = plus(linear, limited(minus(wanted.linear, linear), flaws.acceleration * seconds))
        return Command(linear, turn + clamped(wanted.turn - turn, flaws.turn_acceleration * seconds))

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
            if self.flaws.wheels_spin:
                self.spun = plus(self.spun, step)
            else:
                self.position, self.driven = plus(self.position, step), self.driven + seconds * length(linear)
            if half:
                self.heading = wrapped(self.heading + 2.0 * half)
