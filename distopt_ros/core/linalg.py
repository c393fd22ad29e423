"""Vectors and symmetric matrices as plain tuples.

Everything has three axes, and those not in use stay zero. At this size written-out arithmetic is several
times faster than numpy, and an agent's tick is made of little else.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

Vector = tuple[float, float, float]
Symmetric = Sequence[float]  # xx, xy, xz, yy, yz, zz

ZERO: Vector = (0.0, 0.0, 0.0)


def vector(values: Sequence[float]) -> Vector:
    """Pad up to three numbers with zeros."""
    x, y, z = (*values, 0.0, 0.0, 0.0)[:3]
    return (float(x), float(y), float(z))


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def length(a: Sequence[float]) -> float:
    return math.hypot(a[0], a[1], a[2])


def plus(a: Sequence[float], b: Sequence[float], weight: float = 1.0) -> Vector:
    """a + weight * b."""
    return (a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2])


def minus(a: Sequence[float], b: Sequence[float]) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scaled(a: Sequence[float], factor: float) -> Vector:
    return (factor * a[0], factor * a[1], factor * a[2])


def limited(a: Vector, most: float) -> Vector:
    """Shorten a vector to a length of at most `most`."""
    size = math.hypot(*a)
    return scaled(a, most / size) if size > most else a


def resolution(a: Sequence[float]) -> float:
    """Metres that a few roundings can move this point: nanometres, at UTM coordinates."""
    return 1e-15 * (abs(a[0]) + abs(a[1]) + abs(a[2]))


def clamped(value: float, most: float) -> float:
    """The nearest number from -most to most."""
    return max(-most, min(most, value))


def turned(a: Sequence[float], angle: float) -> Vector:
    """Rotate about the z axis."""
    cos, sin = math.cos(angle), math.sin(angle)
    return (cos * a[0] - sin * a[1], sin * a[0] + cos * a[1], a[2])


def wrapped(angle: float) -> float:
    """The same angle within -pi to pi."""
    return math.remainder(angle, math.tau)


def times(matrix: Symmetric, a: Sequence[float]) -> Vector:
    """matrix * a."""
    xx, xy, xz, yy, yz, zz = matrix
    x, y, z = a
    return (xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z)


def as_matrix(matrix: Symmetric, dimension: int) -> list[list[float]]:
    """The rows and columns of the axes in use."""
    xx, xy, xz, yy, yz, zz = matrix
    return [row[:dimension] for row in ([xx, xy, xz], [xy, yy, yz], [xz, yz, zz])[:dimension]]


def plus_outer(matrix: Symmetric, a: Sequence[float], weight: float) -> Symmetric:
    """matrix + weight * a a'."""
    xx, xy, xz, yy, yz, zz = matrix
    x, y, z = a
    u, v = weight * x, weight * y
    return (xx + u * x, xy + u * y, xz + u * z, yy + v * y, yz + v * z, zz + weight * z * z)


def plus_identity(matrix: Symmetric, weight: float) -> Symmetric:
    """matrix + weight * I."""
    xx, xy, xz, yy, yz, zz = matrix
    return (xx + weight, xy, xz, yy + weight, yz, zz + weight)


class NotPositiveDefiniteError(ArithmeticError):
    """A matrix that should be a convex function's Hessian is not."""


def solve(matrix: Symmetric, b: Sequence[float]) -> Vector:
    """Solve by LDL', which stays accurate where a barrier makes one direction 1e8 times stiffer than the rest."""
    xx, xy, xz, yy, yz, zz = matrix
    if xx > 0.0:
        p, q = xy / xx, xz / xx
        yy -= p * xy
        if yy > 0.0:
            yz -= p * xz
            r = yz / yy
            zz -= q * xz + r * yz
            if zz > 0.0:
                u = b[0]
                v = b[1] - p * u
                z = (b[2] - q * u - r * v) / zz
                y = v / yy - r * z
                return (u / xx - p * y - q * z, y, z)
    raise NotPositiveDefiniteError("the Hessian is not positive definite")
