"""The map, and the team's cost over it, as occupancy grids for rviz2."""

from __future__ import annotations

from array import array
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ...problem.maps.grid import Grid
from ...problem.maps.scalar_field import SPACING, ScalarField
from ..common.messages import put, put_heading


def map_message(grid: Grid) -> Any:
    return _message(np.where(grid.free, 0, 100), grid.resolution, grid.corner, grid.yaw)


def cost_message(costs: ScalarField) -> Any:
    """By rank, from 1 for the best cell to 98, as rviz2's costmap colours run; 0, clear, where none can meet."""
    finite = np.isfinite(costs.values)
    ranks = np.zeros(finite.shape, np.int8)
    steps = np.quantile(costs.values[finite], np.linspace(0.0, 1.0, 98)[1:] ** 2)
    ranks[finite] = 1 + np.searchsorted(steps, costs.values[finite])
    return _message(ranks, SPACING, SPACING * complex(*costs.first), 0.0)


def _message(values: np.ndarray, resolution: float, corner: complex, yaw: float) -> Any:
    message = OccupancyGrid(data=array("b", values.astype(np.int8).tobytes()))
    message.info.resolution, (message.info.height, message.info.width) = resolution, values.shape
    put(message.info.origin.position, (corner.real, corner.imag, -0.01))
    put_heading(message.info.origin.orientation, yaw)
    return message
