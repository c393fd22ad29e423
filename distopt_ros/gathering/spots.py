"""The best free spot in a crowd, for one robot. Points are arrays whose last axis is x, y, z."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector, vector
from ..maps.ground import Ground
from ..maps.lattice import SPACING
from ..maps.terrain import Obstacle
from .berths import Berths

OWN_WAY = (
    0.4  # the weight of the robot's lane, beside the spot's distance. Less drives round the crowd; more spreads it
)
WORTH_A_MOVE = 0.5  # of a link, by which another spot must be better. Less keeps the crowd shuffling; more leaves holes
_BATCH = 24  # spots whose lanes are looked at together


def _directions(degrees_up: Sequence[float], bearings: int) -> np.ndarray:
    up, around = np.meshgrid(np.radians(degrees_up), np.linspace(0.0, math.tau, bearings, endpoint=False))
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1).reshape(-1, 3).round(12)


# Of the spots around a robot, by the dimension. Fewer miss a narrow door; more only cost time.
DIRECTIONS = {1: _directions([0], 2), 2: _directions([0], 36)}
DIRECTIONS[3] = np.vstack([DIRECTIONS[2], _directions([30, -30, 60, -60], 12), _directions([90, -90], 1)])


class Taken(NamedTuple):
    """A disc that this robot's centre must keep out of; with a `gate`, the whole lane from there to its centre."""

    centre: Vector
    berth: float
    is_robot: bool = False  # it may be a link of the crowd
    is_first: bool = False  # it is there before this robot, whose lane must then keep out too
    gate: Vector | None = None
    is_booked: bool = False  # so it will not come to this robot's side, as a stranger would
    is_ahead: bool = True  # in the order of choosing; or else it counts only while this robot is on its way


class Spot(NamedTuple):
    """A place, and from where the robot drives straight to it."""

    point: Vector
    gate: Vector


def crowd_among(
    taken: Sequence[Taken], own: Vector | None, centre: Vector, berths: Berths, unseen: float
) -> list[Taken]:
    """The robots that a chain of neighbours joins to the meeting point, or to within `unseen` metres of it.

    This robot's `own` spot may be a link of it. The most central comes first.
    """
    robots = [one for one in taken if one.is_robot] + ([Taken(own, 0.0)] if own else [])
    robots.sort(key=lambda one: math.dist(one.centre, centre))
    count = sum(math.dist(one.centre, centre) <= max(unseen, berths.central + berths.slack) for one in robots)
    crowd, others = robots[:count], robots[count:]
    for one in crowd:
        crowd += [other for other in others if math.dist(one.centre, other.centre) <= berths.link]
        others = [other for other in others if math.dist(one.centre, other.centre) > berths.link]
    return [one for one in crowd if one.is_robot]


class Choice(NamedTuple):
    """Finds the spot with the least |spot - centre| + OWN_WAY * (the way there), among those that are

    - open to the robot, and outside all that is `taken`,
    - beside one of the `crowd` with no wall between, or else the most central, ahead of mere strangers, and
    - at the end of a lane that leads by nobody who is there first.
    """

    centre: Vector
    ground: Ground
    berths: Berths
    taken: Sequence[Taken]
    crowd: Sequence[Taken]
    dimension: int
    walls: Sequence[Obstacle] = ()  # that the map lacks, such as a shut door
    needs_a_lane: bool = True

    def best(self, present: Vector | None, leeway: float) -> Spot | None:
        """The `present` spot stays unless another is clearly better, and its lane may cut a `leeway` into berths."""
        centre, berths, directions = np.array(self.centre), self.berths, DIRECTIONS[self.dimension]
        rings = [centre + berths.central * share * directions for share in (0.25, 0.5, 0.75, 1.0)]
        rings += [one.centre + one.berth * directions for one in self.crowd]
        points = np.vstack([present or centre, centre, *rings, self.ground.gates])
        order = np.flatnonzero(self._are_free(points))
        points[order], lacks = self.ground.stand(points[order], berths.depth, 2.0 * berths.slack)
        scores = np.full(len(points), np.inf)
        scores[order] = _norm(points[order] - centre) + 2.0 * lacks + np.where(lacks > 0.0, berths.link / 2.0, 0.0)
        scores += OWN_WAY * _norm(points - self.ground.gates[0]) + 1e-6 * np.arange(len(points))
        scores[0] -= WORTH_A_MOVE * berths.link if present else 0.0
        order = np.argsort(scores)[: np.count_nonzero(np.isfinite(scores))]
        for batch in np.split(order, range(_BATCH, len(order), _BATCH)) if len(order) else ():
            spots, gates = points[batch], self.ground.first_gates(points[batch])
            leeways = np.where((batch == 0) & bool(present), leeway, 0.0) + (berths.slack + berths.depth) / 2.0
            fits = self._are_free(spots) & self._see_the_crowd(spots)
            if self.needs_a_lane:
                fits &= (gates >= 0) & self._have_lanes(spots, gates, leeways)
            if fits.any():
                return Spot(vector(spots[fits.argmax()]), vector(self.ground.gates[gates[fits.argmax()]]))
        return None

    def will_do(self, point: Vector) -> bool:
        """Whether this is a proper spot, if not the best."""
        points, lacks = self.ground.stand(np.array([point]), 0.0, 0.0)
        return bool(lacks[0] < math.inf and self._are_free(points)[0] and self._see_the_crowd(points)[0])

    def _see_the_crowd(self, spots: np.ndarray) -> np.ndarray:
        others = _centres(self.crowd) if self.crowd else np.array([self.centre])
        nearest = others[_norm(spots[:, None] - others).argmin(axis=1)]
        walls = np.array([(x, y, self.centre[2]) for x, y, _ in self.walls]).reshape(-1, 3)
        return self.ground.see(spots, nearest) & (_to_lines(walls, spots[:, None], nearest[:, None]) > SPACING).all(
            axis=1
        )

    def _are_free(self, points: np.ndarray) -> np.ndarray:
        berths, first = self.berths, math.dist(self.crowd[0].centre, self.centre) if self.crowd else math.inf
        first = -math.inf if any(one.is_booked for one in self.crowd) else first
        free = _norm(points - self.centre) <= min(first, berths.central + berths.slack / 4.0)
        if self.crowd:
            apart = _norm(points[:, None] - _centres(self.crowd)) - [one.berth for one in self.crowd]
            free |= apart.min(axis=1) <= berths.slack
        if self.taken and free.any():
            gates = np.array([one.gate or one.centre for one in self.taken])
            apart = _to_lines(points[free, None], gates, _centres(self.taken)) - [one.berth for one in self.taken]
            free[free] = apart.min(axis=1) >= -berths.slack / 4.0
        return free

    def _have_lanes(self, spots: np.ndarray, gates: np.ndarray, leeways: np.ndarray) -> np.ndarray:
        """From within a berth, a lane that leads out of it is free."""
        firsts, way = [one for one in self.crowd if one.is_first], self.ground.gates
        if not firsts:
            return np.ones(len(spots), bool)
        centres = _centres(firsts)
        least = np.minimum([one.berth for one in firsts], _norm(centres - way[0]))
        before = np.minimum.accumulate((_norm(way[:, None] - centres) - least).min(axis=1))
        after = (_to_lines(centres, way[gates, None], spots[:, None]) - least).min(axis=1)
        return np.minimum(before[gates], after) >= -leeways


def _centres(discs: Sequence[Taken]) -> np.ndarray:
    return np.array([one.centre for one in discs])


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def _to_lines(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to segments."""
    lines, apart = ends - starts, points - starts
    along = (np.einsum("...i,...i", apart, lines) / (_norm(lines) ** 2).clip(1e-12)).clip(0.0, 1.0)
    return _norm(apart - along[..., None] * lines)
