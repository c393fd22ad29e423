"""What a robot sends: the notes for its next message, whether one is due, and the message itself."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

from ..core.linalg import Vector
from ..laws.law import Law
from . import wire
from .aggregate import Aggregate
from .links import FailureDetector, Link
from .spanning_tree import SpanningTree

# In seconds.
CALM_FOR = 1.0  # without news, before a robot is calm. With less, news that one lost message held spreads slowly
HEARTBEAT_INTERVAL = 0.16  # between a quiet robot's messages. Less costs traffic; more lets loss look like death
JITTER = 0.25  # of a period, by which the interval may be overrun. With none, a late tick makes the next message early

PLAN_NEWS = 1e-4  # metres by which an agreed plan may creep without that being news. Less keeps a team from going quiet
# Values of a law's body, such as a search's question, beside which news that can wait would overfill a datagram.
LONG_BODY = 60


class Heartbeat:
    """A robot is calm when it is at rest and its news has long been the same. It says so in a note.

    It is quiet only while all its live neighbours are calm too. So whoever has news keeps those around it at the full
    rate, and a neighbour whose release knows no such note is never kept waiting.
    """

    def __init__(self) -> None:
        self.is_calm = self.is_quiet = False
        self._news: object = None
        self._changed_at = self._sent_at = -math.inf

    def update(self, now: float, at_rest: bool, news: object, neighbours_are_calm: bool) -> None:
        """`news` is all that the neighbours must hear of at once."""
        if not at_rest or news != self._news:
            self._news, self._changed_at = news, now
        self.is_calm = now - self._changed_at >= CALM_FOR
        self.is_quiet = self.is_calm and neighbours_are_calm

    def is_due(self, now: float, period: float) -> bool:
        """On the last tick before the interval would be overrun."""
        return not self.is_quiet or now - self._sent_at + period > HEARTBEAT_INTERVAL + JITTER * period

    def sent(self, now: float) -> None:
        self._sent_at = now


class Outbox:
    """A note stays in every message until it is withdrawn; but one of `wire.GOSSIP` is sent once."""

    def __init__(self, links: FailureDetector, tree: SpanningTree, plan: Vector, dimension: int, period: float) -> None:
        self.quiet = Heartbeat()
        self._links, self._tree, self._dimension, self._period = links, tree, float(dimension), period
        self._notes: wire.Extensions = {}
        self._told_plan = plan

    def post(self, kind: wire.Extension, values: Sequence[float] | None) -> None:
        """None withdraws the note."""
        if values is None:
            self._notes.pop(kind, None)
        else:
            self._notes[kind] = values

    def keep_only(self, kind: wire.Extension) -> None:
        self._notes = {kind: self._notes[kind]} if kind in self._notes else {}

    def is_due(self, now: float, plan: Vector, news: object, alive: list[Link]) -> bool:
        """Whether to send on this tick. `news` is what a robot at rest must tell at once; None for any other."""
        quiet, at_rest = self.quiet, news is not None
        self._notes.pop(wire.Extension.CALM, None)
        if at_rest:
            if math.dist(plan, self._told_plan) > PLAN_NEWS:
                self._told_plan = plan
            news = news, self._told_plan, self._tree.name, len(alive), _without_gossip(self._notes)
        quiet.update(now, at_rest, news, at_rest and all(link.is_calm for link in alive))
        if quiet.is_calm:
            self._notes[wire.Extension.CALM] = ()
        if is_due := quiet.is_due(now, self._period):
            quiet.sent(now)
        return is_due

    def message(self, law: Law, outgoing: list[Aggregate], halts: float, clock: float, awaited: str) -> array[float]:
        """`outgoing` has an aggregate for each branch of the tree."""
        links, tree, body = self._links, self._tree, law.body()
        records: list[float] = []
        for link in links.by_name.values():
            if link.message:
                records += (link.identity, link.message.header.epoch, link.message.header.sequence, *law.edge(link))
        if self._notes or law.notes:
            records += wire.note_records(self._take_notes(law, len(body)), law.layout)
        aggregates: list[float] = []
        for link, aggregate in zip(tree.branches, outgoing):
            aggregates += (link.identity, *wire.aggregate_values(aggregate))
        header = wire.Header(
            float(wire.VERSION),
            links.epoch,
            links.sequence,
            float(law.layout.code),
            self._dimension,
            links.identity,
            tree.name.generation,
            tree.name.root,
            tree.parent.identity if tree.parent else 0.0,
            tree.hops,
            float(tree.settled),
            halts,
            wire.link_count(records, law.layout),
            float(len(outgoing)),
            clock,
        )
        return wire.encode(header, body, records, aggregates, awaited)

    def _take_notes(self, law: Law, body_size: int) -> wire.Extensions:
        notes = self._notes | law.notes
        if body_size > LONG_BODY and not law.sends_steadily:
            return _without_gossip(notes)
        for kind in wire.GOSSIP:
            self._notes.pop(kind, None)
        return notes


def _without_gossip(notes: wire.Extensions) -> wire.Extensions:
    return {kind: values for kind, values in notes.items() if kind not in wire.GOSSIP}
