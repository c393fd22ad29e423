"""Drive the body after its place: around other bodies, inside its region, within its limits."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.linalg import ZERO, Vector, length, limited, minus, plus
from ..problem.region import Region
from .body import STOP, Body, Command, Discs, Pose, Surroundings
from .detour import Detour
from .drives import DifferentialDrive, HolonomicDrive
from .progress import Progress
from .safety import COMFORT, NOT_YET_IN, Gap, SafeCell, gaps_to

# m/s from which a place is followed rather than reached. Lower, and the body never rests behind a plan that still
# creeps; higher, and it follows a slow target in fits and starts.
MOVING = 0.002
# Metres that the body aims inside its region. Less, and an imperfect drive crosses the boundary; more is an error.
HOLONOMIC_MARGIN, DIFFERENTIAL_MARGIN = 0.0002, 0.008
REPROJECT = 0.1  # of that margin, that the place may move before its inset is worked out again. Less only costs time
SAFE_DEPTH = 0.05  # metres inside its region at which a robot with no plan stops. Less, and noise puts it outside again
# Metres by which a differential drive's move is shortened, and by half at most, so that it closes in more slowly than
# its heading does. Less, and it circles its target; more makes the last centimetres slow.
FINAL_APPROACH = 0.05
IN_THE_WAY = 3.0  # radii of gap within which an obstacle may be what holds a robot up. More blames a bystander
FASTEST_OTHER = 2.0  # m/s, in place of a higher limit on speed, with which any old sighting would stop the robot


class Goal(NamedTuple):
    """Where a body is to go."""

    place: Vector
    velocity: Vector = ZERO  # of the place
    crowd_scale: float = 0.0  # see `Progress`


class Pilot:
    """A proportional position loop with feed-forward, behind a safety filter. On each tick

        move = (place - position) + T velocity,    T = the body's time constant + the pose's age

    is turned by the `Detour`, projected into the `SafeCell`, and made a command by the drive. `Progress` says when to
    stand still instead.
    """

    def __init__(self, body: Body, region: Region, dimension: int, period: float) -> None:
        self.progress = Progress(body, period)
        self._body, self._dimension, self._period = body, dimension, period
        self._drive = (DifferentialDrive if body.differential else HolonomicDrive)(body, period)
        self._detour = Detour()
        self._margin = DIFFERENTIAL_MARGIN if body.differential else HOLONOMIC_MARGIN
        self.set_region(region)

    def set_region(self, region: Region) -> None:
        self._region, self._entered = region, False
        self._region_moves = any(constraint.depends_on_time for constraint in region.constraints)
        self._place, self._shift, self._inset = (math.inf, 0.0, 0.0), ZERO, 0.0
        self.progress.wake()

    def stop(self) -> Command:
        """Stand still for a reason that is not the pilot's own. It starts afresh afterwards."""
        self._drive.stop()
        self.progress.wake()
        return STOP

    def command(self, now: float, clock: float, pose: Pose, around: Surroundings | None, goal: Goal) -> Command:
        """`now` is the host's time, as in the pose; `clock` is the team's t, as in the constraints."""
        body, position = self._body, pose.position
        horizon = body.time_constant(self._period) + now - pose.at
        target, speed = self._target(goal.place, clock), length(goal.velocity)
        crowd_scale = goal.crowd_scale if goal.crowd_scale and self._has_entered(position, clock) else 0.0
        if speed > MOVING:
            self.progress.follow(position, target, crowd_scale)
        else:
            if self._region_moves and self._region.outside(position, clock + horizon) > 0.0:
                self.progress.wake()
            self.progress.update(now, self._period, position, target, crowd_scale, self._detour.blocked)
        if self.progress.standing:
            self._drive.stop()
            return STOP

        move = minus(target, position)
        if body.differential:
            distance = length(move)
            move = limited(move, max(0.5 * distance, distance - FINAL_APPROACH))
        if speed > MOVING:
            move = plus(move, goal.velocity, body.stopping_distance(speed, horizon) / speed)
        longest = body.stopping_distance(body.max_speed, horizon) if body.max_speed < math.inf else math.inf
        gaps, view = [], around.view if around else None
        if around and (obstacles := around.obstacles):
            move = self._avoid(position, move, obstacles)
            gaps = self._gaps(now, position, obstacles, longest)
        if view:
            self.progress.set_turning(True)
        cell = SafeCell(position, self._region, clock + horizon, self._inset, body.radius, gaps)
        return self._drive.command(cell.steer(limited(move, longest)), horizon, pose.heading, cell, view)

    def why_blocked(self, position: Vector, around: Surroundings | None) -> str:
        """What keeps a robot that has given up from its place, in words."""
        radius = self._body.radius
        bodies, hits = (_least_gap(position, discs) - radius for discs in (around[:2] if around else (None, None)))
        if min(bodies, hits) > IN_THE_WAY * radius:
            return "it gets no nearer to its place, though nothing is in the way; does the base follow its commands?"
        if bodies <= hits:
            return "other bodies block the way to its place"
        return (
            f"what the laser sees {hits + radius:.2f} m from the robot's centre blocks the way to its place; "
            "if that is a part of the robot, raise 'radius'"
        )

    def way_in(self, position: Vector, clock: float) -> Vector | None:
        """The nearest point well inside the region, if the body is outside it."""
        if self._region.outside(position, clock) <= 0.0:
            return None
        return self._region.project(position, clock, SAFE_DEPTH)

    def _has_entered(self, position: Vector, clock: float) -> bool:
        """Near enough to the crowd is not good enough outside the region: the robot goes round it, and so gets in."""
        self._entered = self._region.outside(position, clock) <= (NOT_YET_IN if self._entered else 0.0)
        return self._entered

    def _target(self, place: Vector, clock: float) -> Vector:
        """The place, moved a little off the boundary so that an imperfect drive does not cross it."""
        if self._region_moves or math.dist(place, self._place) > REPROJECT * self._margin:
            inside = self._region.project(place, clock, self._margin)
            self._place, self._shift, self._inset = place, limited(minus(inside, place), self._margin), self._margin
            if any(self._shift):  # in a sharp corner there is less room
                self._inset = min(self._margin, max(0.0, -self._region.outside(plus(place, self._shift), clock)))
        return plus(place, self._shift)

    def _avoid(self, position: Vector, move: Vector, obstacles: list[Discs]) -> Vector:
        if self._dimension == 1 or self.progress.in_crowd:
            return move
        if self.progress.stuck:
            self._detour.try_other_side()
        return self._detour.around(position, move, obstacles, self._body.radius)

    def _gaps(self, now: float, position: Vector, obstacles: list[Discs], longest_move: float) -> list[Gap]:
        """To the obstacles that can limit the move. Since they were seen, they may have come nearer."""
        body, gaps = self._body, []
        for points, radius, seen_at in obstacles:
            approach = min(body.max_speed, FASTEST_OTHER) * max(0.0, now - seen_at - self._period)
            apart = body.radius + radius + approach
            gaps += gaps_to(position, points, apart, 2.0 * longest_move + COMFORT * body.radius)
        return gaps


def _least_gap(position: Vector, discs: Discs | None) -> float:
    if discs is None or not discs.points:
        return math.inf
    return min(math.dist(position, point) for point in discs.points) - discs.radius
