"""A spanning tree that builds and heals itself from neighbours' messages.

A tree is named (generation, root). Every robot starts as the root of its own, and joins any tree with a higher name
under the neighbour from whom it first hears of it. Whoever loses a tree neighbour founds the next generation.

Names only rise and a robot never changes parent within a tree. So there are no loops, a dead root needs no time-out
of its own, and no run of a robot is counted twice, which would let a team move without its quorum.

A robot that restarts must not join a tree that still counts its former run. So one that starts after its team joins no
tree until each neighbour has answered it. Its former parent has then founded a higher tree than any that held that run.
If a neighbour does not answer in time, the robot founds such a tree itself.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

from .aggregate import Aggregate
from .links import Link
from .wire import Header

_IDENTITIES = 2.0**48  # how many there are; a rank has the degree above these bits
_HIGHEST_DEGREE = 15  # that counts in a rank, which must stay a whole number that a float holds exactly


class TreeName(NamedTuple):
    """Compared in this order; the higher name wins."""

    generation: float
    root: float  # its rank


class FormerRun(enum.Enum):
    """What a robot knows of whether some tree still counts an earlier run of it."""

    GONE = enum.auto()  # it started with its team, or every neighbour has heard of this run
    ASKING = enum.auto()  # some neighbour has yet to answer
    UNKNOWN = enum.auto()  # and has had the time to


class SpanningTree:
    """One robot's place in the tree: its parent, its children, and the tree's name."""

    def __init__(self, identity: float, degree: int, nobody: Aggregate) -> None:
        self.nobody = nobody
        self._identity = identity
        self.set_degree(degree)
        self.parent: Link | None = None
        self.hops = 0.0
        self.branches: list[Link] = []  # the parent and the children
        self.settled = False  # this tree has spanned the whole group
        self._newcomer = True  # no tree that it was in has settled
        self._has_moved_on = False  # it has joined or founded a tree that is higher than any of its former run

    def set_degree(self, degree: int) -> None:
        """Only before the first message. The root is a robot with many neighbours, which makes the tree shallow."""
        self._rank = min(degree, _HIGHEST_DEGREE) * _IDENTITIES + self._identity
        self.name = TreeName(0.0, self._rank)

    def update(self, alive: list[Link], former: FormerRun) -> bool:
        """Join the best tree on offer; return whether every live neighbour is in it too."""
        for link in self.branches:
            if link.restarted or not link.alive:
                self.renew()
                break
        headers = {link: link.message.header for link in alive if link.message}
        offers = [link for link, h in headers.items() if (h.generation, h.root) > self.name]
        if offers and (self._has_moved_on or former is not FormerRun.ASKING):
            best = max(offers, key=lambda link: (headers[link].generation, headers[link].root, -headers[link].hops))
            self._join(best, headers[best], former)
        self.branches, unanimous = [], True
        for link, header in headers.items():
            if (header.generation, header.root) != self.name:
                unanimous = False
            elif link is self.parent or header.parent == self._identity:
                self.branches.append(link)
        return unanimous

    def renew(self) -> None:
        """Found the next generation, so that nothing that was said in this tree counts any more."""
        self._found(self.name.generation + 1.0)

    def settle(self) -> None:
        """Note that this tree has spanned the whole group."""
        self.settled, self._newcomer = True, False

    def _found(self, generation: float) -> None:
        self.name, self.parent, self.hops, self.settled = TreeName(generation, self._rank), None, 0.0, False

    def _join(self, parent: Link, offer: Header, former: FormerRun) -> None:
        is_in_doubt, self._has_moved_on = former is FormerRun.UNKNOWN and not self._has_moved_on, True
        if is_in_doubt or (offer.settled and self._newcomer):  # that tree may still count this robot's former run
            self._found(offer.generation + 1.0)
        else:
            self.name, self.parent, self.hops = TreeName(offer.generation, offer.root), parent, offer.hops + 1.0
            self.settled = False

    def aggregates(self) -> list[Aggregate]:
        """What each branch last said of the robots behind it, with the link's own delay added to the depth."""
        return list(map(self._across, self.branches))

    def _across(self, link: Link) -> Aggregate:
        if link.message is None or link.message.aggregate is None:
            return self.nobody._replace(unfinished=1.0)
        robots, sums, unfinished, depth, absent, status, maxima = link.message.aggregate
        return Aggregate(robots, sums, unfinished, depth + max(link.round_trip, 1.0) / 2.0, absent, status, maxima)
