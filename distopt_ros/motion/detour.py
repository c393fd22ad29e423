"""The way around bodies. The safety filter alone would stop behind a parked robot, or in a head-on meeting."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import Vector, length, plus, scaled

_RIGHT, _LEFT = -1.0, 1.0
_GLANCING = 0.6  # radians: a body that so small a turn clears may be passed on either side


class Detour:
    """Follows the edge of whatever blocks the straight line, until the line is free.

    Robots keep right. Two that took opposite sides would escort each other away for ever. The left is for where
    the right leads nowhere.
    """

    def __init__(self) -> None:
        self.blocked = False
        self._side = _RIGHT
        self._nearest = math.inf  # to the goal, on this side
        self._leash = 4.0  # how far the robot may stray on one side, in widths of an obstacle

    def try_other_side(self) -> None:
        self._side, self._nearest = -self._side, math.inf

    def around(self, position: Vector, move: Vector, points: Sequence[Vector], apart: float, touching: float) -> Vector:
        """Turn `move` just enough to pass every point at the distance `apart`."""
        distance = length(move)
        if distance < 1e-9:
            return move
        ahead = scaled(move, 1.0 / distance)
        level = math.hypot(ahead[0], ahead[1])
        left = (-ahead[1] / level, ahead[0] / level, 0.0) if level > 1e-6 else (0.0, ahead[2], 0.0)
        shadows = []  # the bearing of each body, and half the angle that it covers
        (ax, ay, az), (lx, ly, lz), goal = ahead, left, plus(position, move)
        for point in points:
            x, y, z = point[0] - position[0], point[1] - position[1], point[2] - position[2]
            from_goal = math.dist(point, goal)
            wide = 0.999 * from_goal if touching < from_goal < apart else apart  # a tight place is still a place
            u, v = x * ax + y * ay + z * az, x * lx + y * ly + z * lz
            squared = wide * wide - (x * x + y * y + z * z - u * u - v * v)  # of its section by the plane of travel
            if squared > 0.0 and u * u + v * v - squared < distance * distance:
                shadows.append((math.atan2(v, u), math.asin(math.sqrt(squared / max(u * u + v * v, squared)))))

        self.blocked = any(abs(bearing) < half for bearing, half in shadows)
        if not self.blocked:
            self._side, self._nearest, self._leash = _RIGHT, math.inf, 4.0
            return move
        turns = {side: _edge(shadows, side) for side in (_RIGHT, _LEFT)}
        self._nearest = min(self._nearest, distance)
        if distance > self._nearest + self._leash * apart:
            self._leash *= 2.0
            self.try_other_side()
        side = -self._side if turns[-self._side] < min(_GLANCING, turns[self._side] - 0.2) else self._side
        angle = side * turns[side]
        if abs(angle) >= math.tau:  # walled in
            return move
        return plus(scaled(move, math.cos(angle)), left, distance * math.sin(angle))


def _edge(shadows: list[tuple[float, float]], side: float) -> float:
    """The smallest turn to one side that leads out of every shadow."""
    turn = 0.0
    spans = [((side * bearing) % math.tau + lap, half) for bearing, half in shadows for lap in (-math.tau, 0.0)]
    for low, high in sorted((middle - half, middle + half) for middle, half in spans):
        if low > turn:
            break
        turn = max(turn, high)
    return turn
