"""From the team's plan to a command: the goal that the pilot or Nav2 is given, and the state that results."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.body import Command, Pose
from ..core.fault import Fault, Kind
from ..core.jobs import Job
from ..core.linalg import Vector, plus
from ..core.state import BaseState, Decision, State
from ..laws.cost_tables import CostTableBuilder
from ..motion.allocators import SlotAllocator
from ..motion.local_controller import LocalController
from ..motion.nav2_client import Nav2Client, Navigation
from ..motion.planners import SAME_PLACE, GridPlanner
from ..motion.progress import ProgressChecker, what_holds
from ..motion.right_of_way import Claim, connectivity_constraints, must_let_pass
from ..motion.safety import Gap
from ..motion.situation import Reference
from ..problem.formula import Formula
from ..problem.region import Region
from ..senses.obstacle_map import ObstacleMap
from ..team.flooding import Flooding
from ..team.team import Team
from .config import AgentConfig

QUEUE_PLACE = 3.5  # radii that a robot takes up in a queue. Less leaves the last of one deaf to a claim
_NO_PLACE = Fault(Kind.NO_PLACE, "no place near the meeting point is both free and open to it", "it keeps looking")
_PASSING = Fault(Kind.SOMEBODY_PASSING, "somebody is about to cross its way", "the robot goes on when they have passed")
_NOT_ITS_TURN = Fault(Kind.NOT_ITS_TURN, "a teammate takes a door or a narrow way first", "the robot then follows")


class Driver:
    """Takes the robot to plan + offset, or to a place of its own beside that; itself, or through a `Nav2Client`."""

    _member: Team  # from `set_off` on

    def __init__(
        self, config: AgentConfig, planner: CostTableBuilder | None, model: ObstacleMap, jobs: list[Job]
    ) -> None:
        self._config, self._planner = config, planner if config.has_map else None
        self._model, self._jobs = model, jobs
        self._headway = ProgressChecker(config.period)
        self._pilot = LocalController(config.body, config.period, config.dimension, self._headway)
        self._way_in: Vector | None = None  # where it is retreating to
        self.handover = Nav2Client(config.goal_tolerance, self._headway) if config.hands_over else None
        self.set_off(None)

    def set_off(self, member: Team | None, call: float = 0.0) -> None:
        """A new meeting begins; with no `member`, none yet."""
        config, planner, model = self._config, self._planner, self._model
        self.place: Vector | None = None  # where the robot is to stand, as last agreed
        self.wayfinder = GridPlanner(config.body, planner, model, self._jobs) if planner else None
        self.gathering = None
        if member:
            self._member, books = member, config.body.radius and (config.gather or config.own_place)
            self.gathering = SlotAllocator(config.needs, member, call, model, self._headway) if books else None
        self._headway.restart()
        self.stop()

    def set_constraints(self, constraints: Sequence[Formula], changed: bool) -> None:
        """They have `changed` as formulas, or else only in their values. On a map they are part of the terrain."""
        region, self._way_in = Region(() if self._planner else constraints), None
        (self._pilot.set_region if changed else self._pilot.confinement.reshape)(region)

    def stop(self) -> Command:
        if self.handover:
            self.handover.withdraw()
        self._pilot.rest.wake()
        return self._pilot.stop()

    def drive(self, now: float, bulletin: Flooding, pose: Pose, footing: BaseState, news: Navigation) -> Decision:
        member, way, position = self._member, self.wayfinder, pose.position
        if way and self._model.around:
            way.look(now, position, self.gathering.crowd if self.gathering else (), member, self._headway.stalled)
        if member.failure:
            return self._retreat(now, pose, footing)
        if way and way.only_hopes_for(member.law):
            return Decision(State.AGREEING, None, self.stop())
        place, aim = self._find_the_way(now, position)
        if fault := self._reason_to_queue(news):
            return Decision(State.WAITING, fault, self.stop())
        if handover := self.handover:
            handover.steer(now, news, place, member.law.plan, position)
            self.place = handover.goal.position if handover.goal else place
            return handover.decide(news, member.agreed, footing.body, position, way.to_go if way and aim else None)
        give_way, links = self._asked_by_the_team(now, bulletin, position)
        goal = self._goal(aim, position, footing, give_way, links) if aim else None
        return self._drive_itself(now, pose, footing, goal, place)

    def _find_the_way(self, now: float, position: Vector) -> tuple[Vector | None, Vector | None]:
        """Returns its place; and what to aim for, if it may go and has a way there."""
        member, way, gathering = self._member, self.wayfinder, self.gathering
        place = aim = centre = plus(member.law.plan, self._config.offset) if member.law.has_plan else None
        self._way_in, self.place = None, centre if member.agreed_plan else self.place
        if gathering:
            at_rest = self.handover.has_arrived if self.handover else self._pilot.rest.arrived
            gathering.update(now, position, self._pilot.confinement.region, way.floor if way else None, at_rest)
            place = self.place = gathering.place
            aim = self._aim_in_a_crowd(gathering, centre)
        has_way = aim and centre and (way is None or way.steer(now, position, aim, centre))
        return place, aim if has_way and (place or not self._config.own_place) else None

    def _aim_in_a_crowd(self, gathering: SlotAllocator, centre: Vector | None) -> Vector | None:
        """Until it is near, and under Nav2 throughout, its route is the one to the meeting point."""
        leaves_the_way = not self.handover and (gathering.is_near or not self.wayfinder)
        return gathering.place if gathering.place and leaves_the_way else centre

    def _reason_to_queue(self, news: Navigation) -> Fault | None:
        gathering = self.gathering
        if gathering and gathering.places and gathering.places.crowded_out:
            return _NO_PLACE
        return _NOT_ITS_TURN if gathering and gathering.turns.waits_for and not news.fault else None

    def _drive_itself(
        self, now: float, pose: Pose, footing: BaseState, goal: Reference | None, place: Vector | None
    ) -> Decision:
        pilot, way, around, agreed = self._pilot, self.wayfinder, self._model.around, self._member.agreed
        if way and (fault := way.fault(goal is not None, agreed)):
            return Decision(State.WAITING, fault, pilot.stop() if goal else self.stop())
        command = pilot.command(now, self._member.clock, pose, footing, around, goal) if goal else self.stop()
        if around and around.walkers and must_let_pass(now, pose, command, footing.body, around.walkers):
            return Decision(State.WAITING, _PASSING, pilot.stop()._replace(turn=command.turn))
        is_excused = not agreed or (pilot.rest.arrived and self._leads_to(goal, place))
        self._count(pose.position, footing, goal, is_excused)
        if is_excused:
            return Decision(State.ARRIVED if agreed else State.AGREEING, None, command)
        if self._headway.is_lost:
            return Decision(State.WAITING, self._what_holds(pose.position, footing, goal), command)
        return Decision(State.DRIVING, None, command)

    def _leads_to(self, goal: Reference | None, place: Vector | None) -> bool:
        route = self.wayfinder.router.route if self.wayfinder else None
        return bool(goal and place and math.dist(route.place if route else goal.place, place) <= SAME_PLACE)

    def _what_holds(self, position: Vector, footing: BaseState, goal: Reference | None) -> Fault:
        terrain = self._planner.terrain if self._planner else None
        room = terrain.wall_room.at(*position[:2]) if terrain else math.inf
        link = min([gap for _, gap in goal.tethers], default=math.inf) if goal else math.inf
        return self._headway.fault(*what_holds(position, footing.body.radius, self._model.around, room, link))

    def _count(self, position: Vector, footing: BaseState, goal: Reference | None, is_excused: bool) -> None:
        """This tick, for or against its headway. It may stand if it `is_excused`."""
        rest, around = self._pilot.rest, self._model.around
        if is_excused and (goal is None or rest.stands or (rest.arrived and any(goal.velocity))):
            self._headway.restart()
        elif footing.speed_limit:
            to_go = (goal.to_go if goal.waypoint else math.dist(position, goal.place)) if goal else math.inf
            turns = footing.body.differential or bool(around and around.view)
            self._headway.update(footing.body, position, to_go, turns)

    def _asked_by_the_team(self, now: float, bulletin: Flooding, position: Vector) -> tuple[Claim | None, list[Gap]]:
        """The claim that it must give way to, and the gaps to the ends of its radio links."""
        reach, own, give_way = self._config.link_range, self._pilot.claim, None
        claim = self._model.around and bulletin.claim(own.urgency if own else 0.0, position, own.flow if own else None)
        if claim:
            queue_place = QUEUE_PLACE * max(self._config.body.radius, self._model.teammates.packing)
            queue = queue_place * self._member.census.head_count  # of the whole team, in a corridor
            if math.dist(claim.position, position) < queue or reach < math.inf:
                give_way = Claim(claim.urgency, claim.velocity)
        if reach == math.inf:
            return give_way, []
        return give_way, connectivity_constraints(now, position, bulletin.positions(position), reach, self._config.body)

    def _goal(
        self, aim: Vector, position: Vector, footing: BaseState, give_way: Claim | None, links: list[Gap]
    ) -> Reference:
        gathering, slack = self.gathering, 0.0
        if gathering and self._config.gather and (gathering.crowd or self._member.census.head_count > 1):
            slack = gathering.berths.slack
        velocity, in_throng = self._member.law.velocity, bool(gathering and gathering.throng)
        goal = Reference(aim, velocity, slack, give_way, links, self._config.link_range, in_throng=in_throng)
        return self.wayfinder.along_the_route(goal, position, footing.noise) if self.wayfinder else goal

    def _retreat(self, now: float, pose: Pose, footing: BaseState) -> Decision:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot, member, failure = self._pilot, self._member, Fault(Kind.NO_AGREEMENT, self._member.failure)
        if self._way_in is None or pilot.rest.stands:
            may_drive = member.census.quorate and not self.handover
            self._way_in = pilot.confinement.way_in(pose.position, member.clock) if may_drive else None
        if self._way_in is None:
            return Decision(State.NO_AGREEMENT, failure, self.stop())
        command = pilot.command(now, member.clock, pose, footing, self._model.around, Reference(self._way_in))
        self._count(pose.position, footing, Reference(self._way_in), True)
        return Decision(State.NO_AGREEMENT, failure, command)
