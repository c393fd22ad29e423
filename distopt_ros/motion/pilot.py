"""Drive the body after its place: around other bodies, inside its region, within its limits."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.fault import Fault, Kind
from ..core.linalg import ZERO, Vector, length, limited, minus, plus, scaled
from ..maps.route import LOOK_AHEAD, Route
from ..problem.region import Region
from .body import STOP, Body, Command, Discs, Pose, Surroundings
from .confinement import Confinement
from .courtesy import LONGEST_TETHERED_MOVE, PRESSED, RightOfWay, berths, repulsion
from .detour import Detour
from .drives import DifferentialDrive, HolonomicDrive
from .progress import ALONE, Crowd, Progress
from .safety import COMFORT, Gap, Limit, SafeCell, gaps_to
from .walls import Walls

# m/s from which a place is followed rather than reached. Lower, and the body never rests behind a plan that still
# creeps; higher, and it follows a slow target in fits and starts.
MOVING = 0.002
# Metres by which a differential drive's move is shortened, and by half at most, so that it closes in more slowly than
# its heading does. Less, and it circles its target; more makes the last centimetres slow.
FINAL_APPROACH = 0.05
IN_THE_WAY = 3.0  # radii of gap within which an obstacle may be what holds a robot up. More blames a bystander
FASTEST_OTHER = 2.0  # m/s, in place of a higher limit on speed, with which any old sighting would stop the robot
GOING_ROUND = 12.0  # seconds, after pressing has failed. Less turns back halfway round; more circles a willing crowd
IN_TURN = 1.0  # radii of gap to one that goes first. Near COMFORT two jam in a door; above TOUCHING no queue settles
CLEARLY_AHEAD = 0.08  # of two radii, by which a body must be nearer to count. At 0 two rest on each other, far out
CLAIMED_SPEED = 0.4  # of its own, at which a robot asks others to make way. More scatters them; less is slow


class Goal(NamedTuple):
    """Where a body is to go, and what the team asks of it on the way."""

    place: Vector
    velocity: Vector = ZERO  # of the place
    crowd: Crowd = ALONE
    give_way: RightOfWay | None = None
    tethers: Sequence[Gap] = ()  # to the edge of each needed link's range
    link_range: float = math.inf
    route: Route | None = None  # on a map; the one that tells who is nearer to the place
    waypoint: Vector | None = None  # of the route, unless the place is in sight
    to_go: float = 0.0  # metres along it
    walls: Walls | None = None


class Footing(NamedTuple):
    """What the senses have found of the base and its pose."""

    body: Body  # as it has been learnt
    noise: float = 0.0  # of the pose, in metres
    ignored: bool = False  # the last slow commands have had no effect on the pose
    speed_limit: float = math.inf  # m/s, while the base is on trial


class Pilot:
    """A proportional position loop with feed-forward, behind a safety filter. On each tick

        move = (place - position) + T velocity,    T = the body's time constant + the pose's age

    is turned by the `Detour`, projected into the `SafeCell`, and made a command by the drive. `Progress` says when to
    stand still instead. A robot that others hold up makes a `claim`, and they then back away from whoever is near.
    """

    def __init__(self, body: Body, region: Region, dimension: int, period: float) -> None:
        self.progress = Progress(body, period)
        self.claim: Vector | None = None  # the velocity at which it wants others to make way
        self.urgency = 0.0  # of that claim; see `RightOfWay`
        self._body, self._dimension, self._period = body, dimension, period
        self._drive = (DifferentialDrive if body.differential else HolonomicDrive)(period)
        self._detour = Detour()
        self._giving_way = False
        self._round_until = -math.inf
        self.set_region(region)

    @property
    def arrived(self) -> bool:
        """A robot that stands aside for another has yet to close up again."""
        return self.progress.arrived and not (self._giving_way and self.progress.standing)

    def set_region(self, region: Region) -> None:
        self.confinement = Confinement(self._body, region)
        self.progress.wake()

    def stop(self) -> Command:
        """Stand still for a reason that is not the pilot's own. It starts afresh afterwards."""
        self._drive.stop()
        self.progress.wake()
        self.claim = None
        return STOP

    def pause(self, seconds: float) -> Command:
        """Stand still for this tick, for what will pass. The time does not count against its progress."""
        self._drive.stop()
        self.progress.pause(seconds)
        self.claim = None
        return STOP

    def command(
        self, now: float, clock: float, pose: Pose, footing: Footing, around: Surroundings | None, goal: Goal
    ) -> Command:
        """`now` is the host's time, as in the pose; `clock` is the team's t, as in the constraints."""
        if not footing.speed_limit:
            return self.stop()
        if footing.body is not self._body:
            self._body = footing.body
            self.progress.adapt(footing.body)
        body, confinement, progress, position = self._body, self.confinement, self.progress, pose.position
        horizon = body.time_constant(self._period) + now - pose.at
        top_speed = min(body.top_speed, footing.speed_limit)
        longest = body.stopping_distance(top_speed, horizon) if top_speed < math.inf else math.inf
        obstacles = around.obstacles(hits_too=goal.walls is None) if around else []  # on a map, hits are walls
        gaps = self._gaps(now, position, obstacles, longest)
        target, speed = confinement.target(goal.place, clock, footing.noise), length(goal.velocity)
        # Near enough to the crowd is not good enough outside the region.
        entered = not body.radius or confinement.has_entered(position, clock)
        crowd, progress.outside = goal.crowd if entered else ALONE, not entered
        limits, retreat, notice = confinement.oncoming(position, clock, horizon, bool(obstacles), goal.crowd.robots > 1)
        drift = goal.velocity if speed > MOVING else retreat
        spare, push, largest = [], ZERO, max(body.radius, around.bodies.radius if around else 0.0)
        if goal.give_way:
            spare = berths(gaps, body, largest, goal.give_way.flow, horizon, speed > MOVING)
            push = repulsion(spare, goal.give_way)

        if self._giving_way and not goal.give_way:  # close up again
            progress.wake()
        self._giving_way = bool(goal.give_way)
        to_go = goal.route.to_go if goal.route and goal.waypoint else functools.partial(math.dist, target)
        ahead_by = functools.partial(_ahead, position, to_go, gaps, body.radius + largest)
        progress.detour = max(0.0, goal.to_go - math.dist(position, target)) if goal.waypoint else 0.0
        way = minus(goal.waypoint or target, position)
        if speed > MOVING or any(retreat):
            progress.follow(position, target, crowd)
        elif any(push):
            progress.give_way()
        else:
            contact = min([gap for _, gap in ahead_by(CLEARLY_AHEAD)], default=math.inf) if crowd.scale else math.inf
            contact -= 2.0 * footing.noise
            progress.update(now, self._period, position, target, crowd, self._detour.blocked, contact, footing.ignored)
        self._make_claim(way, retreat, notice, entered, gaps, goal.give_way)
        if progress.standing:
            self._drive.stop()
            return STOP

        if any(push):
            move = plus(push, drift, horizon + length(drift) / body.max_acceleration)
        else:
            move = self._approach(way, goal, horizon)
            if goal.waypoint and length(way):  # a waypoint is no place to stop
                move = scaled(way, max(length(way), min(longest, LOOK_AHEAD)) / length(way))
                # Where ways join, as at a door, the one nearer to the place goes first.
                limits += [Limit(normal, max(0.0, gap - IN_TURN * body.radius) / 2.0) for normal, gap in ahead_by(0.0)]
            if obstacles and self._goes_round(now, goal.give_way is not None, any(retreat)):
                move = self._detour.around(position, move, obstacles, body.radius, goal.walls)
            limits += [Limit(normal, metres / 2.0) for normal, metres in spare]
        if goal.tethers:
            gaps, longest = [*gaps, *goal.tethers], min(longest, LONGEST_TETHERED_MOVE * goal.link_range)
        view = around.view if around else None
        if view:
            progress.set_turning(True)
        region, inset, limit = confinement.region, confinement.inset, confinement.limit
        cell = SafeCell(position, region, clock + horizon, inset, limit, body.radius, gaps, goal.walls)
        move = limited(cell.steer(limited(move, longest), limits), longest if top_speed < body.top_speed else math.inf)
        return self._drive.command(body, move, horizon, pose.heading, cell, view)

    def why_blocked(self, position: Vector, around: Surroundings | None) -> Fault:
        """What keeps a robot that has given up from its place."""
        radius = self._body.radius
        bodies = _least_gap(position, around.bodies if around else None) - radius
        hits = _least_gap(position, around.hits if around else None) - radius
        people = _least_gap(position, around.people if around else None) - radius
        if people < min(bodies, hits, IN_THE_WAY * radius):
            cause = "what the laser sees blocks the way to its place: somebody who stands there, or a post"
            return Fault(Kind.BLOCKED, cause, "it tries again now and then")
        if min(bodies, hits) > IN_THE_WAY * radius:
            cause = "it gets no nearer to its place, though nothing is in the way"
            return Fault(Kind.BLOCKED, cause, "does the base follow its commands?")
        if bodies <= hits:
            return Fault(Kind.BLOCKED, "other bodies block the way to its place", "it tries again now and then")
        return Fault(
            Kind.BLOCKED,
            f"what the laser sees {hits + radius:.2f} m from the robot's centre blocks the way to its place",
            "if that is a part of the robot, raise 'radius'",
        )

    def _approach(self, move: Vector, goal: Goal, horizon: float) -> Vector:
        body, speed = self._body, length(goal.velocity)
        if body.differential:
            distance = length(move)
            move = limited(move, max(0.5 * distance, distance - FINAL_APPROACH))
        return plus(move, goal.velocity, body.stopping_distance(speed, horizon) / speed) if speed > MOVING else move

    def _make_claim(
        self, way: Vector, retreat: Vector, notice: float, entered: bool, gaps: list[Gap], other: RightOfWay | None
    ) -> None:
        hindered = any(gap < IN_THE_WAY * self._body.radius for _, gap in gaps)
        urgency = 0.0 if entered else 1.0
        free = other is None or other.urgency < urgency  # or else it waits its turn
        if hindered and any(retreat):
            self.claim, self.urgency = retreat, PRESSED + math.pi / 2.0 - math.atan(notice)
        elif hindered and any(way) and free and self.progress.held_up(bool(self.claim)):
            speed = CLAIMED_SPEED * min(self._body.max_speed, FASTEST_OTHER)
            self.claim, self.urgency = scaled(way, speed / length(way)), urgency
        else:
            self.claim = None

    def _goes_round(self, now: float, giving_way: bool, retreating: bool) -> bool:
        """With the right of way it presses straight on, unless that has moved nothing: a dead robot does not yield."""
        progress = self.progress
        if self._dimension == 1 or progress.in_crowd or ((giving_way or retreating) and progress.near_crowd):
            return False
        if progress.stuck:
            pressed = self.claim and now > self._round_until
            self._round_until = now + GOING_ROUND
            if not pressed:
                self._detour.try_other_side()
        return not self.claim or giving_way or now < self._round_until

    def _gaps(self, now: float, position: Vector, obstacles: list[Discs], longest_move: float) -> list[Gap]:
        """To the obstacles that can limit the move. Since they were seen, they may have come nearer."""
        body, gaps = self._body, []
        for points, radius, seen_at in obstacles:
            approach = min(body.max_speed, FASTEST_OTHER) * max(0.0, now - seen_at - self._period)
            apart = body.radius + radius + approach
            within = max(2.0 * longest_move + COMFORT * body.radius, IN_THE_WAY * max(body.radius, radius))
            gaps += gaps_to(position, points, apart, within)
        return gaps


def _least_gap(position: Vector, discs: Discs | None) -> float:
    if discs is None or not discs.points:
        return math.inf
    return min(math.dist(position, point) for point in discs.points) - discs.radius


def _ahead(position: Vector, to_go: Callable[[Vector], float], gaps: list[Gap], apart: float, by: float) -> list[Gap]:
    """The gaps to bodies with less far to go, by a fraction of `apart`. A gap plus that leads to a body's centre."""
    own = to_go(position) - by * apart
    return [(normal, gap) for normal, gap in gaps if to_go(plus(position, normal, gap + apart)) < own]
