"""One tick takes (time, inbox, readings) to (message, command, state).

Whenever the agent is in doubt its command is zero, and its reason says why.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..core.body import STOP, Command, Discs, Pose
from ..core.fault import Fault, Kind
from ..core.jobs import Job
from ..core.linalg import Vector, minus, plus, turned
from ..core.state import Decision, State
from ..laws.cost_tables import CostTableBuilder
from ..laws.law import Law
from ..laws.paper import Table
from ..laws.search import SearchLaw
from ..laws.user.law import CustomLaw, Runner
from ..motion.nav2_client import NO_NEWS, Navigation
from ..motion.persistent_obstacles import PointMove
from ..problem.formula import Formula
from ..problem.maps.grid import Grid
from ..problem.own_problem import OwnProblem
from ..senses.estimator import StateEstimator
from ..senses.obstacle_map import ObstacleMap
from ..senses.pose_monitor import Trust
from ..senses.scan import Scan
from ..team.flooding import Flooding
from ..team.switches import Call, Halt
from ..team.team import Team
from ..team.wire import Packet
from .config import AgentConfig
from .driver import Driver
from .laws import Laws
from .lookout import Lookout

_HALTED = Fault(Kind.HALTED, "halted by /stop", "publish false there to go on")


class Tick(NamedTuple):
    """What one tick gives the host to send."""

    message: array[float] | None  # None until the robot knows where it is, and on most ticks of a quiet one
    command: Command  # in the frame that the base takes
    state: State
    fault: Fault | None = None

    @property
    def reason(self) -> str:
        return str(self.fault or "")


class Agent:
    """One robot: `StateEstimator` say where it is, a `Team` moves its plan, and a `Driver` takes it there."""

    pose_fault: Fault | None
    _has_arrived: bool
    _bulletin: Flooding  # with the member

    def __init__(
        self, config: AgentConfig, epoch: float, table: Table | None = None, runner: Runner | None = None
    ) -> None:
        """`epoch` is a whole number that should be greater at each restart.

        `table` is for the centralized law, and `runner` for a user's protocol.
        """
        self.config = config
        self.problem = OwnProblem(config.cost, config.constraints, config.offset)
        self.jobs: list[Job] = []  # for the host to take, and do
        self.planner = CostTableBuilder(config.map_settings, self.jobs) if config.protocol == "search" else None
        self.model = ObstacleMap(config.body.radius, config.sensors.teammate_radius)
        self._driver = Driver(config, self.planner, self.model, self.jobs)
        self._laws, self._neighbours = Laws(config, epoch, table, runner or Runner()), config.neighbours
        self._call, self._halt = Call(config.on_call), Halt()
        self.restart(epoch)

    def tick(
        self,
        now: float,
        inbox: Iterable[Packet],
        pose: Pose | None,
        nearby: Discs | None = None,
        scan: Scan | None = None,
        interlock: Fault | None = None,
        navigation: Navigation = NO_NEWS,
    ) -> Tick:
        """Check the senses, take part in the protocol, and then drive, unless there is a reason to hold still.

        The readings are the latest of each kind. `now`, and every time in them, is in seconds of the host's clock.
        `interlock` is the host's reason to hold still, such as a base that does not listen.
        """
        senses, call, config = self.senses, self._call, self.config
        if self.member and config.on_call:
            call.catch_up(self._bulletin.call(call.number))
        self.pose_fault = senses.locate(now, pose, commanded=call.is_on and not config.hands_over)
        here, self.met = senses.pose, False
        if here is None or (self.pose_fault and not self.member):
            return Tick(None, STOP, State.WAITING if call.is_on else State.IDLE, self.pose_fault)
        member = self.member or self._join(here)
        answering = config.on_call and self._answer_call(member, here)
        message = self._take_part(now, member, inbox, here)

        if not call.is_on:
            return Tick(message, STOP, State.IDLE, self.pose_fault)
        if member.resting:  # as at a start with no pose, the others hear nothing, and say whom they wait for
            return Tick(None, STOP, State.WAITING, self.pose_fault)
        if answering:  # so that the watchdog knows of the call before the robot moves
            return Tick(message, STOP, State.AGREEING)

        sensing_fault = self._look(now, here.position, nearby, scan) if config.body.radius else None
        on_the_map = self._lookout.on_the_map(here)
        held = self._hold(now, member, on_the_map.position, interlock, sensing_fault)
        state, fault, command = held or self._drive(now, on_the_map, navigation)
        self._has_arrived = state is State.ARRIVED
        self.met = self._bulletin.all_have_arrived(self._has_arrived)
        senses.check.commands.add(now, command)
        if config.command_frame == "world":  # the axes of the pose as it is read, which are the base's own
            command = Command(turned(command.linear, here.heading - senses.origin.yaw), command.turn)
        return Tick(message, command, state, fault)

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point."""
        return self.member.law.plan if self.member and not self.member.resting else None

    @property
    def is_halted(self) -> bool:
        return self._halt.is_on or bool(self.member and self.member.consensus.halted)

    @property
    def place(self) -> Vector | None:
        """Where it is to stand, once the team has agreed."""
        return self._driver.place

    @property
    def goal(self) -> Pose | None:
        """For the navigator that it hands over to; None while that must not drive for us."""
        return self._driver.handover.goal if self._driver.handover else None

    @property
    def path(self) -> list[Vector]:
        """The way still to go, on a map."""
        way, pose = self._driver.wayfinder, self.senses.pose
        return way.router.path(self._lookout.on_the_map(pose).position) if way and pose else []

    @property
    def moves(self) -> list[PointMove]:
        """Of the agreed point in this meeting, for what this robot saw."""
        return self._driver.wayfinder.lasting.moves if self._driver.wayfinder else []

    @property
    def may_doze(self) -> bool:
        """Whether a tick for each `quiet.INTERVAL` will do: it is idle, and neither it nor a neighbour has news."""
        return bool(self.member and self.member.outbox.quiet.is_quiet and not self._call.is_on)

    def plan_at(self, now: float) -> Vector | None:
        """The plan, carried on from the last tick to another moment of the host's clock."""
        member, plan = self.member, self.plan
        return (
            plus(plan, member.law.velocity, member.consensus.clock_at(now) - member.clock) if member and plan else None
        )

    def set_problem(self, cost: Formula, constraints: Sequence[Formula]) -> None:
        """Go on from the present plan with another cost or other constraints."""
        self._adopt(OwnProblem(cost, constraints, self.problem.offset, self.problem.departure), changed=True)

    def set_values(self, parameters: Mapping[str, float]) -> None:
        """Go on with the same formulas, and other numbers for some of their parameters."""
        self._adopt(self.problem.with_values(parameters), changed=False)

    def set_map(self, grid: Grid) -> None:
        assert self.planner
        self.planner.set_map(grid)

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._neighbours = names
        if self.member:
            self.member.links.set_neighbours(names)

    def restart(self, epoch: float) -> None:
        """Leave the team, and join it afresh at the next pose."""
        config = self.config
        self.member: Team | None = None  # made at the first pose, from which the plan starts
        self.senses = StateEstimator(config.sensors, config.body, config.constraints, config.dimension)
        self._lookout = Lookout(self.model, self.senses, config.period, self.jobs)
        self.pose_fault, self._has_arrived = None, False
        self.met = False  # the whole team has arrived
        self._laws = self._laws._replace(epoch=epoch)
        self._call, self._halt = Call(config.on_call, self._call.number), Halt(self._halt.is_on)
        self._driver.set_off(None)

    def meet(self, called: bool) -> None:
        """Obey /meet. The news also spreads along the graph."""
        self._call.hear(called)

    def halt(self, halted: bool) -> None:
        """Obey /stop. The news also spreads along the graph, to robots that missed it or that start later."""
        releases_first_pose = self._halt.hear(halted, self.pose_fault)
        if self.member:
            self.member.consensus.halt(halted)
        elif releases_first_pose:
            self.senses.release()

    def _join(self, pose: Pose) -> Team:
        config, law, epoch = self.config, self._set_off(pose), self._laws.epoch
        member = Team(config.name, law, self._neighbours, config.quorum, config.dimension, config.period, epoch)
        member.consensus.halt(self._halt.is_on)
        self.member, self._bulletin = member, Flooding(member)
        self._driver.set_off(member)
        return member

    def _answer_call(self, member: Team, pose: Pose) -> bool:
        """Begin a meeting or a rest, if the call has changed; return whether it has."""
        call = self._call
        if not call.answer(not self.pose_fault, member.resting):
            return False
        member.begin(self._set_off(pose), resting=not call.is_on or bool(self.pose_fault))
        self._bulletin.begin(call.number)
        self._driver.set_off(member, call.number)
        self.model.forget()  # others may have driven the robot meanwhile
        return True

    def _set_off(self, pose: Pose) -> Law:
        """A law whose plan starts from here."""
        self._adopt(self.problem.departed_from(pose.position), changed=True)
        if self.planner:
            self.planner.set_off()
        return self._laws.new(self.problem.for_the_law, minus(pose.position, self.config.offset), self._call.number)

    def _adopt(self, problem: OwnProblem, changed: bool) -> None:
        """Its formulas have `changed`, or else only their values have."""
        self.problem = problem
        self._driver.set_constraints(problem.constraints, changed)
        if self.member:
            (self.member.law.change if changed else self.member.law.revalue)(problem.for_the_law)

    def _take_part(self, now: float, member: Team, inbox: Iterable[Packet], pose: Pose) -> array[float] | None:
        """In the protocol. Returns the message."""
        if not member.resting:
            self._inform(now, member.law, pose)
        message = member.tick(now, inbox, self._has_arrived)
        if self._halt.catch_up(member.consensus.releases):
            self.senses.release()
            self._lookout.map_doubt.release(pose.position)
        return message

    def _inform(self, now: float, law: Law, pose: Pose) -> None:
        """Give the law what it needs beside the formulas."""
        problem = self.problem
        if problem.uses_travel and (departure := self._bulletin.departure(problem.departure)) != problem.departure:
            self._adopt(problem.departed_from(departure), changed=True)
        if self.config.custom and isinstance(law, CustomLaw) and not self.pose_fault:
            law.locate(minus(pose.position, self.config.offset))
        if self.planner and isinstance(law, SearchLaw):
            position, way = self._lookout.on_the_map(pose).position, self._driver.wayfinder
            self.planner.look_for_robots(now, position, self.model.teammates.heard.values())
            self.planner.tabulate(now, law, self.problem.for_a_table, position, way.lasting.obstacles if way else ())

    def _look(self, now: float, position: Vector, nearby: Discs | None, scan: Scan | None) -> Fault | None:
        """Bring the model up to date, unless a sensor is at fault. Its scans may put the pose in doubt."""
        if gathering := self._driver.gathering:
            gathering.bookings.update(now)
        if self.member and (self.planner or scan or gathering):
            self._lookout.gossip(now, position, self.member)
        if self.config.hands_over:
            return None
        fault = self.senses.look(now, nearby, scan)
        if not fault:
            terrain = self.planner.terrain if self.planner else None
            self.pose_fault = self._lookout.update(now, position, self.pose_fault, nearby, terrain)
        return fault

    def _hold(
        self, now: float, member: Team, position: Vector, interlock: Fault | None, sensing_fault: Fault | None
    ) -> Decision | None:
        """Stand, for the first reason that there is. If its pose is in doubt it may turn on the spot, as a test."""
        check, fault, command = self.senses.check, _HALTED if self.is_halted else interlock, STOP
        if self.pose_fault and not fault:
            may_try = self.pose_fault == check.fault and not sensing_fault  # the pose is fresh, and so is the scan
            if not (may_try and check.trust is Trust.NUDGING):
                fault, command = self.pose_fault, check.probe(now) if may_try else STOP
        fault = fault or sensing_fault or (self.planner.fault(position) if self.planner else None) or _no_quorum(member)
        if fault is None:
            return None
        self._driver.stop()
        return Decision(State.WAITING, fault, command)

    def _drive(self, now: float, pose: Pose, navigation: Navigation) -> Decision:
        try:
            decision = self._driver.drive(now, self._bulletin, pose, self.senses.footing(now), navigation)
        except ArithmeticError as error:
            return Decision(State.NO_AGREEMENT, Fault(Kind.NO_AGREEMENT, str(error)), self._driver.stop())
        return Decision(State.WAITING, self.pose_fault, decision.command) if self.pose_fault else decision


def _no_quorum(member: Team) -> Fault | None:
    return None if member.census.quorate or member.failure else Fault(Kind.NO_QUORUM, member.census.waiting_for())
