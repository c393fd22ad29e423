"""Drive the body after its place: around other bodies, inside its region, within its limits."""

from __future__ import annotations

import math

from ..core.linalg import ZERO, Vector, length, limited, minus, plus
from ..problem.region import Region
from .body import STOP, Body, Command, Pose, Surroundings
from .detour import Detour
from .drives import DifferentialDrive, HolonomicDrive
from .progress import Progress
from .safety import CLEARANCE, COMFORT, NOT_YET_IN, Cell, gaps_to

MOVING = 0.002  # metres a second from which a target is followed rather than reached


class Pilot:
    def __init__(self, body: Body, region: Region, dimension: int, period: float) -> None:
        self.progress = Progress(body)
        self._body, self._dimension, self._period = body, dimension, period
        self._drive = (DifferentialDrive if body.differential else HolonomicDrive)(body, period)
        self._detour = Detour()
        self._margin = 0.008 if body.differential else 0.0002  # metres inside the boundary
        self.set_region(region)

    def set_region(self, region: Region) -> None:
        self._region, self._entered = region, False
        self._region_moves = any("t" in constraint.variables for constraint in region.constraints)
        self._place, self._shift, self._inset = (math.inf, 0.0, 0.0), ZERO, 0.0
        self.progress.wake()

    def stop(self) -> Command:
        self._drive.stop()
        self.progress.wake()
        return STOP

    def command(
        self,
        now: float,
        clock: float,
        pose: Pose,
        around: Surroundings | None,
        place: Vector,
        flow: Vector,
        crowd: float,
    ) -> Command:
        """Go to `place`, which moves at the velocity `flow`. For `crowd` see `Progress.update`."""
        body, progress, position = self._body, self.progress, pose.position
        seconds = body.time_constant(self._period) + now - pose.at
        target, speed = self._target(place, clock), length(flow)
        if crowd and self._region.constraints:
            # Near enough to the crowd is not good enough outside the region: go on around it, and so get in.
            self._entered = self._region.outside(position, clock) <= (NOT_YET_IN if self._entered else 0.0)
            crowd *= self._entered
        if speed > MOVING:
            progress.follow(position, target, crowd)
        else:
            if self._region_moves and self._region.outside(position, clock + seconds) > 0.0:
                progress.wake()
            progress.update(now, self._period, position, target, crowd, self._detour.blocked)
        if progress.resting:
            self._drive.stop()
            return STOP

        move = minus(target, position)
        if body.differential:  # close in more slowly than the heading does, or the body circles its target
            distance = length(move)
            move = limited(move, max(0.5 * distance, distance - 0.05))
        if speed > MOVING:
            move = plus(move, flow, body.reach(speed, seconds) / speed)
        reach = body.reach(body.max_speed, seconds) if body.max_speed < math.inf else math.inf
        gaps = []
        if around and around.points:
            move = self._avoid(position, move, around)
            # Since they were seen, the others may have come nearer.
            apart = body.radius + around.radius + min(body.max_speed, 2.0) * max(0.0, now - around.at - self._period)
            gaps = gaps_to(position, around.points, apart, 2.0 * reach + COMFORT * body.radius)
        cell = Cell(position, self._region, clock + seconds, self._inset, body.radius, gaps)
        return self._drive.command(cell.steer(limited(move, reach)), seconds, pose.heading, cell)

    def refuge(self, position: Vector, clock: float) -> Vector | None:
        """The nearest point well inside the region, if the body is outside it."""
        return self._region.project(position, clock, 0.05) if self._region.outside(position, clock) > 0.0 else None

    def _target(self, place: Vector, clock: float) -> Vector:
        """The place, moved a little off the boundary so that an imperfect drive does not cross it."""
        if self._region_moves or math.dist(place, self._place) > 0.1 * self._margin:
            inside = self._region.project(place, clock, self._margin)
            self._place, self._shift, self._inset = place, limited(minus(inside, place), self._margin), self._margin
            if any(self._shift):  # in a sharp corner there is less room
                self._inset = min(self._margin, max(0.0, -self._region.outside(plus(place, self._shift), clock)))
        return plus(place, self._shift)

    def _avoid(self, position: Vector, move: Vector, around: Surroundings) -> Vector:
        if self._dimension == 1 or self.progress.squeezing:
            return move
        if self.progress.stuck:
            self._detour.try_other_side()
        radius = self._body.radius
        apart = radius + around.radius
        return self._detour.around(position, move, around.points, apart + COMFORT * radius, apart + CLEARANCE * radius)
