"""A simulated body: a single integrator or a unicycle, with saturation, lag and a noisy pose."""

from __future__ import annotations

import math
import random
from collections import deque

from ..core.linalg import Vector, clamped, limited, plus, turned, vector, wrapped
from ..motion.body import STOP, Body, Command, Pose
from ..scenario.model import Plant


class SimulatedBody:
    """x' = R(heading) v and heading' = omega, for the command of `lag` seconds ago."""

    def __init__(
        self, body: Body, start: Vector, heading: float, dimension: int, flaws: Plant, now: float = 0.0
    ) -> None:
        self.position, self.heading = start, heading
        self._body, self._dimension, self._flaws = body, dimension, flaws
        self._time = now
        self._acting = STOP
        self._pending: deque[tuple[float, Command]] = deque()

    def command(self, now: float, command: Command) -> None:
        body, (x, y, z) = self._body, command.linear
        linear = limited((x, 0.0, 0.0) if body.differential else (x, y, z), body.max_speed)
        turn = clamped(command.turn, body.max_turn_rate)
        self._pending.append((now + self._flaws.lag, Command(linear, turn)))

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

    def measure(self, now: float, rng: random.Random) -> Pose:
        self.advance(now)
        noise = self._flaws.noise
        if not noise:
            return Pose(self.position, self.heading, now)
        error = vector([rng.gauss(0.0, noise) for _ in range(self._dimension)])
        heading_error = rng.gauss(0.0, noise)
        return Pose(plus(self.position, error), self.heading + (heading_error if self._dimension > 1 else 0.0), now)

    def _roll(self, until: float) -> None:
        """Follow the arc exactly."""
        seconds = until - self._time
        if seconds <= 0.0:
            return
        self._time = until
        linear, turn = self._acting
        half = turn * seconds / 2.0
        dx, dy, dz = turned(linear, self.heading + half)
        chord = seconds * math.sin(half) / half if half else seconds
        self.position = plus(self.position, vector((chord * dx, chord * dy, seconds * dz)[: self._dimension]))
        if half:
            self.heading = wrapped(self.heading + 2.0 * half)
