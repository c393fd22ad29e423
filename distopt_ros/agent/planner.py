"""A robot's table of costs for the search. It is made from the map, the departure, and what lasts."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector
from ..maps.grid import Grid
from ..maps.lattice import SPACING, Cell, Lattice
from ..maps.table import Pyramid, straight_travel, tabulate
from ..maps.terrain import Obstacle, Terrain, terrain_of
from ..problem.formula import Formula
from ..protocol.search import SearchLaw
from .config import AgentConfig
from .jobs import Job

TABLE_SECONDS = 0.5
ODOMETER_STEP = 0.2  # metres, in which the way driven is added up. Less adds the pose's noise too; more cuts corners
# Metres that a robot with no place must be moved, and seconds since the last table, for it to make another. Less takes
# a correction for that.
MOVED, MOVED_AFTER = 0.5, 20.0
NEW_TABLE_EVERY = 2.0  # seconds, at least, between tables for a value that keeps changing; the search takes about that
CUT_OFF = 1.0  # square metres of floor that obstacles must take from the robot, beyond their own, to have cut it off


class Survey(NamedTuple):
    """The result of a table's job."""

    terrain: Terrain | None
    table: Pyramid | None
    cuts_off: bool = False  # the obstacles do


class _Sources(NamedTuple):
    """All that a table is made from, but for where the robot is."""

    grid: Grid | None
    cost: Formula
    constraints: tuple[Formula, ...]
    departure: Vector
    lasting: Sequence[Obstacle]
    window: tuple[Cell, Cell] | None  # for a robot with no map: the cells that the others cover


class _UnderWay(NamedTuple):
    """Where the robot is, and the metres that it has driven since its departure."""

    position: Vector
    driven: float


class Planner:
    """Keeps at most one job under way, and asks for the next when what the table is made from has changed."""

    def __init__(self, config: AgentConfig, jobs: list[Job]) -> None:
        self.grid = config.grid
        self.terrain: Terrain | None = None
        self._config, self._jobs = config, jobs
        self.set_off()

    def set_off(self) -> None:
        """A new meeting begins."""
        self.survey = Survey(None, None)  # that the law has
        self.lasting: Sequence[Obstacle] = ()  # that it was made with
        self._job: Job[Survey] | None = None
        self._sources: _Sources | None = None  # of the last job
        self._asked_at, self._asked_from = -math.inf, (0.0, 0.0, 0.0)
        self._odometer: _UnderWay | None = None
        self._has_strayed = False  # from the way that `travel` stands for
        self._is_lost = False

    def fault(self, position: Vector) -> Fault | None:
        if not self._config.has_map:
            return None
        if self.grid is None:
            return Fault(Kind.NO_MAP, "no map has come on 'map_topic'", "start the map server, or correct that key")
        if self.terrain and self.terrain.wall_room.at(position[0], position[1]) + self._config.body.radius <= 0.0:
            cause = "the robot stands inside a wall of its map, or off it"
            return Fault(Kind.OFF_THE_MAP, cause, "is it localised, and in the map's frame?")
        return None

    def report_no_way(self) -> None:
        """The robot has no route to a place that its table allows, so it is not where that table has it."""
        self._is_lost = True

    def tabulate(
        self,
        now: float,
        law: SearchLaw,
        problem: tuple[Formula, Sequence[Formula]],
        departure: Vector,
        position: Vector,
        lasting: Sequence[Obstacle],
    ) -> None:
        """Hand the law a table when one is done. `problem` is the cost and the constraints."""
        config, last = self._config, self._sources
        if self._job and self._job.done and last:
            survey, self._job = self._job.result, None
            if survey.table is None or survey.table is not self.survey.table:
                law.set_table(survey.table, bounded=config.has_map)
            self.survey, self.terrain, self.lasting = survey, survey.terrain, last.lasting
        odometer = self._odometer = self._odometer or _UnderWay(position, 0.0)
        if (step := math.dist(position, odometer.position)) > ODOMETER_STEP:
            odometer = self._odometer = _UnderWay(position, odometer.driven + step)

        window = None if config.has_map else law.window
        wanted = _Sources(self.grid, problem[0], tuple(problem[1]), departure, lasting, window)
        away = math.dist(position, self._asked_from)
        moved = bool(law.trouble) and now - self._asked_at > MOVED_AFTER and away > MOVED
        lost, self._is_lost = moved or (self._is_lost and away > 2.0 * SPACING), False
        urgent = last is None or wanted[3:] != last[3:]
        due = urgent or now - self._asked_at > NEW_TABLE_EVERY
        if self._job is None and (wanted != last or lost) and due and (self.grid or window):
            self._has_strayed = self._has_strayed or bool(lost or lasting)
            under_way = _UnderWay(position, odometer.driven) if self._has_strayed else None
            self._job = Job(functools.partial(_survey, config, wanted, under_way, self.survey.table), TABLE_SECONDS)
            self._sources, self._asked_at, self._asked_from = wanted, now, position
            self._jobs.append(self._job)


def _survey(config: AgentConfig, sources: _Sources, under_way: _UnderWay | None, old: Pyramid | None) -> Survey:
    """The `old` table stays if the new one is the same, as when a limit that binds nowhere has changed."""
    grid, cost, constraints, departure, lasting, window = sources
    terrain, spent, cuts_off = terrain_of(grid, config.body.radius, constraints) if grid else None, None, False
    if terrain:
        travel = terrain.travel_of(config.name, departure)
        if under_way:
            travel, spent, cuts_off = _travel_under_way(terrain, travel, departure, under_way, lasting)
    else:
        assert window
        travel = straight_travel(departure, config.offset, *window)
    table = tabulate(cost, constraints, config.offset, travel, grid, spent)
    if table and old and table.first == old.levels[0].first and np.array_equal(table.values, old.levels[0].values):
        return Survey(terrain, old, cuts_off)
    return Survey(terrain, Pyramid(table) if table else None, cuts_off)


def _travel_under_way(
    terrain: Terrain, as_mapped: Lattice, departure: Vector, under_way: _UnderWay, lasting: Sequence[Obstacle]
) -> tuple[Lattice, Lattice, bool]:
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
