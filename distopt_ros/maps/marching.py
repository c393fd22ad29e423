"""The shortest drive from some cells to all others: the eikonal equation |grad T| = slowness, by group marching.

A graph search would overstate diagonal drives, by 8 % with eight neighbours and 3 % with sixteen, and its graph would
take ten times the map's memory.
"""

from __future__ import annotations

import math

import numpy as np

from .lattice import SPACING

_FAR = np.float32(1e9)  # in place of inf, whose differences are not numbers
_DIAGONAL = math.sqrt(2.0)


def march(steps: np.ndarray, seeds: np.ndarray, goals: np.ndarray | None = None, beyond: float = 0.0) -> np.ndarray:
    """`steps` holds the cost of crossing each cell, SPACING or more, and inf for the whole border and all walls.

    `seeds` holds T where it is known, and inf elsewhere; it is used up. With `goals`, flat indices of cells, the front
    stops at `beyond` after the first of those. A cell that is not reached has inf.

    With a the least T along the axes and d the least along the diagonals, a plane wave gives
    T = a + sqrt(step^2 - (a - d)^2). That is at least 0.707 steps more than a, so all cells within so much of the
    front's least T are independent, and are fixed at once.
    """
    width, step, trial = steps.shape[1], steps.reshape(-1), seeds.reshape(-1)
    around = np.array([-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1])[:, None]
    fixed, is_open, order = np.full(step.size, _FAR), np.isfinite(step), np.empty(step.size, np.int32)
    front, last = np.flatnonzero(np.isfinite(trial) & is_open), math.inf
    while len(front):
        times = trial[front]
        level = times.min()
        if level > last:
            break
        ready = times <= level + SPACING / _DIAGONAL
        new, front = front[ready], front[~ready]
        fixed[new], is_open[new] = times[ready], False
        if goals is not None and not is_open[goals].all():
            goals, last = None, level + beyond

        cells = (new + around[:4]).reshape(-1)
        cells = cells[is_open[cells]]
        numbers = order[cells] = np.arange(len(cells), dtype=np.int32)
        cells = cells[order[cells] == numbers]  # each once
        known, cost, before = fixed[cells + around], step[cells], trial[cells]
        axial, diagonal = known[:4].min(axis=0), known[4:].min(axis=0)
        lead = np.minimum(np.maximum(axial - diagonal, 0.0), cost / _DIAGONAL)
        arrival = np.minimum(axial + np.sqrt(cost * cost - lead * lead), diagonal + _DIAGONAL * cost)
        trial[cells] = np.minimum(before, arrival)
        front = np.concatenate([front, cells[before == np.inf]])
    fixed[fixed == _FAR] = np.inf
    return fixed.reshape(steps.shape)
