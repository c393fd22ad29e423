"""One robot's membership of the team: its links, the tree, the head count and the clock, around a protocol's law."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence

from . import wire
from .law import EXPLANATIONS, Law, Trouble
from .links import Link, Links
from .spanning import SpanningTree, all_but_each, merged
from .wire import ABSENT, COUNT, DEPTH, TROUBLE, UNFINISHED, Part

Letter = tuple[str, "array[float]", float]  # the sender's name, its message, and when it came


class Member:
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
        self.halts = 0.0  # see wire.Header
        self.failure = ""  # why the team cannot agree, if it cannot
        self._quorum = quorum
        self._dimension = dimension
        self._period = period
        self._tree = SpanningTree(self.links.identity, len(neighbours))
        self._nobody: Part = [0.0] * law.layout.sums, [0.0] * law.layout.peaks
        self._awaited = ""
        self._started_at: float | None = None
        self._ticked_at = self._clock_zero = self._counted_at = 0.0
        self._depth = 0.0

    def tick(self, now: float, inbox: Iterable[Letter]) -> array[float]:
        """Read the neighbours' messages, move the plan, and return the message to publish."""
        if self._started_at is None:
            self._started_at = self._ticked_at = self._clock_zero = now
        elapsed, self._ticked_at = now - self._ticked_at, now
        for sender, data, received_at in inbox:
            message = self.links.receive(sender, data, received_at, now)
            if message:  # the clock that is furthest ahead wins, so it never goes back
                self._clock_zero = min(self._clock_zero, received_at - message.header.clock)
                self.halts = max(self.halts, message.header.halts)
        self.clock = now - self._clock_zero

        alive = self.links.update(now)
        silent = [link for link in self.links.by_name.values() if not link.alive]
        still_calling = bool(silent) and now - self._started_at < self.links.timeout
        unanimous = self._tree.update(alive) and not still_calling
        parts = [part or self._unknown() for part in self._tree.parts()]
        others = self._nobody if not parts else parts[0]
        for part in parts[1:]:
            others = merged(others, part)

        spanned = unanimous and not others[1][UNFINISHED]
        if spanned:
            self._tree.settle()
        # A count is never too high, so a waiting robot may set off a tick before it hears that the tree is whole.
        counted = spanned or (not silent and not self.quorate and others[0][COUNT] + 1.0 >= self._quorum)
        self._count(now, counted, others)
        trouble = self._apply_law(elapsed, counted, others, alive)
        absent = max([link.identity for link in silent], default=0.0)
        self._awaited = "" if self.quorate else self._name_of(max(absent, others[1][ABSENT]))
        sums, peaks = self.law.share()
        own = [1.0, *sums], [float(not unanimous), 0.0, absent, float(trouble), *peaks]
        self.links.finish_tick()
        return self._encode(all_but_each(own, parts))

    def waiting_for(self) -> str:
        """Why the group is below its quorum, in words."""
        links = self.links.by_name.values()
        silent = [link.name for link in links if not link.heard]
        if self._awaited and self._awaited not in self.links.by_name:
            silent.append(self._awaited)
        words = [f"{self.head_count} of the {self._quorum} robots needed are connected"]
        if self.head_count >= self._quorum:
            words = ["counting the team"]
        if silent:
            words.append(f"waiting for {', '.join(silent)}")
        words += [f"{link.name} is heard but does not answer" for link in links if link.heard and not link.alive]
        return "; ".join(words)

    def _unknown(self) -> Part:
        peaks = self._nobody[1].copy()
        peaks[UNFINISHED] = 1.0
        return self._nobody[0], peaks

    def _count(self, now: float, counted: bool, others: Part) -> None:
        """While a tree is being built its count is too low, so the last verdict stands for as long as that may take."""
        if counted:
            self._counted_at, self._depth = now, others[1][DEPTH]
            self.head_count = int(others[0][COUNT]) + 1
            self.quorate = self.head_count >= self._quorum
        elif not self.quorate or now - self._counted_at > 2.0 * self.links.timeout + 6.0 * self._depth * self._period:
            self.head_count, self.quorate = int(others[0][COUNT]) + 1, False

    def _apply_law(self, elapsed: float, counted: bool, others: Part, alive: list[Link]) -> Trouble:
        stepping = counted and self.quorate
        try:
            if stepping:
                self.law.step(self.clock, elapsed, others, alive)
            else:
                self.law.hold(self.clock, elapsed if self.quorate else 0.0, alive)
        except ArithmeticError as error:
            self.agreed, self.failure = False, str(error)
            return Trouble.BROKEN
        if stepping or not self.quorate:
            worst = Trouble(min(int(max(self.law.trouble, others[1][TROUBLE])), Trouble.BROKEN))
            self.failure = EXPLANATIONS.get(worst, "") if stepping else ""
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

    def _encode(self, outgoing: list[Part]) -> array[float]:
        links: list[float] = []
        heard = 0.0
        for link in self.links.by_name.values():
            if link.message:
                heard += 1.0
                links += (link.identity, link.message.header.epoch, link.message.header.sequence, *self.law.edge(link))
        parts: list[float] = []
        tree = self._tree
        for link, (sums, peaks) in zip(tree.branches, outgoing):
            parts += (link.identity, *sums, *peaks)
        header = wire.Header(
            float(wire.VERSION),
            self.links.epoch,
            self.links.sequence,
            float(self.law.layout.code),
            float(self._dimension),
            self.links.identity,
            *tree.name,
            tree.parent.identity if tree.parent else 0.0,
            tree.hops,
            float(tree.settled),
            self.halts,
            heard,
            float(len(outgoing)),
            self.clock,
        )
        return wire.encode(header, self.law.body(), links, parts, self._awaited)
