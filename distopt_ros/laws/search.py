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

from ..core.linalg import Vector
from ..problem.local import LocalProblem
from ..problem.maps.cost_table import Pyramid
from ..problem.maps.scalar_field import Cell, cell_of, centre_of
from ..team.aggregate import Aggregate
from ..team.links import Link
from ..team.spanning_tree import SpanningTree
from ..team.wire import FURTHEST, SIZED, Layout
from .branch_and_bound import BATCH, Box, BranchAndBound
from .law import EXPLANATIONS, Law, SolverStatus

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


class SearchLaw(Law):
    """The plan is the best cell so far. The root searches again whenever a table, or the tree, has changed."""

    explanations = EXPLANATIONS | {
        SolverStatus.CONFLICT: "the robots share no place that each can reach; `distopt check` names those that are "
        "cut off"
    }

    def __init__(
        self, problem: LocalProblem, start: Vector, dimension: int, period: float, worst: bool, salt: float
    ) -> None:
        """`salt` is a whole number that differs between robots, and between the runs of one."""
        super().__init__(problem, start, dimension, period)
        self.layout = Layout(code=5 if worst else 4, body=SIZED, edge=0, sums=1, maxima=5)
        self.has_plan = False
        self.window: tuple[Cell, Cell] | None = None  # the cells that all the other robots' tables cover
        self._merge = max if worst else operator.add
        self._table: Pyramid | None = None
        self._ready, self._bounded = False, True
        self._revision, self._number = salt % _REVISIONS, salt % _REVISIONS * _QUESTIONS
        self._tree: SpanningTree | None = None
        self._search: BranchAndBound | None = None
        self._searched: tuple[object, ...] = ()  # for whom, and which tables
        self._said = Said(0.0, Stage.SEARCHING, 0.0, 0.0, 0.0, 0.0, Carries.NOTHING, ())
        self._question: Sequence[float] = ()
        self._own_bounds: list[float] = []

    def set_table(self, table: Pyramid | None, bounded: bool = True) -> None:
        """None is a table that is infinite everywhere. One that is not `bounded` only covers the others' `window`."""
        self._table, self._ready, self._bounded = table, True, bounded
        self._revision = (self._revision * _SCRAMBLE + 1) % _REVISIONS
        self._own_bounds = []

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        edges = [0.0] * 4
        if self._table and self._bounded:
            (left, bottom), (right, top) = self._table.first, self._table.last
            edges = [_EDGE + left, _EDGE + bottom, _EDGE - right, _EDGE - top]
        elif self._ready and not self._table:
            edges = [2.0 * _EDGE] * 4
        return [self._revision], [0.0 if self._ready else 1.0, *edges]

    def body(self) -> Sequence[float]:
        said = self._said
        values = said.revision, said.stage, said.has_best, said.x, said.y, said.number, said.carries, *said.values
        return len(values), *values

    def align(self, alive: list[Link], tree: SpanningTree, aggregates: list[Aggregate]) -> None:
        self._tree = tree

    def hold(self, clock: float, elapsed: float, alive: list[Link]) -> None:
        self._said = self._said._replace(carries=Carries.NOTHING, values=())

    def step(self, clock: float, elapsed: float, others: Aggregate, alive: list[Link]) -> None:
        assert self._tree
        unready, *edges = others.maxima
        self.window = _cells(edges)
        revision, ready = others.sums[0] + self._revision, self._ready and not unready
        children = [link for link in self._tree.branches if link is not self._tree.parent]
        if self._tree.parent:
            self._follow(Said.by(self._tree.parent), children)
        elif ready:
            self._lead(revision, others, children, alive)
        else:
            self._search = None
            self._said = self._said._replace(stage=Stage.SEARCHING, carries=Carries.NOTHING, values=())
        said = self._said
        current = ready and said.revision == revision
        self.has_plan, self.agreed = bool(said.has_best), current and said.stage == Stage.PROVED
        self.plan = (said.x, said.y, 0.0) if self.has_plan else self.plan
        self.trouble = SolverStatus.CONFLICT if current and said.stage == Stage.NO_PLACE else SolverStatus.NONE

    def _follow(self, parent: Said | None, children: list[Link]) -> None:
        if parent is None:
            return
        self._search = None
        if parent.number != self._said.number or parent.stage != Stage.SEARCHING:
            self._question, self._own_bounds = (), []
        if parent.carries == Carries.QUESTION:
            self._question = parent.values
        answer = self._answer(parent.number, children)
        carries = Carries.ANSWER if answer else Carries.QUESTION if self._question else Carries.NOTHING
        said, own = parent, self._said
        if not (parent.has_best or parent.stage == Stage.NO_PLACE):  # a root that has restarted learns of it from here
            said = parent._replace(has_best=own.has_best, x=own.x, y=own.y)
        self._said = said._replace(carries=carries, values=answer or self._question)

    def _lead(self, revision: float, others: Aggregate, children: list[Link], alive: list[Link]) -> None:
        assert self._tree
        searched = revision, others.robots, self._tree.name
        if self._search is None or searched != self._searched:
            known = next((said for said in (self._said, *map(Said.by, alive)) if said and said.has_best), None)
            cells = _cells(list(map(max, others.maxima[1:], self.contribution()[1][1:])))
            first, last = cells or ((0, 0), (-1, -1))
            self._search, self._searched = BranchAndBound(first, last, known and cell_of(known.x, known.y)), searched
            self._ask(self._search)
        search = self._search
        if not search.done and (answer := self._answer(self._number, children)) and answer[0] == others.robots + 1.0:
            search.take([bound if bound < _NEVER else math.inf for bound in answer[1:]])
            self._ask(search)

        stage = Stage.SEARCHING if not search.done else Stage.PROVED if search.best else Stage.NO_PLACE
        has_best, x, y = self._said.has_best if stage != Stage.NO_PLACE else 0.0, self._said.x, self._said.y
        if search.best and search.worth_driving_to:
            has_best, (x, y, _) = 1.0, centre_of(search.best)
        carries = Carries.NOTHING if search.done else Carries.QUESTION
        self._said = Said(revision, stage, has_best, x, y, self._number, carries, self._question)

    def _ask(self, search: BranchAndBound) -> None:
        self._number, self._question, self._own_bounds = self._number + 1.0, _encoded(search.question), []

    def _answer(self, number: float, children: list[Link]) -> list[float]:
        """How many robots it counts, and their bounds; empty until each child has answered."""
        if len(self._question) < 3 or not self._ready:
            return []
        if not self._own_bounds:
            table = self._table
            bounds = (table.least(*box) if table else _NEVER for box in _decoded(self._question))
            self._own_bounds = [1.0, *(max(-_NEVER, min(bound, _NEVER)) for bound in bounds)]
        answer = self._own_bounds
        for said in map(Said.by, children):
            if not said or (said.number, said.carries, len(said.values)) != (number, Carries.ANSWER, len(answer)):
                return []
            merged = (_NEVER if max(a, b) >= _NEVER else self._merge(a, b) for a, b in zip(answer[1:], said.values[1:]))
            answer = [answer[0] + said.values[0], *merged]
        return answer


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
