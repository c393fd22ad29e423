"""From the team's plan to a command: the goal that the pilot or Nav2 is given, and the state that results."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.fault import Fault, Kind
from ..core.linalg import Vector, plus
from ..gathering.gathering import Floor, Gathering
from ..motion.body import Command, Pose
from ..motion.courtesy import Claim, tethers
from ..motion.crossing import must_let_pass
from ..motion.headway import Headway, what_holds
from ..motion.pilot import Pilot
from ..motion.situation import Footing, Goal
from ..motion.walls import COMFORTABLE_ROOM, Walls
from ..problem.formula import Formula
from ..problem.region import Region
from ..protocol.bulletin import Bulletin
from ..protocol.member import Member
from ..senses.senses import Senses
from ..surroundings.model import Model
from .config import AgentConfig, Decision, State
from .handover import Handover
from .jobs import Job
from .planner import Planner
from .router import SAME_PLACE
from .wayfinder import Wayfinder

QUEUE_PLACE = 3.5  # radii that a robot takes up in a queue. Less leaves the last of one deaf to a claim
_NO_PLACE = Fault(Kind.NO_PLACE, "no place near the meeting point is both free and open to it", "it keeps looking")
_PASSING = Fault(Kind.SOMEBODY_PASSING, "somebody is about to cross its way", "the robot goes on when they have passed")
_NO_WAY = Fault(Kind.NO_WAY, "it finds no way to its place", "the team will look for another")
_NOT_ITS_TURN = Fault(Kind.NOT_ITS_TURN, "a teammate takes a door or a narrow way first", "the robot then follows")


class Driver:
    """Takes the robot to plan + offset, or to a place of its own beside that; itself, or through a `Handover`."""

    _member: Member  # from `set_off` on

    def __init__(self, config: AgentConfig, planner: Planner | None, model: Model, jobs: list[Job]) -> None:
        self._config, self._planner = config, planner if config.has_map else None
        self._model, self._jobs = model, jobs
        self._headway = Headway(config.period)
        self._pilot = Pilot(config.body, config.period, self._headway)
        self._way_in: Vector | None = None  # where it is retreating to
        self.handover = Handover(config.goal_tolerance, self._headway) if config.hands_over else None
        self.set_off(None)

    def set_off(self, member: Member | None, call: float = 0.0) -> None:
        """A new meeting begins; with no `member`, none yet."""
        config, planner, model = self._config, self._planner, self._model
        self.place: Vector | None = None  # where the robot is to stand, as last agreed
        self.wayfinder = Wayfinder(config.body, planner, model, self._jobs) if planner else None
        self.gathering = None
        if member:
            self._member, books = member, config.body.radius and (config.gather or config.own_place)
            self.gathering = Gathering(config.needs, member, call, model, self._headway) if books else None
        self._headway.restart()
        self.stop()

    def set_constraints(self, constraints: Sequence[Formula], changed: bool) -> None:
        """They have `changed` as formulas, or else only in their values. On a map they are part of the terrain."""
        region, self._way_in = Region(() if self._planner else constraints), None
        (self._pilot.set_region if changed else self._pilot.confinement.reshape)(region)

    def stop(self) -> Command:
        if self.handover:
            self.handover.goal = None
        self._pilot.rest.wake()
        return self._pilot.stop()

    def drive(self, now: float, bulletin: Bulletin, senses: Senses, pose: Pose) -> Decision:
        member, way, gathering, position = self._member, self.wayfinder, self.gathering, pose.position
        footing = Footing(senses.body, senses.check.noise, senses.check.ignored, senses.check.speed_limit(now))
        if way and self._model.around:
            way.look(now, position, gathering.crowd if gathering else ())
            way.lasting.follow(now, member.clock, member.agreed_plan)
            way.router.watch(now, self._headway.stalled)
        if member.failure:
            return self._retreat(now, pose, footing)
        if self._planner and member.law.has_plan and self._planner.survey.outlook.only_hopes_for(member.law.plan):
            return Decision(State.AGREEING, None, self.stop())
        place = centre = plus(member.law.plan, self._config.offset) if member.law.has_plan else None
        self._way_in, self.place = None, centre if member.agreed_plan and not gathering else self.place
        aim = centre  # until it is near, and under Nav2 throughout, its route is the one to the meeting point
        if gathering:
            at_rest = self.handover.has_arrived if self.handover else self._pilot.rest.arrived
            gathering.update(now, position, self._pilot.confinement.region, self._floor(), at_rest)
            place = self.place = gathering.place
            aim = place if place and not self.handover and (gathering.is_near or not way) else centre
        has_way = bool(aim and centre and (way is None or way.steer(now, position, aim, centre)))
        if gathering and gathering.places and gathering.places.crowded_out:
            return Decision(State.WAITING, _NO_PLACE, self.stop())
        if gathering and gathering.turns.waits_for and not (self.handover and self.handover.news.fault):
            return Decision(State.WAITING, _NOT_ITS_TURN, self.stop())
        if self.handover:
            to_go = way.router.to_go if way and has_way and way.router.waypoint else None
            decision = self.handover.decide(now, member.agreed, place, member.law.plan, pose, footing.body, to_go)
            self.place = self.handover.goal.position if self.handover.goal else place
            return decision
        may_go = has_way and (place or not self._config.own_place)
        return self._drive_itself(
            now, pose, footing, self._goal(now, bulletin, position, footing, aim if may_go else None), place
        )

    def _floor(self) -> Floor | None:
        if not (self._planner and self.wayfinder):
            return None
        terrain, costs, trunk = self._planner.terrain, self._planner.survey.outlook.costs, self.wayfinder.router.trunk
        return Floor(terrain, costs, trunk) if terrain and costs and trunk else None

    def _drive_itself(
        self, now: float, pose: Pose, footing: Footing, goal: Goal | None, place: Vector | None
    ) -> Decision:
        pilot, way, around, agreed = self._pilot, self.wayfinder, self._model.around, self._member.agreed
        route = way.router.route if way else None
        if goal is None and agreed and route and not route.exists:
            return Decision(State.WAITING, _NO_WAY, self.stop())
        if goal and way and way.fault:
            return Decision(State.WAITING, way.fault, pilot.stop())
        command = pilot.command(now, self._member.clock, pose, footing, around, goal) if goal else self.stop()
        if around and around.walkers and must_let_pass(now, pose, command, footing.body, around.walkers):
            return Decision(State.WAITING, _PASSING, pilot.stop()._replace(turn=command.turn))
        aims_there = goal and place and math.dist(route.place if route else goal.place, place) <= SAME_PLACE
        has_arrived = bool(aims_there and pilot.rest.arrived)
        self._count(pose.position, footing, goal, has_arrived or not agreed)
        if has_arrived or not agreed:
            return Decision(State.ARRIVED if agreed else State.AGREEING, None, command)
        if self._headway.is_lost:
            terrain = self._planner.terrain if self._planner else None
            room = terrain.wall_room.at(*pose.position[:2]) if terrain else math.inf
            link = min([gap for _, gap in goal.tethers], default=math.inf) if goal else math.inf
            holds = what_holds(pose.position, footing.body.radius, around, room, link)
            return Decision(State.WAITING, self._headway.fault(*holds), command)
        return Decision(State.DRIVING, None, command)

    def _count(self, position: Vector, footing: Footing, goal: Goal | None, is_excused: bool) -> None:
        """This tick, for or against its headway. It may stand if it `is_excused`."""
        rest, around = self._pilot.rest, self._model.around
        if is_excused and (goal is None or rest.stands or (rest.arrived and any(goal.velocity))):
            self._headway.restart()
        elif footing.speed_limit:
            to_go = (goal.to_go if goal.waypoint else math.dist(position, goal.place)) if goal else math.inf
            turns = footing.body.differential or bool(around and around.view)
            self._headway.update(footing.body, position, to_go, turns)

    def _goal(
        self, now: float, bulletin: Bulletin, position: Vector, footing: Footing, place: Vector | None
    ) -> Goal | None:
        """None while there is no place to go to, or no route there."""
        config, way, around, gathering = self._config, self.wayfinder, self._model.around, self.gathering
        give_way, links, radius = None, [], max(config.body.radius, self._model.teammates.packing)
        if around:
            own = self._pilot.claim
            claim = bulletin.claim(own.urgency if own else 0.0, position, own.flow if own else None)
            queue = QUEUE_PLACE * radius * self._member.census.head_count  # of the whole team, in a corridor
            if claim and (math.dist(claim.position, position) < queue or config.link_range < math.inf):
                give_way = Claim(claim.urgency, claim.velocity)
        if config.link_range < math.inf:
            links = tethers(now, position, bulletin.positions(position), config.link_range, config.body)
        if place is None:
            return None
        slack, in_crowd = 0.0, False
        if gathering and config.gather and (gathering.crowd or self._member.census.head_count > 1):
            slack = gathering.berths.slack
            must_pass = gathering.places and gathering.places.must_pass
            in_crowd = math.dist(position, place) < QUEUE_PLACE * radius and not must_pass
        goal = Goal(place, self._member.law.velocity, slack, in_crowd, give_way, links, config.link_range)
        if not (way and way.router.route and self._planner and self._planner.terrain):
            return goal
        router, terrain, hits = way.router, self._planner.terrain, around.hits.points if around and around.hits else ()
        place = way.router.route.place  # until the route to a new place is ready, it keeps to the old one
        # The localiser has the last word on where a robot stands that is alone, unless the laser shows a wall there.
        if not slack and (by_the_pose := plus(place, self._model.offset)) != place:
            is_free = terrain.room.at(*by_the_pose[:2]) >= min(terrain.room.at(*place[:2]), COMFORTABLE_ROOM)
            place = by_the_pose if is_free else place
        walls = Walls(terrain, position, footing.noise, hits)
        return goal._replace(place=place, route=router.trunk, waypoint=router.waypoint, to_go=router.to_go, walls=walls)

    def _retreat(self, now: float, pose: Pose, footing: Footing) -> Decision:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot, member, failure = self._pilot, self._member, Fault(Kind.NO_AGREEMENT, self._member.failure)
        if self._way_in is None or pilot.rest.stands:
            may_drive = member.census.quorate and not self.handover
            self._way_in = pilot.confinement.way_in(pose.position, member.clock) if may_drive else None
        if self._way_in is None:
            return Decision(State.NO_AGREEMENT, failure, self.stop())
        command = pilot.command(now, member.clock, pose, footing, self._model.around, Goal(self._way_in))
        self._count(pose.position, footing, Goal(self._way_in), True)
        return Decision(State.NO_AGREEMENT, failure, command)
