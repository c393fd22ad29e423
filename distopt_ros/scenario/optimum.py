"""The reference optimum of a group of robots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import ZERO, Vector, minus, vector
from ..problem import reference
from ..problem.formula import Formula
from ..problem.local import with_domains
from ..problem.maps.scalar_field import ScalarField
from ..problem.region import Region
from .map_optimum import TooLargeError, best_of, can_be_solved, team_costs
from .model import Scenario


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
    except TooLargeError:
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
