"""The best cell for a group on a map, by adding every robot's cost up in every cell. No agent ever sees it."""

from __future__ import annotations

import functools
import time
from collections.abc import Sequence

import numpy as np

from ..core.body import COMFORT
from ..core.linalg import ZERO, Vector
from ..laws.branch_and_bound import BranchAndBound
from ..problem.maps.cost_table import (
    FIRST_REACH,
    WHOLE_UP_TO,
    CostWindow,
    Problem,
    Pyramid,
    on_a_map,
    part_of,
    wider,
    with_no_map,
)
from ..problem.maps.grid import Grid
from ..problem.maps.inflated_map import inflated_map_of
from ..problem.maps.scalar_field import Cell, ScalarField, centre_of
from .model import Scenario

# What one solution may take: seconds of CPU, square metres for one robot, and for all together. More would keep
# `distopt check` from answering within 30 s and 2 GB.
MOST_SECONDS, LARGEST_PART, LARGEST_PARTS = 12.0, 26_000.0, 100_000.0


class TooLargeError(Exception):
    """The problem is too large to be solved in one place. The agents, which each have one table, can still meet."""


def can_be_solved(scenario: Scenario, names: Sequence[str]) -> bool:
    """Not if a map comes only on a topic."""
    robots = [scenario.robots[name] for name in names]
    return any(robot.grid for robot in robots) and all(robot.grid or not robot.has_map for robot in robots)


def team_costs(
    scenario: Scenario, names: Sequence[str], parked: Sequence[Vector] = ()
) -> tuple[ScalarField | None, list[str]]:
    """The team's cost in each cell; or else None, and the first robots that have no cell in common.

    The robots drive round the bodies that are `parked` at these points. On a large map, only the part around the best
    cell is given. Raises TooLargeError.
    """
    merge = np.maximum if scenario.team.objective == "worst" else np.add
    order = sorted(names, key=lambda name: scenario.robots[name].grid is None)
    outlooks = outlooks_of(scenario, order, parked)
    total: ScalarField | None = None
    for count, name in enumerate(order, 1):
        table = outlooks[name].costs
        if table is None:
            return None, [name] if scenario.robots[name].grid else order[:count]
        total = total.like(merge(total.values, table.window(total.first, total.last))).cropped() if total else table
        if total is None:
            return None, order[:count]
    return total, []


def best_of(costs: ScalarField) -> tuple[Vector, float]:
    """The middle of the cheapest cell, and its cost."""
    row, column = np.unravel_index(costs.values.argmin(), costs.values.shape)
    return centre_of((costs.first[0] + int(column), costs.first[1] + int(row))), float(costs.values[row, column])


def outlooks_of(scenario: Scenario, order: Sequence[str], parked: Sequence[Vector] = ()) -> dict[str, CostWindow]:
    """Robots with a map come first. Each reach is widened until no robot only hopes for the best cell."""
    reaches, found, budget, due = dict.fromkeys(order, FIRST_REACH), dict[str, CostWindow](), _Budget(), list(order)
    grids = {name: grid for name in order if (grid := scenario.robots[name].grid)}
    is_large = any(grid.area > WHOLE_UP_TO for grid in grids.values())
    while due:
        for name in due:
            mapped = [found[other].table for other in grids if other in found]
            found[name] = _outlook(scenario, name, reaches[name], parked, mapped, budget)
        tables = [one.table for one in found.values()]
        best = _best_hoped_for(tables, scenario.team.objective == "worst") if is_large else None
        if best is None:
            break
        due = [name for name in order if found[name].only_hopes_for(best)]
        reaches |= {name: wider(reaches[name], scenario.robots[name].departure or ZERO, best) for name in due}
    return found


class _Budget:
    """Of one solution."""

    def __init__(self) -> None:
        self._deadline, self._areas = time.process_time() + MOST_SECONDS, dict[str, float]()

    def allow(self, name: str, area: float) -> None:
        """A robot's table of so many square metres, in place of its last. Raises TooLargeError."""
        self._areas[name] = area
        if area > LARGEST_PART or sum(self._areas.values()) > LARGEST_PARTS or time.process_time() > self._deadline:
            raise TooLargeError


def _outlook(
    scenario: Scenario,
    name: str,
    reach: float,
    parked: Sequence[Vector],
    mapped: Sequence[Pyramid | None],
    budget: _Budget,
) -> CostWindow:
    """A robot with no map looks only where the `mapped` robots' tables overlap."""
    robot = scenario.robots[name]
    problem = Problem(robot.cost, robot.constraints, robot.offset, robot.departure or ZERO)
    if robot.grid:
        part = part_of(robot.grid, name, problem.departure, reach)
        budget.allow(name, part.area)
        return _mapped_outlook(scenario, name, problem, part, reach, parked)
    budget.allow(name, 4.0 * reach * reach)
    window = _common_window(mapped)
    return with_no_map(problem, window, reach) if window else CostWindow(None, None)


def _mapped_outlook(
    scenario: Scenario, name: str, problem: Problem, part: Grid, reach: float, parked: Sequence[Vector]
) -> CostWindow:
    robot = scenario.robots[name]
    assert robot.grid
    terrain, berth = inflated_map_of(part, robot.body.radius, robot.constraints), (1.0 + COMFORT) * robot.body.radius
    obstacles = [(x, y, berth + scenario.largest_radius) for x, y, _ in parked]
    travel = terrain.travel(problem.departure, obstacles) if parked else terrain.travel_of(name, problem.departure)
    return on_a_map(problem, robot.grid, terrain, travel, None, reach)


def _common_window(tables: Sequence[Pyramid | None]) -> tuple[Cell, Cell] | None:
    corners = np.array([(table.first, table.last) for table in tables if table])
    if len(corners) < len(tables):
        return None
    (left, bottom), (right, top) = corners[:, 0].max(axis=0).tolist(), corners[:, 1].min(axis=0).tolist()
    return ((left, bottom), (right, top)) if left <= right and bottom <= top else None


def _best_hoped_for(tables: Sequence[Pyramid | None], worst: bool) -> Vector | None:
    window = _common_window(tables)
    if window is None:
        return None
    search, merge = BranchAndBound(*window, None), max if worst else float.__add__
    while not search.done:
        search.take([functools.reduce(merge, [t.least(*box) for t in tables if t]) for box in search.question])
    return centre_of(search.best) if search.best else None
