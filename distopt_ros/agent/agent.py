"""One tick takes (time, inbox, readings) to (message, command, state).

Whenever the agent is in doubt its command is zero, and its reason says why.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..core.fault import Fault, Kind
from ..core.linalg import ZERO, Vector, plus, turned
from ..custom.law import CustomLaw, Runner
from ..maps.grid import Grid
from ..maps.outlook import Problem
from ..motion.body import STOP, Command, Discs, Pose
from ..problem.formula import DEPARTURE, Formula
from ..problem.local import LocalProblem
from ..protocol.bulletin import Bulletin
from ..protocol.law import Law
from ..protocol.member import Member
from ..protocol.minimax import MinimaxLaw
from ..protocol.paper import CentralizedLaw, PaperLaw, Table
from ..protocol.presence import Presence
from ..protocol.search import SearchLaw
from ..protocol.tree import TreeLaw
from ..protocol.wire import Packet, identity
from ..senses.pose_check import Trust
from ..senses.scan import Scan
from ..senses.senses import Senses
from ..surroundings.model import Model
from .call import Call
from .config import AgentConfig, Decision, State
from .driver import Driver
from .jobs import Job
from .lasting import Move
from .lookout import Lookout
from .planner import Planner

_CALLS_APART = 1009.0  # between the salts of successive calls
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
    """One robot: `Senses` say where it is, a `Member` moves its plan, and a `Driver` takes it there."""

    pose_fault: Fault | None
    _has_arrived: bool
    _bulletin: Bulletin  # with the member
    _presence: Presence  # likewise
    _releases: float  # of /stop, that the senses have been told of

    def __init__(
        self, config: AgentConfig, epoch: float, table: Table | None = None, runner: Runner | None = None
    ) -> None:
        """`epoch` is a whole number that should be greater at each restart.

        `table` is for the centralized law, and `runner` for a user's protocol.
        """
        self.config, self._runner = config, runner or Runner()
        self.interlock: Fault | None = None  # the host's reason to hold still, such as a base that does not listen
        self.jobs: list[Job] = []  # for the host to take, and do
        self.planner = Planner(config, self.jobs) if config.protocol == "search" else None
        self.cost, self.constraints = config.cost, config.constraints
        self._table, self._neighbours, self._halted = table, config.neighbours, False
        self.model = Model(config.body.radius, config.sensors.teammate_radius)
        self._driver = Driver(config, self.planner, self.model, self.jobs)
        self.handover = self._driver.handover
        self._call = Call(config.on_call)
        self.restart(epoch)

    def tick(
        self,
        now: float,
        inbox: Iterable[Packet],
        pose: Pose | None,
        nearby: Discs | None = None,
        scan: Scan | None = None,
    ) -> Tick:
        """Check the senses, take part in the protocol, and then drive, unless there is a reason to hold still.

        The readings are the latest of each kind. `now`, and every time in them, is in seconds of the host's clock.
        """
        senses, call = self.senses, self._call
        if self.member and self.config.on_call:
            call.number = self._bulletin.call(call.number)
        self.pose_fault = senses.locate(now, pose, commanded=call.is_on and not self.handover)
        here, self.met = senses.pose, False
        if here is None or (self.pose_fault and not self.member):
            return Tick(None, STOP, State.WAITING if call.is_on else State.IDLE, self.pose_fault)
        member = self.member or self._join(here)
        answering = self._answer_call(member, here)
        if not member.resting:
            self._update_problem(now, member, self._lookout.on_the_map(here))
        message = member.tick(now, inbox, self._has_arrived)
        if member.consensus.releases != self._releases:
            self._releases = member.consensus.releases
            senses.release()
            self._lookout.map_doubt.release(here.position)

        if not call.is_on:
            return Tick(message, STOP, State.IDLE, self.pose_fault)
        if member.resting:  # as at a start with no pose, the others hear nothing, and say whom they wait for
            return Tick(None, STOP, State.WAITING, self.pose_fault)
        if answering:  # so that the watchdog knows of the call before the robot moves
            return Tick(message, STOP, State.AGREEING)

        sensing_fault = self._look(now, here.position, nearby, scan)
        state, fault, command = self._decide(now, member, self._lookout.on_the_map(here), sensing_fault)
        self._has_arrived = state is State.ARRIVED
        self.met = self._bulletin.all_have_arrived(self._has_arrived)
        senses.check.commands.add(now, command)
        if self.config.command_frame == "world":  # the axes of the pose as it is read, which are the base's own
            command = Command(turned(command.linear, here.heading - senses.origin.yaw), command.turn)
        return Tick(message, command, state, fault)

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point."""
        return self.member.law.plan if self.member and not self.member.resting else None

    @property
    def is_halted(self) -> bool:
        return self._halted or bool(self.member and self.member.consensus.halted)

    @property
    def place(self) -> Vector | None:
        """Where it is to stand, once the team has agreed."""
        return self._driver.place

    @property
    def path(self) -> list[Vector]:
        """The way still to go, on a map."""
        way, pose = self._driver.wayfinder, self.senses.pose
        return way.router.path(self._lookout.on_the_map(pose).position) if way and pose else []

    @property
    def moves(self) -> list[Move]:
        """Of the agreed point in this meeting, for what this robot saw."""
        return self._driver.wayfinder.lasting.moves if self._driver.wayfinder else []

    def may_doze(self, now: float, inbox: Iterable[Packet]) -> bool:
        """Whether the host may leave this tick out and keep the inbox: it is idle, and has nothing to send or hear."""
        member = self.member
        if member is None or self._call.is_on or member.outbox.quiet.is_due(now, self.config.period):
            return False
        return not any(member.links.may_be_news(packet.data) for packet in inbox)

    def plan_at(self, now: float) -> Vector | None:
        """The plan, carried on from the last tick to another moment of the host's clock."""
        member, plan = self.member, self.plan
        return (
            plus(plan, member.law.velocity, member.consensus.clock_at(now) - member.clock) if member and plan else None
        )

    def set_problem(self, cost: Formula, constraints: Sequence[Formula]) -> None:
        """Go on from the present plan with another cost or other constraints."""
        self.cost, self.constraints = cost, constraints
        self._bind(changed=True)

    def set_values(self, parameters: Mapping[str, float]) -> None:
        """Go on with the same formulas, and other numbers for some of their parameters."""
        self.cost, self.constraints = self.cost.bound(parameters), [g.bound(parameters) for g in self.constraints]
        self._bind(changed=False)

    def set_map(self, grid: Grid) -> None:
        assert self.planner
        self.planner.grid = grid

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._neighbours = names
        if self.member:
            self.member.links.set_neighbours(names)

    def restart(self, epoch: float) -> None:
        """Leave the team, and join it afresh at the next pose."""
        config = self.config
        self.member: Member | None = None  # made at the first pose, from which the plan starts
        self.departure = ZERO  # from where `travel` is measured
        self.senses = Senses(config.sensors, config.body, config.constraints, config.dimension)
        self._lookout = Lookout(self.model, self.senses, config.period, self.jobs)
        self.pose_fault, self._has_arrived = None, False
        self._halted_on_refusal = False
        self.met = False  # the whole team has arrived
        self._epoch, self._releases = epoch, 0.0
        self._answered = -1.0 if config.on_call else 0.0  # the number of the call that the law belongs to
        self._driver.set_off(None)

    def meet(self, called: bool) -> None:
        """Obey /meet. The news also spreads along the graph."""
        self._call.hear(called)

    def halt(self, halted: bool) -> None:
        """Obey /stop. The news also spreads along the graph, to robots that missed it or that start later."""
        if self.member:
            self.member.consensus.halt(halted)
        elif halted != self._halted:  # a refused first pose is confirmed only by a halt that began after the refusal
            if self._halted_on_refusal and not halted:
                self.senses.release()
            self._halted_on_refusal = bool(self.pose_fault and self.pose_fault.kind is Kind.FIRST_POSE)
        self._halted = halted

    def _look(self, now: float, position: Vector, nearby: Discs | None, scan: Scan | None) -> Fault | None:
        """Bring the model up to date, unless a sensor is at fault. Its scans may put the pose in doubt."""
        if not self.config.body.radius:
            return None
        if gathering := self._driver.gathering:
            gathering.bookings.update(now)
        if self.planner or scan or gathering:
            self._lookout.gossip(now, position, self._presence)
        if self.handover:
            return None
        fault = self.senses.look(now, nearby, scan)
        if not fault:
            terrain = self.planner.terrain if self.planner else None
            self.pose_fault = self._lookout.update(now, position, self.pose_fault, nearby, terrain)
        return fault

    def _decide(self, now: float, member: Member, pose: Pose, sensing_fault: Fault | None) -> Decision:
        if self.is_halted:
            return self._hold(_HALTED)
        if self.interlock:
            return self._hold(self.interlock)
        check = self.senses.check
        may_try = self.pose_fault == check.fault and not sensing_fault  # the pose is fresh, and so is the scan
        if self.pose_fault and not (may_try and check.trust is Trust.NUDGING):
            return self._hold(self.pose_fault, check.probe(now) if may_try else STOP)
        if fault := sensing_fault or (self.planner and self.planner.fault(pose.position)):
            return self._hold(fault)
        if not (member.census.quorate or member.failure):
            return self._hold(Fault(Kind.NO_QUORUM, member.census.waiting_for()))
        try:
            decision = self._driver.drive(now, self._bulletin, self.senses, pose)
        except ArithmeticError as error:
            self._driver.stop()
            return Decision(State.NO_AGREEMENT, Fault(Kind.NO_AGREEMENT, str(error)))
        return Decision(State.WAITING, self.pose_fault, decision.command) if self.pose_fault else decision

    def _hold(self, fault: Fault, command: Command = STOP) -> Decision:
        self._driver.stop()
        return Decision(State.WAITING, fault, command)

    def _join(self, pose: Pose) -> Member:
        config = self.config
        member = self.member = Member(
            config.name,
            self._set_off(pose),
            self._neighbours,
            config.quorum,
            config.dimension,
            config.period,
            self._epoch,
        )
        member.consensus.halt(self._halted)
        self._bulletin, self._presence = Bulletin(member), Presence(member)
        self._driver.set_off(member)
        return member

    def _answer_call(self, member: Member, pose: Pose) -> bool:
        """Begin a meeting or a rest, if the call has changed; return whether it has. A meeting needs a pose."""
        call = self._call
        if call.number == self._answered or (call.is_on and self.pose_fault and member.resting):
            return False
        resting = not call.is_on or bool(self.pose_fault)
        self._answered = -1.0 if call.is_on and resting else call.number
        member.begin(self._set_off(pose), resting)
        self._bulletin.begin(call.number)
        self._driver.set_off(member, call.number)
        self.model.forget()  # others may have driven the robot meanwhile
        return True

    def _set_off(self, pose: Pose) -> Law:
        """A law whose plan starts from here."""
        config, self.departure = self.config, pose.position
        self._bind(changed=True)
        basics = self._problem, plus(pose.position, config.offset, -1.0), config.dimension, config.period
        if self.planner:
            self.planner.set_off()
            salt = self._epoch + identity(config.name) + _CALLS_APART * self._call.number
            return SearchLaw(*basics, config.objective == "worst", salt)
        if config.custom:
            return CustomLaw(basics, config.custom, config.name, config.one_way, self._call.number, self._runner)
        if config.protocol == "tree":
            return MinimaxLaw(*basics) if config.objective == "worst" else TreeLaw(*basics)
        if config.protocol == "centralized" and self._table is not None:
            return CentralizedLaw(*basics, config.gains, self._table, config.name)
        return PaperLaw(*basics, config.gains)

    def _update_problem(self, now: float, member: Member, pose: Pose) -> None:
        if self._uses_travel and (departure := self._bulletin.departure(self.departure)) != self.departure:
            self.departure = departure
            self._bind(changed=True)
        if isinstance(member.law, CustomLaw) and not self.pose_fault:
            member.law.locate(plus(pose.position, self.config.offset, -1.0))
        if self.planner and isinstance(member.law, SearchLaw):
            config, way = self.config, self._driver.wayfinder
            problem = Problem(self.cost, tuple(self.constraints), config.offset, self.departure)
            teammates = self.model.teammates.heard.values()
            self.planner.look_for_robots(now, pose.position, teammates, config.sensors.teammate_radius)
            self.planner.tabulate(now, member.law, problem, pose.position, way.lasting.obstacles if way else ())

    def _bind(self, changed: bool) -> None:
        """Give the formulas their parameters' present values. They have `changed` otherwise too, or else not."""
        values = dict(zip(DEPARTURE, self.departure))
        self.cost, self.constraints = self.cost.bound(values), [g.bound(values) for g in self.constraints]
        self._uses_travel = any(formula.uses_travel for formula in (self.cost, *self.constraints))
        self._problem = LocalProblem(self.cost, self.constraints, self.config.offset)
        self._driver.set_constraints(self.constraints, changed)
        if self.member:
            (self.member.law.change if changed else self.member.law.revalue)(self._problem)
