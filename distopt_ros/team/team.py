"""One robot's membership of the team: its links, the spanning tree, the quorum, and the operator's switches."""

from __future__ import annotations

import enum
import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..core.fault import Fault, Kind
from .aggregate import Aggregate, merger, nobody
from .links import FailureDetector
from .outbox import Outbox, Payload
from .quorum import Quorum
from .spanning_tree import SpanningTree
from .switches import Call, MaxConsensus
from .wire import Extension, Layout, Packet

HALTED = Fault(Kind.HALTED, "halted by /stop", "publish false there to go on")


class Role(enum.Enum):
    """The part that a robot takes in the team."""

    ABSENT = enum.auto()  # it has never had a pose, and neither listens nor speaks
    SILENT = enum.auto()  # it is called, but has no pose to set off from; so the others say whom they wait for
    RESTING = enum.auto()  # it keeps its links and passes news on, but holds the team's law still
    ACTIVE = enum.auto()


class Membership(NamedTuple):
    """What a robot is told of its team."""

    name: str
    neighbours: Sequence[str]
    quorum: int
    dimension: int
    period: float
    on_call: bool


class TeamView(NamedTuple):
    """The team as one robot sees it on one tick."""

    role: Role
    call: float  # its number
    clock: float  # t: seconds since the longest-running member of the team started
    elapsed: float  # seconds since the last tick
    links: FailureDetector
    tree: SpanningTree
    branches: list[Aggregate]  # what each branch of the tree last said
    others: Aggregate  # all of them together
    head_count: int
    is_counted: bool  # on this tick, so that `others` is every other robot of the group
    is_quorate: bool
    no_quorum: Fault | None  # that an active robot waits for
    halt: Fault | None  # while /stop is true
    is_released: bool  # /stop has just gone false again, so somebody has looked at the robots
    post: Callable[[Extension, Sequence[float] | None], None]  # for the next message


class Team:
    """`receive` and then `send` are called on each tick, with the law's step between them.

    The first judges the links, mends the spanning tree, and merges what its branches report into the aggregate of all
    other robots. The second tells each branch the aggregate of this robot and its other branches.
    """

    def __init__(
        self, membership: Membership, layout: Layout, epoch: float, call: Call | None = None, is_stopped: bool = False
    ) -> None:
        """`epoch` is a whole number that should be greater at each restart. The last two are from before one."""
        name, neighbours, quorum, dimension, period, on_call = self._membership = membership
        self._links = FailureDetector(name, layout, dimension, epoch, period)
        self._links.set_neighbours(neighbours)
        self._tree = SpanningTree(self._links.identity, len(neighbours), nobody(layout.sums, layout.maxima))
        self._quorum, self._consensus = Quorum(self._links, quorum, period, on_call), MaxConsensus()
        self._outbox = Outbox(self._links, self._tree, period)
        self._role, self._call = Role.ABSENT, call or Call(0.0, not on_call)
        self._is_stopped = is_stopped  # as this robot has heard it on /stop itself
        self._is_finished = False  # every live neighbour is in the same tree, and this robot is active
        self._releases, self._ticked_at = 0.0, math.nan

    @property
    def has_joined(self) -> bool:
        return self._role is not Role.ABSENT

    @property
    def is_quiet(self) -> bool:
        """Whether it only sends a heartbeat, since neither it nor a neighbour has news."""
        return self._outbox.heartbeat.is_quiet

    def restarted(self, epoch: float) -> Team:
        """The same robot's next run. It remembers only its neighbours, and the operator's switches."""
        membership = self._membership._replace(neighbours=list(self._links.by_name))
        return Team(membership, self._links.layout, epoch, self._call, self._is_stopped)

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._links.set_neighbours(names)
        if not self.has_joined:  # its rank as a root is fixed once it has been heard
            self._tree.set_degree(len(names))

    def meet(self, called: bool) -> None:
        """Obey /meet. The news also spreads along the graph."""
        if self._membership.on_call:
            self._call = self._call.switched(called)

    def halt(self, halted: bool) -> bool:
        """Obey /stop, and return whether that is a change. It also spreads to robots that missed it, or start later."""
        is_a_change, self._is_stopped = halted != self._is_stopped, halted
        if self.has_joined:
            self._consensus.halt(halted)
        return is_a_change

    def newest_call(self) -> Call:
        """Of those that this robot and its neighbours have heard."""
        if self._membership.on_call and self.has_joined:
            self._call = self._call.highest(self._links.alive)
            self._outbox.post(Extension.CALL, (self._call.number,))
        return self._call

    def begin(self, role: Role) -> None:
        """Another meeting, or a rest, on the same links and tree. What was said of the last no longer holds."""
        if role is not Role.ABSENT and not self.has_joined:
            self._consensus.halt(self._is_stopped)
        self._role = role
        self._quorum.begin()
        self._outbox.keep_only(Extension.CALL)

    def receive(self, now: float, inbox: Iterable[Packet]) -> TeamView:
        """Take the neighbours' messages."""
        links, tree, quorum, consensus, role = self._links, self._tree, self._quorum, self._consensus, self._role
        clock, elapsed, branches, others, is_counted = 0.0, 0.0, [], tree.nobody, False
        if role is not Role.ABSENT:
            elapsed, clock = self._listen(now, inbox), consensus.clock_at(now)
            still_calling = links.absent and now - consensus.started_at < links.timeout
            self._is_finished = tree.update(links.alive) and not still_calling and role is Role.ACTIVE
            branches = tree.aggregates()
            others = merger(branches, tree.nobody)
            if is_spanned := self._is_finished and not others.unfinished:
                tree.settle()
            is_counted = quorum.count(now, others, is_spanned, links.absent)
        is_released, self._releases = consensus.releases != self._releases, consensus.releases
        return TeamView(
            role,
            self._call.number,
            clock,
            elapsed,
            links,
            tree,
            branches,
            others,
            quorum.head_count,
            is_counted,
            quorum.quorate,
            Fault(Kind.NO_QUORUM, quorum.waiting_for()) if role is Role.ACTIVE and not quorum.quorate else None,
            HALTED if self._is_stopped or consensus.halted else None,
            is_released,
            self._outbox.post,
        )

    def send(self, team: TeamView, payload: Payload, has_arrived: bool) -> array[float] | None:
        """The message to publish, if one is due. `team` is what `receive` gave."""
        links, halts, others = self._links, self._consensus.halts, team.others
        if team.role is Role.ABSENT or team.role is Role.SILENT:
            links.finish_tick(sending=False)
            return None
        unfinished, news = 0.0 if self._is_finished else 1.0, None
        own = Aggregate(1.0, payload.sums, unfinished, 0.0, links.absent, payload.status, payload.maxima)
        if team.role is Role.RESTING or (has_arrived and payload.is_settled):
            news = (
                unfinished,
                own.absent,
                own.status,
                others.robots,
                others.unfinished,
                others.absent,
                others.status,
                halts,
            )
        is_due = self._outbox.is_due(self._ticked_at, payload.point, news)
        links.finish_tick(is_due)
        return self._outbox.message(payload, own, halts, team.clock, self._quorum.awaited) if is_due else None

    def _listen(self, now: float, inbox: Iterable[Packet]) -> float:
        """Returns the seconds since the last tick."""
        if math.isnan(self._ticked_at):
            self._ticked_at = now
            self._consensus.start(now)
        for sender, data, received_at in inbox:
            if message := self._links.receive(sender, data, received_at, now):
                self._consensus.hear(message.header, received_at)
        self._links.update(now)
        elapsed, self._ticked_at = now - self._ticked_at, now
        return elapsed
