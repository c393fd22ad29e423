"""The reference optimum of a group of robots. No agent ever sees it.

Convex formulas go to the reference solver. On a map, every robot's cost is added up in every cell.
"""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import COMFORT
from ..core.linalg import ZERO, Vector, minus, vector
from ..laws.branch_and_bound import BranchAndBound
from ..problem import reference
from ..problem.formula import Formula
from ..problem.local import with_domains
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
from ..problem.region import Region
from .model import Scenario

# What one solution may take: seconds of CPU, square metres for one robot, and for all together. More would keep
# `distopt check` from answering within 30 s and 2 GB.
MOST_SECONDS, LARGEST_PART, LARGEST_PARTS = 12.0, 26_000.0, 100_000.0


class Optimum(NamedTuple):
    """A group's best meeting point."""

    robots: Sequence[str]
    status: str  # "optimal", "not unique", "no minimum", "infeasible", or "unknown" for want of a map, a start or time
    point: Vector
    cost: float
    binding: list[tuple[str, str]]  # a robot, and the text of its constraint
    costs: ScalarField | None = None  # the team's, on a map


def find_optimum(scenario: Scenario, names: Sequence[str], time: float = 0.0, near: Vector | None = None) -> Optimum:
    """Solve the problem of these robots centrally, at one time; within 10 km of their starts, or else of `near`."""
    if any(scenario.robots[name].departure is None and scenario.robots[name].uses_departure for name in names):
        return Optimum(names, "unknown", ZERO, math.nan, [])
    if scenario.team.protocol == "search":
        return _on_the_map(scenario, names)
    worst = scenario.team.objective == "worst"
    costs = [scenario.robots[name].cost.shifted(scenario.robots[name].offset) for name in names]
    owned = _constraints(scenario, names)
    found = reference.solve(costs, [g for _, g in owned], _centre(scenario, names), scenario.dimension, time, worst)
    if near and not found.found:
        found = reference.solve(costs, [g for _, g in owned], near, scenario.dimension, time, worst)
    binding = [(name, g.text) for name, g in owned if Region([g]).outside(found.point, time) > -reference.BINDING]
    return Optimum(names, found.status, found.point, found.cost, list(dict.fromkeys(binding)) if found.found else [])


def _on_the_map(scenario: Scenario, names: Sequence[str]) -> Optimum:
    if not can_be_solved(scenario, names):
        return Optimum(names, "unknown", ZERO, math.nan, [])
    try:
        costs, cut_off = team_costs(scenario, names)
    except (TooLargeError, MemoryError):
        return Optimum(names, "unknown", ZERO, math.nan, [])
    if costs is None:
        return Optimum(cut_off, "infeasible", ZERO, math.inf, [])
    return Optimum(names, "optimal", *best_of(costs), [], costs)


def as_good(scenario: Scenario, optimum: Optimum, point: Vector, time: float) -> bool:
    """Where many points are best, whether this is one of them, give or take a millimetre."""
    robots = [scenario.robots[name] for name in optimum.robots]
    points = np.array(point) + 1e-3 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    merge = np.max if scenario.team.objective == "worst" else np.sum
    costs = merge([robot.cost.values(points + robot.offset, time) for robot in robots], axis=0).tolist()
    inside = Region([g for _, g in _constraints(scenario, optimum.robots)]).outside(point, time) < 1e-3
    return inside and costs[0] - optimum.cost <= max(costs) - min(costs) + 1e-9 * abs(optimum.cost)


def conflict(scenario: Scenario, names: Sequence[str]) -> list[tuple[str, str]]:
    """A few constraints, with their owners, that cannot all be met."""
    owned = _constraints(scenario, names)
    indices = reference.smallest_conflict([g for _, g in owned], _centre(scenario, names), scenario.dimension)
    return [(owned[index][0], owned[index][1].text) for index in indices]


def _constraints(scenario: Scenario, names: Sequence[str]) -> list[tuple[str, Formula]]:
    robots = [scenario.robots[name] for name in names]
    return [
        (robot.name, g.shifted(robot.offset)) for robot in robots for g in with_domains(robot.cost, robot.constraints)
    ]


def _centre(scenario: Scenario, names: Sequence[str]) -> Vector:
    """The middle of the starts or, where a cost such as log(x) is undefined there, a start at which none is."""
    robots = [scenario.robots[name] for name in names]
    starts = np.array([minus(robot.start, robot.offset) for robot in robots])
    points = np.vstack([starts.mean(axis=0), starts[:50]])
    defined = np.all([np.isfinite(robot.cost.values(points + robot.offset)) for robot in robots], axis=0)
    return vector(points[defined.argmax()].tolist())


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
    windows = cost_windows_of(scenario, order, parked)
    total: ScalarField | None = None
    for count, name in enumerate(order, 1):
        table = windows[name].costs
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


def cost_windows_of(scenario: Scenario, order: Sequence[str], parked: Sequence[Vector] = ()) -> dict[str, CostWindow]:
    """Robots with a map come first. Each reach is widened until no robot only hopes for the best cell."""
    reaches, found, budget, due = dict.fromkeys(order, FIRST_REACH), dict[str, CostWindow](), _Budget(), list(order)
    grids = {name: grid for name in order if (grid := scenario.robots[name].grid)}
    is_large = any(grid.area > WHOLE_UP_TO for grid in grids.values())
    while due:
        for name in due:
            mapped = [found[other].table for other in grids if other in found]
            found[name] = _cost_window(scenario, name, reaches[name], parked, mapped, budget)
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


def _cost_window(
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
        return _mapped_cost_window(scenario, name, problem, part, reach, parked)
    budget.allow(name, 4.0 * reach * reach)
    window = _common_window(mapped)
    return with_no_map(problem, window, reach) if window else CostWindow(None, None)


def _mapped_cost_window(
    scenario: Scenario, name: str, problem: Problem, part: Grid, reach: float, parked: Sequence[Vector]
) -> CostWindow:
    robot = scenario.robots[name]
    assert robot.grid
    inflated, berth = inflated_map_of(part, robot.body.radius, robot.constraints), (1.0 + COMFORT) * robot.body.radius
    obstacles = [(x, y, berth + scenario.largest_radius) for x, y, _ in parked]
    travel = inflated.travel(problem.departure, obstacles) if parked else inflated.travel_of(name, problem.departure)
    return on_a_map(problem, robot.grid, inflated, travel, None, reach)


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
