"""The pure agent. One tick takes (time, inbox, pose, surroundings) to (message, command, state).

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

from .core.linalg import ZERO, Vector, length, plus, wrapped
from .motion.body import Body, Command, Pose, Surroundings
from .motion.pilot import Goal, Pilot
from .problem.formula import Formula
from .problem.local import LocalProblem
from .problem.region import Region
from .protocol.law import Law
from .protocol.member import Member
from .protocol.paper import CentralizedLaw, Gains, PaperLaw, Table
from .protocol.tree import TreeLaw
from .protocol.wire import Packet

# A first pose within these metres and radians of zero is odometry that has just begun. With more, a robot that really
# stands near the origin is refused; with less, one that was nudged goes unnoticed.
ZERO_POSITION, ZERO_HEADING = 0.02, 0.05
# How near to `start` and `heading` such a pose must be, to be believed. Less refuses a robot that was put down by eye.
PLACED_METRES, PLACED_FRACTION, PLACED_HEADING = 0.1, 0.3, 0.2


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
    start: Vector | None = None  # where the first pose is expected, if that is known
    heading: float = 0.0
    sensor_timeout: float = 0.5


class Tick(NamedTuple):
    """What one tick gives the host to send."""

    message: array[float] | None  # None until the robot knows where it is
    command: Command
    state: State
    reason: str


class Agent:
    """One robot: a `Member` moves its plan of the meeting point, and a `Pilot` drives its body to plan + offset."""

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
        self._halted = self._read_zero = False

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point."""
        return self.member.law.plan if self.member else None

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
        self._pilot.stop()

    def halt(self, halted: bool) -> None:
        """Obey /stop. The news also spreads along the graph, to robots that missed it or that start later."""
        self._halted = halted
        if self.member:
            self.member.halt(halted)

    def tick(self, now: float, inbox: Iterable[Packet], pose: Pose | None, around: Surroundings | None = None) -> Tick:
        """Check the pose, take part in the protocol, and then drive, unless there is a reason to hold still.

        `now`, and every time in the inputs, is in seconds of the host's clock.
        """
        pose_fault = self._pose_fault(now, pose)
        if pose is None or (pose_fault and not self.member):
            return Tick(None, self._pilot.stop(), State.WAITING, pose_fault)
        member = self.member or self._join(pose)
        message = member.tick(now, inbox)
        if reason := self._reason_to_hold(member, pose_fault or self.interlock or self._sensing_fault(now, around)):
            return Tick(message, self._pilot.stop(), State.WAITING, reason)
        try:
            return Tick(message, *self._drive(now, member, pose, around))
        except ArithmeticError as error:
            return Tick(message, self._pilot.stop(), State.NO_AGREEMENT, str(error))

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

    def _reason_to_hold(self, member: Member, fault: str) -> str:
        if self._halted or member.halted:
            return "halted by /stop; publish false there to go on"
        if fault or member.quorate or member.failure:
            return fault
        return member.waiting_for()

    def _pose_fault(self, now: float, pose: Pose | None) -> str:
        config = self.config
        if pose is None:
            return "no pose has come yet"
        if not math.isfinite(sum(pose.position) + pose.heading):
            return "the pose is not finite"
        if not 0.0 <= now - pose.at <= config.sensor_timeout:
            return f"the pose is stale: none for over {config.sensor_timeout:g} s"
        if not self.member and config.start and self._misses_origin(pose, config.start):
            return (
                "the odometry reads zero, but 'start' and 'heading' say otherwise; "
                "for wheel odometry set 'pose_origin: start', or else correct 'start'"
            )
        return ""

    def _misses_origin(self, pose: Pose, start: Vector) -> bool:
        """Once the pose has read zero, a nudge does not clear the fault: it must come round to `start`."""
        if length(pose.position) < ZERO_POSITION and abs(wrapped(pose.heading)) < ZERO_HEADING:
            self._read_zero = True
        near = math.dist(pose.position, start) <= max(PLACED_METRES, PLACED_FRACTION * length(start))
        aligned = abs(wrapped(pose.heading - self.config.heading)) <= PLACED_HEADING
        return self._read_zero and not (near and aligned)

    def _sensing_fault(self, now: float, around: Surroundings | None) -> str:
        if not self.config.body.radius:
            return ""
        if around is None:
            return "nothing has come on 'nearby' or 'scan', which a robot with a radius needs; is proximity running?"
        if not 0.0 <= now - around.at <= self.config.sensor_timeout:
            return f"sensing is stale: nothing on 'nearby' or 'scan' for over {self.config.sensor_timeout:g} s"
        return "" if math.isfinite(sum(map(sum, around.points))) else "a body nearby has a position that is not finite"

    def _drive(self, now: float, member: Member, pose: Pose, around: Surroundings | None) -> tuple[Command, State, str]:
        pilot, config = self._pilot, self.config
        if member.failure:
            return self._retreat(now, member, pose, around), State.NO_AGREEMENT, member.failure
        self._way_in = None
        crowd_scale = 0.0
        if config.gather and around and config.body.radius:
            crowd_scale = max(config.body.radius, around.radius) * math.sqrt(member.head_count)
        goal = Goal(plus(member.law.plan, config.offset), member.law.velocity, crowd_scale)
        command = pilot.command(now, member.clock, pose, around, goal)
        if not member.agreed:
            return command, State.AGREEING, ""
        if pilot.progress.arrived:
            return command, State.ARRIVED, ""
        if pilot.progress.standing:
            return command, State.WAITING, "other bodies block the way to its place"
        return command, State.DRIVING, ""

    def _retreat(self, now: float, member: Member, pose: Pose, around: Surroundings | None) -> Command:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot = self._pilot
        if self._way_in is None or pilot.progress.standing:
            self._way_in = pilot.way_in(pose.position, member.clock) if member.quorate else None
        if self._way_in is None:
            return pilot.stop()
        return pilot.command(now, member.clock, pose, around, Goal(self._way_in))
