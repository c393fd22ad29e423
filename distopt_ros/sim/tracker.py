"""A simulated source of poses: motion capture, a localiser or wheel odometry, and the ways in which they lie."""

from __future__ import annotations

import math
import random

from ..core.body import Pose
from ..core.linalg import ZERO, Vector, minus, plus, turned, vector, wrapped
from .plant import SimulatedBody

CORRECTION_EVERY = 0.3, 1.0  # metres driven, from and to
MARKER_HEIGHT = 0.2  # metres; what a frame whose up is y gives for y


class Tracker:
    """Follows one body. Its flaws are the body's, and may change at any time."""

    def __init__(self, body: SimulatedBody, dimension: int, rng: random.Random) -> None:
        self._body, self._dimension, self._rng = body, dimension, rng
        self._error = ZERO  # the localiser's; a correction makes it or ends it
        self._corrected_by = 0.0  # metres driven
        self._due = -math.inf
        self._reading: Pose | None = None
        self._held: Pose | None = None  # while frozen
        self._zero: tuple[Vector, float] | None = None  # the odometry's frame in the world
        if body.flaws.odometry:
            self._set_odometry(body.flaws.odometry)

    def reset(self) -> None:
        """The pose reads zero here and now, and goes on from there."""
        self._set_odometry(ZERO)

    def estimate(self, now: float) -> Pose:
        """In the world's frame, as if nothing had been reset: what the proximity node would tell others."""
        body, flaws = self._body, self._body.flaws
        position, heading, tilt = body.advance(now), body.heading, 0.0
        position = plus(position, body.spun) if any(body.spun) else position
        if flaws.frozen and self._held:
            return self._held._replace(at=now)
        if flaws.corrections:
            position = plus(position, self._localisers_error())
        if flaws.noise:
            position = plus(position, vector([self._rng.gauss(0.0, flaws.noise) for _ in range(self._dimension)]))
            error = self._rng.gauss(0.0, flaws.noise)
            heading += error if self._dimension > 1 else 0.0
        if any(flaws.leap) or flaws.turned:
            position, heading = plus(position, vector(flaws.leap[: self._dimension])), heading + flaws.turned
        x, y, z = position
        if flaws.mirrored:
            position, heading = (x, -y, z), -heading
        if flaws.tilted:  # (x, z, -y), so a turn is about y
            position = vector((x, z or MARKER_HEIGHT, -y)[: self._dimension])
            heading, tilt = 0.0 if math.cos(heading) > 0.0 else math.pi, abs(wrapped(heading))
        pose = Pose(self._held.position if flaws.position_frozen and self._held else position, heading, now, tilt)
        self._held = pose if flaws.frozen or flaws.position_frozen else None
        return pose

    def read(self, now: float) -> Pose | None:
        """The latest pose that has been published, in the source's own frame."""
        rate = self._body.flaws.pose_rate
        if rate and now >= self._due - 1e-9:
            self._due = max(self._due + 1.0 / rate, now - 1.0 / rate)
            self._reading = pose = self.estimate(now)
            if self._zero:
                origin, yaw = self._zero
                self._reading = Pose(turned(minus(pose.position, origin), -yaw), pose.heading - yaw, now, pose.tilt)
        return self._reading

    def _set_odometry(self, reading: Vector) -> None:
        """Lay the odometry's frame so that it now reads this x, y and yaw."""
        body, (x, y, yaw) = self._body, reading
        body.frame_yaw = body.heading - yaw
        self._zero = minus(body.position, turned((x, y, 0.0), body.frame_yaw)), body.frame_yaw

    def _localisers_error(self) -> Vector:
        body = self._body
        if body.driven >= self._corrected_by:
            if self._corrected_by:
                away = turned((body.flaws.corrections, 0.0, 0.0), self._rng.uniform(0.0, math.tau))
                self._error = ZERO if any(self._error) else vector(away[: self._dimension])
            self._corrected_by = body.driven + self._rng.uniform(*CORRECTION_EVERY)
        return self._error
