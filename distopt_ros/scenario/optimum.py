"""The reference optimum of a group of robots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..problem import reference
from ..problem.formula import Formula
from ..problem.linalg import Vector, minus, vector
from ..problem.region import Region
from .model import Scenario


class Optimum(NamedTuple):
    robots: Sequence[str]
    status: str  # "optimal", "not unique", "no minimum" or "infeasible"
    point: Vector
    cost: float
    binding: list[tuple[str, str]]  # a robot, and the text of its constraint


def find_optimum(scenario: Scenario, names: Sequence[str], time: float = 0.0) -> Optimum:
    costs = [scenario.robots[name].cost.shifted(scenario.robots[name].offset) for name in names]
    owned = _constraints(scenario, names)
    found = reference.solve(costs, [g for _, g in owned], _centre(scenario, names), scenario.dimension, time)
    binding = [(name, g.text) for name, g in owned if Region([g]).outside(found.point, time) > -reference.BINDING]
    return Optimum(names, found.status, found.point, found.cost, list(dict.fromkeys(binding)) if found.found else [])


def conflict(scenario: Scenario, names: Sequence[str]) -> list[tuple[str, str]]:
    """A few constraints, with their owners, that cannot all be met."""
    owned = _constraints(scenario, names)
    indices = reference.smallest_conflict([g for _, g in owned], _centre(scenario, names), scenario.dimension)
    return [(owned[index][0], owned[index][1].text) for index in indices]


def _constraints(scenario: Scenario, names: Sequence[str]) -> list[tuple[str, Formula]]:
    robots = [scenario.robots[name] for name in names]
    return [(robot.name, g.shifted(robot.offset)) for robot in robots for g in robot.constraints]


def _centre(scenario: Scenario, names: Sequence[str]) -> Vector:
    robots = [scenario.robots[name] for name in names]
    return vector(np.mean([minus(robot.start, robot.offset) for robot in robots], axis=0).tolist())
