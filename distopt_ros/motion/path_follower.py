"""Drive the body after its place: around other bodies, inside its region, within its limits."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.body import (
    COMFORT,
    FASTEST_OTHER,
    FIRST_STEP,
    GENTLE_SPEED,
    STOP,
    Body,
    Command,
    Discs,
    Pedestrian,
    Pose,
    Surroundings,
)
from ..core.linalg import ZERO, Vector, clamped, length, limited, plus, scaled, turned
from ..core.state import OwnState
from ..problem.region import Region
from .drives import LOOKING, DifferentialDrive, HolonomicDrive
from .geofence import Geofence
from .goal_checker import GoalChecker
from .progress import IN_THE_WAY, ProgressChecker
from .right_of_way import Claim, berths, repulsion
from .rules import Rule, Wish
from .safety import Gap, SafeCell, gaps_to
from .separation import speed_among
from .situation import MOVING, Reference, Situation


class PathFollower:
    """A proportional position loop with feed-forward, behind a safety filter.

    On each tick the rules make a move, which is projected into the `SafeCell` and made a command by the drive.
    """

    def __init__(
        self, body: Body, period: float, dimension: int, progress: ProgressChecker, rules: Sequence[Rule]
    ) -> None:
        self.goal_checker, self.geofence = GoalChecker(), Geofence(body, Region(()), dimension)
        self.claim: Claim | None = None  # for the right of way
        self._body, self._period, self._dimension, self._progress = body, period, dimension, progress
        self._drive = (DifferentialDrive if body.differential else HolonomicDrive)(period)
        self._rules = rules
        self.waits_for_somebody = False  # on this tick
        self._last = STOP  # command

    def set_region(self, region: Region) -> None:
        self.geofence = Geofence(self._body, region, self._dimension)
        self.goal_checker.wake()

    def stop(self) -> Command:
        self._drive.stop()
        self.claim, self._last, self.waits_for_somebody = None, STOP, False
        return STOP

    def command(self, own: OwnState, clock: float, around: Surroundings | None, goal: Reference) -> Command:
        """`clock` is the team's t, as in the constraints."""
        now, pose, base, self.waits_for_somebody = own.now, own.pose, own.base, False
        if not base.speed_limit:
            return self.stop()
        body, geofence = base.body, self.geofence
        horizon, speed = body.time_constant(self._period) + now - pose.at, min(body.top_speed, base.speed_limit)
        wish = Wish(body.stopping_distance(speed, horizon) if speed < math.inf else math.inf)
        obstacles = around.obstacles(hits_too=goal.walls is None) if around else []  # on a map, hits are walls
        gaps = self._gaps(now, pose.position, obstacles, wish.longest)
        situation = self._situation(clock, own, horizon, goal, obstacles, gaps)
        self.goal_checker.update(now, situation)
        if any(situation.push):
            self._progress.set_back()
        if self.goal_checker.stands or (self._progress.rests and not any(situation.push) and not any(situation.drift)):
            return self.stop()
        for rule in self._rules:
            rule(situation, wish)
        self.claim, wanted = wish.claim, limited(wish.move, wish.longest)
        wanted = (wanted[0], 0.0, 0.0) if self._dimension == 1 else wanted  # on a line there is no way round
        gaps = [*gaps, *goal.tethers, *self._gaps_if_abreast(pose, around, wish.longest)]
        cell = SafeCell(pose.position, geofence.fence(pose.position, clock + horizon), body.radius, gaps, goal.walls)
        move = cell.steer(wanted, wish.limits)
        move = limited(move, wish.longest) if speed < body.top_speed else move
        view, stalled = around.view if around else None, self._progress.stalled > 1.0
        self._last = self._drive.command(body, move, horizon, pose.heading, cell, view, stalled)
        if any(base.untried) and (body.radius or body.differential):
            self._last = self._first_move(own, clock, around, goal)
        if around and around.walkers and any(self._last.linear):
            return self._keep_the_separation(own, around.walkers)
        return self._last

    def _first_move(self, own: OwnState, clock: float, around: Surroundings | None, goal: Reference) -> Command:
        """Along an axis that it has not tried, a base may go any way. So it must be able to stop short of all."""
        body, position, (forwards, sideways, turning) = own.base.body, own.pose.position, own.base.untried
        linear, turn = self._last
        speed, least = math.hypot(linear[0] * forwards, linear[1] * sideways), max(GENTLE_SPEED, body.min_speed)
        if speed <= least and (abs(turn) * body.half_track <= least or not turning):
            return self._last
        depth = -self.geofence.region.outside(position, clock)
        rooms = [depth if depth > 0.0 else math.inf, goal.walls.room if goal.walls else math.inf]
        for points, radius, _ in around.obstacles(hits_too=True) if around else ():
            rooms += [math.dist(point, position) - radius - body.radius for point in points]
        room = min(rooms) - FIRST_STEP
        if room == math.inf:
            return self._last
        allowed = max(least, body.speed_within(max(room, 0.0), body.reaction_time + self._period))
        linear = scaled(linear, allowed / speed) if speed > allowed else linear
        turn_rate = max(allowed / body.half_track, LOOKING, body.min_turn_rate) if turning else math.inf
        self._drive.slow_to(length(linear), turn_rate)
        return Command(linear, clamped(turn, turn_rate))

    def _keep_the_separation(self, own: OwnState, people: Sequence[Pedestrian]) -> Command:
        """It has the last word, even over the limit on acceleration."""
        allowed = speed_among(people, own.now, own.pose, self._last, own.base.body, self._period)
        if allowed:
            self._drive.slow_to(allowed)
            self._last = self._last._replace(linear=limited(self._last.linear, allowed))
        else:
            self.stop()
            self.waits_for_somebody = True
        return self._last

    def _situation(
        self, clock: float, own: OwnState, horizon: float, goal: Reference, near: list[Discs], gaps: list[Gap]
    ) -> Situation:
        position, base = own.pose.position, own.base
        body, geofence, moves = base.body, self.geofence, length(goal.velocity) > MOVING
        target = geofence.target(goal.place, clock, base.noise)
        is_inside = not body.radius or (goal.walls.is_inside if goal.walls else geofence.has_entered(position, clock))
        oncoming = geofence.oncoming(position, clock, horizon, bool(goal.slack))
        spare, push, drift = [], ZERO, goal.velocity if moves else oncoming.retreat
        if goal.give_way:
            largest = max([body.radius, *(discs.radius for discs in near)])
            spare = berths([*gaps, *goal.tethers], body, largest, goal.give_way.flow, horizon, moves)
            push = repulsion(spare, goal.give_way)
        known = goal, base, self._progress, body, position, target, is_inside, self._period, horizon
        return Situation(*known, near, gaps, oncoming, drift, spare, push, bool(self.claim), own.elapsed)

    def _gaps(self, now: float, position: Vector, obstacles: list[Discs], longest_move: float) -> list[Gap]:
        """To the obstacles that can limit the move. Since they were seen, they may have come nearer."""
        body, gaps = self._body, []
        for points, radius, seen_at in obstacles:
            approach = min(body.max_speed, FASTEST_OTHER) * max(0.0, now - seen_at - self._period)
            within = max(2.0 * longest_move + COMFORT * body.radius, IN_THE_WAY * max(body.radius, radius))
            gaps += gaps_to(position, points, body.radius + radius + approach, within)
        return gaps

    def _gaps_if_abreast(self, pose: Pose, around: Surroundings | None, longest_move: float) -> list[Gap]:
        """To the bodies that the laser sees, if each were as far ahead of its turret as one that keeps pace can be.

        A body that drives abreast is seen behind where it is. Every move ahead then seems to lead away from it, and
        would pay for a move towards it.
        """
        speed, radius = length(self._last.linear), self._body.radius
        if not (speed and around and (turrets := around.turrets)):
            return []
        velocity, seconds = turned(self._last.linear, pose.heading), max(0.0, pose.at - turrets.at)
        points = [plus(point, velocity, turrets.offset / speed + seconds) for point in around.bodies.points]
        return gaps_to(pose.position, points, radius + turrets.body_radius, 2.0 * longest_move + COMFORT * radius)
