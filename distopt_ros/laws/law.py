"""What the membership layer asks of a protocol, and what it tells it."""

from __future__ import annotations

import abc
import enum
from collections.abc import Sequence

from ..core.linalg import ZERO, Vector
from ..problem.local import LocalProblem
from ..team.aggregate import Aggregate
from ..team.links import Link
from ..team.spanning_tree import SpanningTree
from ..team.wire import Extensions, Layout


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


class Law(abc.ABC):
    """Moves one robot's plan. Its methods raise ArithmeticError when the robot's own formulas are unusable."""

    layout: Layout
    explanations = EXPLANATIONS
    sends_steadily = False  # its body may always be long, and may always be news

    def __init__(self, problem: LocalProblem, start: Vector, dimension: int, period: float) -> None:
        self.problem = problem
        self.plan = start  # x_i, always in the robot's own region
        self.velocity = ZERO  # of the plan, for the body's feed-forward
        self.has_plan = True  # or else `plan` is only where the robot is
        self.agreed = False
        self.trouble = SolverStatus.NONE
        self.notes: Extensions = {}  # for the next message
        self._start = start  # or where the team last agreed: the middle of the horizon
        self._dimension = dimension
        self._period = period

    def change(self, problem: LocalProblem) -> None:
        """Go on from the present plan with another cost or other constraints."""
        self.problem = problem

    def revalue(self, problem: LocalProblem) -> None:
        """Go on with the same formulas, whose parameters have new values."""
        self.problem = problem

    def align(self, alive: list[Link], tree: SpanningTree, aggregates: list[Aggregate]) -> None:
        """Bring the branches' aggregates into this robot's own terms, in place, before they are merged."""
        return

    def warm_up(self, clock: float, others: Aggregate) -> None:
        """Before each `hold` without a quorum, with the robots that are known so far. The plan must stay put."""
        return

    @abc.abstractmethod
    def step(self, clock: float, elapsed: float, others: Aggregate, alive: list[Link]) -> None:
        """Move the plan, given the aggregate of every other robot in the group."""

    @abc.abstractmethod
    def hold(self, clock: float, elapsed: float, alive: list[Link]) -> None:
        """Let the plan coast for `elapsed` seconds at most, and go on describing this robot to the others."""

    @abc.abstractmethod
    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        """This robot's own terms of `Aggregate.sums` and of `Aggregate.maxima`."""

    def body(self) -> Sequence[float]:
        """Values for every neighbour."""
        return ()

    def edge(self, link: Link) -> Sequence[float]:
        """Values for one neighbour."""
        return ()
