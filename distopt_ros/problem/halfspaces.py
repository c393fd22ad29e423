"""The point of a set of half-spaces that is nearest to a given one."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.linalg import Vector, dot, length, plus, resolution, scaled

HalfSpace = tuple[Vector, float]  # a unit normal n and a bound b: the points p with n.p <= b

_ROUNDING = 1e-12  # metres beyond a plane that count as on it
_PARALLEL = 1e-7  # sine of the angle between two planes, below which their line of intersection is rounding error
_APART = 1e-9  # metres between two parallel half-spaces from which they have no common point


def nearest(point: Vector, halfspaces: Sequence[HalfSpace], blur: float = 0.0) -> Vector | None:
    """Project exactly; None if the half-spaces have no common point.

    Seidel's incremental method: when the answer so far breaks the next half-space, the new answer lies on that
    one's plane, which leaves the same problem in one dimension less.
    """
    answer, blur = point, blur or resolution(point)
    for index, (normal, bound) in enumerate(halfspaces):
        if dot(normal, answer) <= bound + _ROUNDING + blur:
            continue
        within_plane = []
        for other, other_bound in halfspaces[:index]:
            overlap = dot(other, normal)
            along, room = plus(other, normal, -overlap), other_bound - overlap * bound
            size = length(along)
            if size > _PARALLEL:
                within_plane.append((scaled(along, 1.0 / size), room / size))
            elif room < -_APART - 4.0 * blur:
                return None
        found = nearest(plus(point, normal, bound - dot(normal, point)), within_plane, blur)
        if found is None:
            return None
        answer = found
    return answer
