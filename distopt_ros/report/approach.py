"""How near the robots came to their boundaries and to each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..problem.formula import Formula
from ..scenario.model import Scenario

_CHUNK = 20_000  # positions in one search tree


def closest_to_boundary(scenario: Scenario, times: np.ndarray, positions: np.ndarray) -> dict[str, Any] | None:
    """Metres inside, negative outside. A robot that starts outside counts once it is in, or else at the end."""
    found = []
    for index, robot in enumerate(scenario.robots.values()):
        if robot.constraints:
            depth = np.min([_depth(g, positions[:, index], times) for g in robot.constraints], axis=0)
            inside = np.flatnonzero(depth >= 0.0)
            found.append((float(depth[inside[0] if len(inside) else -1 :].min()), robot.name))
    found = [entry for entry in found if np.isfinite(entry[0])]
    return dict(zip(("metres", "robot"), min(found))) if found else None


def _depth(constraint: Formula, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Metres inside one constraint, to first order."""
    steps = 1e-6 * np.eye(3)[:, None]
    with np.errstate(all="ignore"):
        rises = constraint.values(points + steps, times) - constraint.values(points - steps, times)
        depth = -constraint.values(points, times) / np.maximum(np.linalg.norm(rises, axis=0) / 2e-6, 1e-12)
    return np.where(np.isnan(depth), -np.inf, depth)


def closest_to_each_other(scenario: Scenario, positions: np.ndarray) -> dict[str, Any] | None:
    """The smallest gap between two bodies' surfaces, or between two points if no two robots have a radius."""
    from scipy.spatial import cKDTree  # slow to import

    everyone = list(scenario.robots)
    chosen = [i for i, name in enumerate(everyone) if name in scenario.bodies or len(scenario.bodies) < 2]
    if len(chosen) < 2:
        return None
    radii = np.array([scenario.robots[everyone[i]].body.radius for i in chosen])
    size, nearest = len(chosen), 2 if np.ptp(radii) == 0.0 else min(len(chosen), 12)
    best = (np.inf, 0, 0)
    for first in range(0, len(positions), _CHUNK // size + 1):
        ticks = positions[first : first + _CHUNK // size + 1, chosen]
        # A fourth axis keeps the ticks far apart, so that one tree serves many.
        apart = np.repeat(np.arange(len(ticks)), size) * (2.0 * np.ptp(ticks) + 1.0)
        points = np.column_stack([ticks.reshape(-1, 3), apart])
        distances, others = cKDTree(points).query(points, nearest)
        own, others = np.arange(len(points))[:, None] % size, others % size
        gaps = np.where(others == own, np.inf, distances - radii[own] - radii[others])
        row, column = np.unravel_index(gaps.argmin(), gaps.shape)
        best = min(best, (float(gaps[row, column]), int(own[row, 0]), int(others[row, column])))
    return {"metres": best[0], "robots": [everyone[chosen[i]] for i in sorted(best[1:])]}
