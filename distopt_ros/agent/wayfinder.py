"""A robot's way on a map: its route, what it waits for, and what of that the team's cost must know."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.fault import Fault
from ..core.linalg import Vector
from ..gathering.spots import Taken
from ..motion.body import Body
from ..surroundings.model import ROBOT, Model
from .jobs import Job
from .lasting import Lasting
from .obstruction import waiting_for
from .planner import Planner
from .router import Router

IN_SIGHT = 2.0  # seconds since a thing was last hit. Less drives up to what a passer-by hides; more acts on a memory


class Wayfinder:
    """The two readers of the `Model` that need a map, for one meeting."""

    def __init__(self, body: Body, planner: Planner, model: Model, jobs: list[Job]) -> None:
        self.router, self.lasting = Router(body, jobs), Lasting()
        self._planner, self._model = planner, model

    @property
    def fault(self) -> Fault | None:
        """What the robot has come up to, and waits for."""
        router = self.router
        return waiting_for(router.barred_by) if router.must_wait and router.barred_by else None

    def look(self, now: float, position: Vector, crowd: Sequence[Taken]) -> None:
        """On every tick on which the senses are sound. A dead robot that is part of the `crowd` is in nobody's way."""
        if not self.router.is_due_to_look(now):
            return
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
