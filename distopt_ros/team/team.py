"""One robot's membership of the team: the links, the tree and the head count, around a protocol's law."""

from __future__ import annotations

import functools
import math
from array import array
from collections.abc import Iterable, Sequence

from ..core.linalg import Vector
from ..laws.law import Law, SolverStatus
from . import wire
from .aggregate import Aggregate, all_but_each, merged, nobody
from .links import FailureDetector, Link
from .outbox import Outbox
from .quorum import Quorum
from .spanning_tree import SpanningTree
from .switches import MaxConsensus


class Team:
    """Runs a law among the robots that this one is connected to.

    On each tick it judges the links, mends the spanning tree, and merges what its branches report into the aggregate
    of all other robots. With a whole tree and a quorum the law steps; otherwise it holds. Each branch is then sent the
    aggregate of this robot and its other branches.
    """

    def __init__(
        self, name: str, law: Law, neighbours: Sequence[str], quorum: int, dimension: int, period: float, epoch: float
    ) -> None:
        self.law = law
        self.resting = False  # it keeps its links and passes news on, but holds the team's law still
        self.links = FailureDetector(name, law.layout, dimension, epoch, period)
        self.links.set_neighbours(neighbours)
        self._tree = SpanningTree(self.links.identity, len(neighbours), nobody(law.layout.sums, law.layout.maxima))
        self.census, self.consensus = Quorum(self.links, quorum, period), MaxConsensus()
        self.outbox = Outbox(self.links, self._tree, law.plan, dimension, period)
        self.clock = 0.0  # t: seconds since the longest-running member of the team started
        self.agreed = False
        # The plan of the tick before, if agreed on both: a change moves the plan a tick before it ends the agreement.
        self.agreed_plan: Vector | None = None
        self.failure = ""  # why the team cannot agree, if it cannot
        self._ticked_at = math.nan

    def begin(self, law: Law, resting: bool) -> None:
        """Start another meeting, or a rest, on the same links and tree."""
        self.law, self.resting, self.agreed, self.failure = law, resting, False, ""
        self.census.begin()

    def tick(self, now: float, inbox: Iterable[wire.Packet], has_arrived: bool) -> array[float] | None:
        """Read the neighbours' messages, move the plan, and return the message to publish, unless it is quiet."""
        links, tree, law = self.links, self._tree, self.law
        elapsed = self._receive(now, inbox)
        alive, absent = links.alive, links.absent
        still_calling = absent and now - self.consensus.started_at < links.timeout
        unanimous = tree.update(alive) and not (still_calling or self.resting)
        branches = tree.aggregates()
        law.align(alive, tree, branches)
        others = functools.reduce(merged, branches) if branches else tree.nobody
        spanned = unanimous and not others.unfinished
        if spanned:
            tree.settle()
        counted = self.census.count(now, others, spanned, absent)

        before = law.plan if self.agreed else None
        trouble = SolverStatus.NONE if self.resting else self._apply_law(elapsed, counted, others, alive)
        self.agreed_plan = before if self.agreed else None

        sums, maxima = law.contribution()
        own = Aggregate(1.0, sums, 0.0 if unanimous else 1.0, 0.0, absent, float(trouble), maxima)
        is_due = self.outbox.is_due(now, law.plan, self._news(has_arrived, own, others), alive)
        links.finish_tick(is_due)
        if not is_due:
            return None
        outgoing = all_but_each(own, branches)
        return self.outbox.message(law, outgoing, self.consensus.halts, self.clock, self.census.awaited)

    def _receive(self, now: float, inbox: Iterable[wire.Packet]) -> float:
        """Returns the seconds since the last tick."""
        if math.isnan(self._ticked_at):
            self._ticked_at = now
            self.consensus.start(now)
        for sender, data, received_at in inbox:
            if message := self.links.receive(sender, data, received_at, now):
                self.consensus.hear(message.header, received_at)
        self.links.update(now)
        elapsed, self._ticked_at, self.clock = now - self._ticked_at, now, self.consensus.clock_at(now)
        return elapsed

    def _apply_law(self, elapsed: float, counted: bool, others: Aggregate, alive: list[Link]) -> SolverStatus:
        """Step or hold the law, and return this robot's own trouble."""
        law, quorate = self.law, self.census.quorate
        stepping = counted and quorate
        try:
            if stepping:
                law.step(self.clock, elapsed, others, alive)
            elif quorate:
                law.hold(self.clock, elapsed, alive)
            else:
                law.warm_up(self.clock, others)
                law.hold(self.clock, 0.0, alive)
        except (ArithmeticError, ValueError) as error:  # `math` raises the second outside a function's domain
            self.agreed, self.failure = False, str(error)
            return SolverStatus.BROKEN
        if stepping and (law.trouble or others.trouble):
            worst = SolverStatus(min(int(max(law.trouble, others.trouble)), SolverStatus.BROKEN))
            self.failure = law.explanations.get(worst, "")
        elif stepping or not quorate:
            self.failure = ""
        self.agreed = stepping and law.agreed and not self.failure
        return law.trouble

    def _news(self, has_arrived: bool, own: Aggregate, others: Aggregate) -> object:
        """What the neighbours of a robot at rest must hear of at once; None unless it is at rest."""
        law = self.law
        if not (self.resting or (has_arrived and self.agreed and not (any(law.velocity) or law.sends_steadily))):
            return None
        return [(a.robots, a.unfinished, a.absent, a.trouble) for a in (own, others)], self.consensus.halts
