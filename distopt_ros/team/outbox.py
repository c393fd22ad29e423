"""What a robot sends: the extensions for its next message, whether one is due, and the message itself."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.linalg import ZERO, Vector
from . import wire
from .aggregate import Aggregate, all_but_each
from .links import FailureDetector, Link
from .spanning_tree import SpanningTree
from .wire import Extension, Extensions

# In seconds.
CALM_FOR = 1.0  # without news, before a robot is calm. With less, news that one lost message held spreads slowly
HEARTBEAT_INTERVAL = 0.16  # between a quiet robot's messages. Less costs traffic; more lets loss look like death
# The same while a flow's trigger is silent. Its robot drives, so it is seldom quiet for long, and needs more to save
# half of its bytes. With more, a lost broadcast is made good later, and loss looks like death sooner.
TRIGGERED_INTERVAL = 0.21
JITTER = 0.25  # of a period, by which the interval may be overrun. With none, a late tick makes the next message early

PLAN_NEWS = 1e-4  # metres by which an agreed plan may creep without that being news. Less keeps a team from going quiet
# Values of a law's body, such as a search's question, beside which news that can wait would overfill a datagram.
LONG_BODY = 60
_NO_NEWS = wire.GOSSIP | wire.AGEING


class Heartbeat:
    """A robot is calm when it is at rest and its news has long been the same. It says so in an extension.

    It is quiet only while all its live neighbours are calm too. So whoever has news keeps those around it at the full
    rate, and a neighbour whose release knows no such extension is never kept waiting.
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

    def is_due(self, now: float, period: float, interval: float = HEARTBEAT_INTERVAL) -> bool:
        """On the last tick before the interval would be overrun."""
        return not self.is_quiet or now - self._sent_at + period > interval + JITTER * period

    def sent(self, now: float) -> None:
        self._sent_at = now


class Payload(NamedTuple):
    """What a law has to say on one tick. The team carries it, and does not read it."""

    body: Sequence[float]  # for every neighbour
    edge: Callable[[Link], Sequence[float]]  # for one neighbour
    sums: Sequence[float]  # this robot's own terms of an `Aggregate`
    maxima: Sequence[float]
    status: float
    branches: list[Aggregate]  # the tree's, in the same terms
    extensions: Extensions
    point: Vector  # the plan; if it moves, that is news
    is_settled: bool  # nothing in it is news until the plan moves
    is_steady: bool  # its body may always be long, so there is no use in waiting for a short one
    is_triggered: bool = False  # its body is news only when its trigger has fired, also while the robot drives
    has_fired: bool = False  # on this tick


class Outbox:
    """An extension stays in every message until it is withdrawn; but one of `wire.GOSSIP` is sent once."""

    def __init__(self, links: FailureDetector, tree: SpanningTree, period: float) -> None:
        self.heartbeat = Heartbeat()
        self._links, self._tree, self._period = links, tree, period
        self._extensions: Extensions = {}
        self._told_plan = ZERO

    def post(self, kind: Extension, values: Sequence[float] | None) -> None:
        """None withdraws the extension."""
        if values is None:
            self._extensions.pop(kind, None)
        else:
            self._extensions[kind] = values

    def keep_only(self, kind: Extension) -> None:
        self._extensions = {kind: self._extensions[kind]} if kind in self._extensions else {}

    def is_due(self, now: float, payload: Payload, news: object) -> bool:
        """Whether to send on this tick. `news` is what a robot that may be quiet must tell at once; None for others."""
        heartbeat, alive, at_rest, plan = self.heartbeat, self._links.alive, news is not None, payload.point
        self._extensions.pop(Extension.CALM, None)
        if at_rest:
            if math.dist(plan, self._told_plan) > PLAN_NEWS:
                self._told_plan = plan
            news = news, self._told_plan, self._tree.name, len(alive), _without(_NO_NEWS, self._extensions)
        heartbeat.update(now, at_rest, news, at_rest and all(link.is_calm for link in alive))
        if heartbeat.is_calm:
            self._extensions[Extension.CALM] = ()
        # A robot that drives cannot leave its gossip to the heartbeat: teammates keep clear of where it says it is.
        is_urgent = payload.has_fired or (payload.is_triggered and not wire.GOSSIP.isdisjoint(self._extensions))
        interval = TRIGGERED_INTERVAL if payload.is_triggered else HEARTBEAT_INTERVAL
        if is_due := is_urgent or heartbeat.is_due(now, self._period, interval):
            heartbeat.sent(now)
        return is_due

    def message(self, payload: Payload, own: Aggregate, halts: float, clock: float, awaited: str) -> array[float]:
        """Each branch of the tree is sent the aggregate of this robot, which is its `own`, and its other branches."""
        links, tree, layout = self._links, self._tree, self._links.layout
        records: list[float] = []
        for link in links.by_name.values():
            if link.message:
                records += (link.identity, link.message.header.epoch, link.message.header.sequence, *payload.edge(link))
        if self._extensions or payload.extensions:
            records += wire.extension_records(self._take_extensions(payload), layout)
        aggregates: list[float] = []
        for link, aggregate in zip(tree.branches, all_but_each(own, payload.branches)):
            aggregates += (link.identity, *wire.aggregate_values(aggregate))
        header = wire.Header(
            float(wire.VERSION),
            links.epoch,
            links.sequence,
            float(layout.code),
            float(links.dimension),
            links.identity,
            tree.name.generation,
            tree.name.root,
            tree.parent.identity if tree.parent else 0.0,
            tree.hops,
            float(tree.settled),
            halts,
            wire.link_count(records, layout),
            float(len(payload.branches)),
            clock,
        )
        return wire.encode(header, payload.body, records, aggregates, awaited)

    def _take_extensions(self, payload: Payload) -> Extensions:
        extensions = self._extensions | payload.extensions
        if len(payload.body) > LONG_BODY and not payload.is_steady:
            return _without(wire.GOSSIP, extensions)
        for kind in wire.GOSSIP:
            self._extensions.pop(kind, None)
        return extensions


def _without(kinds: frozenset[Extension], extensions: Extensions) -> Extensions:
    return {kind: values for kind, values in extensions.items() if kind not in kinds}
