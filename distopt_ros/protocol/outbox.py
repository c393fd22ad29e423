"""What a robot sends: the notes for its next message, whether one is due, and the message itself."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

from ..core.linalg import Vector
from . import wire
from .aggregate import Aggregate
from .law import Law
from .links import Link, Links
from .quiet import Quiet
from .spanning import SpanningTree

PLAN_NEWS = 1e-4  # metres by which an agreed plan may creep without that being news. Less keeps a team from going quiet
# Values of a law's body, such as a search's question, beside which news that can wait would overfill a datagram.
LONG_BODY = 60


class Outbox:
    """A note stays in every message until it is withdrawn; but one of `wire.GOSSIP` is sent once."""

    def __init__(self, links: Links, tree: SpanningTree, plan: Vector, dimension: int, period: float) -> None:
        self.quiet = Quiet()
        self._links, self._tree, self._dimension, self._period = links, tree, float(dimension), period
        self._notes: wire.Notes = {}
        self._told_plan = plan

    def post(self, kind: wire.Note, values: Sequence[float] | None) -> None:
        """None withdraws the note."""
        if values is None:
            self._notes.pop(kind, None)
        else:
            self._notes[kind] = values

    def keep_only(self, kind: wire.Note) -> None:
        self._notes = {kind: self._notes[kind]} if kind in self._notes else {}

    def is_due(self, now: float, plan: Vector, news: object, alive: list[Link]) -> bool:
        """Whether to send on this tick. `news` is what a robot at rest must tell at once; None for any other."""
        quiet, at_rest = self.quiet, news is not None
        self._notes.pop(wire.Note.CALM, None)
        if at_rest:
            if math.dist(plan, self._told_plan) > PLAN_NEWS:
                self._told_plan = plan
            news = news, self._told_plan, self._tree.name, len(alive), _without_gossip(self._notes)
        quiet.update(now, at_rest, news, at_rest and all(link.is_calm for link in alive))
        if quiet.is_calm:
            self._notes[wire.Note.CALM] = ()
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

    def _take_notes(self, law: Law, body_size: int) -> wire.Notes:
        notes = self._notes | law.notes
        if body_size > LONG_BODY and not law.sends_steadily:
            return _without_gossip(notes)
        for kind in wire.GOSSIP:
            self._notes.pop(kind, None)
        return notes


def _without_gossip(notes: wire.Notes) -> wire.Notes:
    return {kind: values for kind, values in notes.items() if kind not in wire.GOSSIP}
