"""Goal allocators: from the team's setpoint to the place where this robot is to stand."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import Body
from ..core.fault import Fault, Kind
from ..core.linalg import Vector, length, minus, plus
from ..laws.law import Setpoint
from ..problem.maps.inflated_map import Obstacle
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING
from ..senses.obstacle_map import PERSON, THING
from ..senses.teammates import Teammates
from ..team.crowd import CrowdExtent
from ..team.gossip import MOST_RESERVATIONS, Reservation, Reservations
from ..team.team import TeamView
from .cluster import FURTHEST_FIRST, WIDEST_GAP, Member, is_joined
from .goal_checker import CROWD_STALL
from .interfaces import Context, Goal, GoalAllocator
from .passage_queue import PassageQueue
from .places import STEADY, Places, Scene
from .situation import MOVING
from .spots import Ground, MappedGround, OpenGround, Spacing, is_parted

ALL_HEARD = 3.0  # seconds to wait for all reservations. Less takes a distant robot's place; more waits on a dead one
RESTLESS = 5.0  # seconds without agreement, after which a plan is followed anyway: a live value keeps it moving
LOOK_AGAIN = 3.0  # seconds between choices, far off or at rest. Less only costs time; more is slow to close a gap
LOOKS_ON_THE_WAY = 2.0  # in the time that is left to its place. Fewer are late to see it taken; more only cost time
# Seconds between choices among the most reservations, however often they change. A choice's cost grows as the square of
# their number, and so does this pause. Less fills the ticks of a large crowd; from STEADY on, a stale choice stands.
LONGEST_PAUSE = 0.5
LANE = 3.0  # metres before the crowd from which a robot may leave the way to the point. Less drives round corners
# Seconds by which a teammate's word of its position may be old when the team says "met". With less it says so of a gap
# that is too wide; with more, a crowd that follows a moving point never does.
HEARSAY_AGE = 0.3

_NO_PLACE = Fault(Kind.NO_PLACE, "no place near the meeting point is both free and open to it", "it keeps looking")
_NOT_ITS_TURN = Fault(Kind.NOT_ITS_TURN, "a teammate takes a door or a narrow passage first", "the robot then follows")

_ToGo = Callable[[Vector], float]  # metres of route from a position to the centre


class PlaceSettings(NamedTuple):
    """What a robot's keys say of its place."""

    body: Body
    period: float
    dimension: int
    offset: Vector
    has_map: bool
    hands_over: bool  # Nav2 drives this robot
    tolerance: float  # Nav2's, if it drives some of the team; or else 0
    largest: float  # radius in the team, if that is known

    def spacing(self, teammates: Teammates) -> Spacing:
        largest = max(self.body.radius, self.largest, teammates.packing)
        return Spacing(self.body, self.period, self.tolerance, largest, max(largest, teammates.radius))


class FixedOffset(GoalAllocator):
    """The place is the setpoint plus the robot's offset. It is for points, and for bodies in a formation."""

    def __init__(self, offset: Vector) -> None:
        self._offset, self._extent = offset, CrowdExtent()

    def hold(self, now: float, team: TeamView) -> bool:
        if _is_too_large(team):  # those who gather may hear of each other only through this robot
            self._extent.update(team, has_a_body=False)
        return False

    def goal(self, setpoint: Setpoint, context: Context) -> Goal:
        self.hold(context.own.now, context.team)
        if setpoint.failure or not setpoint.is_proposed:
            return Goal(setpoint)
        centre = plus(setpoint.point, self._offset)
        if setpoint.agreed_point:
            self.place = centre
        return Goal(setpoint, centre, centre, centre)


class _AmongBodies(GoalAllocator):
    """Passes the team's reservations on, and allocates only for a point that is agreed, or has long failed to be."""

    def __init__(self, settings: PlaceSettings, reservations: Reservations) -> None:
        self._settings, self._reservations = settings, reservations
        self._point: Vector | None = None
        self._agreed_at = math.nan

    def hold(self, now: float, team: TeamView) -> bool:
        before = self._reservations.others
        self._reservations.update(now, team)
        return self._reservations.others is not before

    def goal(self, setpoint: Setpoint, context: Context) -> Goal:
        now = context.own.now
        self.hold(now, context.team)
        if setpoint.failure:
            return Goal(setpoint)
        if setpoint.agreed or math.isnan(self._agreed_at):
            self._agreed_at = now
        is_restless = setpoint.is_proposed and now - self._agreed_at > RESTLESS
        self._point = setpoint.point if is_restless else setpoint.agreed_point or self._point
        return self._allocate(setpoint, self._point, context)

    @abc.abstractmethod
    def _allocate(self, setpoint: Setpoint, point: Vector | None, context: Context) -> Goal:
        """`point` is the meeting point, once there is one."""

    def _centre_and_aim(self, setpoint: Setpoint, is_near: bool) -> tuple[Vector | None, Vector | None]:
        """On a map, the route is the one to the meeting point until the robot is near; under Nav2 it is throughout."""
        settings = self._settings
        centre = plus(setpoint.point, settings.offset) if setpoint.is_proposed else None
        leaves_the_way = not settings.hands_over and (is_near or not settings.has_map)
        return centre, self.place if centre and self.place and leaves_the_way else centre


class ReservedOffset(_AmongBodies):
    """A place in a formation, in a team with Nav2. It is reserved, so that those who gather keep off it."""

    def _allocate(self, setpoint: Setpoint, point: Vector | None, context: Context) -> Goal:
        offset, radius = self._settings.offset, self._settings.body.radius
        if point:
            self.place = plus(point, offset)
            self._reservations.reserve(context.team, Reservation.plain(-1.0, offset[0], offset[1], radius))
        centre, aim = self._centre_and_aim(setpoint, is_near=False)
        return Goal(setpoint, centre, self.place, aim, may_set_off=self.place is not None)


class ReactiveAllocator(_AmongBodies):
    """The robot drives at the centre, and its place is where the bodies that are nearer to it hold it up.

    It is for a team that is too large for all to hear of each other's reservations in time. Beyond the crowd's rim a
    robot first tries to go round, and stays only when one of a smaller team would ask for the way. It stays
    only behind bodies that reach to the crowd: a queue behind a dead robot has not arrived.
    """

    def __init__(self, settings: PlaceSettings, reservations: Reservations) -> None:
        super().__init__(settings, reservations)
        self._spot: Vector | None = None  # from the centre; none until it has been held up
        self._metres = 0.0  # of route from there to the centre
        self._extent = CrowdExtent()

    def hold(self, now: float, team: TeamView) -> bool:
        self._extent.update(team, has_a_body=True)
        return super().hold(now, team)

    def _allocate(self, setpoint: Setpoint, point: Vector | None, context: Context) -> Goal:
        spacing, is_new = self._settings.spacing(context.obstacles.teammates), False
        if point:
            centre, position = plus(setpoint.point, self._settings.offset), context.own.pose.position
            route = _route_to(plus(point, self._settings.offset), setpoint, context)
            to_go = route.to_go if route and route.exists else functools.partial(math.dist, centre)
            may_stay, is_held_up = self._judge(centre, to_go, spacing, context)
            is_new = may_stay and is_held_up and self._reaches_the_crowd(centre, to_go, spacing, context)
            self._spot = minus(position, centre) if is_new else self._spot if may_stay else None
            self._metres = to_go(position) if is_new else self._metres
            if self._spot and context.progress.is_at_rest:
                self._extent.stand(context.team, complex(*self._spot[:2]), self._metres)
            self.place = plus(centre, self._spot) if self._spot else centre
            self._reservations.reserve(context.team, None)
        proposed, aim = self._centre_and_aim(setpoint, is_near=bool(self._spot))
        return Goal(setpoint, proposed, self.place, aim, slack=spacing.slack, is_reactive=bool(point), is_new=is_new)

    def _reaches_the_crowd(self, centre: Vector, to_go: _ToGo, spacing: Spacing, context: Context) -> bool:
        """Whether a chain of the bodies that it senses leads to the point, or to within a link of the known crowd."""

        def is_anchor(one: Member) -> bool:
            known = self._extent.reach(complex(*minus(one.centre, centre)[:2]))
            return to_go(one.centre) <= max(spacing.central + spacing.slack, known + spacing.link)

        around = context.obstacles.around
        bodies = [Member(body, 0.0) for body in around.bodies.points] if around else []
        return is_joined(Member(context.own.pose.position, 0.0), bodies, spacing.link, is_anchor)

    def _judge(self, centre: Vector, to_go: _ToGo, spacing: Spacing, context: Context) -> tuple[bool, bool]:
        """Whether its spot, or else where it is, is a part of the crowd; and whether it is held up there."""
        position, team, around = context.own.pose.position, context.team, context.obstacles.around
        if not (around and context.region.outside(position, team.clock) <= 0.0):
            return False, False
        here = plus(centre, self._spot) if self._spot else position
        own, link, slack = to_go(here), spacing.link, spacing.slack
        reach = link if self._spot else link - slack  # so that noise does not end a rest
        is_behind = any(math.dist(here, body) < reach and to_go(body) < own - slack for body in around.bodies.points)
        longest_queue = link * team.head_count  # as in a corridor
        progress, is_within_rim = context.progress, own < spacing.rim(team.head_count) - link
        is_held_up = (progress.stuck or progress.stalled > 1.0) if is_within_rim else progress.stalled > CROWD_STALL
        return own < spacing.central or (is_behind and own < longest_queue), is_held_up


class SlotAllocator(_AmongBodies):
    """Each robot reserves a spot of its own around the meeting point; `Places` chooses which.

    Under Nav2 a place is given out only once it has stood for a while, since each is a new goal. A team that is too
    large falls back on the `ReactiveAllocator` for the rest of the meeting.
    """

    def __init__(self, settings: PlaceSettings, reservations: Reservations) -> None:
        super().__init__(settings, reservations)
        self._fallback, self._has_fallen_back = ReactiveAllocator(settings, reservations), False
        self._queue, self._scenes = PassageQueue(reservations), SceneBuilder(settings, reservations)
        self._places: Places | None = None  # for the present point, once the robot knows its way there
        self._placed_for: Vector | None = None  # the point of the last tick
        self._spot: Vector | None = None  # that has been given out
        self._chosen_among: object = None
        self._chosen_at = math.nan

    def hold(self, now: float, team: TeamView) -> bool:
        return self._fallback.hold(now, team) if self._has_fallen_back else super().hold(now, team)

    def goal(self, setpoint: Setpoint, context: Context) -> Goal:
        is_too_large = _is_too_large(context.team) and not self._settings.tolerance
        self._has_fallen_back = self._has_fallen_back or is_too_large
        if self._has_fallen_back:
            goal, self.place = self._fallback.goal(setpoint, context), self._fallback.place
            return goal
        goal = super().goal(setpoint, context)
        return goal._replace(crowd=self._places.crowd) if setpoint.failure and self._places else goal

    def _allocate(self, setpoint: Setpoint, point: Vector | None, context: Context) -> Goal:
        settings, spacing = self._settings, self._settings.spacing(context.obstacles.teammates)
        is_near = self._reserve(setpoint, point, spacing, context) if point else False
        centre, aim = self._centre_and_aim(setpoint, is_near)
        if centre and aim and is_parted(aim, centre, self._scenes.at_the_point):
            aim = centre  # a place behind a shut door is no meeting, so it waits at the door until the point moves
        crowd, is_crowded_out = (self._places.crowd, self._places.crowded_out) if self._places else ((), False)
        must_queue = self._queue.waits_for and not context.navigation.fault
        return Goal(
            setpoint,
            centre,
            self.place,
            aim,
            may_set_off=bool(self.place or not settings.tolerance),
            slack=spacing.slack if crowd or context.team.head_count > 1 else 0.0,
            crowd=crowd,
            fault=_NO_PLACE if is_crowded_out else _NOT_ITS_TURN if must_queue else None,
            is_apart=bool(centre and self._is_apart(setpoint, centre, context)),
        )

    def _is_apart(self, setpoint: Setpoint, centre: Vector, context: Context) -> bool:
        """Behind a moving point each robot may lag its place, and two that lag differently leave a gap."""
        settings, teammates, own = self._settings, context.obstacles.teammates, context.own
        if settings.tolerance or length(setpoint.velocity) <= MOVING or not self.place:
            return False
        spacing, booked = settings.spacing(teammates), self._reservations.others
        if math.dist(own.pose.position, self.place) > spacing.link:  # it has not arrived in any case
            return False
        sizes = [(teammates.heard[key], one.radius) for key, one in booked.items() if key in teammates.heard]
        sizes += [(one.latest, spacing.largest) for one in teammates.strangers(booked)]
        others = [Member((at.real, at.imag, own.pose.position[2]), radius) for at, radius in sizes]
        moved_on = length(setpoint.velocity) * HEARSAY_AGE
        error = own.base.noise + settings.body.dead_zone(settings.period) - moved_on
        gap, first = (radii * spacing.largest + error for radii in (WIDEST_GAP, FURTHEST_FIRST))
        members = [Member(own.pose.position, settings.body.radius), *others]
        nearest = min(members, key=lambda one: math.dist(one.centre[:2], centre[:2]))
        is_central = math.dist(nearest.centre[:2], centre[:2]) <= first
        return not (is_central and is_joined(members[0], others, gap, lambda one: one is nearest))

    def _reserve(self, setpoint: Setpoint, point: Vector, spacing: Spacing, context: Context) -> bool:
        """Returns whether the robot is within LANE of the crowd."""
        settings, before, self._placed_for = self._settings, self._placed_for, point
        if before and math.dist(point, before) > spacing.central:  # it has leapt: the order is made anew
            self._places = self._spot = self._chosen_among = None
        route = _route_to(plus(point, settings.offset), setpoint, context)
        is_near = self._choose(setpoint, point, route, context) if route or not settings.has_map else False
        own = self._places.reservation(settings.body.radius, context.progress.is_at_rest) if self._places else None
        self._reservations.reserve(context.team, own)
        self.place = self._spot and plus(point if settings.tolerance else setpoint.point, self._spot)
        self._take_turns(route, spacing, context)
        return is_near

    def _choose(self, setpoint: Setpoint, point: Vector, route: Route | None, context: Context) -> bool:
        settings, now, position = self._settings, context.own.now, context.own.pose.position
        centre = plus(point, settings.offset)
        to_go = route.to_go(position) if route and route.exists else math.dist(position, centre)
        if not math.isfinite(to_go):
            return False
        places = self._places = self._places or Places(now, to_go / settings.body.top_speed, self._reservations)
        reach = LANE + max([math.dist(one.centre, centre) for one in places.crowd], default=0.0)
        if self._is_due_to_choose(now, places, to_go < reach, context):
            has_waited = context.progress.is_at_rest or now - places.began_at > ALL_HEARD
            is_settled = bool(self._spot) if settings.tolerance else has_waited
            places.choose(now, self._scenes.scene(setpoint, point, to_go, reach, is_settled, context))
        self._give_out(now, places, context.team)
        return to_go < reach

    def _is_due_to_choose(self, now: float, places: Places, is_near: bool, context: Context) -> bool:
        others, progress = self._reservations.others, context.progress
        if now - self._chosen_at < LONGEST_PAUSE * (len(others) / MOST_RESERVATIONS) ** 2:
            return False
        among, pause = (others, places.rank), LOOK_AGAIN
        if progress.stalled > 1.0 or places.must_pass:
            pause = STEADY
        elif is_near and not progress.is_at_rest:
            metres = math.dist(context.own.pose.position, self.place) if self.place else 0.0
            pause = min(max(STEADY, metres / self._settings.body.top_speed / LOOKS_ON_THE_WAY), LOOK_AGAIN)
        if among == self._chosen_among and now - self._chosen_at < pause:
            return False
        self._chosen_among, self._chosen_at = among, now
        return True

    def _give_out(self, now: float, places: Places, team: TeamView) -> None:
        heard_all = len(self._reservations.others) + 1 >= team.head_count or now - places.began_at > ALL_HEARD
        if not (self._settings.tolerance and places.spot) or (heard_all and now - places.chosen_at >= STEADY):
            self._spot = places.spot

    def _take_turns(self, route: Route | None, spacing: Spacing, context: Context) -> None:
        """Only under Nav2, whose robots jam where two come to a door together."""
        if not (spacing.tolerance and route and route.exists and self.place and self._places):
            self._queue.go_on()
            return
        own, heard = context.own, context.obstacles.teammates.heard
        self._queue.update(
            own.now, route, own.pose.position, self.place, heard, 2.0 * (spacing.largest + spacing.tolerance)
        )
        if self._queue.waits_for:
            self._places.fall_behind(self._queue.waits_for)


class SceneBuilder:
    """Gathers what `Places` chooses by: the floor, and who and what stands on it."""

    def __init__(self, settings: PlaceSettings, reservations: Reservations) -> None:
        self._settings, self._reservations = settings, reservations
        self.at_the_point: Sequence[Obstacle] = ()  # what the map lacks, while some of it bars the meeting point
        self._last_heard: dict[float, complex] = {}  # a dead robot stays where it was
        self._traced: tuple[Route | None, np.ndarray] = None, np.zeros((0, 3))  # a route, and the robot's way along it

    def scene(
        self, setpoint: Setpoint, point: Vector, to_go: float, reach: float, is_settled: bool, context: Context
    ) -> Scene:
        """Within `reach` metres of the point, the robot may leave its way there."""
        settings, spacing = self._settings, self._settings.spacing(context.obstacles.teammates)
        centre, standing = plus(point, settings.offset), context.obstacles.standing() if to_go < reach else []
        people, walls = ([one[:3] for one in standing if one.what == what] for what in (PERSON, THING))
        walls, things = (walls, [*people, *walls]) if settings.has_map else ([], [*people, *walls])
        # If the point itself is barred, the robot drives up to it, and waits until it moves.
        self.at_the_point = walls if any(math.dist(one[:2], centre[:2]) < one[2] for one in walls) else []
        if self.at_the_point:
            walls, things = [], people
        in_sight = settings.tolerance or to_go < settings.body.sensing_range(0.0, settings.period)
        return Scene(
            point,
            centre,
            context.own.pose.position,
            to_go,
            settings.dimension,
            spacing,
            self._ground(setpoint, reach, context),
            self._strangers(setpoint, context.obstacles.teammates),
            things,
            walls,
            unseen=0.0 if in_sight else spacing.rim(context.team.head_count),
            progress=context.progress,
            is_settled=is_settled,
        )

    def _strangers(self, setpoint: Setpoint, teammates: Teammates) -> list[complex]:
        reserved = self._reservations.others
        if self._settings.tolerance:  # Nav2's robots have no sensing of ours, so they go by what the others last said
            self._last_heard |= teammates.heard
            return [place for key, place in self._last_heard.items() if key not in reserved]
        least = 0.0 if length(setpoint.velocity) > MOVING else STEADY  # behind a moving point, none stands
        return [one.latest for one in teammates.strangers(reserved) if one.seen - one.since >= least]

    def _ground(self, setpoint: Setpoint, reach: float, context: Context) -> Ground:
        position, route = context.own.pose.position, context.last_path.shared_route
        terrain, costs = setpoint.tables.terrain, setpoint.tables.window.costs
        if not (terrain and costs and route):
            return OpenGround(position, context.region, context.team.clock)
        traced_on, way = self._traced
        apart = np.linalg.norm(way - position, axis=1)
        if traced_on is route and apart.min() < self._settings.body.radius:
            way = way[apart.argmin() :]
        else:
            way = np.array([position, *route.path(position)] if route.exists else [route.place])
        self._traced, room = (route, way), terrain.wall_room if terrain.is_outside(position) else route.room
        return MappedGround(terrain, costs, self._settings.offset, room, way[-round(reach / SPACING) :])


def _is_too_large(team: TeamView) -> bool:
    """For all to hear of each other's reservations in time."""
    return team.head_count > MOST_RESERVATIONS + 1


def _route_to(centre: Vector, setpoint: Setpoint, context: Context) -> Route | None:
    """On a map: the route that all share, once it leads to this centre."""
    route, tables = context.last_path.shared_route, setpoint.tables
    is_known = route and tables.terrain and tables.window.costs
    return route if route and is_known and math.dist(route.place, centre) < SPACING / 2.0 else None
