"""The long work behind a robot's table of costs. It is a job's, so it touches nothing that the agent changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..maps.editing import steadied, with_masks, without_robots
from ..maps.grid import Grid
from ..maps.lattice import SPACING, Cell, Lattice
from ..maps.outlook import Outlook, Problem, on_a_map, part_of, with_no_map
from ..maps.terrain import Obstacle, Terrain, terrain_of
from .config import AgentConfig

ODOMETER_STEP = 0.2  # metres, in which the way driven is added up. Less adds the pose's noise too; more cuts corners
CUT_OFF = 1.0  # square metres of floor that obstacles must take from the robot, beyond their own, to have cut it off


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


class Survey(NamedTuple):
    """What a robot knows of its floor."""

    terrain: Terrain | None = None
    outlook: Outlook = Outlook(None, None)
    cuts_off: bool = False  # the obstacles do
    grid: Grid | None = None  # the whole map, as it is kept


def survey(config: AgentConfig, sources: Sources, under_way: UnderWay | None, old: Survey) -> Survey:
    """The `old` table stays if the new one is the same, as when a limit that binds nowhere has changed."""
    grid, problem, lasting, window, reach, drawn = sources
    if grid is None:
        assert window
        new = Survey(None, with_no_map(problem, window, reach))
    else:
        if grid is not config.grid:  # it came on a topic
            solid = steadied(without_robots(grid, drawn), old.grid.solid if old.grid else None)
            grid = old.grid if old.grid and solid is old.grid.solid else with_masks(solid, config.masks)
        terrain = terrain_of(
            part_of(grid, config.name, problem.departure, reach), config.body.radius, problem.constraints
        )
        travel, spent, cuts_off = terrain.travel_of(config.name, problem.departure), None, False
        if under_way:
            travel, spent, cuts_off = _travel_under_way(terrain, travel, problem.departure, under_way, lasting)
        new = Survey(terrain, on_a_map(problem, grid, terrain, travel, spent, reach), cuts_off, grid)
    table, before = new.outlook.table, old.outlook.table
    return (
        new._replace(outlook=new.outlook._replace(table=before)) if table and before and table.is_like(before) else new
    )


def _travel_under_way(
    terrain: Terrain, as_mapped: Lattice, departure: Vector, under_way: UnderWay, lasting: Sequence[Obstacle]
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
