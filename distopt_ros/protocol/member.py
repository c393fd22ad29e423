"""One robot's membership of the team: its links, the tree, the head count and the clock, around a protocol's law."""

from __future__ import annotations

import functools
import math
from array import array
from collections.abc import Iterable, Sequence

from ..core.linalg import Vector
from . import wire
from .aggregate import Aggregate, all_but_each, merged
from .law import Law, Trouble
from .links import Link, Links
from .quiet import Quiet
from .spanning import SpanningTree

# How long a quorum outlasts its tree: time to notice a dead link, and crossings to build the next tree. Shorter, and
# the team halts at every repair; longer, and it drives on without its quorum.
REBUILD_TIMEOUTS, REBUILD_CROSSINGS = 2.0, 6.0
PLAN_NEWS = 1e-4  # metres by which an agreed plan may creep without that being news. Less keeps a team from going quiet
# Values of a law's body, such as a search's question, beside which news that can wait would overfill a datagram.
LONG_BODY = 60


class Member:
    """Runs a law among the robots that this one is connected to.

    On each tick it judges the links, mends the spanning tree, and merges what its branches report into the aggregate
    of all other robots. With a whole tree and a quorum the law steps; otherwise it holds. Each branch is then sent the
    aggregate of this robot and its other branches. The team's clock is a max-consensus: t_i = max(t_i, t_j).
    """

    def __init__(
        self, name: str, law: Law, neighbours: Sequence[str], quorum: int, dimension: int, period: float, epoch: float
    ) -> None:
        self.law = law
        self.links = Links(name, law.layout, dimension, epoch, period)
        self.links.set_neighbours(neighbours)
        self.clock = 0.0  # t: seconds since the longest-running member of the team started
        self.head_count = 1
        self.quorate = False
        self.agreed = False
        # The plan of the tick before, if agreed on both: a change moves the plan a tick before it ends the agreement.
        self.agreed_plan: Vector | None = None
        self.failure = ""  # why the team cannot agree, if it cannot
        self.alive: list[Link] = []
        self.notes: wire.Notes = {}  # for the next message, beside the law's own
        self.resting = False  # it keeps its links and passes news on, but holds the team's law still
        self.has_arrived = False  # for the agent to set
        self.quiet = Quiet()
        self._told_plan = law.plan
        self._has_rested = False
        self._halts = 0.0  # see wire.Header
        self._quorum = quorum
        self._dimension = dimension
        self._period = period
        self._tree = SpanningTree(self.links.identity, len(neighbours))
        self._nobody = Aggregate(0.0, [0.0] * law.layout.sums, 0.0, 0.0, 0.0, 0.0, [0.0] * law.layout.maxima)
        self._unheard = self._nobody._replace(unfinished=1.0)  # a branch that has not reported yet
        self._awaited = ""
        self._started_at: float | None = None
        self._ticked_at = self._clock_zero = self._counted_at = 0.0
        self._depth = 0.0

    @property
    def halted(self) -> bool:
        """Whether the latest change of /stop that the team has heard of was to true."""
        return self._halts % 2 == 1

    @property
    def releases(self) -> float:
        """How often /stop has gone true and then false."""
        return self._halts // 2

    def clock_at(self, now: float) -> float:
        """The team's t at another moment of the host's clock."""
        return now - self._clock_zero

    def halt(self, halted: bool) -> None:
        """Tell the team of a change of /stop."""
        if halted != self.halted:
            self._halts += 1.0

    def begin(self, law: Law, resting: bool) -> None:
        """Start another meeting, or a rest, on the same links and tree."""
        self.law, self.resting, self._has_rested = law, resting, True
        self.quorate, self.agreed, self.failure = False, False, ""

    def tick(self, now: float, inbox: Iterable[wire.Packet]) -> array[float] | None:
        """Read the neighbours' messages, move the plan, and return the message to publish, unless it is `quiet`."""
        if self._started_at is None:
            self._started_at = self._ticked_at = self._clock_zero = now
        elapsed, self._ticked_at = now - self._ticked_at, now
        self._receive(now, inbox)

        alive = self.alive = self.links.update(now)
        silent = [link for link in self.links.by_name.values() if not link.alive]
        still_calling = bool(silent) and now - self._started_at < self.links.timeout
        unanimous = self._tree.update(alive) and not (still_calling or self.resting)
        branches = [aggregate or self._unheard for aggregate in self._tree.aggregates()]
        self.law.align(alive, self._tree, branches)
        others = functools.reduce(merged, branches) if branches else self._nobody

        spanned = unanimous and not others.unfinished
        if spanned:
            self._tree.settle()
        # A count is never too high, so a waiting robot may set off a tick before it hears that the tree is whole.
        # But it counts those who rest.
        early = not (silent or self.quorate or self._has_rested) and others.robots + 1.0 >= self._quorum
        counted = spanned or early
        self._count(now, counted, others)
        before = self.law.plan if self.agreed else None
        trouble = Trouble.NONE if self.resting else self._apply_law(elapsed, counted, others, alive)
        self.agreed_plan = before if self.agreed else None

        absent = max([link.identity for link in silent]) if silent else 0.0
        self._awaited = "" if self.quorate else self._name_of(max(absent, others.absent))
        sums, maxima = self.law.contribution()
        own = Aggregate(1.0, sums, 0.0 if unanimous else 1.0, 0.0, absent, float(trouble), maxima)
        sending = self._has_to_send(now, own, others)
        self.links.finish_tick(sending)
        return self._encode(all_but_each(own, branches)) if sending else None

    def waiting_for(self) -> str:
        """Why the group is below its quorum, in words."""
        links = self.links.by_name.values()
        silent = [link.name for link in links if not (link.heard or link.differs_in)]
        if self._awaited and self._awaited not in self.links.by_name:
            silent.append(self._awaited)
        words = [f"{self.head_count} of the {self._quorum} robots needed are connected"]
        if self.head_count >= self._quorum:
            words = ["counting the team"]
        if silent:
            words.append(f"waiting for {', '.join(silent)}")
        words += [f"{link.name} has another {link.differs_in}" for link in links if link.differs_in and not link.heard]
        words += [f"{link.name} is heard but does not answer" for link in links if link.heard and not link.alive]
        return "; ".join(words)

    def _has_to_send(self, now: float, own: Aggregate, others: Aggregate) -> bool:
        quiet, law, tree = self.quiet, self.law, self._tree
        self.notes.pop(wire.Note.CALM, None)
        at_rest = self.resting or (self.has_arrived and self.agreed and not (any(law.velocity) or law.sends_steadily))
        news: tuple[object, ...] = ()
        if at_rest:
            if math.dist(law.plan, self._told_plan) > PLAN_NEWS:
                self._told_plan = law.plan
            team = [(a.robots, a.unfinished, a.absent, a.trouble) for a in (own, others)]
            news = self._told_plan, team, tree.name, self._halts, len(self.alive), _without_gossip(self.notes)
        quiet.update(now, at_rest, news, at_rest and all(link.is_calm for link in self.alive))
        if quiet.is_calm:
            self.notes[wire.Note.CALM] = ()
        if sending := quiet.is_due(now, self._period):
            quiet.sent(now)
        return sending

    def _receive(self, now: float, inbox: Iterable[wire.Packet]) -> None:
        for sender, data, received_at in inbox:
            message = self.links.receive(sender, data, received_at, now)
            if message:  # the clock that is furthest ahead wins, so it never goes back
                header = message.header
                if received_at - header.clock < self._clock_zero:
                    self._clock_zero = received_at - header.clock
                if header.halts > self._halts:
                    self._halts = header.halts
        self.clock = now - self._clock_zero

    def _count(self, now: float, counted: bool, others: Aggregate) -> None:
        """While a tree is being built its count is too low, so the last verdict stands for as long as that may take."""
        if counted:
            self._counted_at, self._depth = now, others.depth
            self.head_count = int(others.robots) + 1
            self.quorate = self.head_count >= self._quorum
            return
        rebuild_time = REBUILD_TIMEOUTS * self.links.timeout + REBUILD_CROSSINGS * self._depth * self._period
        if not self.quorate or now - self._counted_at > rebuild_time:
            self.head_count, self.quorate = int(others.robots) + 1, False

    def _apply_law(self, elapsed: float, counted: bool, others: Aggregate, alive: list[Link]) -> Trouble:
        """Step or hold the law, and return this robot's own trouble."""
        stepping = counted and self.quorate
        try:
            if stepping:
                self.law.step(self.clock, elapsed, others, alive)
            else:
                self.law.hold(self.clock, elapsed if self.quorate else 0.0, alive)
        except (ArithmeticError, ValueError) as error:  # `math` raises the second outside a function's domain
            self.agreed, self.failure = False, str(error)
            return Trouble.BROKEN
        if stepping and (self.law.trouble or others.trouble):
            worst = Trouble(min(int(max(self.law.trouble, others.trouble)), Trouble.BROKEN))
            self.failure = self.law.explanations.get(worst, "")
        elif stepping or not self.quorate:
            self.failure = ""
        self.agreed = stepping and self.law.agreed and not self.failure
        return self.law.trouble

    def _name_of(self, identity: float) -> str:
        """The tree carries only an absent robot's number; its name spreads from those who know it."""
        for link in self.links.by_name.values() if identity else ():
            if link.identity == identity:
                return link.name
            if link.message and link.message.awaited and wire.identity(link.message.awaited) == identity:
                return link.message.awaited
        return ""

    def _encode(self, outgoing: list[Aggregate]) -> array[float]:
        links: list[float] = []
        for link in self.links.by_name.values():
            if link.message:
                links += (link.identity, link.message.header.epoch, link.message.header.sequence, *self.law.edge(link))
        notes, body = self.notes | self.law.notes if self.notes else self.law.notes, self.law.body()
        if len(body) > LONG_BODY and not self.law.sends_steadily:
            notes = _without_gossip(notes)
        elif not wire.GOSSIP.isdisjoint(notes):
            self.notes = _without_gossip(self.notes)
        if notes:
            links += wire.note_records(notes, self.law.layout)
        aggregates: list[float] = []
        tree = self._tree
        for link, aggregate in zip(tree.branches, outgoing):
            aggregates += (link.identity, *wire.aggregate_values(aggregate))
        header = wire.Header(
            float(wire.VERSION),
            self.links.epoch,
            self.links.sequence,
            float(self.law.layout.code),
            float(self._dimension),
            self.links.identity,
            tree.name.generation,
            tree.name.root,
            tree.parent.identity if tree.parent else 0.0,
            tree.hops,
            float(tree.settled),
            self._halts,
            wire.link_count(links, self.law.layout),
            float(len(outgoing)),
            self.clock,
        )
        return wire.encode(header, body, links, aggregates, self._awaited)


def _without_gossip(notes: wire.Notes) -> wire.Notes:
    return {kind: values for kind, values in notes.items() if kind not in wire.GOSSIP}
