"""How many robots are connected, whether that is a quorum, and who is missing."""

from __future__ import annotations

from . import wire
from .aggregate import Aggregate
from .links import FailureDetector

# How long a quorum outlasts its tree: time to notice a dead link, and crossings to build the next tree. Shorter, and
# the team halts at every repair; longer, and it drives on without its quorum.
REBUILD_TIMEOUTS, REBUILD_CROSSINGS = 2.0, 6.0


class Quorum:
    """While a tree is being built its count is too low, so the last verdict stands for as long as that may take."""

    def __init__(self, links: FailureDetector, quorum: int, period: float, some_may_rest: bool) -> None:
        self.head_count = 1
        self.quorate = False
        self.awaited = ""  # the name of a robot that is missing, while there is no quorum
        self._links, self._quorum, self._period = links, quorum, period
        self._counted_at = self._depth = 0.0
        self._some_may_rest = some_may_rest

    def begin(self) -> None:
        """Another meeting is counted anew."""
        self.quorate = False

    def count(self, now: float, others: Aggregate, spanned: bool, absent: float) -> bool:
        """Return whether the count is a fresh one. `absent` is the identity of a silent neighbour, or 0."""
        # A count is never too high, so a waiting robot may set off a tick before it hears that the tree is whole.
        # But it counts those who rest.
        early = not (absent or self.quorate or self._some_may_rest) and others.robots + 1.0 >= self._quorum
        if spanned or early:
            self._counted_at, self._depth = now, others.depth
            self.head_count = int(others.robots) + 1
            self.quorate = self.head_count >= self._quorum
        elif not self.quorate or now - self._counted_at > self._rebuild_time:
            self.head_count, self.quorate = int(others.robots) + 1, False
        self.awaited = "" if self.quorate else self._name_of(max(absent, others.absent))
        return spanned or early

    def waiting_for(self) -> str:
        """Why the group is below its quorum, in words."""
        links = self._links.by_name.values()
        silent = [link.name for link in links if not (link.heard or link.differs_in or link.keeps_restarting)]
        if self.awaited and self.awaited not in self._links.by_name:
            silent.append(self.awaited)
        words = [f"{self.head_count} of the {self._quorum} robots needed are connected"]
        if self.head_count >= self._quorum:
            words = ["counting the team"]
        if silent:
            words.append(f"waiting for {', '.join(silent)}")
        return "; ".join([*words, *(trouble for link in links if (trouble := link.trouble))])

    @property
    def _rebuild_time(self) -> float:
        return REBUILD_TIMEOUTS * self._links.timeout + REBUILD_CROSSINGS * self._depth * self._period

    def _name_of(self, identity: float) -> str:
        """The tree carries only an absent robot's number; its name spreads from those who know it."""
        for link in self._links.by_name.values() if identity else ():
            if link.identity == identity:
                return link.name
            if link.message and link.message.awaited and wire.identity(link.message.awaited) == identity:
                return link.message.awaited
        return ""
