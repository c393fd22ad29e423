"""Path planners: the straight line, and a route on a map, round the obstacles or up to them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ..core.body import COMFORT, Body
from ..core.fault import Fault, Kind
from ..core.jobs import Job
from ..core.linalg import Vector, plus
from ..laws.cost_tables import CostTableBuilder
from ..laws.law import Law
from ..problem.maps.inflated_map import InflatedMap, Obstacle
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING
from ..senses.obstacle_map import ROBOT, ObstacleMap, StaticObstacle
from ..team.team import Team
from .allocators import Floor
from .persistent_obstacles import PersistentObstacles, as_obstacles, longest_watched, route_among, waiting_for
from .safety import COMFORTABLE_ROOM, Walls
from .situation import Reference
from .spots import Taken

ROUTE_SECONDS = 0.2
WAYPOINT_EVERY = 0.2  # seconds. Less only costs time; more lets the robot overrun its waypoint
SAME_PLACE = 0.01  # metres
CHECK_ROUTE_EVERY = 0.4  # seconds between checks of the route against what stands. Less only costs time
SWEPT = 2.0  # metres of the route ahead that are checked. Less turns late; more plans anew for every passer-by
# Metres of the route before a thing at which the robot waits. Less stands in the way of whoever leaves; more is too far
# to see past a door frame.
WAITS_AT = 0.35
GRAZES = 0.02  # metres by which the route may cut into a berth, since it runs between cells
RECONSIDER_EVERY = 2.5  # seconds between routes while one leads through something, or round what has gone
CLEARED = 0.7  # of what the route knew to stand. With less left, a shorter way may be open
HEMMED_IN = 3.0  # patiences without a gain, after which it goes round live teammates. Fewer give up on a queue
CROWD_EVERY = 6.0  # seconds between routes round a crowd. Less turns back halfway; more waits on robots that have left

IN_SIGHT = 2.0  # seconds since a thing was last hit. Less drives up to what a passer-by hides; more acts on a memory
_NO_WAY = Fault(Kind.NO_WAY, "it finds no way to its place", "the team will look for another")


class Replanner:
    """Keeps at most one job under way, and asks for the next when the route is out of date."""

    def __init__(self, body: Body, jobs: list[Job]) -> None:
        self.route: Route | None = None
        self.trunk: Route | None = None  # the last to the meeting point, round no crowd: by it, all agree who is ahead
        self.waypoint: Vector | None = None
        self.to_go = 0.0  # metres, as of the last waypoint
        self.barred_by: StaticObstacle | None = None  # the first thing that the route ahead leads through
        self.must_wait = False  # the robot has come up to that
        self._body, self._jobs = body, jobs
        self._job: Job[Route] | None = None
        self._made_for: tuple[InflatedMap | None, Sequence[Obstacle], int] = None, (), 0  # and so many hindrances
        self._is_stale = False
        self._waypoint_at = self._looked_at = self._asked_at = self._crowd_at = -math.inf

    def is_due_to_look(self, now: float) -> bool:
        return now - self._looked_at >= CHECK_ROUTE_EVERY

    def look(self, now: float, position: Vector, standing: Sequence[StaticObstacle]) -> None:
        """Set the route against what stands."""
        self._looked_at, self.barred_by, self.must_wait = now, None, False
        route = self.route
        if not (route and route.exists):
            return
        x, y, _ = position
        near = [one for one in standing if math.hypot(one.x - x, one.y - y) < SWEPT + one.apart]
        ahead = itertools.islice(route.path(position), 1, round(SWEPT / SPACING), 2) if near else ()
        for count, point in enumerate(ahead, 1):
            # Within a berth, a way that leads out of it is free.
            within = (
                one
                for one in near
                if math.dist(point[:2], one[:2]) < min(one.apart, math.dist((x, y), one[:2])) - GRAZES
            )
            if thing := min(within, key=lambda one: one.since, default=None):
                is_known = route.room.at(point[0], point[1]) < 0.0
                self._is_stale = self._is_stale or not is_known
                if is_known:
                    self.barred_by, self.must_wait = longest_watched(thing, near), 2.0 * SPACING * count <= WAITS_AT
                break
        has_cleared = len(standing) < CLEARED * self._made_for[2]
        if (self.barred_by or has_cleared) and now - self._asked_at > RECONSIDER_EVERY:
            self._is_stale = True

    def watch(self, now: float, stalled: float) -> None:
        """A robot that gets no nearer takes a route round the bodies, if there is one. They are never walls."""
        if self.route and stalled > HEMMED_IN and now - self._crowd_at > CROWD_EVERY:
            self._crowd_at, self._is_stale = now, True

    def steer(
        self,
        now: float,
        terrain: InflatedMap,
        position: Vector,
        place: Vector,
        centre: Vector,
        lasting: Sequence[Obstacle],
        model: ObstacleMap,
    ) -> bool:
        """Keep `route` and `waypoint` up to date. Returns whether there is a way to drive along."""
        route = self._newest_route(centre)
        to_go = route.to_go(position) if route else math.inf
        off_the_field = bool(route and route.exists) and not math.isfinite(to_go)
        moved = route is None or math.dist(route.place, place) > SAME_PLACE
        changed = terrain is not self._made_for[0] or lasting is not self._made_for[1]
        if self._job is None and (moved or off_the_field or changed or self._is_stale):
            self._crowd_at = -math.inf if moved else self._crowd_at
            self._ask(now, terrain, position, place, lasting, model)
        if route is None or not (route.exists and math.isfinite(to_go)):
            return False
        self._move_the_waypoint(now, route, position)
        return True

    def path(self, position: Vector) -> list[Vector]:
        """The way still to go."""
        return [position, *self.route.path(position)] if self.route and self.route.exists else []

    def _newest_route(self, centre: Vector) -> Route | None:
        if self._job and self._job.done:
            self.route, self._job, self._waypoint_at, self._looked_at = self._job.result, None, -math.inf, -math.inf
        if self.route and not self.route.crowd and math.dist(self.route.place, centre) <= SAME_PLACE:
            self.trunk = self.route
        return self.route

    def _move_the_waypoint(self, now: float, route: Route, position: Vector) -> None:
        reached = self.waypoint and math.dist(self.waypoint, position) < SPACING
        if reached or now - self._waypoint_at >= WAYPOINT_EVERY:
            waypoint, self._waypoint_at = route.waypoint(position), now
            self.waypoint, self.to_go = None if waypoint == route.place else waypoint, route.metres(position)

    def _ask(
        self,
        now: float,
        terrain: InflatedMap,
        position: Vector,
        place: Vector,
        lasting: Sequence[Obstacle],
        model: ObstacleMap,
    ) -> None:
        standing, crowd = as_obstacles(model.standing()), []
        if model.around and now - self._crowd_at < 2.0 * CROWD_EVERY:
            bodies = model.around.bodies
            crowd = [(x, y, (1.0 + COMFORT) * self._body.radius + bodies.radius) for x, y, _ in bodies.points]
        self._made_for, self._is_stale, self._asked_at = (terrain, lasting, len(standing)), False, now
        self._job = Job(lambda: route_among(terrain, place, position, lasting, crowd, standing), ROUTE_SECONDS)
        self._jobs.append(self._job)


class GridPlanner:
    """The two readers of the `ObstacleMap` that need a map, for one meeting."""

    def __init__(self, body: Body, planner: CostTableBuilder, model: ObstacleMap, jobs: list[Job]) -> None:
        self.router, self.lasting = Replanner(body, jobs), PersistentObstacles()
        self._planner, self._model = planner, model

    @property
    def floor(self) -> Floor | None:
        terrain, costs, trunk = self._planner.terrain, self._planner.survey.outlook.costs, self.router.trunk
        return Floor(terrain, costs, trunk) if terrain and costs and trunk else None

    @property
    def to_go(self) -> float | None:
        """Metres along the route, unless its end is in sight."""
        return self.router.to_go if self.router.waypoint else None

    def only_hopes_for(self, law: Law) -> bool:
        """Whether the plan is beyond the part of a large map that the robot has worked out."""
        return law.has_plan and self._planner.survey.outlook.only_hopes_for(law.plan)

    def fault(self, has_way: bool, agreed: bool) -> Fault | None:
        """What the robot has come up to, and waits for; or that there is no way at all."""
        router = self.router
        if has_way:
            return waiting_for(router.barred_by) if router.must_wait and router.barred_by else None
        return _NO_WAY if agreed and router.route and not router.route.exists else None

    def look(self, now: float, position: Vector, crowd: Sequence[Taken], member: Team, stalled: float) -> None:
        """On every tick on which the senses are sound."""
        if self.router.is_due_to_look(now):
            self._weigh_what_stands(now, position, crowd)
        self.lasting.follow(now, member.clock, member.agreed_plan)
        self.router.watch(now, stalled)

    def _weigh_what_stands(self, now: float, position: Vector, crowd: Sequence[Taken]) -> None:
        """A dead robot that is part of the `crowd` is in nobody's way."""
        standing, before = self._model.standing(), self.lasting.obstacles
        gathered = [
            one
            for one in standing
            if one.what == ROBOT and any(math.dist(one[:2], c.centre[:2]) < one.apart for c in crowd)
        ]
        self.router.look(now, position, [one for one in standing if one not in gathered] if gathered else standing)
        barred_by = self.router.barred_by
        if barred_by and now - barred_by.seen > IN_SIGHT and not self.router.must_wait:
            barred_by = None  # it may have gone, so first drive up and look
        self.lasting.update(now, standing, barred_by, self._planner.survey.cuts_off)
        self.lasting.read_the_move(now, standing, self._model.teammates.heard.values())
        if self.lasting.obstacles is not before:
            self._model.keep(self.lasting.things)

    def steer(self, now: float, position: Vector, place: Vector, centre: Vector) -> bool:
        """Returns whether there is a way to drive along."""
        planner, router = self._planner, self.router
        if planner.terrain is None:
            return False
        has_way = router.steer(now, planner.terrain, position, place, centre, planner.lasting, self._model)
        if router.route and not router.route.exists and self._model.around:  # Nav2 may know a way
            planner.report_no_way()
        return has_way

    def along_the_route(self, goal: Reference, position: Vector, noise: float) -> Reference:
        router, terrain, around = self.router, self._planner.terrain, self._model.around
        if not (router.route and terrain):
            return goal
        place = router.route.place  # until the route to a new place is ready, it keeps to the old one
        # The localiser has the last word on where a robot stands that is alone, unless the laser shows a wall there.
        if not goal.slack and (by_the_pose := plus(place, self._model.offset)) != place:
            is_free = terrain.room.at(*by_the_pose[:2]) >= min(terrain.room.at(*place[:2]), COMFORTABLE_ROOM)
            place = by_the_pose if is_free else place
        walls = Walls(terrain, position, noise, around.hits.points if around and around.hits else ())
        return goal._replace(place=place, route=router.trunk, waypoint=router.waypoint, to_go=router.to_go, walls=walls)
