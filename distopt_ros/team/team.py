"""One robot's membership of the team: its links, the spanning tree, the quorum, and the operator's switches."""

from __future__ import annotations

import enum
import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..core.fault import Fault, Kind
from .aggregate import Aggregate, merger, nobody
from .clock import TeamClock
from .links import FailureDetector
from .outbox import Outbox, Payload
from .quorum import Quorum
from .spanning_tree import FormerRun, SpanningTree
from .switches import Call, StopSwitch, Switch, SwitchCode
from .wire import MOST_CHANGES, Extension, Layout, Packet

HALTED = Fault(Kind.HALTED, "halted by /stop", "run `distopt stop --go`, or publish false there to go on")
_LEFT_OUT = Fault(Kind.LEFT_OUT, "this agent has restarted again and again", "the team takes it back once it stays up")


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
    released_at: float | None  # on the tick on which a halt ends: somebody looked at the robots, no earlier than then
    post: Callable[[Extension, Sequence[float] | None], None]  # for the next message
    attempt: float  # how often the team has started its law afresh in this meeting

    @property
    def unsteady(self) -> Fault | None:
        """Names the neighbours that keep restarting."""
        words = "; ".join(link.trouble for link in self.links.by_name.values() if link.keeps_restarting)
        return Fault(Kind.TEAMMATE_RESTARTS, words, "see the log there") if words else None


class Team:
    """`receive` and then `send` are called on each tick, with the law's step between them.

    The first judges the links, mends the spanning tree, and merges what its branches report into the aggregate of all
    other robots. The second tells each branch the aggregate of this robot and its other branches.
    """

    def __init__(
        self, membership: Membership, layout: Layout, epoch: float, switches: tuple[StopSwitch, Switch] | None = None
    ) -> None:
        """`epoch` is a whole number that should be greater at each restart. The `switches` are from before one."""
        name, neighbours, quorum, dimension, period, on_call = self._membership = membership
        self._links = FailureDetector(name, layout, dimension, epoch, period)
        self._links.set_neighbours(neighbours)
        self._tree = SpanningTree(self._links.identity, len(neighbours), nobody(layout.sums, layout.maxima))
        self._quorum, self._clock = Quorum(self._links, quorum, period, on_call), TeamClock()
        self._outbox = Outbox(self._links, self._tree, period)
        self._role, self._call = Role.ABSENT, Call(0.0, not on_call)
        self._stop, self._meet = switches or (StopSwitch(), Switch(SwitchCode.MEET))
        self._is_finished = False  # every live neighbour is in the same tree, and this robot is active
        self._attempt, self._ticked_at = 0.0, math.nan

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
        return Team(membership, self._links.layout, epoch, (self._stop, self._meet))

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._links.set_neighbours(names)
        if not self.has_joined:  # its rank as a root is fixed once it has been heard
            self._tree.set_degree(len(names))

    def meet(self, called: bool, age: float = 0.0) -> None:
        """Obey an order on /meet that is so many seconds old. The news also spreads along the graph."""
        if self._membership.on_call:
            self._meet.give(called, age)

    def halt(self, halted: bool, age: float = 0.0) -> bool:
        """The same for /stop. Returns whether the order differs from the last that this robot heard itself."""
        return self._stop.give(halted, age)

    def newest_call(self, now: float) -> Call:
        """Of those that this robot and its neighbours have heard. To be asked before `receive`."""
        if not self._membership.on_call:
            return self._call
        self._meet.update(now)
        for link in self._links.alive:
            if values := link.extension(Extension.CALL, 1):
                self._meet.hear(link, values[0] // 1.0, self._links)
        self._call = Call(self._meet.order.number, self._meet.order.is_on)
        if self.has_joined:
            self._outbox.post(Extension.CALL, (self._call.number,))
        return self._call

    def begin(self, role: Role) -> None:
        """Another meeting, or a rest, on the same links and tree. What was said of the last no longer holds."""
        self._role, self._attempt = role, 0.0
        self._quorum.begin()
        self._outbox.keep_only(Extension.CALL)

    def retry(self) -> None:
        """Have every robot start its law afresh. The news travels with a new tree, so no law steps before all have."""
        self._attempt = min(self._attempt + 1.0, MOST_CHANGES)
        self._tree.renew()

    def receive(self, now: float, inbox: Iterable[Packet]) -> TeamView:
        """Take the neighbours' messages."""
        links, tree, quorum, role = self._links, self._tree, self._quorum, self._role
        clock, elapsed, branches, others, is_counted = 0.0, 0.0, [], tree.nobody, False
        if role is not Role.ABSENT:
            elapsed, clock = self._listen(now, inbox), self._clock.at(now)
            self._follow_attempts()
            is_new = now - self._clock.started_at < links.timeout
            is_unanimous = tree.update(links.alive, self._former_run(is_new))
            self._is_finished = is_unanimous and not (is_new and links.absent) and role is Role.ACTIVE
            branches = tree.aggregates()
            others = merger(branches, tree.nobody)
            if is_spanned := self._is_finished and not others.unfinished:
                tree.settle()
            is_counted = quorum.count(now, others, is_spanned, links.absent)
        released_at = self._stop.update(now, [link for link in links.by_name.values() if link.fresh], links)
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
            self._why_no_quorum() if role is Role.ACTIVE and not quorum.quorate else None,
            HALTED if self._stop.is_halted else None,
            released_at,
            self._outbox.post,
            self._attempt,
        )

    def send(self, team: TeamView, payload: Payload, has_arrived: bool) -> array[float] | None:
        """The message to publish, if one is due. `team` is what `receive` gave."""
        links, halts, others = self._links, self._stop.record.order.number, team.others
        if team.role is Role.ABSENT or team.role is Role.SILENT:
            links.finish_tick(self._ticked_at, sending=False)
            return None
        left_out = [link.identity for link in links.by_name.values() if link.restarts.is_left_out]
        self._outbox.post(Extension.LEFT_OUT, left_out or None)
        self._outbox.post(Extension.ORDERS, self._stop.record.date() + self._meet.date() or None)
        unfinished, news = 0.0 if self._is_finished else 1.0, None
        own = Aggregate(1.0, payload.sums, unfinished, 0.0, links.absent, payload.status, payload.maxima)
        if team.role is Role.RESTING or payload.is_triggered or (has_arrived and payload.is_settled):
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
        is_due = self._outbox.is_due(self._ticked_at, payload, news)
        links.finish_tick(self._ticked_at, is_due)
        return self._outbox.message(payload, own, halts, team.clock, self._quorum.awaited) if is_due else None

    def _follow_attempts(self) -> None:
        for link in self._links.alive:
            if (told := link.extension(Extension.ATTEMPT, 2)) and told[0] == self._call.number:
                self._attempt = max(self._attempt, told[1])
        if self._attempt:
            self._outbox.post(Extension.ATTEMPT, (self._call.number, self._attempt))

    def _former_run(self, is_new: bool) -> FormerRun:
        """A robot that started within a tick of its team cannot have had one. `is_new` is within a link's time-out."""
        links = self._links.by_name.values()
        if self._clock.head_start <= self._membership.period or all(k.message and k.message.echo for k in links):
            return FormerRun.GONE
        return FormerRun.ASKING if is_new else FormerRun.UNKNOWN

    def _why_no_quorum(self) -> Fault:
        told = (link.message.extensions.get(Extension.LEFT_OUT, ()) for link in self._links.alive if link.message)
        if any(self._links.identity in identities for identities in told):
            return _LEFT_OUT
        return Fault(Kind.NO_QUORUM, self._quorum.waiting_for())

    def _listen(self, now: float, inbox: Iterable[Packet]) -> float:
        """Returns the seconds since the last tick."""
        if math.isnan(self._ticked_at):
            self._ticked_at = now
            self._clock.start(now)
        for sender, data, received_at in inbox:
            if message := self._links.receive(sender, data, received_at, now):
                self._clock.hear(message.header.clock, received_at)
        self._links.update(now, self._quorum.quorate)
        elapsed, self._ticked_at = now - self._ticked_at, now
        return elapsed
