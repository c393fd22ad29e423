"""The `search` protocol: the best cell of a map, by branch and bound on the tree's exact sums.

The root asks about a batch of boxes. The question goes down the tree, and each robot sends up its own least cost in
each box, merged with its children's. Every message repeats what its sender last had to say, so loss is only delay.
"""

from __future__ import annotations

import enum
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

from ..core.jobs import Submit
from ..core.linalg import plus
from ..core.state import OwnState
from ..problem.maps.cost_table import Pyramid
from ..problem.maps.scalar_field import Cell, cell_of, centre_of
from ..problem.own_problem import OwnProblem
from ..team.aggregate import Aggregate
from ..team.links import Link
from ..team.spanning_tree import SpanningTree
from ..team.team import TeamView
from ..team.wire import FURTHEST, SIZED, Layout
from .branch_and_bound import BATCH, Box, BranchAndBound
from .cost_tables import CostTableBuilder, Demand, OwnMap
from .law import EXPLANATIONS, Feedback, LawStart, Optimiser, Setpoint, SolverStatus

_NEVER = 1e90  # an infinite cost, on the wire
_EDGE = 2.0**40  # cells. The tree keeps maxima that are not negative, so each bound is sent as a distance to this
_LEVELS, _SIDE = 32, 2**22  # a box is one whole number: its level, and its column and row from the question's corner
_REVISIONS, _SCRAMBLE = 2**30, 48271  # each is the last times this, plus 1, so that two changes do not cancel in a sum
_QUESTIONS = 2**20  # between the first numbers of two roots, so that none takes an answer to another's
_LONGEST_QUESTION = 2 + BATCH  # its corner, and the boxes


class Stage(enum.IntEnum):
    """Of a search, as the root tells it."""

    SEARCHING = 0
    PROVED = 1
    NO_PLACE = 2


class Carries(enum.IntEnum):
    """What the `values` of a message are."""

    NOTHING = 0
    QUESTION = 1
    ANSWER = 2


class Said(NamedTuple):
    """The body of a `search` message, after its length."""

    revision: float  # the sum of the revisions of the tables that are searched
    stage: float
    has_best: float
    x: float  # of the best cell so far
    y: float
    number: float  # of the question
    carries: float
    values: Sequence[float]  # a question's corner and boxes; or the robots that an answer counts, and their bounds

    @staticmethod
    def by(link: Link | None) -> Said | None:
        body = link.message.body[1:] if link and link.message else []
        if len(body) < len(Said._fields) - 1:
            return None
        revision, stage, has_best, x, y, number, carries, *values = body
        if len(values) > _LONGEST_QUESTION or max(abs(x), abs(y)) > FURTHEST:
            return None
        return Said(revision, stage, has_best, x, y, number, carries, values)


class Respondent:
    """One robot's table of costs, and its answers from it."""

    def __init__(self, is_worst: bool, is_bounded: bool, salt: float) -> None:
        """A table that is not bounded by a map of its own only covers the other robots' cells."""
        self.is_ready = False
        self.revision = salt % _REVISIONS
        self.question: Sequence[float] = ()
        self._merge = max if is_worst else operator.add
        self._is_bounded = is_bounded
        self._table: Pyramid | None = None
        self._own_bounds: list[float] = []  # for that question

    def set_table(self, table: Pyramid | None) -> None:
        """None is a table that is infinite everywhere."""
        self._table, self.is_ready, self._own_bounds = table, True, []
        self.revision = (self.revision * _SCRAMBLE + 1) % _REVISIONS

    @property
    def edges(self) -> list[float]:
        """Of the table, such that the largest of each over the team bound the cells that all tables cover."""
        if self._table and self._is_bounded:
            (left, bottom), (right, top) = self._table.first, self._table.last
            return [_EDGE + left, _EDGE + bottom, _EDGE - right, _EDGE - top]
        return [2.0 * _EDGE if self.is_ready and not self._table else 0.0] * 4

    def forget_question(self) -> None:
        self.question, self._own_bounds = (), []

    def hear(self, question: Sequence[float]) -> None:
        """The same one again, unless the last has been forgotten."""
        self.question = question

    def answer(self, number: float, children: list[Link]) -> list[float]:
        """How many robots it counts, and their bounds; empty until each child has answered."""
        if len(self.question) < 3 or not self.is_ready:
            return []
        if not self._own_bounds:
            table = self._table
            bounds = (table.least(*box) if table else _NEVER for box in _decoded(self.question))
            self._own_bounds = [1.0, *(max(-_NEVER, min(bound, _NEVER)) for bound in bounds)]
        answer = self._own_bounds
        for said in map(Said.by, children):
            if not said or (said.number, said.carries, len(said.values)) != (number, Carries.ANSWER, len(answer)):
                return []
            merged = (_NEVER if max(a, b) >= _NEVER else self._merge(a, b) for a, b in zip(answer[1:], said.values[1:]))
            answer = [answer[0] + said.values[0], *merged]
        return answer


class Leader:
    """What the root of the tree does: it asks the questions. It searches again when a table or the tree has changed."""

    def __init__(self, respondent: Respondent, salt: float) -> None:
        self._respondent, self._number = respondent, salt % _REVISIONS * _QUESTIONS
        self._search: BranchAndBound | None = None
        self._searched: tuple[object, ...] = ()  # for whom, and which tables

    def resign(self) -> None:
        self._search = None

    def lead(self, team: TeamView, others: Aggregate, revision: float, last: Said) -> Said:
        """Take the team's answer, if it is complete. Returns what to say next, after the `last`."""
        searched = revision, others.robots, team.tree.name
        if self._search is None or searched != self._searched:
            self._search, self._searched = self._new_search(team, others, last), searched
            self._ask(self._search)
        search = self._search
        answer = [] if search.done else self._respondent.answer(self._number, team.tree.branches)
        if answer and answer[0] == others.robots + 1.0:
            search.take([bound if bound < _NEVER else math.inf for bound in answer[1:]])
            self._ask(search)
        return self._telling(search, revision, last)

    def _new_search(self, team: TeamView, others: Aggregate, last: Said) -> BranchAndBound:
        known = next((said for said in (last, *map(Said.by, team.links.alive)) if said and said.has_best), None)
        first_cell, last_cell = _cells(list(map(max, others.maxima[1:], self._respondent.edges))) or ((0, 0), (-1, -1))
        return BranchAndBound(first_cell, last_cell, known and cell_of(known.x, known.y))

    def _ask(self, search: BranchAndBound) -> None:
        self._number += 1.0
        self._respondent.forget_question()
        self._respondent.hear(_encoded(search.question))

    def _telling(self, search: BranchAndBound, revision: float, last: Said) -> Said:
        stage = Stage.SEARCHING if not search.done else Stage.PROVED if search.best else Stage.NO_PLACE
        has_best, x, y = last.has_best if stage != Stage.NO_PLACE else 0.0, last.x, last.y
        if search.best and search.worth_driving_to:
            has_best, (x, y, _) = 1.0, centre_of(search.best)
        carries = Carries.NOTHING if search.done else Carries.QUESTION
        return Said(revision, stage, has_best, x, y, self._number, carries, self._respondent.question)


class SearchLaw(Optimiser):
    """The plan is the best cell so far."""

    explanations = EXPLANATIONS | {
        SolverStatus.CONFLICT: "the robots share no place that each can reach; `distopt check` names those that are "
        "cut off"
    }
    has_plan = keeps_a_state = False

    def __init__(self, start: LawStart, own_map: OwnMap, submit: Submit, is_worst: bool, salt: float) -> None:
        """`salt` is a whole number that differs between robots, and between the runs of one."""
        super().__init__(start)
        self.layout = Layout(code=5 if is_worst else 4, body=SIZED, edge=0, sums=1, maxima=5)
        self._map, self._builder = own_map, CostTableBuilder(own_map, submit)
        self._respondent = Respondent(is_worst, own_map.settings.has_map, salt)
        self._leader = Leader(self._respondent, salt)
        self._formulas = start.problem.for_a_table
        self._others_cells: tuple[Cell, Cell] | None = None  # that all their tables cover
        self._said = Said(0.0, Stage.SEARCHING, 0.0, 0.0, 0.0, 0.0, Carries.NOTHING, ())

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        self._formulas = problem.for_a_table

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        builder, position = self._builder, plus(own.pose.position, feedback.map_offset)
        self._map.look_for_robots(own.now, position, feedback.teammates)
        verdict = self.plan if self.agreed else None, bool(self.status), feedback.is_cut_off
        if builder.update(own.now, position, Demand(self._formulas, feedback.obstacles, self._others_cells, *verdict)):
            self._respondent.set_table(builder.tables.window.table)
        point, velocity, is_proposed, agreed, agreed_point, failure, *_ = super().step(team, own, feedback)
        tables = builder.tables
        # The point may be beyond the part of a large map that the robot has worked out.
        if is_proposed and self._map.settings.has_map and tables.window.only_hopes_for(point):
            is_proposed, agreed, agreed_point = False, False, None
        fault = builder.failure or self._map.fault(tables.terrain, position)
        return Setpoint(point, velocity, is_proposed, agreed, agreed_point, failure, fault, tables)

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        respondent = self._respondent
        return [respondent.revision], [0.0 if respondent.is_ready else 1.0, *respondent.edges]

    def body(self) -> Sequence[float]:
        said = self._said
        values = said.revision, said.stage, said.has_best, said.x, said.y, said.number, said.carries, *said.values
        return len(values), *values

    def hold(self, team: TeamView, seconds: float) -> None:
        self._said = self._said._replace(carries=Carries.NOTHING, values=())

    def advance(self, team: TeamView, others: Aggregate) -> None:
        unready, *edges = others.maxima
        self._others_cells = _cells(edges)
        revision, all_are_ready = others.sums[0] + self._respondent.revision, self._respondent.is_ready and not unready
        if team.tree.parent:
            self._follow(team.tree)
        elif all_are_ready:
            self._said = self._leader.lead(team, others, revision, self._said)
        else:
            self._leader.resign()
            self._said = self._said._replace(stage=Stage.SEARCHING, carries=Carries.NOTHING, values=())
        said = self._said
        is_current = all_are_ready and said.revision == revision
        self.has_plan, self.agreed = bool(said.has_best), is_current and said.stage == Stage.PROVED
        self.plan = (said.x, said.y, 0.0) if self.has_plan else self.plan
        self.status = SolverStatus.CONFLICT if is_current and said.stage == Stage.NO_PLACE else SolverStatus.NONE

    def _follow(self, tree: SpanningTree) -> None:
        """Pass the parent's question on, until this branch's answer is complete."""
        parent, own, respondent = Said.by(tree.parent), self._said, self._respondent
        if parent is None:
            return
        self._leader.resign()
        if parent.number != own.number or parent.stage != Stage.SEARCHING:
            respondent.forget_question()
        if parent.carries == Carries.QUESTION:
            respondent.hear(parent.values)
        answer = respondent.answer(parent.number, [link for link in tree.branches if link is not tree.parent])
        carries = Carries.ANSWER if answer else Carries.QUESTION if respondent.question else Carries.NOTHING
        if not (parent.has_best or parent.stage == Stage.NO_PLACE):  # a root that has restarted learns of it from here
            parent = parent._replace(has_best=own.has_best, x=own.x, y=own.y)
        self._said = parent._replace(carries=carries, values=answer or respondent.question)


def _cells(edges: Sequence[float]) -> tuple[Cell, Cell] | None:
    """The first and the last cell that all tables cover; None if there is none, or no table has edges."""
    left, bottom, right, top = edges
    first, last = (int(left - _EDGE), int(bottom - _EDGE)), (int(_EDGE - right), int(_EDGE - top))
    return (first, last) if all(edges) and all(0 <= b - a < _SIDE for a, b in zip(first, last)) else None


def _encoded(boxes: list[Box]) -> list[float]:
    if not boxes:
        return []
    left, bottom = min(box.column << box.level for box in boxes), min(box.row << box.level for box in boxes)
    places = ((level, column - (left >> level) + _SIDE * (row - (bottom >> level))) for level, column, row in boxes)
    codes = (level + _LEVELS * place for level, place in places)
    return [float(value) for value in (left, bottom, *codes)]


def _decoded(question: Sequence[float]) -> list[Box]:
    left, bottom, *codes = map(int, question)
    places = (divmod(code, _LEVELS) for code in codes)
    return [Box(level, (left >> level) + place % _SIDE, (bottom >> level) + place // _SIDE) for place, level in places]
