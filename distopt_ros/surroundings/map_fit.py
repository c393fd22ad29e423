"""Whether the scans contradict the map, so that the pose must be wrong. Furniture and crowds only hide walls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..maps.lattice import SPACING, Lattice
from ..senses.segments import Segments

SAMPLES = 60  # hits, evenly spread along the surfaces. Fewer miss a short wall; more only cost time
FURTHEST = 6.0  # metres. Beyond it a small error of the heading puts a hit off its wall
# Metres from a wall within which a hit is on it: for the pose as it is, which may be a little off, and for another.
LOOSE, TIGHT = 0.25, 0.1
SEARCH, SEARCH_STEP = 2.5, 0.1  # metres to each side. Further is left to the rule on walls that are seen through
# Fractions of the hits. Another place must explain so many, and so many more than the pose does. Less blames the pose
# for a cupboard that was moved; more misses an error along a room's long side.
EXPLAINS, BETTER = 0.85, 0.2
FEWEST_THROUGH = 0.05  # that lie behind a wall, beside that. Things in front of the walls never prove a pose wrong
LOST_FIT, LOST_THROUGH = 0.3, 0.4  # with no better place: at most so many are on a wall, and so many are behind one


class Misfit(NamedTuple):
    """What is wrong with a pose."""

    shift: complex | None  # by which it would fit; None if no near place does


def misfit_of(segments: Segments, walls: Lattice) -> Misfit | None:
    """`walls` is the map's clearance."""
    points = segments.along_surfaces(SAMPLES, FURTHEST)
    if not len(points):
        return None
    origin = segments.origin
    through = _behind_a_wall(origin, points, walls, 2.0 * LOOSE)
    if through.mean() < FEWEST_THROUGH:
        return None
    fit = float(((walls.of_points(points) < LOOSE) & ~through).mean())
    if fit < 1.0 - BETTER and (shift := _better_place(origin, points, walls, max(EXPLAINS, fit + BETTER))):
        return Misfit(shift)
    return Misfit(None) if fit < LOST_FIT and through.mean() > LOST_THROUGH else None


def _behind_a_wall(origin: complex, points: np.ndarray, walls: Lattice, depth: float) -> np.ndarray:
    """Whether each beam was inside a wall more than `depth` before its hit. To graze one is not that."""
    ranges = np.abs(points - origin)
    metres = np.arange(0.0, FURTHEST, SPACING)
    inside = walls.of_points(origin + np.outer((points - origin) / ranges, metres)) <= 0.0
    return np.asarray((inside & (metres < ranges[:, None] - depth)).any(axis=1))


def _better_place(origin: complex, points: np.ndarray, walls: Lattice, needed: float) -> complex | None:
    """A correlative search. A hit is on a wall if one is near, and the beam came to it over free floor."""
    steps = np.arange(-SEARCH, SEARCH + SEARCH_STEP / 2.0, SEARCH_STEP)
    shifts = (steps + 1j * steps[:, None]).ravel()
    shifts = shifts[(walls.of_points(origin + shifts) > 0.0) & (np.abs(shifts) > 1.5 * LOOSE)]
    before = points - 2.0 * TIGHT * (points - origin) / np.abs(points - origin)
    on_a_wall = (walls.of_points(points + shifts[:, None]) < TIGHT) & (walls.of_points(before + shifts[:, None]) > 0.0)
    scores = on_a_wall.mean(axis=1)
    for index in np.lexsort((np.abs(shifts), -scores))[:5]:
        shift = complex(shifts[index])
        through = _behind_a_wall(origin + shift, points + shift, walls, 2.0 * LOOSE)
        if (on_a_wall[index] & ~through).mean() >= needed:
            return shift
    return None
