"""When a robot makes a new table of costs for the search: as its map, its problem or what lasts has changed."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector
from ..maps.drawn import DrawnRobots
from ..maps.grid import Grid
from ..maps.lattice import SPACING
from ..maps.outlook import FIRST_REACH, Problem, wider
from ..maps.terrain import Obstacle, Terrain
from ..problem.python_function import FunctionError
from ..protocol.search import SearchLaw
from .config import AgentConfig
from .jobs import Job
from .survey import Sources, Survey, UnderWay, survey

TABLE_SECONDS = 0.5
# Metres that a robot with no place must be moved, and seconds since the last table, for it to make another. Less takes
# a correction for that.
MOVED, MOVED_AFTER = 0.5, 20.0
NEW_TABLE_EVERY = 2.0  # seconds, at least, between tables for a value that keeps changing; the search takes about that


class Planner:
    """Keeps at most one job under way, and asks for the next when what the table is made from has changed."""

    def __init__(self, config: AgentConfig, jobs: list[Job]) -> None:
        self.grid = config.grid
        self.terrain: Terrain | None = None
        self._config, self._jobs = config, jobs
        self._drawn = DrawnRobots()
        self.set_off()

    def set_map(self, grid: Grid) -> None:
        self.grid = grid

    def set_off(self) -> None:
        """A new meeting begins."""
        self.survey = Survey()  # that the law has
        self.lasting: Sequence[Obstacle] = ()  # that it was made with
        self._job: Job[Survey] | None = None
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
        if not self.terrain or self.terrain.wall_room.at(x, y) + self._config.body.radius > 0.0:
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
            others = [(place, config.sensors.teammate_radius) for place in teammates]
            self._drawn.look(now, self.grid, [(complex(*position[:2]), config.body.radius), *others])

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
            self._job = Job(functools.partial(survey, config, wanted, under_way, self.survey), TABLE_SECONDS)
            self._sources, self._asked_at, self._asked_from = wanted, now, position
            self._jobs.append(self._job)

    def _hand_over(self, job: Job[Survey], law: SearchLaw, sources: Sources) -> None:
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
