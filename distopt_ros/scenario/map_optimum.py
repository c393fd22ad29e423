"""The best cell for a group on a map, by adding every robot's cost up in every cell. No agent ever sees it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.linalg import ZERO, Vector
from ..maps.lattice import Lattice, centre_of
from ..maps.table import straight_travel, tabulate
from ..maps.terrain import terrain_of
from ..motion.safety import COMFORT
from .model import Scenario


def can_be_solved(scenario: Scenario, names: Sequence[str]) -> bool:
    """Not if a map comes only on a topic."""
    robots = [scenario.robots[name] for name in names]
    return any(robot.grid for robot in robots) and all(robot.grid or not robot.has_map for robot in robots)


def team_costs(
    scenario: Scenario, names: Sequence[str], parked: Sequence[Vector] = ()
) -> tuple[Lattice | None, list[str]]:
    """The team's cost in each cell; or else None, and the first robots that have no cell in common.

    The robots drive round the bodies that are `parked` at these points.
    """
    merge = np.maximum if scenario.team.objective == "worst" else np.add
    total: Lattice | None = None
    order = sorted(names, key=lambda name: scenario.robots[name].grid is None)
    for count, name in enumerate(order, 1):
        robot = scenario.robots[name]
        departure = robot.departure or ZERO
        if robot.grid:
            terrain = terrain_of(robot.grid, robot.body.radius, robot.constraints)
            obstacles = [(x, y, (1.0 + COMFORT) * robot.body.radius + scenario.largest_radius) for x, y, _ in parked]
            travel = terrain.travel(departure, obstacles) if parked else terrain.travel_of(name, departure)
        else:
            assert total
            travel = straight_travel(departure, robot.offset, total.first, total.last)
        table = tabulate(robot.cost, robot.constraints, robot.offset, travel, robot.grid)
        if table is None:
            return None, [name]
        total = total.like(merge(total.values, table.window(total.first, total.last))).cropped() if total else table
        if total is None:
            return None, order[:count]
    return total, []


def best_of(costs: Lattice) -> tuple[Vector, float]:
    """The middle of the cheapest cell, and its cost."""
    row, column = np.unravel_index(costs.values.argmin(), costs.values.shape)
    return centre_of((costs.first[0] + int(column), costs.first[1] + int(row))), float(costs.values[row, column])
