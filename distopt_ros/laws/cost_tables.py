"""When and how a robot makes a new table of costs for the search: as its map, its problem or the obstacles change."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault, Kind
from ..core.jobs import Job, JobSlot, Submit
from ..core.linalg import ZERO, Vector
from ..problem.maps.cost_table import FIRST_REACH, CostWindow, Problem, on_a_map, part_of, wider, with_no_map
from ..problem.maps.editing import DrawnRobots, steadied, with_masks, without_robots
from ..problem.maps.grid import Grid
from ..problem.maps.inflated_map import InflatedMap, Obstacle, inflated_map_of
from ..problem.maps.scalar_field import SPACING, Cell, ScalarField
from ..problem.python_function import FunctionError

ODOMETER_STEP = 0.2  # metres, in which the way driven is added up. Less adds the pose's noise too; more cuts corners
CUT_OFF = 1.0  # square metres of floor that obstacles must take from the robot, beyond their own, to have cut it off

TABLE_SECONDS = 0.5
# Metres that a robot with no place must be moved, and seconds since the last table, for it to make another. Less takes
# a correction for that.
MOVED, MOVED_AFTER = 0.5, 20.0
NEW_TABLE_EVERY = 2.0  # seconds, at least, between tables for a value that keeps changing; the search takes about that


class MapSettings(NamedTuple):
    """What a robot is told of its map, and of the bodies that drive on it."""

    name: str
    radius: float
    teammate_radius: float
    has_map: bool
    grid: Grid | None  # the map, unless the host hands it over later
    masks: Sequence[Grid]  # to be kept out of, for a map that is handed over


class Sources(NamedTuple):
    """All that a table is made from, but for where the robot is."""

    grid: Grid | None
    problem: Problem
    lasting: Sequence[Obstacle]
    cells: tuple[Cell, Cell] | None  # for a robot with no map: the first and the last that the others cover
    reach: float
    drawn: tuple[tuple[complex, float], ...]  # where a mapper has drawn a robot, and its radius


class UnderWay(NamedTuple):
    """Where the robot is, and the metres that it has driven since its departure."""

    position: Vector
    driven: float

    def moved_to(self, position: Vector) -> UnderWay:
        step = math.dist(position, self.position)
        return UnderWay(position, self.driven + step) if step > ODOMETER_STEP else self


class CostTables(NamedTuple):
    """What a robot knows of its floor."""

    terrain: InflatedMap | None = None
    window: CostWindow = CostWindow(None, None)
    cuts_off: bool = False  # the obstacles do
    grid: Grid | None = None  # the whole map, as it is kept
    obstacles: Sequence[Obstacle] = ()  # that they were made with


def make_tables(config: MapSettings, sources: Sources, under_way: UnderWay | None, old: CostTables) -> CostTables:
    """The `old` table stays if the new one is the same, as when a limit that binds nowhere has changed."""
    grid, problem, lasting, cells, reach, drawn = sources
    if grid is None:
        assert cells
        new = CostTables(None, with_no_map(problem, cells, reach))
    else:
        if grid is not config.grid:  # it came on a topic
            solid = steadied(without_robots(grid, drawn), old.grid.solid if old.grid else None)
            grid = old.grid if old.grid and solid is old.grid.solid else with_masks(solid, config.masks)
        terrain = inflated_map_of(
            part_of(grid, config.name, problem.departure, reach), config.radius, problem.constraints
        )
        travel, spent, cuts_off = terrain.travel_of(config.name, problem.departure), None, False
        if under_way:
            travel, spent, cuts_off = _travel_under_way(terrain, travel, problem.departure, under_way, lasting)
        new = CostTables(terrain, on_a_map(problem, grid, terrain, travel, spent, reach), cuts_off, grid)
    table, before = new.window.table, old.window.table
    return new._replace(window=new.window._replace(table=before)) if table and before and table.is_like(before) else new


def _travel_under_way(
    terrain: InflatedMap, as_mapped: ScalarField, departure: Vector, under_way: UnderWay, lasting: Sequence[Obstacle]
) -> tuple[ScalarField, ScalarField, bool]:
    """`travel` for the cost and for the constraints, and whether the obstacles cut the robot off.

    The cost goes by the shortest drive from the departure, so that the point moves back when the obstacles have gone.
    A battery goes by what has really been driven. So does the cost, if a door has shut behind the robot.
    """
    from_here = terrain.travel(under_way.position, lasting).values
    spent, reached = as_mapped.like(from_here + np.float32(under_way.driven)), np.isfinite(from_here)
    travel = terrain.travel(departure, lasting) if lasting else as_mapped
    open_floor = terrain.room_with(lasting).values >= terrain.planned
    lost = np.count_nonzero(np.isfinite(as_mapped.values) & open_floor & ~reached) * SPACING**2
    return travel if np.isfinite(travel.values[reached]).any() else spent, spent, bool(lost > CUT_OFF)


class OwnMap:
    """The robot's map as it now is, and where its mapper has drawn robots into it. It outlasts a meeting."""

    def __init__(self, settings: MapSettings) -> None:
        self.settings, self.grid = settings, settings.grid
        self.drawn = DrawnRobots()

    def set_grid(self, grid: Grid) -> None:
        self.grid = grid

    def look_for_robots(self, now: float, position: Vector, teammates: Iterable[complex]) -> None:
        """In a map from a topic."""
        settings = self.settings
        if self.grid and self.grid is not settings.grid:
            others = [(place, settings.teammate_radius) for place in teammates]
            self.drawn.look(now, self.grid, [(complex(*position[:2]), settings.radius), *others])

    def fault(self, terrain: InflatedMap | None, position: Vector) -> Fault | None:
        """If the robot needs a map and has none, or stands where its map has no floor."""
        grid, (x, y, _) = self.grid, position
        if not self.settings.has_map:
            return None
        if grid is None:
            return Fault(Kind.NO_MAP, "no map has come on 'map_topic'", "start the map server, or correct that key")
        if not terrain or terrain.wall_room.at(x, y) + self.settings.radius > 0.0:
            return None
        if grid.unknown is not None and grid.unknown[grid.cells_near(np.array([complex(x, y)]), 0.0)].any():
            cause = "the floor where the robot stands is unknown to its map"
            return Fault(Kind.OFF_THE_MAP, cause, "drive it about until it is mapped, or correct its pose")
        cause = "the robot stands inside a wall of its map, or off it"
        return Fault(Kind.OFF_THE_MAP, cause, "is it localised, and in the map's frame?")


class Demand(NamedTuple):
    """What the search needs of the tables on one tick."""

    problem: Problem
    obstacles: Sequence[Obstacle]
    cells: tuple[Cell, Cell] | None  # that all the other robots' tables cover
    agreed_point: Vector | None
    has_failed: bool  # the search has found no place
    is_cut_off: bool  # the robot has no route to a place that its table allows, so it is not where that table has it


class CostTableBuilder:
    """For one meeting. It asks for new tables when what they are made from has changed."""

    def __init__(self, own_map: OwnMap, submit: Submit) -> None:
        self.tables = CostTables()
        self.failure: Fault | None = None  # of the last job
        self._map, self._job = own_map, JobSlot[CostTables](submit, TABLE_SECONDS)
        self._sources: Sources | None = None  # of the last job
        self._asked_at, self._asked_from, self._reach = -math.inf, ZERO, FIRST_REACH
        self._odometer: UnderWay | None = None
        self._has_strayed = False  # from the way that `travel` stands for

    def update(self, now: float, position: Vector, demand: Demand) -> bool:
        """Returns whether the search has to be given a new table."""
        own_map, last, is_new = self._map, self._sources, False
        if last and (job := self._job.take()):
            is_new = self._adopt(job, last)
        elif last and self._job.is_free and last.reach == self._reach:
            self._widen(demand, position)
        self._odometer = self._odometer.moved_to(position) if self._odometer else UnderWay(position, 0.0)
        cells = None if own_map.settings.has_map else demand.cells
        if self._job.is_free and (own_map.grid or cells):
            wanted = Sources(own_map.grid, demand.problem, demand.obstacles, cells, self._reach, own_map.drawn.found)
            is_elsewhere = self._is_elsewhere(now, demand, position)
            if self._is_due(now, wanted, is_elsewhere):
                self._ask(now, wanted, UnderWay(position, self._odometer.driven), is_elsewhere)
        return is_new

    def _ask(self, now: float, wanted: Sources, here: UnderWay, is_elsewhere: bool) -> None:
        self._has_strayed = self._has_strayed or bool(is_elsewhere or wanted.lasting)
        under_way = here if self._has_strayed else None
        self._job.start(functools.partial(make_tables, self._map.settings, wanted, under_way, self.tables))
        self._sources, self._asked_at, self._asked_from = wanted, now, here.position

    def _adopt(self, job: Job[CostTables], sources: Sources) -> bool:
        before = self.tables
        try:
            made, self.failure = job.result, None
        except FunctionError as error:
            made, self.failure = before, Fault.of(Kind.PLUGIN, error)
        self.tables = made._replace(obstacles=sources.lasting)
        return made.window.table is None or made.window.table is not before.window.table

    def _is_elsewhere(self, now: float, demand: Demand, position: Vector) -> bool:
        """Than its table has it: it has been moved while it had no place, or finds no way from where it is."""
        away = math.dist(position, self._asked_from)
        moved = demand.has_failed and now - self._asked_at > MOVED_AFTER and away > MOVED
        return moved or (demand.is_cut_off and away > 2.0 * SPACING)

    def _is_due(self, now: float, wanted: Sources, is_elsewhere: bool) -> bool:
        last = self._sources
        urgent = last is None or wanted[2:] != last[2:] or wanted.problem.departure != last.problem.departure
        return urgent or ((wanted != last or is_elsewhere) and now - self._asked_at > NEW_TABLE_EVERY)

    def _widen(self, demand: Demand, position: Vector) -> None:
        """On a large map, if the team agrees on a point that is beyond the robot's reach, or the robot is."""
        tables, departure, point = self.tables, demand.problem.departure, demand.agreed_point
        is_a_part = tables.terrain and tables.terrain.grid is not tables.grid
        if point and tables.window.only_hopes_for(point):
            self._reach = wider(self._reach, departure, point)
        elif is_a_part and math.dist(position, departure) > self._reach:
            self._reach = wider(self._reach, departure, position)
