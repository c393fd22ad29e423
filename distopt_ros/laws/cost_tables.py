"""When and how a robot makes a new table of costs for the search: as its map, its problem or the obstacles change."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault, Kind
from ..core.jobs import Job
from ..core.linalg import Vector
from ..problem.maps.cost_table import FIRST_REACH, CostWindow, Problem, on_a_map, part_of, wider, with_no_map
from ..problem.maps.editing import DrawnRobots, steadied, with_masks, without_robots
from ..problem.maps.grid import Grid
from ..problem.maps.inflated_map import InflatedMap, Obstacle, inflated_map_of
from ..problem.maps.scalar_field import SPACING, Cell, ScalarField
from ..problem.python_function import FunctionError
from .search import SearchLaw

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
    window: tuple[Cell, Cell] | None  # for a robot with no map: the cells that the others cover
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
    outlook: CostWindow = CostWindow(None, None)
    cuts_off: bool = False  # the obstacles do
    grid: Grid | None = None  # the whole map, as it is kept


def make_tables(config: MapSettings, sources: Sources, under_way: UnderWay | None, old: CostTables) -> CostTables:
    """The `old` table stays if the new one is the same, as when a limit that binds nowhere has changed."""
    grid, problem, lasting, window, reach, drawn = sources
    if grid is None:
        assert window
        new = CostTables(None, with_no_map(problem, window, reach))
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
    table, before = new.outlook.table, old.outlook.table
    return (
        new._replace(outlook=new.outlook._replace(table=before)) if table and before and table.is_like(before) else new
    )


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


class CostTableBuilder:
    """Keeps at most one job under way, and asks for the next when what the table is made from has changed."""

    def __init__(self, config: MapSettings, jobs: list[Job]) -> None:
        self.grid = config.grid
        self.terrain: InflatedMap | None = None
        self._config, self._jobs = config, jobs
        self._drawn = DrawnRobots()
        self.set_off()

    def set_map(self, grid: Grid) -> None:
        self.grid = grid

    def set_off(self) -> None:
        """A new meeting begins."""
        self.survey = CostTables()  # that the law has
        self.lasting: Sequence[Obstacle] = ()  # that it was made with
        self._job: Job[CostTables] | None = None
        self._sources: Sources | None = None  # of the last job
        self._asked_at, self._asked_from, self._reach = -math.inf, (0.0, 0.0, 0.0), FIRST_REACH
        self._odometer: UnderWay | None = None
        self._has_strayed = False  # from the way that `travel` stands for
        self._is_lost = False
        self._failure: Fault | None = None  # of the last job

    def fault(self, position: Vector) -> Fault | None:
        grid, (x, y, _) = self.grid, position
        if self._failure or not self._config.has_map:
            return self._failure
        if grid is None:
            return Fault(Kind.NO_MAP, "no map has come on 'map_topic'", "start the map server, or correct that key")
        if not self.terrain or self.terrain.wall_room.at(x, y) + self._config.radius > 0.0:
            return None
        if grid.unknown is not None and grid.unknown[grid.cells_near(np.array([complex(x, y)]), 0.0)].any():
            cause = "the floor where the robot stands is unknown to its map"
            return Fault(Kind.OFF_THE_MAP, cause, "drive it about until it is mapped, or correct its pose")
        cause = "the robot stands inside a wall of its map, or off it"
        return Fault(Kind.OFF_THE_MAP, cause, "is it localised, and in the map's frame?")

    def report_no_way(self) -> None:
        """The robot has no route to a place that its table allows, so it is not where that table has it."""
        self._is_lost = True

    def look_for_robots(self, now: float, position: Vector, teammates: Iterable[complex]) -> None:
        """In a map from a topic."""
        config = self._config
        if self.grid and self.grid is not config.grid:
            others = [(place, config.teammate_radius) for place in teammates]
            self._drawn.look(now, self.grid, [(complex(*position[:2]), config.radius), *others])

    def tabulate(
        self, now: float, law: SearchLaw, problem: Problem, position: Vector, lasting: Sequence[Obstacle]
    ) -> None:
        """Hand the law a table when one is done."""
        config, last = self._config, self._sources
        if self._job and self._job.done and last:
            self._hand_over(self._job, law, last)
        elif last and not self._job and last.reach == self._reach:
            self._widen(law, problem.departure, position)
        self._odometer = self._odometer.moved_to(position) if self._odometer else UnderWay(position, 0.0)

        window = None if config.has_map else law.window
        wanted = Sources(self.grid, problem, lasting, window, self._reach, self._drawn.found)
        lost, self._is_lost = self._is_elsewhere(now, law, position), False
        if self._job is None and (self.grid or window) and self._is_due(now, wanted, lost):
            self._has_strayed = self._has_strayed or bool(lost or lasting)
            under_way = UnderWay(position, self._odometer.driven) if self._has_strayed else None
            self._job = Job(functools.partial(make_tables, config, wanted, under_way, self.survey), TABLE_SECONDS)
            self._sources, self._asked_at, self._asked_from = wanted, now, position
            self._jobs.append(self._job)

    def _hand_over(self, job: Job[CostTables], law: SearchLaw, sources: Sources) -> None:
        try:
            done, self._failure = job.result, None
        except FunctionError as error:
            done, self._failure = self.survey, Fault(Kind.PLUGIN, str(error))
        if done.outlook.table is None or done.outlook.table is not self.survey.outlook.table:
            law.set_table(done.outlook.table, bounded=self._config.has_map)
        self._job, self.survey, self.terrain, self.lasting = None, done, done.terrain, sources.lasting

    def _is_elsewhere(self, now: float, law: SearchLaw, position: Vector) -> bool:
        """Than its table has it: it has been moved while it had no place, or finds no way from where it is."""
        away = math.dist(position, self._asked_from)
        moved = bool(law.trouble) and now - self._asked_at > MOVED_AFTER and away > MOVED
        return moved or (self._is_lost and away > 2.0 * SPACING)

    def _is_due(self, now: float, wanted: Sources, lost: bool) -> bool:
        last = self._sources
        urgent = last is None or wanted[2:] != last[2:] or wanted.problem.departure != last.problem.departure
        return urgent or ((wanted != last or lost) and now - self._asked_at > NEW_TABLE_EVERY)

    def _widen(self, law: SearchLaw, departure: Vector, position: Vector) -> None:
        """On a large map, if the team agrees on a point that is beyond the robot's reach, or the robot is."""
        if law.agreed and self.survey.outlook.only_hopes_for(law.plan):
            self._reach = wider(self._reach, departure, law.plan)
        elif (
            self.terrain and self.terrain.grid is not self.survey.grid and math.dist(position, departure) > self._reach
        ):
            self._reach = wider(self._reach, departure, position)
