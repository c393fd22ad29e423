"""When a robot has come as near as it will. It then rests, and noise in its pose cannot make it tremble."""

from __future__ import annotations

import math

from ..core.linalg import Vector, minus, plus
from .body import Body

NEAR = 0.012  # metres from its place at which a robot that gets no nearer has arrived
PUSHED = 0.05  # metres that a resting robot may be displaced before it drives again
GATHERED = 3.0  # times radius * sqrt(robots): the disc that a gathered team fits in


class Progress:
    def __init__(self, body: Body) -> None:
        self.resting = False
        self.arrived = False
        self.stuck = False  # on this tick the body was found not to have moved for a while
        self.squeezing = False  # near enough to the crowd's middle to stop looking for a way around
        self._tolerance = 0.005 if body.differential else 0.0005
        self._notice = max(0.1 * body.radius, self._tolerance)
        turning = math.pi / body.max_turn_rate if body.differential else 0.0
        self._patience = 1.0 + turning + 4.0 * self._notice / body.max_speed + math.sqrt(0.1 / body.max_acceleration)
        self._lap = max(body.radius / body.max_speed, 0.3)  # seconds to drive one radius
        self._steady: Vector | None = None  # the position with its noise smoothed out
        self._target = self._anchor = (math.inf, 0.0, 0.0)
        self._nearest = math.inf
        self._gained_at = self._moved_at = self._hindered = 0.0

    def wake(self) -> None:
        self._target = (math.inf, 0.0, 0.0)

    def update(self, now: float, elapsed: float, position: Vector, target: Vector, crowd: float, blocked: bool) -> None:
        """`crowd` is radius * sqrt(robots) if the target is shared with other bodies, and 0 if it is this robot's."""
        before = self._steady or position
        steady = self._steady = plus(before, minus(position, before), min(1.0, elapsed / 0.3))
        distance = math.dist(steady, target)
        drifted = math.dist(target, self._target) > (3.0 * self._notice if crowd else 2.0 * self._tolerance)
        if self.resting:
            retry = not self.arrived and now - self._gained_at > 10.0
            if now - self._moved_at < 1.5:  # still rolling to a halt
                self._anchor = steady
            if not (drifted or retry or math.dist(steady, self._anchor) > PUSHED):
                return
        if self.resting or drifted:
            self.resting, self._target, self._nearest, self._hindered = False, target, math.inf, 0.0

        if distance < self._nearest - self._notice:
            self._nearest, self._gained_at = distance, now
        self.stuck = now - self._moved_at > self._patience
        if self.stuck or math.dist(steady, self._anchor) > 3.0 * self._notice:
            self._anchor, self._moved_at = steady, now

        # The longer a robot circles the crowd, the further out it will settle.
        self._hindered += elapsed if blocked and distance < 2.0 * GATHERED * crowd else 0.0
        self.squeezing = distance < crowd * min(0.85 * GATHERED, 1.2 + 0.05 * self._hindered / self._lap)
        stalled = (now - self._gained_at) / self._patience
        given_up = now - self._gained_at > 30.0 + 60.0 * self._lap
        there = distance < NEAR and math.dist(position, target) < self._tolerance
        if there or stalled > 1.0 and (self.squeezing or distance < NEAR):
            self._rest(now, target, arrived=True)
        elif given_up or stalled > 4.0 and distance < PUSHED:
            self._rest(now, target, arrived=distance < max(PUSHED, GATHERED * crowd))
        else:
            self.arrived = self.arrived and distance < max(2.0 * NEAR, GATHERED * crowd)

    def follow(self, position: Vector, target: Vector, crowd: float) -> None:
        """Behind a moving target there is no rest, and to keep up is to have arrived."""
        self.wake()
        distance = math.dist(position, target)
        self.resting = self.stuck = False
        self.squeezing = distance < 0.85 * GATHERED * crowd
        self.arrived = distance < max(PUSHED if self.arrived else NEAR, GATHERED * crowd)

    def _rest(self, now: float, target: Vector, arrived: bool) -> None:
        self.resting, self.arrived, self._target = True, arrived, target
        self._gained_at = self._moved_at = now
