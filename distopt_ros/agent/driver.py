"""From the team's plan to a command: the goal that the pilot is given, and the state that results."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from ..core.fault import Fault, Kind
from ..core.linalg import Vector, plus
from ..motion.body import Command, Pose, Surroundings
from ..motion.courtesy import RightOfWay, tethers
from ..motion.crossing import about_to_cross
from ..motion.pilot import Footing, Goal, Pilot
from ..motion.progress import ALONE, Crowd, Phase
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
from .places import Places
from .planner import Planner
from .router import SAME_PLACE
from .wayfinder import Wayfinder

_NO_PLACE = Fault(
    Kind.NO_PLACE, "no place near the meeting point is both free and open to this robot", "it keeps looking"
)
_PASSING = Fault(Kind.SOMEBODY_PASSING, "somebody is about to cross its way", "the robot goes on when they have passed")
RUN_UP = 0.3  # seconds in which a robot that sets off gathers speed. Less creeps into a walker's way; more waits longer
_NO_WAY = Fault(Kind.NO_WAY, "it finds no way to its place", "the team will look for another")


class Driver:
    """Takes the robot to plan + offset, or to a place of its own beside that; itself, or through a `Handover`."""

    def __init__(self, config: AgentConfig, planner: Planner | None, model: Model, jobs: list[Job]) -> None:
        self._config, self._planner = config, planner if config.has_map else None
        self._model, self._jobs = model, jobs
        self._pilot = Pilot(config.body, Region(()), config.dimension, config.period)
        self._way_in: Vector | None = None  # where it is retreating to
        self.handover = Handover(config.goal_tolerance) if config.hands_over else None
        self.set_off()

    def set_off(self) -> None:
        """A new meeting begins."""
        self.place: Vector | None = None  # where the robot is to stand, as last agreed
        self._places = Places(self._config) if self._config.own_place else None
        planner = self._planner
        self.wayfinder = Wayfinder(self._config.body, planner, self._model, self._jobs) if planner else None
        self.stop()

    def set_constraints(self, constraints: Sequence[Formula], changed: bool) -> None:
        """They have `changed` as formulas, or else only in their values. On a map they are part of the terrain."""
        region, self._way_in = Region(() if self._planner else constraints), None
        if changed:
            self._pilot.set_region(region)
        else:
            self._pilot.confinement.reshape(region)

    def stop(self) -> None:
        self._pilot.stop()
        if self.handover:
            self.handover.goal = None

    def drive(self, now: float, member: Member, bulletin: Bulletin, senses: Senses, pose: Pose) -> Decision:
        place: Vector | None = plus(member.law.plan, self._config.offset) if member.law.has_plan else None
        if self._places and not member.failure:
            region, terrain = self._pilot.confinement.region, self._planner.terrain if self._planner else None
            self._places.update(now, member, bulletin, pose.position, region, terrain)
            place = self.place = self._places.place
            if self._places.crowded_out:
                self.stop()
                return Decision(State.WAITING, _NO_PLACE)
        elif member.agreed_plan:
            self.place = plus(member.agreed_plan, self._config.offset)
        if self.handover is None:
            return self._drive_itself(now, member, bulletin, senses, pose, place)
        if member.failure:
            self.stop()
            return Decision(State.NO_AGREEMENT, Fault(Kind.NO_AGREEMENT, member.failure))
        decision = self.handover.decide(now, member.agreed, place, member.law.plan, pose)
        self.place = self.handover.goal.position if self.handover.goal else None
        return decision

    def _drive_itself(
        self, now: float, member: Member, bulletin: Bulletin, senses: Senses, pose: Pose, place: Vector | None
    ) -> Decision:
        pilot, way, around = self._pilot, self.wayfinder, self._model.around
        footing = Footing(senses.body, senses.check.noise, senses.check.ignored, senses.check.speed_limit(now))
        if way and around:
            progress = pilot.progress
            way.look(now, pose.position, progress.near_crowd)
            way.lasting.follow(now, member.clock, member.agreed_plan)
            way.router.watch(
                now, 0.0 if progress.standing or progress.touching else progress.stalled, progress.near_crowd
            )
        if member.failure:
            return self._retreat(now, member, pose, footing, around)
        self._way_in = None
        goal = self._goal(now, member, bulletin, pose, footing, around, place)
        if goal is None:
            pilot.stop()
            if member.agreed and way and way.router.route and not way.router.route.exists:
                return Decision(State.WAITING, _NO_WAY)
            return Decision(State.DRIVING if member.agreed else State.AGREEING)
        if way and way.fault and not (pilot.progress.touching and pilot.progress.near_crowd):
            return Decision(State.WAITING, way.fault, pilot.pause(self._config.period))
        command = pilot.command(now, member.clock, pose, footing, around, goal)
        if (
            around
            and around.walkers
            and any(command.linear)
            and self._must_let_pass(now, pose, footing, around, command)
        ):
            return Decision(State.WAITING, _PASSING, pilot.pause(self._config.period)._replace(turn=command.turn))
        if not member.agreed:
            return Decision(State.AGREEING, None, command)
        if pilot.arrived and place and math.dist(goal.route.place if goal.route else goal.place, place) <= SAME_PLACE:
            return Decision(State.ARRIVED, None, command)
        if pilot.progress.phase is Phase.BLOCKED:
            return Decision(State.WAITING, pilot.why_blocked(pose.position, around), command)
        return Decision(State.DRIVING, None, command)

    def _must_let_pass(self, now: float, pose: Pose, footing: Footing, around: Surroundings, command: Command) -> bool:
        """Judged at the speed that the robot may reach meanwhile, or it would creep on between stops."""
        (x, y, _), (u, v, _), body = pose.position, command.linear, footing.body
        speed = min(body.top_speed, math.hypot(u, v) + RUN_UP * min(body.max_acceleration, body.top_speed / RUN_UP))
        velocity = cmath.rect(speed, pose.heading + math.atan2(v, u))
        return about_to_cross(now, complex(x, y), velocity, body, around.walkers) is not None

    def _goal(
        self,
        now: float,
        member: Member,
        bulletin: Bulletin,
        pose: Pose,
        footing: Footing,
        around: Surroundings | None,
        place: Vector | None,
    ) -> Goal | None:
        """None while there is no place to go to, or no route there."""
        config, planner, way, position = self._config, self._planner, self.wayfinder, pose.position
        crowd, give_way, links = ALONE, None, []
        if around:
            everyone = Crowd(max(config.body.radius, self._model.teammates.packing), member.head_count)
            crowd = everyone if config.gather and not config.own_place else ALONE
            claim = bulletin.claim(self._pilot.urgency, position, self._pilot.claim)
            if claim and math.dist(claim.position, position) < 2.0 * everyone.queue:
                give_way = RightOfWay(claim.urgency, claim.velocity)
        if config.link_range < math.inf:
            links = tethers(now, position, bulletin.positions(position), config.link_range, config.body)
        if place is None:
            return None
        goal = Goal(place, member.law.velocity, crowd, give_way, links, config.link_range)
        if planner is None or way is None:
            return goal
        if not way.steer(now, position, place):
            return None
        router = way.router
        assert router.route and planner.terrain
        walls = Walls(planner.terrain, position, footing.noise, around.hits.points if around and around.hits else ())
        # Until the route to a new place is ready, it keeps to the old one.
        return goal._replace(
            place=router.route.place if crowd.robots > 1 else self._by_the_pose(router.route.place),
            route=router.plain_route,
            waypoint=router.waypoint,
            to_go=router.to_go,
            walls=walls,
        )

    def _by_the_pose(self, place: Vector) -> Vector:
        """The localiser has the last word on where a robot's own place is, unless the laser shows a wall there."""
        terrain, (x, y, z) = self._planner.terrain if self._planner else None, plus(place, self._model.offset)
        return (
            (x, y, z)
            if terrain and terrain.room.at(x, y) >= min(terrain.room.at(*place[:2]), COMFORTABLE_ROOM)
            else place
        )

    def _retreat(
        self, now: float, member: Member, pose: Pose, footing: Footing, around: Surroundings | None
    ) -> Decision:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot, failure = self._pilot, Fault(Kind.NO_AGREEMENT, member.failure)
        if self._way_in is None or pilot.progress.standing:
            self._way_in = pilot.confinement.way_in(pose.position, member.clock) if member.quorate else None
        if self._way_in is None:
            return Decision(State.NO_AGREEMENT, failure, pilot.stop())
        command = pilot.command(now, member.clock, pose, footing, around, Goal(self._way_in))
        return Decision(State.NO_AGREEMENT, failure, command)
