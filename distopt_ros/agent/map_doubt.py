"""Put the pose in doubt while its scans contradict the map."""

from __future__ import annotations

import math

from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import Vector
from ..maps.lattice import Lattice
from ..senses.laser import Sight
from ..surroundings.map_fit import Misfit, misfit_of
from .jobs import Job

CHECK_SECONDS = 0.1
# Seconds between checks: while all is well, and once one has failed. Less only costs time; more drives on a lie.
CHECK_EVERY, CHECK_AGAIN = 1.0, 0.4
IN_A_ROW = (
    3  # checks that must agree, to doubt the pose or to trust it again. Fewer act on a pose that is being corrected
)
CONFIRMED_FOR = 2.0  # metres from where the operator let it go on, within which the map is taken to be wrong

_REMEDY = f"give the localiser the robot's pose, and it goes on by itself. If it is the map that is wrong, {GO_ON}"


class MapDoubt:
    """The check is long, so it is a job."""

    def __init__(self, jobs: list[Job]) -> None:
        self.fault: Fault | None = None
        self._jobs = jobs
        self._job: Job[Misfit | None] | None = None
        self._due = -math.inf
        self._against = 0  # checks in a row that speak against `fault` as it is
        self._confirmed_at: Vector | None = None

    def release(self, position: Vector) -> None:
        if self.fault:
            self.fault, self._against, self._confirmed_at = None, 0, position

    def update(self, now: float, position: Vector, sight: Sight, walls: Lattice) -> None:
        if self._job and self._job.done:
            misfit, self._job = self._job.result, None
            self._weigh(misfit)
            self._due = now + (CHECK_AGAIN if self._against or self.fault else CHECK_EVERY)
        if (
            self._job
            or now < self._due
            or (self._confirmed_at and math.dist(position, self._confirmed_at) < CONFIRMED_FOR)
        ):
            return
        self._job = Job(lambda: misfit_of(sight.segments, walls), CHECK_SECONDS)
        self._jobs.append(self._job)

    def _weigh(self, misfit: Misfit | None) -> None:
        self._against = self._against + 1 if bool(misfit) != bool(self.fault) else 0
        if self._against < IN_A_ROW:
            return
        self._against, self.fault = 0, None
        if misfit:
            shift = misfit.shift
            where = f"they would fit {abs(shift):.1f} m from there" if shift else "the laser sees through its walls"
            cause = f"the scans do not fit the map where the pose puts the robot: {where}, so the localiser is wrong"
            self.fault = Fault(Kind.POSE_MISFITS_MAP, cause, _REMEDY)
