"""How far each robot drove, and whether that overran a limit on its `travel`."""

from __future__ import annotations

import math

import numpy as np

from ..scenario.robot import Robot
from .units import metres

POSE_STEP = 0.1  # metres, in which a way is added up from poses. Less adds their noise too; more cuts corners


def driven(track: np.ndarray, is_true: bool) -> float:
    """The length of a track of true positions, or of poses."""
    track = track[np.isfinite(track).all(axis=1)]
    if not is_true and len(track):
        kept = [track[0].tolist()]
        for point in track.tolist():
            kept += [point] if math.dist(point, kept[-1]) >= POSE_STEP else []
        track = np.array([*kept, track[-1]])
    return float(np.linalg.norm(np.diff(track, axis=0), axis=1).sum())


def overrun(robot: Robot, way: float, error: float, place: np.ndarray, clock: float) -> str | None:
    """A warning, if a constraint that would hold here for a shorter `way` does not hold for this one."""
    for limit in (g for g in robot.constraints if g.uses_travel):
        at_first, at_last = limit.values(np.array([place, place]), clock, np.array([0.0, max(0.0, way - error)]))
        if at_last > max(0.0, at_first):
            return f"overrun: {robot.name} drove {metres(way)}, which is more than its '{limit.text}' allows"
    return None
