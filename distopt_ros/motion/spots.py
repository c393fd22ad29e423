"""The best free spot in a crowd, for one robot: how far from the others, on which floor, and by which lane.

Points are arrays whose last axis is x, y, z.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import COMFORT, Body
from ..core.linalg import Vector, vector
from ..problem.maps.inflated_map import InflatedMap, Obstacle
from ..problem.maps.scalar_field import SPACING, ScalarField
from ..problem.region import Region, pulled_in

GAP = 0.1  # metres between bodies that each stop a whole tolerance off. Less lets them touch; more spreads the team
# In radii of the largest body. With less slack, noise and lag keep a crowd from rest. With more of either, the team no
# longer stands as one cluster at the point.
SLACK, CENTRAL = 0.4, 2.5
GATHERED = 3.0  # radii, times the root of the head count: the disc that a crowd fills at most
LARGEST_UNKNOWN = 1.0  # metres of radius that a booking is believed, beyond the largest that the robot was told of

GATES_EVERY = 5  # points of a path. Fewer only cost time; more cut a corner by which the robot must go
_STEP, _ROUNDING = 1e-4, 1e-6  # metres: for a boundary's slope; outside it
_AROUND = np.exp(1j * np.linspace(0.0, math.tau, 8, endpoint=False))

OWN_WAY = (
    0.4  # the weight of the robot's lane, beside the spot's distance. Less drives round the crowd; more spreads it
)
WORTH_A_MOVE = 0.5  # of a link, by which another spot must be better. Less keeps the crowd shuffling; more leaves holes
_BATCH = 24  # spots whose lanes are looked at together


class Spacing(NamedTuple):
    """For one robot, in metres. Distances are between centres."""

    body: Body
    period: float
    tolerance: float  # Nav2's, if it drives some of the team; or else 0
    largest: float  # the radius of the team's largest body
    sensed: float  # the radius that this robot's safety filter gives to another body

    @property
    def slack(self) -> float:
        """By which a robot that we drive may stand off its place."""
        return SLACK * self.largest

    @property
    def central(self) -> float:
        """From the meeting point, within which the first robot stands."""
        return CENTRAL * self.largest

    @property
    def depth(self) -> float:
        """Inside its region and from walls, at which the robot stays inside wherever it stops."""
        return self.tolerance or self.slack / 2.0

    @property
    def link(self) -> float:
        """Up to which two robots are neighbours."""
        return self.between(self.largest, 3.0) + 2.0 * self.slack

    def rim(self, robots: int) -> float:
        """From the meeting point, within which so many stand on an open floor."""
        return GATHERED * self.largest * math.sqrt(robots)

    def between(self, radius: float, tolerances: float) -> float:
        """To a robot of this radius: what both safety filters ask for; or room to stop so many tolerances off."""
        radius = min(radius, max(self.largest, LARGEST_UNKNOWN))
        own, spare = self.body.radius, max(self.slack / 4.0, 2.0 * self.body.dead_zone(self.period))
        filtered = (1.0 + COMFORT) * max(own, radius) + self.sensed + spare
        return max(filtered, own + radius + tolerances * self.tolerance + GAP) if self.tolerance else filtered


class OpenGround(NamedTuple):
    """The robot's region at one time. Each lane is the straight line from the robot."""

    position: Vector
    region: Region
    clock: float

    @property
    def gates(self) -> np.ndarray:
        """The points of the robot's way to the meeting point from which a lane may begin, in their order."""
        return np.array([self.position])

    def stand(self, points: np.ndarray, wanted: float, furthest: float) -> tuple[np.ndarray, np.ndarray]:
        """The points, moved in by `furthest` at most; and the metres that each lacks of the `wanted` depth, or inf."""
        least = np.full(len(points), np.inf)
        for constraint in self.region.constraints:
            points, depth = pulled_in(constraint, points, self.clock, _STEP, furthest)
            least = np.minimum(least, depth)
        return points, np.where(least >= -_ROUNDING, np.maximum(wanted - least, 0.0), np.inf)

    def first_gates(self, points: np.ndarray) -> np.ndarray:
        """For each point, the number of the first gate from which the robot can drive straight to it; -1 for none."""
        return np.zeros(len(points), int)

    def see(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Whether no wall is between each point and its other."""
        return np.ones(len(points), bool)


class MappedGround:
    """The same on a map, where the robot may stand wherever its cost is finite: within its region and its range."""

    def __init__(
        self, terrain: InflatedMap, costs: ScalarField, offset: Vector, room: ScalarField, path: np.ndarray
    ) -> None:
        """`costs` go by the meeting point's cell. `path` is the last of the way there, and `room` that way's."""
        self.gates = np.vstack([path[:-1:GATES_EVERY], path[-1:]])
        self._terrain, self._room = terrain, room
        self._costs, self._shift = costs, SPACING * complex(round(offset[0] / SPACING), round(offset[1] / SPACING))

    def stand(self, points: np.ndarray, wanted: float, furthest: float) -> tuple[np.ndarray, np.ndarray]:
        places = _planar(points)
        lacks = np.maximum(wanted - self._terrain.room.of_points(places), 0.0)
        near_an_edge = ~self._costs.is_finite_at(places[:, None] + wanted * _AROUND - self._shift).all(axis=1)
        lacks = np.where(near_an_edge, np.maximum(lacks, _STEP), lacks)
        return points, np.where(self._costs.is_finite_at(places - self._shift), lacks, np.inf)

    def first_gates(self, points: np.ndarray) -> np.ndarray:
        gates = _planar(self.gates)
        least = np.minimum(self._room.of_points(gates), 0.0) - SPACING / 2.0
        is_open = _least_between(self._room, _planar(points)[:, None], gates) >= least
        return np.where(is_open.any(axis=1), is_open.argmax(axis=1), -1)

    def see(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        return _least_between(self._terrain.clearance, _planar(points), _planar(others)) > SPACING / 2.0


Ground = OpenGround | MappedGround


def _planar(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def _least_between(lattice: ScalarField, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    lines = ends - starts
    along = np.linspace(0.0, 1.0, 2 + int(np.abs(lines).max(initial=0.0) / SPACING))
    return lattice.of_points(starts[..., None] + lines[..., None] * along).min(axis=-1)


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
    gives_way: bool = False  # a mere booking, whose robot chooses again if another comes to stand there


class Spot(NamedTuple):
    """A place, and from where the robot drives straight to it."""

    point: Vector
    gate: Vector


def crowd_among(
    taken: Sequence[Taken], own: Vector | None, centre: Vector, spacing: Spacing, unseen: float
) -> list[Taken]:
    """The robots that a chain of neighbours joins to the meeting point, or to within `unseen` metres of it.

    This robot's `own` spot may be a link of it. The most central comes first.
    """
    robots = [one for one in taken if one.is_robot] + ([Taken(own, 0.0)] if own else [])
    robots.sort(key=lambda one: math.dist(one.centre, centre))
    central = spacing.central + spacing.slack

    def is_first_link(one: Taken) -> bool:
        """A stranger has not chosen its spot by the crowd: it may be an idle robot that is parked near the point."""
        is_a_stranger = one.is_robot and not one.is_booked
        return math.dist(one.centre, centre) <= (central if is_a_stranger else max(unseen, central))

    crowd, others = [one for one in robots if is_first_link(one)], [one for one in robots if not is_first_link(one)]
    for one in crowd:
        crowd += [other for other in others if math.dist(one.centre, other.centre) <= spacing.link]
        others = [other for other in others if math.dist(one.centre, other.centre) > spacing.link]
    return [one for one in crowd if one.is_robot]


class SpotSearch(NamedTuple):
    """Finds the spot with the least |spot - centre| + OWN_WAY * (the way there), among those that are

    - open to the robot, and outside all that is `taken`,
    - beside one of the `crowd` with no wall between, or else the most central, ahead of mere strangers, and
    - at the end of a lane that leads by nobody who is there first.
    """

    centre: Vector
    ground: Ground
    spacing: Spacing
    taken: Sequence[Taken]
    crowd: Sequence[Taken]
    dimension: int
    walls: Sequence[Obstacle] = ()  # that the map lacks, such as a shut door
    needs_a_lane: bool = True

    def best(self, present: Vector | None, leeway: float) -> Spot | None:
        """The `present` spot stays unless another is clearly better, and its lane may cut a `leeway` into berths."""
        centre, spacing, directions = np.array(self.centre), self.spacing, DIRECTIONS[self.dimension]
        rings = [centre + spacing.central * share * directions for share in (0.25, 0.5, 0.75, 1.0)]
        rings += [one.centre + one.berth * directions for one in self.crowd]
        points = np.vstack([present or centre, centre, *rings, self.ground.gates])
        order = np.flatnonzero(self._are_free(points))
        points[order], lacks = self.ground.stand(points[order], spacing.depth, 2.0 * spacing.slack)
        scores = np.full(len(points), np.inf)
        scores[order] = _norm(points[order] - centre) + 2.0 * lacks + np.where(lacks > 0.0, spacing.link / 2.0, 0.0)
        scores += OWN_WAY * _norm(points - self.ground.gates[0]) + 1e-6 * np.arange(len(points))
        scores[0] -= WORTH_A_MOVE * spacing.link if present else 0.0
        order = np.argsort(scores)[: np.count_nonzero(np.isfinite(scores))]
        for batch in np.split(order, range(_BATCH, len(order), _BATCH)) if len(order) else ():
            spots, gates = points[batch], self.ground.first_gates(points[batch])
            leeways = np.where((batch == 0) & bool(present), leeway, 0.0) + (spacing.slack + spacing.depth) / 2.0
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
        return self.ground.see(spots, nearest) & _pass_no_wall(spots, nearest, self.walls, self.centre[2])

    def _are_free(self, points: np.ndarray) -> np.ndarray:
        spacing, first = self.spacing, math.dist(self.crowd[0].centre, self.centre) if self.crowd else math.inf
        first = -math.inf if any(one.is_booked for one in self.crowd) else first
        free = _norm(points - self.centre) <= min(first, spacing.central + spacing.slack / 4.0)
        if self.crowd:
            apart = _norm(points[:, None] - _centres(self.crowd)) - [one.berth for one in self.crowd]
            free |= apart.min(axis=1) <= spacing.slack
        if self.taken and free.any():
            gates = np.array([one.gate or one.centre for one in self.taken])
            apart = _to_lines(points[free, None], gates, _centres(self.taken)) - [one.berth for one in self.taken]
            free[free] = apart.min(axis=1) >= -spacing.slack / 4.0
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


def is_parted(a: Vector, b: Vector, walls: Sequence[Obstacle]) -> bool:
    """Whether one of these, such as a shut door, stands on the line between two points."""
    return bool(walls) and not _pass_no_wall(np.array([a]), np.array([b]), walls, a[2])[0]


def _pass_no_wall(starts: np.ndarray, ends: np.ndarray, walls: Sequence[Obstacle], height: float) -> np.ndarray:
    """For each line from a start to its end."""
    points = np.array([(x, y, height) for x, y, _ in walls]).reshape(-1, 3)
    return _to_lines(points, starts[:, None], ends[:, None]).min(axis=1, initial=math.inf) > SPACING


def _to_lines(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to segments."""
    lines, apart = ends - starts, points - starts
    along = (np.einsum("...i,...i", apart, lines) / (_norm(lines) ** 2).clip(1e-12)).clip(0.0, 1.0)
    return _norm(apart - along[..., None] * lines)
