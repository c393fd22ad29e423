"""Controllers: our own, which commands the base; one that leaves the driving to Nav2; and one for an idle robot."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.body import STOP, Body, Command, Pose
from ..core.fault import Fault, Kind
from ..core.linalg import ZERO, Vector, length, minus
from ..core.state import OwnState, State
from ..problem.region import Region
from ..team.flooding import neighbours_positions, winning_claim
from .interfaces import Context, Controller, Navigation, Output, PlannedPath
from .path_follower import PathFollower
from .planners import SAME_PLACE
from .progress import RETRY, Progress, ProgressChecker, what_holds
from .right_of_way import Claim, connectivity_constraints
from .rules import Rule
from .safety import Gap, Walls
from .situation import Reference

QUEUE_PLACE = 3.5  # radii that a robot takes up in a queue. Less leaves the last of one deaf to a claim
_PASSING = Fault(
    Kind.SOMEBODY_PASSING, "somebody is about to cross its path, or could", "it goes on when they have passed"
)
# m/s below which a robot with no headway stands instead. Less says "driving" of one that presses on an obstacle; more
# keeps it from squeezing past.
CREEPING = 0.01
_BY_THE_POSE = Kind.WAY_SHUT, Kind.NO_WAY, Kind.BLOCKED, Kind.NO_HEADWAY, Kind.SOMEBODY_PASSING

# A new goal makes Nav2 plan afresh. So the place must have moved by this fraction of its tolerance, and the last goal
# be so many seconds old. Less keeps it planning; more eats up the gap between places, and lags behind.
REALLY_MOVED, GOAL_EVERY = 0.4, 1.0
OVERRUN = 0.1  # metres beyond its tolerance at which Nav2's success is believed: it brakes after it has arrived


class LocalController(Controller):
    """Commands the base through a `PathFollower`, and judges the state: driving, arrived, or waiting and for what."""

    def __init__(self, body: Body, period: float, dimension: int, link_range: float, rules: Sequence[Rule]) -> None:
        """`link_range` is in metres, and infinite unless the graph follows the bodies."""
        self._body, self._link_range = body, link_range
        self._checker = ProgressChecker(period)
        self._follower = PathFollower(body, period, dimension, self._checker, rules)
        self._way_in: Vector | None = None  # where it is retreating to

    @property
    def progress(self) -> Progress:
        return self._checker.report(self._follower.goal_checker.arrived)

    def set_region(self, region: Region, has_new_formulas: bool) -> None:
        self._way_in = None
        (self._follower.set_region if has_new_formulas else self._follower.geofence.reshape)(region)

    def hold(self, fault: Fault, own: OwnState, probe: Command) -> Output:
        self._stop()
        return Output(State.WAITING, fault, probe)

    def follow(self, path: PlannedPath, context: Context) -> Output:
        """By a pose that has drifted, a robot can neither have arrived nor tell what is in its way.

        A robot that says "waiting" stays on its spot. One that tries to get on in spite of a fault says "driving".
        """
        output, own = self._follow(path, context), context.own
        if own.drift and (output.state is State.ARRIVED or (output.fault and output.fault.kind in _BY_THE_POSE)):
            return Output(State.WAITING, own.drift, self._follower.stop())
        if own.is_on_trial:
            output = output._replace(state=State.WAITING, fault=own.fault)
        if output.state is not State.WAITING or not any(output.command.linear):
            return output
        if own.is_on_trial or length(output.command.linear) > CREEPING:
            return output._replace(state=State.DRIVING)
        return output._replace(command=output.command._replace(linear=ZERO))

    def _follow(self, path: PlannedPath, context: Context) -> Output:
        goal = path.goal
        if goal.setpoint.failure:
            return Output(State.NO_AGREEMENT, goal.setpoint.failure, self._retreat(context))
        self._way_in = None
        if goal.is_new:
            self._checker.set_back()
        if goal.fault:
            return Output(State.WAITING, goal.fault, self._stop())
        reference = self._reference(path, context)
        if path.fault:
            return Output(State.WAITING, path.fault, self._follower.stop() if reference else self._stop())
        own, around = context.own, context.obstacles.around
        command = self._follower.command(own, context.team.clock, around, reference) if reference else self._stop()
        if self._follower.waits_for_somebody:
            return Output(State.WAITING, _PASSING, command)
        return self._judge(command, path, reference, context)

    def _stop(self) -> Command:
        self._follower.goal_checker.wake()
        return self._follower.stop()

    def _reference(self, path: PlannedPath, context: Context) -> Reference | None:
        """What the rules for driving go by; None while there is nowhere to drive to."""
        goal, own, around = path.goal, context.own, context.obstacles.around
        give_way, links = self._claim_to_obey(context), self._links_to_keep(context)
        if path.target is None:
            return None
        walls, terrain = None, goal.setpoint.tables.terrain
        if path.route and terrain:
            hits = around.hits.points if around and around.hits else ()
            walls = Walls(terrain, own.pose.position, own.base.noise, hits)
        asked = goal.setpoint.velocity, goal.slack, give_way, links, self._link_range
        return Reference(path.target, *asked, path.shared_route, path.waypoint, path.to_go, walls, goal.is_reactive)

    def _claim_to_obey(self, context: Context) -> Claim | None:
        """A teammate's claim to the right of way, if this robot may be what holds it up."""
        team, position, own = context.team, context.own.pose.position, self._follower.claim
        if not context.obstacles.around:
            return None
        claim = winning_claim(team, own.urgency if own else 0.0, position, own.flow if own else None)
        if claim is None:
            return None
        queue_place = QUEUE_PLACE * max(self._body.radius, context.obstacles.teammates.packing)
        is_in_its_queue = math.dist(claim.position, position) < queue_place * team.head_count  # as in a corridor
        return Claim(claim.urgency, claim.velocity) if is_in_its_queue or self._link_range < math.inf else None

    def _links_to_keep(self, context: Context) -> list[Gap]:
        """The gaps to the ends of its radio links."""
        if self._link_range == math.inf:
            return []
        position = context.own.pose.position
        neighbours = neighbours_positions(context.team, position)
        return connectivity_constraints(context.own.now, position, neighbours, self._link_range, self._body)

    def _judge(self, command: Command, path: PlannedPath, reference: Reference | None, context: Context) -> Output:
        agreed = path.goal.setpoint.agreed
        may_stand = not agreed or (self._follower.goal_checker.arrived and _ends_at_the_place(path))
        self._count(reference, may_stand, context)
        if may_stand:
            return Output(State.ARRIVED if agreed else State.AGREEING, None, command)
        if self._checker.is_lost:
            return Output(State.WAITING, self._what_holds(path, reference, context), command)
        return Output(State.DRIVING, None, command)

    def _count(self, reference: Reference | None, may_stand: bool, context: Context) -> None:
        """This tick, for or against its progress."""
        own, around, rest = context.own, context.obstacles.around, self._follower.goal_checker
        if may_stand and (reference is None or rest.stands or (rest.arrived and any(reference.velocity))):
            self._checker.restart()
        elif own.base.speed_limit:
            position, body, to_go = own.pose.position, own.base.body, math.inf
            if reference:
                to_go = reference.to_go if reference.waypoint else math.dist(position, reference.place)
            self._checker.update(body, position, to_go, body.differential or bool(around and around.view), own.elapsed)

    def _what_holds(self, path: PlannedPath, reference: Reference | None, context: Context) -> Fault:
        position, terrain = context.own.pose.position, path.goal.setpoint.tables.terrain
        room = terrain.wall_room.at(*position[:2]) if terrain else math.inf
        link = min([gap for _, gap in reference.tethers], default=math.inf) if reference else math.inf
        return self._checker.fault(*what_holds(position, self._body.radius, context.obstacles.around, room, link))

    def _retreat(self, context: Context) -> Command:
        """With no agreement a robot stops, but first it gets into its own region."""
        follower, own, team = self._follower, context.own, context.team
        if self._way_in is None or follower.goal_checker.stands:
            self._way_in = follower.geofence.way_in(own.pose.position, team.clock) if team.is_quorate else None
        if self._way_in is None:
            return self._stop()
        command = follower.command(own, team.clock, context.obstacles.around, Reference(self._way_in))
        self._count(Reference(self._way_in), True, context)
        return command


def _ends_at_the_place(path: PlannedPath) -> bool:
    """Rather than at the meeting point, or at a place that the robot has given up."""
    end, place = path.route.place if path.route else path.target, path.goal.place
    return bool(path.target and end and place and math.dist(end, place) <= SAME_PLACE)


class Nav2Client(Controller):
    """Says which goal Nav2 should have, and what Nav2's news means. It commands nothing itself."""

    def __init__(self, tolerance: float, period: float) -> None:
        self._tolerance, self._checker = tolerance, ProgressChecker(period)
        self._goal: Pose | None = None
        self._has_arrived = self._fell_short = False
        self._off = math.inf  # metres from the goal

    @property
    def progress(self) -> Progress:
        return self._checker.report(self._has_arrived)

    def hold(self, fault: Fault, own: OwnState, probe: Command) -> Output:
        return self._withdraw(State.WAITING, fault)

    def follow(self, path: PlannedPath, context: Context) -> Output:
        """It passes over the path's fault: Nav2 may know a way where our map does not."""
        goal, news = path.goal, context.navigation
        if goal.setpoint.failure:
            return self._withdraw(State.NO_AGREEMENT, goal.setpoint.failure)
        if goal.fault:
            return self._withdraw(State.WAITING, goal.fault)
        self._steer(context.own, news, goal.place, goal.setpoint.point)
        self._count(context.own, news, path.to_go if path.target and path.waypoint else self._off)
        state, fault = self._judge(news, goal.setpoint.agreed)
        return Output(state, fault, STOP, self._goal)

    def _withdraw(self, state: State, fault: Fault) -> Output:
        self._goal = None
        return Output(state, fault)

    def _steer(self, own: OwnState, news: Navigation, place: Vector | None, centre: Vector) -> None:
        """The goal faces the meeting point, or the way that the robot came."""
        goal, position = self._goal, own.pose.position
        self._off = math.dist(position, goal.position) if goal else math.inf
        moved = bool(place and goal and math.dist(place, goal.position) > REALLY_MOVED * self._tolerance)
        succeeded = goal is not None and news.reached is goal
        self._has_arrived = succeeded and not moved and self._off <= self._tolerance + OVERRUN
        self._fell_short |= succeeded
        # Nav2 may say that it has arrived when it has not: it is asked again, and ever more seldom.
        is_wrong = moved or (succeeded and not self._has_arrived)
        if place is None:
            self._goal = None
        elif goal is None or (is_wrong and own.now - goal.at >= self._pause(moved)):
            x, y, _ = minus(centre, place if math.dist(centre, place) > self._tolerance else position)
            self._goal = Pose(place, math.atan2(y, x), own.now)

    def _pause(self, moved: bool) -> float:
        return RETRY if self._checker.is_lost and not moved else GOAL_EVERY

    def _count(self, own: OwnState, news: Navigation, to_go: float) -> None:
        if self._has_arrived or self._goal is None:
            self._checker.restart()
        elif not news.fault:
            self._checker.update(own.base.body, own.pose.position, to_go, True, own.elapsed)
        self._fell_short = self._fell_short and self._checker.stalled > 0.0

    def _judge(self, news: Navigation, agreed: bool) -> tuple[State, Fault | None]:
        if news.fault:
            return State.WAITING, news.fault
        if self._goal is None or not agreed:
            return State.AGREEING, None
        if not self._checker.is_lost:
            return State.ARRIVED if self._has_arrived else State.DRIVING, None
        if not self._fell_short:
            return State.WAITING, self._checker.fault(
                "Nav2 has the goal, but the robot makes no progress", "see its log"
            )
        cause = f"Nav2 says that it has arrived, but the robot is {self._off:.1f} m from its place"
        remedy = "it is asked again. Is the place blocked, or 'goal_tolerance' below Nav2's own?"
        return State.WAITING, Fault(Kind.NAV2, cause, remedy)


class IdleController(Controller):
    """For a robot that is in no meeting. It says only what is wrong with its pose."""

    def __init__(self, is_called: bool) -> None:
        """One that is called waits for a pose to set off from. Any other is idle, and others may drive it."""
        self._state = State.WAITING if is_called else State.IDLE

    @property
    def progress(self) -> Progress:
        return Progress()

    def follow(self, path: PlannedPath, context: Context) -> Output:
        return Output(self._state, context.own.fault)

    def hold(self, fault: Fault, own: OwnState, probe: Command) -> Output:
        return Output(self._state, own.fault)
