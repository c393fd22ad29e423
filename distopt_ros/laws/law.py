"""The interface of a law, and what those have in common that move a plan towards the team's optimum."""

from __future__ import annotations

import abc
import enum
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ..core.fault import Fault, Kind
from ..core.linalg import ZERO, Vector, minus
from ..core.state import OwnState
from ..problem.maps.inflated_map import Obstacle
from ..problem.own_problem import OwnProblem
from ..team.aggregate import Aggregate, merger
from ..team.links import Link
from ..team.outbox import Payload
from ..team.team import TeamView
from ..team.wire import Extensions, Layout
from .cost_tables import CostTables


class SolverStatus(enum.IntEnum):
    """Why a team cannot agree. It travels along the tree, so that everyone stops."""

    NONE = 0
    UNSETTLED = 1
    NO_MINIMUM = 2
    CONFLICT = 3
    BROKEN = 4


EXPLANATIONS = {
    SolverStatus.UNSETTLED: "the plans do not settle; `distopt check` finds costs with no minimum, and unsuitable "
    "gains. Otherwise the costs may be too unequal for floating point",
    SolverStatus.NO_MINIMUM: "the team's cost has no minimum within 10 km; add a constraint or a cost that bounds it",
    SolverStatus.CONFLICT: "the robots' regions have no common point; `distopt check` names those in conflict",
    SolverStatus.BROKEN: "a teammate cannot work with its own cost or constraints; see its log",
}

HORIZON = 10_000.0  # metres beyond which a minimum counts as none

Signals = Mapping[str, Any]  # numbers and arrays, by name


class Setpoint(NamedTuple):
    """What a law asks of the robot on one tick."""

    point: Vector  # the plan: this robot's idea of the meeting point
    velocity: Vector = ZERO  # of that point, for the body's feed-forward
    is_proposed: bool = False  # or else the point is nothing to drive to yet
    agreed: bool = False
    # The point of the tick before, if agreed on both: a change moves the plan a tick before it ends the agreement.
    agreed_point: Vector | None = None
    failure: Fault | None = None  # why the team cannot agree, if it cannot
    fault: Fault | None = None  # why this robot must stand still, whatever the team does
    tables: CostTables = CostTables()  # on a map
    rounds: int = 0  # that a user's protocol has made
    command: Vector | None = None  # of a flow: the velocity of its x, which takes the place of driving to the point
    sent: int | None = None  # how often a flow's trigger has fired


class Feedback(NamedTuple):
    """What the robot had found on its way by the last tick. Only a law on a map needs it, and a flow."""

    map_offset: Vector = ZERO  # from the pose's frame to the map's
    teammates: Collection[complex] = ()  # where the others say that they are
    obstacles: Sequence[Obstacle] = ()  # that have stayed so long that the cost must know of them
    is_cut_off: bool = False  # it has no route to a place that its table allows
    was_held: bool = False  # it had a reason to stand still


class LawStart(NamedTuple):
    """What every law begins with."""

    problem: OwnProblem
    point: Vector  # where the robot is, less its offset
    dimension: int
    period: float  # seconds of a tick


class Law(abc.ABC):
    """Turns the robot's own problem and its neighbours' messages into a setpoint. Each meeting has a new one."""

    layout: Layout  # of its payload
    has_diverged = False  # it has failed, and may stay so for its own state, even if the problem is now sound

    @abc.abstractmethod
    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        """Once in a tick, with or without a quorum. It does not raise: a failure is part of the setpoint."""

    @abc.abstractmethod
    def payload(self) -> Payload:
        """What the neighbours are to be told, after the step."""

    @abc.abstractmethod
    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        """Go on from the present plan with other formulas, or else with other values in the same ones."""

    def signals(self) -> Signals:
        """What a recording may keep of its inner workings, as of the last step."""
        return {}


class Optimiser(Law):
    """A law that moves a plan. With a whole tree and a quorum it advances; otherwise it holds.

    The methods that a subclass writes raise ArithmeticError when the robot's own formulas are unusable.
    """

    explanations = EXPLANATIONS
    sends_steadily = False  # its body may always be long, and may always be news
    keeps_a_state = True  # from one problem to the next
    has_plan = True  # or else `plan` is only where the robot is
    extensions: Extensions = {}  # for the next message. It is replaced, never changed

    def __init__(self, start: LawStart) -> None:
        self.problem = start.problem.for_the_law
        self.plan = start.point  # x_i, always in the robot's own region
        self.velocity = ZERO
        self.agreed = False
        self.status = SolverStatus.NONE
        self._start = start.point  # or where the team last followed a target: the middle of the horizon
        self._body, self._offset = start.point, start.problem.offset  # where the robot is, less that offset
        self._dimension, self._period = start.dimension, start.period
        self._branches: list[Aggregate] = []
        self._setpoint, self._is_broken = Setpoint(start.point), False

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        """The horizon goes back to the robot. The plan is no measure: a wild value may have carried it far off."""
        self.problem, self._start = problem.for_the_law, self._body

    def listen(self, team: TeamView) -> Aggregate:
        """Take what the tree's branches say. Returns the aggregate of all other robots."""
        self._branches = self._in_own_terms(team)
        return team.others if self._branches is team.branches else merger(self._branches, team.others)

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        others, last = self.listen(team), self._setpoint
        if own.is_located and not own.fault:
            self._body = minus(own.pose.position, self._offset)
        before, advances = self.plan if last.agreed else None, team.is_counted and team.is_quorate
        try:
            failure, self._is_broken = self._move(team, others, advances, last.failure), False
        except (ArithmeticError, ValueError) as error:  # `math` raises the second outside a function's domain
            failure, self._is_broken = Fault.of(Kind.NO_AGREEMENT, error), True
        is_a_conflict = max(self.status, others.status) == SolverStatus.CONFLICT and not self._is_broken
        self.has_diverged = bool(failure) and advances and self.keeps_a_state and not is_a_conflict
        agreed = advances and self.agreed and not failure
        fields = self.plan, self.velocity, self.has_plan, agreed, before if agreed else None, failure
        if fields != last[: len(fields)]:  # at the fixed point it is the same on every tick
            self._setpoint = Setpoint(*fields)
        return self._setpoint

    def payload(self) -> Payload:
        sums, maxima = self.contribution()
        status = SolverStatus.BROKEN if self._is_broken else self.status
        is_settled = self._setpoint.agreed and not (self.sends_steadily or any(self.velocity))
        terms = sums, maxima, float(status), self._branches
        return Payload(self.body(), self.edge, *terms, self.extensions, self.plan, is_settled, self.sends_steadily)

    def _move(self, team: TeamView, others: Aggregate, advances: bool, failure: Fault | None) -> Fault | None:
        """Returns why the team cannot agree. While the tree is mended, the last `failure` stands."""
        if advances:
            self.advance(team, others)
            if not (self.status or others.status):
                return None
            words = self.explanations.get(SolverStatus(min(int(max(self.status, others.status)), SolverStatus.BROKEN)))
            return Fault(Kind.NO_AGREEMENT, words) if words else None
        if team.is_quorate:
            self.hold(team, team.elapsed)
            return failure
        self.warm_up(team, others)
        self.hold(team, 0.0)
        return None

    # What a subclass writes.

    @abc.abstractmethod
    def advance(self, team: TeamView, others: Aggregate) -> None:
        """Move the plan, given the aggregate of every other robot in the group."""

    @abc.abstractmethod
    def hold(self, team: TeamView, seconds: float) -> None:
        """Let the plan coast for so long at most, and go on describing this robot to the others."""

    def warm_up(self, team: TeamView, others: Aggregate) -> None:
        """Before each `hold` without a quorum, with the robots that are known so far. The plan must stay put."""
        return

    @abc.abstractmethod
    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        """This robot's own terms of `Aggregate.sums` and of `Aggregate.maxima`."""

    def body(self) -> Sequence[float]:
        """Values for every neighbour."""
        return ()

    def edge(self, link: Link) -> Sequence[float]:
        """Values for one neighbour."""
        return ()

    def _in_own_terms(self, team: TeamView) -> list[Aggregate]:
        """The branches' aggregates, such that this robot's own terms can be added to them."""
        return team.branches


class IdleLaw(Law):
    """Asks nothing of the robot. Its messages are those of an optimiser that has yet to take its first step."""

    def __init__(self, optimiser: Optimiser) -> None:
        self.layout = optimiser.layout
        self._optimiser, self._setpoint = optimiser, Setpoint(optimiser.plan)

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        self._optimiser.listen(team)
        return self._setpoint

    def payload(self) -> Payload:
        return self._optimiser.payload()

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        return
