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
from .motion.pilot import Pilot
from .problem.formula import Formula
from .problem.local import LocalProblem
from .problem.region import Region
from .protocol.law import Law
from .protocol.member import Letter, Member
from .protocol.paper import CentralizedLaw, Gains, PaperLaw, Table
from .protocol.tree import TreeLaw


class State(str, enum.Enum):
    WAITING = "waiting"
    AGREEING = "agreeing"
    DRIVING = "driving"
    ARRIVED = "arrived"
    NO_AGREEMENT = "no agreement"


@dataclass(frozen=True)
class Share:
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
    message: array[float] | None  # None until the robot knows where it is
    command: Command
    state: State
    reason: str


class Agent:
    def __init__(self, share: Share, epoch: float, table: Table | None = None) -> None:
        """`epoch` is a whole number that should be greater at each restart; `table` is for the centralized law."""
        self.share = share
        self.hindrance = ""  # the host's reason to hold still, such as a base that does not listen
        self.member: Member | None = None  # made at the first pose, from which the plan starts
        self._epoch, self._table = epoch, table
        self._neighbours = share.neighbours
        self._problem = LocalProblem(share.cost, share.constraints, share.offset)
        self._pilot = Pilot(share.body, Region(share.constraints), share.dimension, 1.0 / share.rate)
        self._refuge: Vector | None = None
        self._halted = self._read_zero = False

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point."""
        return self.member.law.plan if self.member else None

    def set_problem(self, cost: Formula, constraints: Sequence[Formula]) -> None:
        self._problem = LocalProblem(cost, constraints, self.share.offset)
        self._pilot.set_region(Region(constraints))
        self._refuge = None
        if self.member:
            self.member.law.change(self._problem)

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._neighbours = names
        if self.member:
            self.member.links.set_neighbours(names)

    def restart(self, epoch: float) -> None:
        """Leave the team, and join it afresh at the next pose."""
        self.member, self._epoch, self._refuge = None, epoch, None
        self._pilot.stop()

    def halt(self, halted: bool) -> None:
        """Obey /stop. The news also spreads along the graph, to robots that missed it or that start later."""
        self._halted = halted
        if self.member and self.member.halts % 2 != halted:
            self.member.halts += 1.0

    def tick(self, now: float, inbox: Iterable[Letter], pose: Pose | None, around: Surroundings | None = None) -> Tick:
        doubt = self._doubt_pose(now, pose)
        if pose is None or (doubt and not self.member):
            return Tick(None, self._pilot.stop(), State.WAITING, doubt or "no pose")
        member = self.member or self._join(pose)
        message = member.tick(now, inbox)
        doubt = doubt or self.hindrance or self._doubt_surroundings(now, around)
        if self._halted or member.halts % 2:
            doubt = "halted by /stop; publish false there to go on"
        elif not doubt and not member.quorate and not member.failure:
            doubt = member.waiting_for()
        if doubt:
            return Tick(message, self._pilot.stop(), State.WAITING, doubt)
        try:
            return Tick(message, *self._drive(now, member, pose, around))
        except ArithmeticError as error:
            return Tick(message, self._pilot.stop(), State.NO_AGREEMENT, str(error))

    def _join(self, pose: Pose) -> Member:
        share = self.share
        period = 1.0 / share.rate
        basics = self._problem, plus(pose.position, share.offset, -1.0), share.dimension, period
        law: Law
        if share.protocol == "tree":
            law = TreeLaw(*basics)
        elif share.protocol == "centralized" and self._table is not None:
            law = CentralizedLaw(*basics, share.gains, self._table, share.name)
        else:
            law = PaperLaw(*basics, share.gains)
        self.member = Member(share.name, law, self._neighbours, share.quorum, share.dimension, period, self._epoch)
        self.halt(self._halted)
        return self.member

    def _doubt_pose(self, now: float, pose: Pose | None) -> str:
        share = self.share
        if pose is None:
            return "no pose has come yet"
        if not math.isfinite(sum(pose.position) + pose.heading):
            return "the pose is not finite"
        if not 0.0 <= now - pose.at <= share.sensor_timeout:
            return f"the pose is stale: none for over {share.sensor_timeout:g} s"
        if not self.member and share.start and self._misses_origin(pose, share.start):
            return (
                "the odometry reads zero, but 'start' and 'heading' say otherwise; "
                "for wheel odometry set 'pose_origin: start', or else correct 'start'"
            )
        return ""

    def _misses_origin(self, pose: Pose, start: Vector) -> bool:
        """Once the pose has read zero, a nudge does not clear the doubt: it must come round to `start`."""
        heading = self.share.heading
        self._read_zero |= length(pose.position) < 0.02 and abs(wrapped(pose.heading)) < 0.05
        near = max(0.1, 0.3 * length(start))
        placed = math.dist(pose.position, start) <= near and abs(wrapped(pose.heading - heading)) <= 0.2
        return self._read_zero and not placed

    def _doubt_surroundings(self, now: float, around: Surroundings | None) -> str:
        if not self.share.body.radius:
            return ""
        if around is None:
            return "nothing has come on 'nearby' or 'scan', which a robot with a radius needs; is proximity running?"
        if not 0.0 <= now - around.at <= self.share.sensor_timeout:
            return f"sensing is stale: nothing on 'nearby' or 'scan' for over {self.share.sensor_timeout:g} s"
        return "" if math.isfinite(sum(map(sum, around.points))) else "a body nearby has a position that is not finite"

    def _drive(self, now: float, member: Member, pose: Pose, around: Surroundings | None) -> tuple[Command, State, str]:
        pilot, share = self._pilot, self.share
        if member.failure:
            return self._retreat(now, member, pose, around), State.NO_AGREEMENT, member.failure
        self._refuge = None
        crowd = 0.0
        if share.gather and around and share.body.radius:
            crowd = max(share.body.radius, around.radius) * math.sqrt(member.head_count)
        place = plus(member.law.plan, share.offset)
        command = pilot.command(now, member.clock, pose, around, place, member.law.velocity, crowd)
        if not member.agreed:
            return command, State.AGREEING, ""
        if pilot.progress.arrived:
            return command, State.ARRIVED, ""
        if pilot.progress.resting:
            return command, State.WAITING, "other bodies block the way to its place"
        return command, State.DRIVING, ""

    def _retreat(self, now: float, member: Member, pose: Pose, around: Surroundings | None) -> Command:
        """With no agreement a robot stops, but first it gets into its own region."""
        pilot = self._pilot
        if self._refuge is None or pilot.progress.resting:
            self._refuge = pilot.refuge(pose.position, member.clock) if member.quorate else None
        if self._refuge is None:
            return pilot.stop()
        return pilot.command(now, member.clock, pose, around, self._refuge, ZERO, 0.0)
