"""Branch and bound over a quadtree, as the root of a `search` does it: one batch of boxes at a time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..problem.maps.scalar_field import Cell

BATCH = 104  # boxes in a question. More no longer fit one datagram; fewer take more trips through the tree
PROBES = BATCH // 4  # of them that are single cells. Fewer are slow to find a good one; more are slow to prove it
# Of the team's cost. A smaller gain is not sought, and does not move the point.
FIRST_TOLERANCE, TOLERANCE = 0.005, 0.01  # in a first search, and once robots are on their way. Less takes longer
EARLIEST = 3  # questions before the best cell is worth driving to. Fewer set off the wrong way; more only wait

_FLOOR_MARGIN = 10.0  # times the first gap between the best and the bound; less only makes the proof longer


class Box(NamedTuple):
    """Of the quadtree; see `maps.table.Pyramid`. At level 0 it is one cell."""

    level: int
    column: int
    row: int


class BranchAndBound:
    """The team's cost in a box is at least the sum, or the largest, of each robot's least; in a cell it is that."""

    def __init__(self, first: Cell, last: Cell, incumbent: Cell | None) -> None:
        """Search the cells from `first` to `last`. The `incumbent` stays unless another is clearly better."""
        self.best: Cell | None = None
        self.questions = 0
        self._cost, self._floor = math.inf, math.inf
        self._tolerance = TOLERANCE if incumbent else FIRST_TOLERANCE
        self._open: list[tuple[float, Box]] = []
        self._probed: set[Box] = set()
        (left, bottom), (right, top), level = first, last, 0
        while ((right >> level) - (left >> level) + 1) * ((top >> level) - (bottom >> level) + 1) >= BATCH:
            level += 1
        columns, rows = range(left >> level, (right >> level) + 1), range(bottom >> level, (top >> level) + 1)
        kept = incumbent and left <= incumbent[0] <= right and bottom <= incumbent[1] <= top
        self._incumbent = incumbent if kept else None
        self.question = [Box(0, *self._incumbent)] if self._incumbent else []
        self.question += [Box(level, column, row) for column in columns for row in rows]

    @property
    def done(self) -> bool:
        return not self.question

    @property
    def worth_driving_to(self) -> bool:
        return self.best is not None and (self.done or self.questions >= EARLIEST or self.best == self._incumbent)

    def take(self, bounds: Sequence[float]) -> None:
        """Take the team's answer to `question`, and make the next."""
        if not self.questions:
            self._floor = min(bounds, default=math.inf)
            if self._incumbent and bounds[0] < math.inf:
                self.best, self._cost = self._incumbent, bounds[0]
        self.questions += 1
        for bound, box in sorted(zip(bounds, self.question)):
            if bound < self._to_beat:
                if box.level:
                    heapq.heappush(self._open, (bound, box))
                else:
                    self.best, self._cost = (box.column, box.row), bound
        self.question = self._next_question()

    @property
    def _to_beat(self) -> float:
        if self._cost == math.inf:
            return math.inf
        # A constant in a cost must not loosen the tolerance, so the first bound stands for zero if that is nearer.
        return self._cost - self._tolerance * min(abs(self._cost), _FLOOR_MARGIN * (self._cost - self._floor))

    def _next_question(self) -> list[Box]:
        promising = [box for bound, box in heapq.nsmallest(4 * BATCH, self._open) if bound < self._to_beat]
        middles = [
            Box(0, (2 * column + 1) << (level - 1), (2 * row + 1) << (level - 1))
            for level, column, row in promising
            if level > 1
        ]
        probes = [cell for cell in middles if cell not in self._probed][:PROBES]
        self._probed.update(probes)
        split = promising[: (BATCH - len(probes)) // 4]
        for _ in split:
            heapq.heappop(self._open)
        corners = (0, 0), (0, 1), (1, 0), (1, 1)
        return probes + [Box(box.level - 1, 2 * box.column + i, 2 * box.row + j) for box in split for i, j in corners]
