"""The scans against the map: how far the localiser is off, and whether it is so wrong that the robot must stop."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.fault import GO_ON, Fault, Kind
from ..core.jobs import JobSlot, Submit
from ..core.linalg import Vector
from ..problem.maps.scalar_field import SPACING, ScalarField
from .laser import Sight
from .scan import Segments

ALIGNMENT_SAMPLES = 40  # hits that are matched. Fewer miss a door frame; more only cost time
ALIGNMENT_RANGE = 4.0  # metres. Beyond it the heading's error outweighs the position's
MOST_OFFSET = 0.2  # metres on each axis. More takes a row of cupboards for the wall behind it; beyond it is a fault
# Metres before and behind a hit at which the map should be free, and a wall. The short one makes the peak sharp, and
# the long one makes it wide.
DEPTHS = 0.035, 0.09
# Of the score, which runs from 0 to 1: its cost for each metre of offset, and the gain for which the offset is changed.
# Less lets furniture pull it about; more is slow to follow a correction.
DOUBT, WORTH_A_CHANGE = 0.4, 0.06
ALIGN_EVERY = 0.3  # seconds between looks at the score. Less only costs time; more doubles the walls after a correction
SEARCH_EVERY = 2.0  # seconds, unless the score falls. Less only costs time

_COARSE, _FINE = (
    (steps + 1j * steps[:, None]).ravel()
    for steps in (
        np.arange(-MOST_OFFSET, MOST_OFFSET + SPACING / 2.0, SPACING).round(9),
        SPACING / 2.0 * np.arange(-1, 2),
    )
)

MISFIT_SAMPLES = 60  # hits, evenly spread along the surfaces. Fewer miss a short wall; more only cost time
MISFIT_RANGE = 6.0  # metres. Beyond it a small error of the heading puts a hit off its wall
# Metres from a wall within which a hit is on it: for the pose as it is, which may be a little off, and for another.
LOOSE, TIGHT = 0.25, 0.1
SEARCH, SEARCH_STEP = 2.5, 0.1  # metres to each side. Further is left to the rule on walls that are seen through
# Fractions of the hits. Another place must explain so many, and so many more than the pose does. Less blames the pose
# for a cupboard that was moved; more misses an error along a room's long side.
EXPLAINS, BETTER = 0.85, 0.2
FEWEST_THROUGH = 0.05  # that lie behind a wall, beside that. Things in front of the walls never prove a pose wrong
LOST_FIT, LOST_THROUGH = 0.3, 0.4  # with no better place: at most so many are on a wall, and so many are behind one

CHECK_SECONDS = 0.1
# Seconds between checks: while all is well, and once one has failed. Less only costs time; more drives on a lie.
CHECK_EVERY, CHECK_AGAIN = 1.0, 0.4
IN_A_ROW = (
    3  # checks that must agree, to doubt the pose or to trust it again. Fewer act on a pose that is being corrected
)
CONFIRMED_FOR = 2.0  # metres from where the operator let it go on, within which the map is taken to be wrong

_REMEDY = f"give the localiser the robot's pose, and it goes on by itself. If it is the map that is wrong, {GO_ON}"


class Alignment:
    """A correlative scan match. `offset` must be added to the pose, as x + iy. It stays 0 unless it is needed."""

    def __init__(self) -> None:
        self.offset = 0j
        self._score, self._checked_at, self._searched_at = 1.0, -math.inf, -math.inf

    def update(self, at: float, segments: Segments, walls: ScalarField) -> None:
        if at - self._checked_at < ALIGN_EVERY:
            return
        self._checked_at, points = at, segments.along_surfaces(ALIGNMENT_SAMPLES, ALIGNMENT_RANGE)
        if not len(points):
            return
        ways = (points - segments.origin) / np.abs(points - segments.origin)
        probes = points + np.multiply.outer(np.outer((1.0, -1.0), DEPTHS), ways)  # behind and before; by depth; by hit

        def scores(offsets: np.ndarray) -> np.ndarray:
            behind, before = (walls.of_points(probes[:, None] + offsets[:, None, None]) <= 0.0).reshape(
                2, len(offsets), -1
            )
            return (behind & ~before).mean(axis=1) - DOUBT * np.abs(offsets)

        score = float(scores(np.array([self.offset]))[0])
        falling = score < self._score - WORTH_A_CHANGE
        if score < 1.0 - WORTH_A_CHANGE and (falling or at - self._searched_at > SEARCH_EVERY):
            near = _COARSE[scores(_COARSE).argmax()] + _FINE
            found = scores(near)
            if found.max() > score + WORTH_A_CHANGE:
                self.offset, score = complex(near[found.argmax()]), float(found.max())
            self._score, self._searched_at = score, at
        self._score = max(self._score, score)


class MapMisfit(NamedTuple):
    """What is wrong with a pose."""

    shift: complex | None  # by which it would fit; None if no near place does


def misfit_of(segments: Segments, walls: ScalarField) -> MapMisfit | None:
    """`walls` is the map's clearance."""
    points = segments.along_surfaces(MISFIT_SAMPLES, MISFIT_RANGE)
    if not len(points):
        return None
    origin = segments.origin
    through = _behind_a_wall(origin, points, walls, 2.0 * LOOSE)
    if through.mean() < FEWEST_THROUGH:
        return None
    fit = float(((walls.of_points(points) < LOOSE) & ~through).mean())
    if fit < 1.0 - BETTER and (shift := _better_place(origin, points, walls, max(EXPLAINS, fit + BETTER))):
        return MapMisfit(shift)
    return MapMisfit(None) if fit < LOST_FIT and through.mean() > LOST_THROUGH else None


def _behind_a_wall(origin: complex, points: np.ndarray, walls: ScalarField, depth: float) -> np.ndarray:
    """Whether each beam was inside a wall more than `depth` before its hit. To graze one is not that."""
    ranges = np.abs(points - origin)
    metres = np.arange(0.0, MISFIT_RANGE, SPACING)
    inside = walls.of_points(origin + np.outer((points - origin) / ranges, metres)) <= 0.0
    return np.asarray((inside & (metres < ranges[:, None] - depth)).any(axis=1))


def _better_place(origin: complex, points: np.ndarray, walls: ScalarField, needed: float) -> complex | None:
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


class LocalisationMonitor:
    """The check is long, so it is a job."""

    def __init__(self, submit: Submit) -> None:
        self.fault: Fault | None = None
        self._job = JobSlot[MapMisfit | None](submit, CHECK_SECONDS)
        self._due = -math.inf
        self._against = 0  # checks in a row that speak against `fault` as it is
        self._confirmed_at: Vector | None = None

    def release(self, position: Vector) -> None:
        if self.fault:
            self.fault, self._against, self._confirmed_at = None, 0, position

    def update(self, now: float, position: Vector, sight: Sight, walls: ScalarField) -> Fault | None:
        if job := self._job.take():
            self._weigh(job.result)
            self._due = now + (CHECK_AGAIN if self._against or self.fault else CHECK_EVERY)
        is_confirmed = self._confirmed_at and math.dist(position, self._confirmed_at) < CONFIRMED_FOR
        if self._job.is_free and now >= self._due and not is_confirmed:
            self._job.start(lambda: misfit_of(sight.segments, walls))
        return self.fault

    def _weigh(self, misfit: MapMisfit | None) -> None:
        self._against = self._against + 1 if bool(misfit) != bool(self.fault) else 0
        if self._against < IN_A_ROW:
            return
        self._against, self.fault = 0, None
        if misfit:
            shift = misfit.shift
            where = f"they would fit {abs(shift):.1f} m from there" if shift else "the laser sees through its walls"
            cause = f"the scans do not fit the map where the pose puts the robot: {where}, so the localiser is wrong"
            self.fault = Fault(Kind.POSE_MISFITS_MAP, cause, _REMEDY)
