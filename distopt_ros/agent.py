"""The pure agent. One tick takes (time, inbox, readings) to (message, command, state).

It does no input or output and reads no clock. The ROS node and the simulator both step it, and neither holds any
control logic. Whenever the agent is in doubt its command is zero, and its reason says why.
"""

from __future__ import annotations

import enum
import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .core.linalg import ZERO, Vector, plus, turned
from .motion.body import STOP, Body, Command, Discs, Pose
from .motion.courtesy import tethers
from .motion.pilot import Goal, Pilot
from .motion.progress import ALONE, Crowd, Phase
from .problem.formula import Formula
from .problem.local import LocalProblem
from .problem.region import Region
from .protocol.bulletin import Bulletin
from .protocol.law import Law
from .protocol.member import Member
from .protocol.paper import CentralizedLaw, Gains, PaperLaw, Table
from .protocol.tree import TreeLaw
from .protocol.wire import Packet
from .senses.config import SensorConfig
from .senses.scan import Scan
from .senses.senses import Senses


class State(str, enum.Enum):
    """In the order of their numbers on `report`."""

    WAITING = "waiting"
    AGREEING = "agreeing"
    DRIVING = "driving"
    ARRIVED = "arrived"
    NO_AGREEMENT = "no agreement"


@dataclass(frozen=True)
class AgentConfig:
    """All that one agent is told. Nothing in it is about another robot's cost or constraints."""

    name: str
    dimension: int
    cost: Formula
    constraints: Sequence[Formula] = ()
    neighbours: Sequence[str] = ()
    quorum: int = 1
    protocol: str = "tree"
    gains: Gains = field(default_factory=Gains)
    rate: float = 20.0
    body: Body = field(default_factory=Body)
    offset: Vector = ZERO
    gather: bool = True  # other bodies are bound for the same place
    sensors: SensorConfig = field(default_factory=SensorConfig)
    command_frame: str = "body"
    link_range: float = math.inf  # metres, if the graph follows the bodies


class Tick(NamedTuple):
    """What one tick gives the host to send."""

    message: array[float] | None  # None until the robot knows where it is
    command: Command  # in the frame that the base takes
    state: State
    reason: str


class Agent:
    """One robot: `Senses` say where it is, a `Member` moves its plan, and a `Pilot` drives it to plan + offset."""

    def __init__(self, config: AgentConfig, epoch: float, table: Table | None = None) -> None:
        """`epoch` is a whole number that should be greater at each restart; `table` is for the centralized law."""
        self.config = config
        self.interlock = ""  # the host's reason to hold still, such as a base that does not listen
        self.member: Member | None = None  # made at the first pose, from which the plan starts
        self._epoch, self._table = epoch, table
        self._neighbours = config.neighbours
        self._problem = LocalProblem(config.cost, config.constraints, config.offset)
        self._pilot = Pilot(config.body, Region(config.constraints), config.dimension, 1.0 / config.rate)
        self._way_in: Vector | None = None  # where it is retreating to
        self.senses = self._fresh_senses()
        self.pose_fault = ""
        self._halted = False
        self._releases = 0.0

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point."""
        return self.member.law.plan if self.member else None

    def plan_at(self, now: float) -> Vector | None:
        """The plan, carried on from the last tick to another moment of the host's clock."""
        member = self.member
        return plus(member.law.plan, member.law.velocity, member.clock_at(now) - member.clock) if member else None

    def set_problem(self, cost: Formula, constraints: Sequence[Formula]) -> None:
        """Go on from the present plan with another cost or other constraints."""
        self._problem = LocalProblem(cost, constraints, self.config.offset)
        self._pilot.set_region(Region(constraints))
        self._way_in = None
        if self.member:
            self.member.law.change(self._problem)

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._neighbours = names
        if self.member:
            self.member.links.set_neighbours(names)

    def restart(self, epoch: float) -> None:
        """Leave the team, and join it afresh at the next pose."""
        self.member, self._epoch, self._way_in = None, epoch, None
        self.senses = self._fresh_senses()
        self._pilot.stop()

    def halt(self, halted: bool) -> None:
        """Obey /stop. The news also spreads along the graph, to robots that missed it or that start later."""
        self._halted = halted
        if self.member:
            self.member.halt(halted)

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
        senses = self.senses
        self.pose_fault = senses.locate(now, pose)
        if senses.pose is None or (self.pose_fault and not self.member):
            return Tick(None, self._pilot.stop(), State.WAITING, self.pose_fault)
        member = self.member or self._join(senses.pose)
        message = member.tick(now, inbox)
        if member.releases != self._releases:
            self._releases = member.releases
            senses.release()

        command, state, reason = self._decide(now, member, senses.pose, senses.look(now, nearby, scan))
        senses.check.commands.add(now, command)
        if self.config.command_frame == "world":  # the axes of the pose as it is read, which are the base's own
            command = Command(turned(command.linear, senses.pose.heading - senses.origin.yaw), command.turn)
        return Tick(message, command, state, reason)

    def _decide(self, now: float, member: Member, pose: Pose, sensing_fault: str) -> tuple[Command, State, str]:
        if self._halted or member.halted:
            return self._hold("halted by /stop; publish false there to go on")
        if self.interlock:
            return self._hold(self.interlock)
        if self.pose_fault:
            fresh = self.pose_fault == self.senses.check.fault and not sensing_fault
            return self._hold(self.pose_fault, self.senses.check.probe(now) if fresh else STOP)
        if sensing_fault:
            return self._hold(sensing_fault)
        if not (member.quorate or member.failure):
            return self._hold(member.waiting_for())
        try:
            return self._drive(now, member, pose)
        except ArithmeticError as error:
            return self._pilot.stop(), State.NO_AGREEMENT, str(error)

    def _hold(self, reason: str, command: Command = STOP) -> tuple[Command, State, str]:
        self._pilot.stop()
        return command, State.WAITING, reason

    def _fresh_senses(self) -> Senses:
        config = self.config
        return Senses(config.sensors, config.body, config.constraints, config.dimension, 1.0 / config.rate)

    def _join(self, pose: Pose) -> Member:
        config = self.config
        period = 1.0 / config.rate
        basics = self._problem, plus(pose.position, config.offset, -1.0), config.dimension, period
        law: Law
        if config.protocol == "tree":
            law = TreeLaw(*basics)
        elif config.protocol == "centralized" and self._table is not None:
            law = CentralizedLaw(*basics, config.gains, self._table, config.name)
        else:
            law = PaperLaw(*basics, config.gains)
        self.member = Member(config.name, law, self._neighbours, config.quorum, config.dimension, period, self._epoch)
        self.member.halt(self._halted)
        return self.member

    def _drive(self, now: float, member: Member, pose: Pose) -> tuple[Command, State, str]:
        pilot, around, reckoning = self._pilot, self.senses.surroundings, self.senses.check.reckoning
        pilot.progress.ignored, pilot.noise = reckoning.ignored, reckoning.measured_noise
        if member.failure:
            return self._retreat(now, member, pose), State.NO_AGREEMENT, member.failure
        self._way_in = None
        command = pilot.command(now, member.clock, pose, around, self._goal(now, member, pose))
        if not member.agreed:
            return command, State.AGREEING, ""
        if pilot.arrived:
            return command, State.ARRIVED, ""
        if pilot.progress.phase is Phase.BLOCKED:
            return command, State.WAITING, pilot.why_blocked(pose.position, around)
        return command, State.DRIVING, ""

    def _goal(self, now: float, member: Member, pose: Pose) -> Goal:
        config, around, bulletin = self.config, self.senses.surroundings, Bulletin(member)
        crowd, give_way, links = ALONE, None, []
        if around:
            everyone = Crowd(max(config.body.radius, around.bodies.radius), member.head_count)
            crowd = everyone if config.gather else ALONE
            claim = bulletin.claim(self._pilot.urgency, pose.position, self._pilot.claim)
            if claim and math.dist(claim.position, pose.position) < 2.0 * everyone.queue:
                give_way = claim.velocity
        if config.link_range < math.inf:
            links = tethers(now, pose.position, bulletin.positions(pose.position), config.link_range, config.body)
        return Goal(
            plus(member.law.plan, config.offset), member.law.velocity, crowd, give_way, links, config.link_range
        )

    def _retreat(self, now: float, member: Member, pose: Pose) -> Command:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot = self._pilot
        if self._way_in is None or pilot.progress.standing:
            self._way_in = pilot.confinement.way_in(pose.position, member.clock) if member.quorate else None
        if self._way_in is None:
            return pilot.stop()
        return pilot.command(now, member.clock, pose, self.senses.surroundings, Goal(self._way_in))
