"""A robot's side of a meeting on a map: its table of costs for the search, and its route to the place."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector
from ..maps.grid import Grid
from ..maps.lattice import SPACING, Cell
from ..maps.route import Route
from ..maps.table import Pyramid, straight_travel, tabulate
from ..maps.terrain import Obstacle, Terrain, terrain_of
from ..motion.body import Discs, Surroundings
from ..motion.safety import COMFORT
from ..problem.formula import Formula
from ..protocol.search import SearchLaw
from ..senses.laser import Laser
from .config import AgentConfig
from .jobs import Job
from .sightings import MEMORY, Sightings

TABLE_SECONDS, ROUTE_SECONDS = 0.5, 0.2
WAYPOINT_EVERY = 0.2  # seconds. Less only costs time; more lets the robot overrun its waypoint
SAME_PLACE = 0.01  # metres
ODOMETER_STEP = 0.2  # metres, in which the way driven is added up. Less adds the pose's noise too; more cuts corners
MOVED = 0.5  # metres that a robot with no place must be moved, to look again. Less takes a correction for that
IN_THE_WAY = 4.0  # radii to a body that may be what hems a robot in. More takes a bystander for a wall
SWEPT = 1.5  # metres of the route ahead that are checked against new hits. More only costs time
# A route that grows by this fraction and so many metres makes the team search again. Less moves the point for a box.
LONG_WAY_ROUND, LONG_WAY_METRES = 0.25, 2.0
HEMMED_IN = 3.0  # patiences without a gain, after which bodies in the way count as walls. Fewer give up on a queue
CROWD_EVERY = 6.0  # seconds between routes round a crowd. Less turns back halfway; more waits on robots that have left
# Seconds that an obstacle is remembered while it leaves the team no place. Less only goes to and fro.
SECOND_LOOK = 20.0
NEW_TABLE_EVERY = 2.0  # seconds, at least, between tables for a value that keeps changing; the search takes about that


class Survey(NamedTuple):
    """The result of a table's job."""

    terrain: Terrain | None
    table: Pyramid | None


class _Outset(NamedTuple):
    """From where `travel` is tabulated, how far the robot had come by then, and what it knew to be in the way."""

    position: Vector
    driven: float = 0.0
    obstacles: tuple[Obstacle, ...] = ()


class _Sources(NamedTuple):
    """All that a table is made from."""

    grid: Grid | None
    cost: Formula
    constraints: tuple[Formula, ...]
    outset: _Outset
    window: tuple[Cell, Cell] | None  # for a robot with no map: the cells that the others cover


class Planner:
    """Keeps at most one job of each kind under way, and asks for the next when what it has is out of date."""

    def __init__(self, config: AgentConfig, jobs: list[Job]) -> None:
        self.grid = config.grid
        self.terrain: Terrain | None = None
        self.route: Route | None = None
        self.waypoint: Vector | None = None
        self.to_go = 0.0  # metres, as of the last waypoint
        self._config, self._jobs = config, jobs
        self._sightings = Sightings(config.body.radius)
        self._reach = config.body.sensing_range(0.0, config.period)
        self._table: Pyramid | None = None  # that the law has
        self._table_job: Job[Survey] | None = None
        self._route_job: Job[Route] | None = None
        self._tabulated: _Sources | None = None
        self._tabulated_at = self._waypoint_at = -math.inf
        self._outset: _Outset | None = None  # if not the departure
        self._route_is_stale = False
        self._crowd: list[Obstacle] = []
        self._crowd_at = -math.inf
        self._driven = 0.0  # metres since the departure
        self._last_position: Vector | None = None
        self._scan: Discs | None = None  # the last hits, and those of them that the map lacks
        self._unexplained: Discs | None = None

    def set_off(self) -> None:
        """A new meeting begins."""
        self._tabulated, self._outset, self._table_job, self._tabulated_at = None, None, None, -math.inf
        self._driven, self._last_position, self.route, self._route_job, self._table = 0.0, None, None, None, None

    def fault(self, position: Vector) -> Fault | None:
        if not self._config.has_map:
            return None
        if self.grid is None:
            return Fault(Kind.NO_MAP, "no map has come on 'map_topic'", "start the map server, or correct that key")
        if self.terrain and self.terrain.wall_room.at(position[0], position[1]) + self._config.body.radius <= 0.0:
            cause = "the robot stands inside a wall of its map, or off it"
            return Fault(Kind.OFF_THE_MAP, cause, "is it localised, and in the map's frame?")
        return None

    def tabulate(
        self,
        now: float,
        law: SearchLaw,
        cost: Formula,
        constraints: Sequence[Formula],
        departure: Vector,
        position: Vector,
    ) -> None:
        """Hand the law a table when one is done, and ask for another if anything that it is made from has changed."""
        config = self._config
        if self._table_job and self._table_job.done:
            (terrain, table), self._table_job = self._table_job.result, None
            self._route_is_stale = self._route_is_stale or terrain is not self.terrain
            self.terrain = terrain
            if table is None or table is not self._table:
                law.set_table(table, bounded=config.has_map)
            self._table = table
        if self._last_position is None or math.dist(position, self._last_position) > ODOMETER_STEP:
            self._driven += math.dist(position, self._last_position or position)
            self._last_position = position
        forgot = self._sightings.forget(now - (SECOND_LOOK if law.trouble else MEMORY))
        if law.trouble and (forgot or self._has_been_moved(now, position, departure)):
            self._look_again(position)

        outset, window, last = self._from(departure), None if config.has_map else law.window, self._tabulated
        wanted = _Sources(self.grid, cost, tuple(constraints), outset, window)
        urgent = last is None or (outset, window) != (last.outset, last.window)
        due = urgent or now - self._tabulated_at > NEW_TABLE_EVERY
        if self._table_job is None and wanted != last and due and (self.grid or window):
            self._table_job = Job(functools.partial(_survey, config, wanted, self._table), TABLE_SECONDS)
            self._tabulated, self._tabulated_at = wanted, now
            self._jobs.append(self._table_job)

    def look(self, now: float, position: Vector, around: Surroundings, laser: Laser) -> Surroundings:
        """Note what the map lacks. Returns the surroundings without the hits on its walls."""
        if self.terrain is None or around.hits is None:
            return around
        if self._scan is None or around.hits.at != self._scan.at:
            self._scan = around.hits
            hits = self._unexplained = self._sightings.unexplained(around.hits, self.terrain)
            if self._sightings.add_hits(now, hits, laser):
                self._way_may_be_open(position)
            self._route_is_stale = self._route_is_stale or self._is_in_the_way(position, hits)
        return around._replace(hits=self._unexplained)

    def watch(self, now: float, position: Vector, bodies: Discs, stalled: float, near_crowd: bool) -> None:
        """Bodies that bar the way and never move become obstacles. At the place they are a crowd to go round."""
        if self._sightings.watch(now, bodies, position, self._reach):
            self._way_may_be_open(position)
        if self.route and near_crowd:
            if stalled > 1.0 and now - self._crowd_at > CROWD_EVERY:
                apart = (1.0 + COMFORT) * self._config.body.radius + bodies.radius
                self._crowd, self._crowd_at = [(x, y, apart) for x, y, _ in bodies.points], now
                self._route_is_stale = True
        elif self.route and stalled > HEMMED_IN:
            own, near = self.route.to_go(position), IN_THE_WAY * self._config.body.radius + bodies.radius
            ahead = [
                p for p in bodies.points if math.dist(p, position) < near and not own <= self.route.to_go(p) < math.inf
            ]
            self._route_is_stale = self._sightings.add_parked(now, bodies, ahead) or self._route_is_stale

    def steer(self, now: float, position: Vector, place: Vector) -> bool:
        """Keep `route` and `waypoint` up to date. Returns whether there is a way to drive along."""
        if self.terrain is None:
            return False
        if self._route_job and self._route_job.done:
            self._take_route(self._route_job.result, position)
        route = self.route
        to_go = route.to_go(position) if route else math.inf
        off_the_field = bool(route and route.exists) and not math.isfinite(to_go)
        moved = route is None or math.dist(route.place, place) > SAME_PLACE
        if self._route_job is None and (moved or off_the_field or self._route_is_stale):
            terrain, obstacles, self._route_is_stale = self.terrain, self._sightings.obstacles, False
            crowd = self._crowd = [] if moved else self._crowd
            self._route_job = Job(lambda: Route(terrain, place, position, obstacles, crowd), ROUTE_SECONDS)
            self._jobs.append(self._route_job)
        if route is None or not (route.exists and math.isfinite(to_go)):
            return False
        reached = self.waypoint and math.dist(self.waypoint, position) < SPACING
        if reached or now - self._waypoint_at >= WAYPOINT_EVERY:
            waypoint, self._waypoint_at = route.waypoint(position), now
            self.waypoint, self.to_go = None if waypoint == route.place else waypoint, route.metres(position)
        return True

    def path(self, position: Vector) -> list[Vector]:
        """The way still to go."""
        return [position, *self.route.path(position)] if self.route and self.route.exists else []

    def _from(self, departure: Vector) -> _Outset:
        return self._outset or _Outset(departure)

    def _has_been_moved(self, now: float, position: Vector, departure: Vector) -> bool:
        """Or localised anew, since the last table was made."""
        return now - self._tabulated_at > SECOND_LOOK and math.dist(position, self._from(departure).position) > MOVED

    def _take_route(self, new: Route, position: Vector) -> None:
        old, self.route, self._route_job, self._waypoint_at = self.route, new, None, -math.inf
        same_place = old and old.exists and not new.crowd and math.dist(old.place, new.place) <= SAME_PLACE
        usual = old.to_go(position) if old and same_place else math.inf
        if not new.exists or new.to_go(position) > (1.0 + LONG_WAY_ROUND) * usual + LONG_WAY_METRES:
            self._look_again(position)

    def _way_may_be_open(self, position: Vector) -> None:
        if self.route and not self.route.exists and self._route_job is None and self._table_job is None:
            self._look_again(position)
            self._route_is_stale = True

    def _look_again(self, position: Vector) -> None:
        """Tabulate `travel` from here, as the way that has been driven and the way that is left."""
        outset, obstacles = self._outset, tuple(self._sightings.obstacles)
        if not outset or outset.obstacles != obstacles or math.dist(outset.position, position) > 2.0 * SPACING:
            self._outset = _Outset(position, self._driven, obstacles)
            self._route_is_stale = self._route_is_stale or not (self.route and self.route.exists)

    def _is_in_the_way(self, position: Vector, hits: Discs) -> bool:
        route, radius = self.route, self._config.body.radius
        if not (route and hits.points and route.exists):
            return False
        unknown = [p for p in hits.points if route.room.at(p[0], p[1]) > -radius]  # to the route
        ahead = list(itertools.islice(route.path(position), 0, round(SWEPT / SPACING), 2)) if unknown else []
        return any(math.dist(hit, point) < 2.0 * radius + SPACING for hit in unknown for point in ahead)


def _survey(config: AgentConfig, sources: _Sources, old: Pyramid | None) -> Survey:
    """The `old` table stays if the new one is the same, as when a limit that binds nowhere has changed."""
    grid, cost, constraints, outset, window = sources
    terrain = terrain_of(grid, config.body.radius, constraints) if grid else None
    if terrain:
        travel = terrain.travel_of(config.name, outset.position, outset.obstacles)
    else:
        assert window
        travel = straight_travel(outset.position, config.offset, *window)
    if outset.driven:
        travel = travel.like(travel.values + outset.driven)
    table = tabulate(cost, constraints, config.offset, travel)
    if table and old and table.first == old.levels[0].first and np.array_equal(table.values, old.levels[0].values):
        return Survey(terrain, old)
    return Survey(terrain, Pyramid(table) if table else None)
