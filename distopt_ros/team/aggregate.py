"""What the spanning tree carries: sums and maxima over a set of robots, in a size that does not grow with the set."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from operator import add
from typing import NamedTuple


class Aggregate(NamedTuple):
    """A set of robots. The first two fields add up over the set; of the others the largest is kept."""

    robots: float  # how many
    sums: Sequence[float]  # the law's own
    unfinished: float  # 1 while some robot of the set has a neighbour that is not yet in the tree
    depth: float  # ticks that news takes from the furthest robot of the set
    absent: float  # the identity of a robot that one of them does not hear; 0 for none
    status: float  # the law's worst complaint, as a number; 0 for none
    maxima: Sequence[float]  # the law's own


COMMON_VALUES = len(Aggregate._fields) - 2  # the single numbers, which every law has


def nobody(sums: int, maxima: int) -> Aggregate:
    """The empty set, for a law with so many values of its own."""
    return Aggregate(0.0, [0.0] * sums, 0.0, 0.0, 0.0, 0.0, [0.0] * maxima)


def merged(a: Aggregate, b: Aggregate) -> Aggregate:
    """The aggregate of two sets that share no robot."""
    return Aggregate(
        a.robots + b.robots,
        list(map(add, a.sums, b.sums)),
        a.unfinished if a.unfinished > b.unfinished else b.unfinished,  # quicker than max()
        a.depth if a.depth > b.depth else b.depth,
        a.absent if a.absent > b.absent else b.absent,
        a.status if a.status > b.status else b.status,
        [u if u > v else v for u, v in zip(a.maxima, b.maxima)],
    )


def merger(branches: list[Aggregate], empty: Aggregate) -> Aggregate:
    """The aggregate of all these."""
    return functools.reduce(merged, branches) if branches else empty


def all_but_each(own: Aggregate, branches: list[Aggregate]) -> list[Aggregate]:
    """For each branch, the merger of `own` with all the other branches.

    They are added up from both ends. The total minus the branch would be shorter, but it loses definiteness
    when Hessians span ten orders of magnitude.
    """
    results = [own] if branches else []
    for branch in branches[:-1]:
        results.append(merged(results[-1], branch))
    later = None
    for index in range(len(branches) - 1, 0, -1):
        later = branches[index] if later is None else merged(branches[index], later)
        results[index - 1] = merged(results[index - 1], later)
    return results
