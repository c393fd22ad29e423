"""Path planners: the straight line, and a route on a map, round the obstacles or up to them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.body import COMFORT
from ..core.fault import Fault, Kind
from ..core.jobs import JobSlot, Submit
from ..core.linalg import Vector, plus
from ..laws.cost_tables import CostTables
from ..problem.maps.inflated_map import InflatedMap, Obstacle
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING
from ..senses.obstacle_map import ROBOT, ObstacleMap, StaticObstacle
from .interfaces import Context, Goal, PathPlanner, PlannedPath
from .persistent_obstacles import PersistentObstacles, as_obstacles, longest_watched, route_among, waiting_for
from .safety import COMFORTABLE_ROOM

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


class StraightLine(PathPlanner):
    """With no map, the way is the line to the goal. The controller goes round what stands on it."""

    def plan(self, goal: Goal, context: Context) -> PlannedPath:
        return PlannedPath(goal, goal.aim if goal.may_set_off else None)


class Obstruction(NamedTuple):
    """The first obstacle that the route ahead leads through."""

    obstacle: StaticObstacle
    is_known: bool  # to the route, which has found no better way
    is_reached: bool  # the robot has come up to it


class Replanner:
    """Asks for a new route when the present one is out of date, and moves a waypoint along it."""

    def __init__(self, radius: float, submit: Submit) -> None:
        self.route: Route | None = None
        self.shared_route: Route | None = None  # the last to the meeting point that goes round no crowd
        self.waypoint: Vector | None = None
        self.to_go = 0.0  # metres, as of the last waypoint
        self._radius, self._job = radius, JobSlot[Route](submit, ROUTE_SECONDS)
        self._made_for: tuple[InflatedMap | None, Sequence[Obstacle], int] = None, (), 0  # and so many hindrances
        self._is_stale = False
        self._waypoint_at = self._asked_at = self._crowd_at = -math.inf

    def reconsider(self, now: float, obstruction: Obstruction | None, standing: int) -> None:
        """Replan at once for an obstacle that is new; now and then for a known one, or if many have gone."""
        may_be_better = obstruction or standing < CLEARED * self._made_for[2]
        if (obstruction and not obstruction.is_known) or (may_be_better and now - self._asked_at > RECONSIDER_EVERY):
            self._is_stale = True

    def watch(self, now: float, stalled: float) -> None:
        """A robot that gets no nearer takes a route round the bodies, if there is one. They are never walls."""
        if self.route and stalled > HEMMED_IN and now - self._crowd_at > CROWD_EVERY:
            self._crowd_at, self._is_stale = now, True

    def steer(self, place: Vector, centre: Vector, tables: CostTables, context: Context) -> bool:
        """Keep `route` and `waypoint` up to date. Returns whether there is a way to drive along."""
        now, position, terrain = context.own.now, context.own.pose.position, tables.terrain
        route = self._newest_route(centre)
        is_on_it = bool(route and route.exists and math.isfinite(route.to_go(position)))
        has_moved = route is None or math.dist(route.place, place) > SAME_PLACE
        if terrain and self._job.is_free and (has_moved or self._is_out_of_date(tables, is_on_it)):
            self._crowd_at = -math.inf if has_moved else self._crowd_at
            self._ask(now, terrain, position, place, tables.obstacles, context.obstacles)
        if route and is_on_it:
            self._move_the_waypoint(now, route, position)
        return is_on_it

    def _is_out_of_date(self, tables: CostTables, is_on_it: bool) -> bool:
        has_left_it = bool(self.route and self.route.exists) and not is_on_it
        has_changed = tables.terrain is not self._made_for[0] or tables.obstacles is not self._made_for[1]
        return has_left_it or has_changed or self._is_stale

    def _newest_route(self, centre: Vector) -> Route | None:
        if job := self._job.take():
            self.route, self._waypoint_at = job.result, -math.inf
        if self.route and not self.route.crowd and math.dist(self.route.place, centre) <= SAME_PLACE:
            self.shared_route = self.route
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
        obstacles: ObstacleMap,
    ) -> None:
        standing, crowd = as_obstacles(obstacles.standing()), []
        if obstacles.around and now - self._crowd_at < 2.0 * CROWD_EVERY:
            bodies = obstacles.around.bodies
            crowd = [(x, y, (1.0 + COMFORT) * self._radius + bodies.radius) for x, y, _ in bodies.points]
        self._made_for, self._is_stale, self._asked_at = (terrain, lasting, len(standing)), False, now
        self._job.start(lambda: route_among(terrain, place, position, lasting, crowd, standing))


class GridPlanner(PathPlanner):
    """A route on the map. It also says what the robot waits for, and what of that the team's cost must know."""

    def __init__(self, radius: float, submit: Submit) -> None:
        self._replanner, self._persistent = Replanner(radius, submit), PersistentObstacles()
        self._obstruction: Obstruction | None = None  # that the route knows of
        self._checked: Route | None = None  # the route that was last set against the obstacles
        self._checked_at = -math.inf

    def plan(self, goal: Goal, context: Context) -> PlannedPath:
        replanner, tables, senses_obstacles = (
            self._replanner,
            goal.setpoint.tables,
            context.obstacles.around is not None,
        )
        if senses_obstacles:
            self._watch_the_obstacles(goal, context)
        target, is_cut_off = None, False
        if goal.aim and goal.centre and tables.terrain:
            has_way, route = replanner.steer(goal.aim, goal.centre, tables, context), replanner.route
            if route and has_way and goal.may_set_off:
                target = _end_of(route, goal, tables.terrain, context.obstacles.offset)
            is_cut_off = bool(route and not route.exists) and senses_obstacles  # Nav2 may know a way
        return PlannedPath(
            goal,
            target,
            replanner.route,
            replanner.waypoint,
            replanner.to_go,
            replanner.shared_route,
            self._fault(target is not None, goal.setpoint.agreed),
            is_cut_off,
            self._persistent.obstacles,
            self._persistent.moves,
        )

    def _fault(self, has_way: bool, agreed: bool) -> Fault | None:
        obstruction, route = self._obstruction, self._replanner.route
        if has_way:
            return waiting_for(obstruction.obstacle) if obstruction and obstruction.is_reached else None
        return _NO_WAY if agreed and route and not route.exists else None

    def _watch_the_obstacles(self, goal: Goal, context: Context) -> None:
        now, route = context.own.now, self._replanner.route
        if route is not self._checked or now - self._checked_at >= CHECK_ROUTE_EVERY:
            self._checked, self._checked_at = route, now
            standing = context.obstacles.standing()
            self._check_the_route(now, context.own.pose.position, _apart_from_the_crowd(standing, goal))
            self._weigh_what_lasts(now, standing, goal.setpoint.tables.cuts_off, context.obstacles)
        self._persistent.follow(now, context.team.clock, goal.setpoint.agreed_point)
        self._replanner.watch(now, context.progress.stalled)

    def _check_the_route(self, now: float, position: Vector, standing: Sequence[StaticObstacle]) -> None:
        route, self._obstruction = self._replanner.route, None
        if route and route.exists:
            found = first_obstruction(route, position, standing)
            self._replanner.reconsider(now, found, len(standing))
            self._obstruction = found if found and found.is_known else None

    def _weigh_what_lasts(
        self, now: float, standing: Sequence[StaticObstacle], cuts_off: bool, obstacles: ObstacleMap
    ) -> None:
        persistent, before, found = self._persistent, self._persistent.obstacles, self._obstruction
        # What is out of sight may have gone, so the robot first drives up and looks.
        is_there = found and (found.is_reached or now - found.obstacle.seen <= IN_SIGHT)
        persistent.update(now, standing, found.obstacle if found and is_there else None, cuts_off)
        persistent.read_the_move(now, standing, obstacles.teammates.heard.values())
        if persistent.obstacles is not before:
            obstacles.keep(persistent.things)


def first_obstruction(route: Route, position: Vector, standing: Sequence[StaticObstacle]) -> Obstruction | None:
    """Within SWEPT metres along the route. From within an obstacle's berth, a way that leads out of it is free."""
    x, y, _ = position
    near = [one for one in standing if math.hypot(one.x - x, one.y - y) < SWEPT + one.apart]
    ahead = itertools.islice(route.path(position), 1, round(SWEPT / SPACING), 2) if near else ()
    for count, point in enumerate(ahead, 1):
        within = (
            one for one in near if math.dist(point[:2], one[:2]) < min(one.apart, math.dist((x, y), one[:2])) - GRAZES
        )
        if obstacle := min(within, key=lambda one: one.since, default=None):
            is_known = route.room.at(point[0], point[1]) < 0.0
            return Obstruction(longest_watched(obstacle, near), is_known, 2.0 * SPACING * count <= WAITS_AT)
    return None


def _apart_from_the_crowd(standing: Sequence[StaticObstacle], goal: Goal) -> list[StaticObstacle]:
    """A dead robot that is part of the crowd is in nobody's way."""
    return [
        one
        for one in standing
        if one.what != ROBOT or all(math.dist(one[:2], body.centre[:2]) >= one.apart for body in goal.crowd)
    ]


def _end_of(route: Route, goal: Goal, terrain: InflatedMap, map_offset: Vector) -> Vector:
    """Until the route to a new place is ready, the robot keeps to the old one.

    The localiser has the last word on where a robot stands that is alone, unless the laser shows a wall there.
    """
    place = route.place
    if goal.slack or (by_the_pose := plus(place, map_offset)) == place:
        return place
    is_free = terrain.room.at(*by_the_pose[:2]) >= min(terrain.room.at(*place[:2]), COMFORTABLE_ROOM)
    return by_the_pose if is_free else place
