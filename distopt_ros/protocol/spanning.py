"""A spanning tree that builds and heals itself from neighbours' messages.

A tree is named (generation, root). Every robot starts as the root of its own, and joins any tree with a higher name
under the neighbour from whom it first hears of it. Whoever loses a tree neighbour founds the next generation.

Names only rise and a robot never changes parent within a tree. So there are no loops, a dead root needs no time-out
of its own, and no robot is counted twice, which would let a team move without its quorum.
"""

from __future__ import annotations

from operator import add

from .links import Link
from .wire import DEPTH, Part


class SpanningTree:
    def __init__(self, identity: float, degree: int) -> None:
        self._identity = identity
        self._rank = min(degree, 15) * 2.0**48 + identity  # a well-connected root makes a shallow tree
        self.name = (0.0, self._rank)
        self.parent: Link | None = None
        self.hops = 0.0
        self.branches: list[Link] = []  # the parent and the children
        self.settled = False  # this tree has spanned the whole group
        self._newcomer = True

    def update(self, alive: list[Link]) -> bool:
        """Join the best tree on offer; return whether every live neighbour is in it too."""
        if any(link.restarted or not link.alive for link in self.branches):
            self._found(self.name[0] + 1.0)
        headers = [(link.message.header, link) for link in alive if link.message]
        offers = [(h, link) for h, link in headers if (h.generation, h.root) > self.name]
        if offers:
            best, link = max(offers, key=lambda offer: (offer[0].generation, offer[0].root, -offer[0].hops))
            if best.settled and self._newcomer:  # that tree may still count this robot's former run
                self._found(best.generation + 1.0)
            else:
                self.name, self.parent, self.hops = (best.generation, best.root), link, best.hops + 1.0
                self.settled = False
        fellows = [(h, link) for h, link in headers if (h.generation, h.root) == self.name]
        self.branches = [link for h, link in fellows if link is self.parent or h.parent == self._identity]
        return len(fellows) == len(headers)

    def settle(self) -> None:
        self.settled, self._newcomer = True, False

    def _found(self, generation: float) -> None:
        self.name, self.parent, self.hops, self.settled = (generation, self._rank), None, 0.0, False

    def parts(self) -> list[Part | None]:
        """What each branch last said of the robots behind it, with the link's own delay added to the depth."""
        parts = []
        for link in self.branches:
            part = link.message.part if link.message else None
            if part:
                part = part[0], part[1].copy()
                part[1][DEPTH] += max(link.round_trip, 1.0) / 2.0
            parts.append(part)
        return parts


def merged(a: Part, b: Part | None) -> Part:
    if b is None:
        return a
    return list(map(add, a[0], b[0])), [u if u > v else v for u, v in zip(a[1], b[1])]


def all_but_each(own: Part, parts: list[Part]) -> list[Part]:
    """For each part, the merger of `own` with all the other parts.

    They are added up from both ends. The total minus the part would be shorter, but it loses definiteness
    when Hessians span ten orders of magnitude.
    """
    results = [own] if parts else []
    for part in parts[:-1]:
        results.append(merged(results[-1], part))
    after = None
    for index in range(len(parts) - 1, 0, -1):
        after = merged(parts[index], after)
        results[index - 1] = merged(results[index - 1], after)
    return results
