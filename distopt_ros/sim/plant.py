"""A simulated base: a single integrator or a unicycle, with the flaws of real ones."""

from __future__ import annotations

import math
from collections import deque

from ..core.linalg import Vector, clamped, length, limited, plus, scaled, turned, vector, wrapped
from ..motion.body import STOP, Body, Command
from ..scenario.plant import Plant


class SimulatedBody:
    """x' = R(heading) v and heading' = omega, for what the motors make of the command of `lag` seconds ago."""

    def __init__(
        self, body: Body, start: Vector, heading: float, dimension: int, flaws: Plant, now: float = 0.0
    ) -> None:
        self.position, self.heading, self.flaws = start, heading, flaws
        self.driven = 0.0  # metres
        self.frame_yaw = 0.0  # of the base's own idea of the world, for commands in that frame
        self._body, self._dimension = body, dimension
        self._time = now
        self._acting = STOP
        self._pending: deque[tuple[float, Command]] = deque()

    def command(self, now: float, command: Command) -> None:
        body, flaws, (linear, turn) = self._body, self.flaws, command
        if flaws.command_frame == "world":
            linear = turned(linear, self.frame_yaw - self.heading)
        if flaws.command_step:
            *cut, turn = (math.trunc(value / flaws.command_step) * flaws.command_step for value in (*linear, turn))
            linear = vector(cut)
        linear = limited(vector(linear[:1]) if body.differential else linear, body.max_speed)
        if flaws.slip or flaws.min_speed or flaws.min_turn_rate:
            linear = scaled(linear, 1.0 - flaws.slip if length(linear) >= flaws.min_speed - 1e-12 else 0.0)
            turn = turn * (1.0 - flaws.slip) if abs(turn) >= flaws.min_turn_rate else 0.0
        self._pending.append((now + flaws.lag, Command(linear, clamped(turn, body.max_turn_rate))))

    def halt(self, now: float) -> None:
        self.advance(now)
        self._pending.clear()
        self._acting = STOP

    def advance(self, now: float) -> Vector:
        """Move on to the time `now`, and return the position."""
        while self._pending and self._pending[0][0] <= now:
            at, command = self._pending.popleft()
            self._roll(at)
            self._acting = command
        self._roll(now)
        return self.position

    def _roll(self, until: float) -> None:
        """Follow the arc exactly."""
        seconds = until - self._time
        if seconds <= 0.0:
            return
        self._time = until
        if any(self.flaws.carried):  # with its wheels in the air
            self.position = plus(self.position, vector(self.flaws.carried[: self._dimension]), seconds)
        elif self._acting != STOP and not self.flaws.motors_off:
            linear, turn = self._acting
            half = turn * seconds / 2.0
            dx, dy, dz = turned(linear, self.heading + half)
            chord = seconds * math.sin(half) / half if half else seconds
            self.position = plus(self.position, vector((chord * dx, chord * dy, seconds * dz)[: self._dimension]))
            self.driven += seconds * length(linear)
            if half:
                self.heading = wrapped(self.heading + 2.0 * half)
