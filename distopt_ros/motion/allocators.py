"""Goal allocators: from the team's plan to the place where this robot is to stand."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import Body
from ..core.linalg import Vector, length, minus, plus
from ..problem.maps.inflated_map import InflatedMap
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING, ScalarField
from ..problem.region import Region
from ..senses.obstacle_map import PERSON, THING, ObstacleMap
from ..team.gossip import MOST_RESERVATIONS, Reservation, Reservations
from ..team.team import Team
from .goal_checker import CROWD_STALL
from .passage_queue import PassageQueue
from .places import STEADY, Places, Scene
from .progress import ProgressChecker
from .situation import MOVING
from .spots import Ground, MappedGround, OpenGround, Spacing, Taken

ALL_HEARD = 3.0  # seconds to wait for all bookings. Less takes a distant robot's place; more waits on a dead one
RESTLESS = 5.0  # seconds without agreement, after which a plan is followed anyway: a live value keeps it moving
LOOK_AGAIN = 3.0  # seconds between choices, far off or at rest. Less only costs time; more is slow to close a gap
# Seconds between choices among the most bookings, however often they change. A choice's cost grows as the square of
# their number, and so does this pause. Less fills the ticks of a large crowd; from STEADY on, a stale choice stands.
LONGEST_PAUSE = 0.5
LANE = 3.0  # metres before the crowd from which a robot may leave the way to the point. Less drives round corners


class ReactiveAllocator:
    """The robot drives at the centre, and its place is where the bodies that are nearer to it hold it up.

    Beyond the crowd's rim it first tries to go round, and stays only when a smaller team would ask for the way.
    """

    def __init__(self, headway: ProgressChecker) -> None:
        self.spot: Vector | None = None  # from the centre; none until it has been held up
        self._headway = headway

    def update(
        self,
        position: Vector,
        centre: Vector,
        to_go: Callable[[Vector], float],
        bodies: Sequence[Vector],
        berths: Spacing,
        robots: int,
    ) -> None:
        """For a robot that is in its region. `to_go` gives the metres from a point to the centre."""
        here = plus(centre, self.spot) if self.spot else position
        own, link, slack = to_go(here), berths.link, berths.slack
        reach = link if self.spot else link - slack  # so that noise does not end a rest
        is_behind_one = any(math.dist(here, body) < reach and to_go(body) < own - slack for body in bodies)
        longest_queue = link * robots  # as in a corridor
        headway, is_within_rim = self._headway, own < berths.rim(robots) - link
        is_held_up = (headway.stuck or headway.stalled > 1.0) if is_within_rim else headway.stalled > CROWD_STALL
        if not (own < berths.central or (is_behind_one and own < longest_queue)):
            self.spot = None
        elif is_held_up:
            self.spot = minus(position, centre)
            headway.set_back()  # on a map, the route to this spot takes a moment


class Needs(NamedTuple):
    """What a robot's keys say of its place."""

    body: Body
    period: float
    dimension: int
    offset: Vector
    gathers: bool  # or else its place in a formation is its own already, and it only books that
    has_map: bool
    tolerance: float  # Nav2's, if it drives some of the team; or else 0
    largest: float  # radius in the team, if that is known


class Floor(NamedTuple):
    """What a robot with a map has worked out."""

    terrain: InflatedMap
    costs: ScalarField
    route: Route  # to the meeting point


class SlotAllocator:
    """For one meeting. Under Nav2 a place is given out only once it has stood for a while: each is a new goal."""

    def __init__(self, needs: Needs, member: Team, call: float, model: ObstacleMap, headway: ProgressChecker) -> None:
        self.bookings = Reservations(member, call)
        self.turns = PassageQueue(self.bookings)
        self.places: Places | None = None  # for the present point, once the robot knows its way there
        self.throng: ReactiveAllocator | None = None  # instead, once the team has been too large to book them
        self.place: Vector | None = None
        self.is_near = False  # within LANE of the crowd
        self._needs, self._member, self._model, self._headway = needs, member, model, headway
        self._point: Vector | None = None  # the meeting point
        self._spot: Vector | None = None  # that has been given out
        self._agreed_at = self._looked_at = math.nan
        self._chosen_among: object = None
        self._last_heard: dict[float, complex] = {}  # a dead robot stays where it was
        self._path: tuple[Route | None, np.ndarray] = None, np.zeros((0, 3))

    @property
    def berths(self) -> Spacing:
        needs, teammates = self._needs, self._model.teammates
        largest = max(needs.body.radius, needs.largest, teammates.packing)
        return Spacing(needs.body, needs.period, needs.tolerance, largest, max(largest, teammates.radius))

    @property
    def crowd(self) -> list[Taken]:
        return self.places.crowd if self.places else []

    def update(self, now: float, position: Vector, region: Region, floor: Floor | None, at_rest: bool) -> None:
        needs, point = self._needs, self._follow_the_point(now)
        if point is None:
            return
        centre = plus(point, needs.offset)
        if not needs.gathers:
            self.place = centre
            self.bookings.book(Reservation.plain(-1.0, *needs.offset[:2], needs.body.radius))
            return
        route = floor.route if floor and math.dist(floor.route.place, centre) < SPACING / 2.0 else None
        if self.throng or (self._member.census.head_count > MOST_RESERVATIONS + 1 and not needs.tolerance):
            self._join_the_throng(position, region, route)
            return
        to_go = route.to_go(position) if route and route.exists else math.dist(position, centre)
        reach = LANE + max([math.dist(one.centre, centre) for one in self.crowd], default=0.0)
        self.is_near = False
        if math.isfinite(to_go) and (route or not needs.has_map):  # it knows the way
            self.is_near = to_go < reach
            self.places = self.places or Places(now, to_go / needs.body.top_speed, self.bookings, self._headway)
            if self._is_due_to_choose(now, self.places, at_rest):
                ground = self._ground(position, region, floor, reach)
                self.places.choose(now, self._scene(now, point, position, to_go, ground, at_rest))
            self._give_out(now, self.places)
        self.bookings.book(self.places.booking(needs.body.radius, at_rest) if self.places else None)
        self.place = self._spot and plus(point if needs.tolerance else self._member.law.plan, self._spot)
        self._take_turns(now, route, position)

    def _join_the_throng(self, position: Vector, region: Region, route: Route | None) -> None:
        member, around = self._member, self._model.around
        throng = self.throng = self.throng or ReactiveAllocator(self._headway)
        centre = plus(member.law.plan, self._needs.offset)
        if around and region.outside(position, member.clock) <= 0.0:
            to_go = route.to_go if route and route.exists else functools.partial(math.dist, centre)
            throng.update(position, centre, to_go, around.bodies.points, self.berths, member.census.head_count)
        else:
            throng.spot = None
        self.places, self.is_near = None, bool(throng.spot)
        self.place = plus(centre, throng.spot) if throng.spot else centre
        self.bookings.book(None)

    def _is_due_to_choose(self, now: float, places: Places, at_rest: bool) -> bool:
        if now - self._looked_at < LONGEST_PAUSE * (len(self.bookings.others) / MOST_RESERVATIONS) ** 2:
            return False
        among = self.bookings.others, places.rank
        is_closing_in = (self.is_near and not at_rest) or self._headway.stalled > 1.0 or places.must_pass
        if among == self._chosen_among and now - self._looked_at < (STEADY if is_closing_in else LOOK_AGAIN):
            return False
        self._chosen_among, self._looked_at = among, now
        return True

    def _give_out(self, now: float, places: Places) -> None:
        heard_all = len(self.bookings.others) + 1 >= self._member.census.head_count or now - places.began_at > ALL_HEARD
        if not (self._needs.tolerance and places.spot) or (heard_all and now - places.chosen_at >= STEADY):
            self._spot = places.spot

    def _follow_the_point(self, now: float) -> Vector | None:
        """If it leaps, the order and the places are made anew."""
        member, before = self._member, self._point
        if member.agreed or math.isnan(self._agreed_at):
            self._agreed_at = now
        restless = member.law.has_plan and now - self._agreed_at > RESTLESS
        point = self._point = member.law.plan if restless else member.agreed_plan or before
        if point and before and point != before and math.dist(point, before) > self.berths.central:
            self.places = self._spot = self._chosen_among = None
        return point

    def _take_turns(self, now: float, route: Route | None, position: Vector) -> None:
        if not (self._needs.tolerance and route and route.exists and self.place and self.places):
            self.turns.go_on()
            return
        width = 2.0 * (self.berths.largest + self._needs.tolerance)
        self.turns.update(now, route, position, self.place, self._model.teammates.heard, width)
        if self.turns.waits_for:
            self.places.fall_behind(self.turns.waits_for)

    def _scene(self, now: float, point: Vector, position: Vector, to_go: float, ground: Ground, at_rest: bool) -> Scene:
        needs, berths, teammates, booked = self._needs, self.berths, self._model.teammates, self.bookings.others
        assert self.places
        if needs.tolerance:  # Nav2's robots have no sensing of ours, so they go by what the others last said
            self._last_heard |= teammates.heard
            strangers = [place for key, place in self._last_heard.items() if key not in booked]
            unseen, is_settled = 0.0, bool(self._spot)
        else:
            least = 0.0 if length(self._member.law.velocity) > MOVING else STEADY  # behind a moving point, none stands
            strangers = [one.latest for one in teammates.strangers(booked) if one.seen - one.since >= least]
            in_sight = to_go < needs.body.sensing_range(0.0, needs.period)
            unseen = 0.0 if in_sight else berths.rim(self._member.census.head_count)
            is_settled = at_rest or now - self.places.began_at > ALL_HEARD
        centre, standing = plus(point, needs.offset), self._model.standing() if self.is_near else []
        people, walls = ([one[:3] for one in standing if one.what == what] for what in (PERSON, THING))
        walls, things = (walls, [*people, *walls]) if needs.has_map else ([], [*people, *walls])
        # If the point itself is barred, the robot drives up to it, and waits until it moves.
        if any(math.dist(one[:2], centre[:2]) < one[2] for one in walls):
            walls, things = [], people
        where = point, centre, position, to_go, needs.dimension
        return Scene(*where, berths, ground, strangers, things, walls, unseen, at_rest, is_settled)

    def _ground(self, position: Vector, region: Region, floor: Floor | None, reach: float) -> Ground:
        if floor is None:
            return OpenGround(position, region, self._member.clock)
        (terrain, costs, route), (traced_on, path) = floor, self._path
        apart = np.linalg.norm(path - position, axis=1)
        if traced_on is route and apart.min() < self._needs.body.radius:
            path = path[apart.argmin() :]
        else:
            path = np.array([position, *route.path(position)] if route.exists else [route.place])
        self._path, room = (route, path), terrain.wall_room if terrain.is_outside(position) else route.room
        return MappedGround(terrain, costs, self._needs.offset, room, path[-round(reach / SPACING) :])
