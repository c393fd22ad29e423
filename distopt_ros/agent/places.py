"""A place of its own for each robot around the meeting point, for navigators that cannot gather."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..core.linalg import Vector, plus
from ..maps.lattice import SPACING
from ..maps.terrain import Terrain
from ..problem.region import Region
from ..protocol.bulletin import Booking, Bulletin
from ..protocol.member import Member
from .config import AgentConfig

GAP = 0.1  # metres between bodies that each stop a whole tolerance off. Less lets them touch; more spreads the team
RING_STEP, BEARINGS = 0.1, 36  # metres and directions of the candidates. Finer costs time; coarser misses corridors
STEADY = 1.0  # seconds that a choice must stand. Less sends goals that are then replaced; more delays the start
# Seconds to wait for the others' bookings. Less takes a distant robot's place; more waits on a dead one.
ALL_HEARD = 3.0
RESTLESS = 5.0  # seconds without agreement, after which a plan is followed anyway: a live value keeps it moving
LOOK_AGAIN = 1.0  # seconds, when no place was found. Less only costs time
_ROUNDING = 1e-6  # metres


class Places:
    """Each robot books the free place nearest to the meeting point, on its own side, that it may stand at.

    Two bookings conflict within r_i + r_j + 2 tolerance + GAP. The robot that was nearer keeps its own, so those who
    arrive first stand innermost, and the others choose again.
    """

    def __init__(self, config: AgentConfig) -> None:
        self.place: Vector | None = None  # once it has stood for a while
        self.crowded_out = False
        self._config = config
        self._centre: Vector | None = None  # the meeting point
        self._spot: complex | None = None  # from there
        self._rank = math.inf
        self._agreed_at = self._began_at = self._chosen_at = math.nan

    def update(
        self, now: float, member: Member, bulletin: Bulletin, position: Vector, region: Region, terrain: Terrain | None
    ) -> None:
        config = self._config
        if member.agreed or math.isnan(self._agreed_at):
            self._agreed_at = now
        restless = member.law.has_plan and now - self._agreed_at > RESTLESS
        self._centre = member.law.plan if restless else member.agreed_plan or self._centre
        if self._centre is None:
            return
        if not config.gather:  # its place in the formation is its own already
            self.place = plus(self._centre, config.offset)
            bulletin.bookings(-1.0, complex(*config.offset[:2]), config.body.radius)
            return
        if self._rank == math.inf:
            self._rank, self._began_at = math.dist(position, self._centre), now
        others = bulletin.bookings(self._rank, self._spot, config.body.radius)
        ahead = [other for other in others if (other.rank, other.identity) < (self._rank, member.links.identity)]
        ground = _Ground(self._centre, config.offset, region, member.clock, terrain)
        if self._must_choose(now, ground, ahead):
            self._spot, self._chosen_at = self._choose(ground, position, ahead), now
            self.crowded_out = self._spot is None
        heard_all = len(others) + 1 >= member.head_count or now - self._began_at > ALL_HEARD
        if self._spot is None:
            self.place = None
        elif heard_all and now - self._chosen_at >= STEADY:
            self.place = ground.point(self._spot)

    def _must_choose(self, now: float, ground: _Ground, ahead: list[Booking]) -> bool:
        if self._spot is None:
            return not self.crowded_out or now - self._chosen_at >= LOOK_AGAIN
        return not (self._are_free(np.array([self._spot]), ahead)[0] and ground.allows(self._spot, 0.0))

    def _choose(self, ground: _Ground, position: Vector, ahead: list[Booking]) -> complex | None:
        """Where the navigator's tolerance cannot take the robot out of its region; or else wherever it may be."""
        config = self._config
        pitch = 2.0 * (max([config.body.radius, *(other.radius for other in ahead)]) + config.goal_tolerance) + GAP
        in_rings, in_a_queue = pitch * (1.0 + math.sqrt(len(ahead))), pitch * (1.0 + len(ahead))
        for depth, reach in ((config.goal_tolerance, in_rings), (0.0, in_a_queue)):
            for spot in self._free_spots(ground.bearing_of(position), reach, ahead):
                if ground.allows(spot, depth):
                    return spot
        return None

    def _free_spots(self, bearing: float, reach: float, ahead: list[Booking]) -> Iterator[complex]:
        """Ring by ring outwards, and in each from this bearing round to the far side."""
        turns = np.array(sorted(range(1 - BEARINGS // 2, BEARINGS // 2 + 1), key=abs))
        directions = np.exp(1j * (round(bearing * BEARINGS / math.tau) + turns) * math.tau / BEARINGS)
        for radius in itertools.takewhile(lambda radius: radius <= reach, itertools.count(0.0, RING_STEP)):
            spots = complex(*self._config.offset[:2]) + radius * (directions if radius else directions[:1])
            yield from spots[self._are_free(spots, ahead)].tolist()

    def _are_free(self, spots: np.ndarray, ahead: list[Booking]) -> np.ndarray:
        berth, free = self._config.body.radius + 2.0 * self._config.goal_tolerance + GAP, np.ones(len(spots), bool)
        for other in ahead:
            free &= np.abs(spots - complex(other.x, other.y)) >= berth + other.radius - _ROUNDING
        return free


class _Ground:
    """Where one robot may stand, around the meeting point. A spot is x + iy from there."""

    def __init__(self, centre: Vector, offset: Vector, region: Region, clock: float, terrain: Terrain | None) -> None:
        self._centre, self._offset = complex(*centre[:2]), complex(*offset[:2])
        self._region, self._clock, self._terrain = region, clock, terrain

    def point(self, spot: complex) -> Vector:
        return (self._centre + spot).real, (self._centre + spot).imag, 0.0

    def bearing_of(self, position: Vector) -> float:
        return cmath.phase(complex(*position[:2]) - self._centre - self._offset)

    def allows(self, spot: complex, depth: float) -> bool:
        """So many metres inside its region, and on a map as far from the walls, and in sight of the meeting point."""
        point, terrain = self.point(spot), self._terrain
        if terrain is None:
            return self._region.outside(point, self._clock) <= _ROUNDING - depth
        if terrain.room.at(point[0], point[1]) < max(depth, terrain.least):
            return False
        way = np.linspace(self._offset, spot, 2 + int(2.0 * abs(spot - self._offset) / SPACING)) + self._centre
        return all(terrain.wall_room.at(p.real, p.imag) > SPACING - terrain.radius for p in way.tolist())
