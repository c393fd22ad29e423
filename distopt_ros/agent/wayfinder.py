"""A robot's way on a map: its route, what it waits for, and what of that the team's cost must know."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.fault import Fault, Kind
from ..core.linalg import Vector, plus
from ..gathering.gathering import Floor
from ..gathering.spots import Taken
from ..motion.body import Body
from ..motion.situation import Goal
from ..motion.walls import COMFORTABLE_ROOM, Walls
from ..protocol.law import Law
from ..protocol.member import Member
from ..surroundings.model import ROBOT, Model
from .jobs import Job
from .lasting import Lasting
from .obstruction import waiting_for
from .planner import Planner
from .router import Router

IN_SIGHT = 2.0  # seconds since a thing was last hit. Less drives up to what a passer-by hides; more acts on a memory
_NO_WAY = Fault(Kind.NO_WAY, "it finds no way to its place", "the team will look for another")


class Wayfinder:
    """The two readers of the `Model` that need a map, for one meeting."""

    def __init__(self, body: Body, planner: Planner, model: Model, jobs: list[Job]) -> None:
        self.router, self.lasting = Router(body, jobs), Lasting()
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

    def look(self, now: float, position: Vector, crowd: Sequence[Taken], member: Member, stalled: float) -> None:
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

    def along_the_route(self, goal: Goal, position: Vector, noise: float) -> Goal:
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
