"""Who talks to whom."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.linalg import Vector

_DENSE = 600  # robots, up to which all eigenvalues are quicker to find than two
MAX_EDGES = 100_000
SHAPES = ("path", "ring", "star", "complete")
Neighbours = dict[str, list[str]]
Weight = Callable[[str, str], float]  # of the link between two robots; the same both ways


def shape_edges(shape: str, names: Sequence[str]) -> Iterable[tuple[str, str]]:
    """The links of one of `SHAPES`."""
    if shape == "complete":
        return itertools.combinations(names, 2)
    if shape == "star":
        return ((names[0], name) for name in names[1:])
    return zip(names, [*names[1:], *names[:1]] if shape == "ring" and len(names) > 2 else names[1:])


def neighbours_of(names: Iterable[str], edges: Iterable[tuple[str, str]]) -> Neighbours:
    """In the order of `names`, however often and in whatever order the edges are given."""
    order = {name: index for index, name in enumerate(names)}
    sets: dict[str, set[str]] = {name: set() for name in order}
    for a, b in edges:
        sets[a].add(b)
        sets[b].add(a)
    return {name: sorted(others, key=order.__getitem__) for name, others in sets.items()}


def within_range(positions: Mapping[str, Vector], reach: float) -> Neighbours:
    """For each robot, the others within `reach`. A grid keeps the work in proportion to the team's size."""
    cells: dict[tuple[float, float], list[tuple[str, Vector]]] = defaultdict(list)
    for name, position in positions.items():
        cells[position[0] // reach, position[1] // reach].append((name, position))
    found: Neighbours = dict.fromkeys(positions, [])  # in the robots' own order
    for (i, j), members in cells.items():
        near = sorted(
            m for cell in itertools.product((i - 1, i, i + 1), (j - 1, j, j + 1)) for m in cells.get(cell, ())
        )
        for name, position in members:
            found[name] = [other for other, at in near if math.dist(at, position) <= reach and other != name]
    return found


def links_within(positions: Mapping[str, Vector], reach: float) -> int:
    """How many links a range graph has, without listing them."""
    from scipy.spatial import cKDTree  # slow to import

    tree = cKDTree(list(positions.values()))
    return (int(tree.count_neighbors(tree, reach)) - len(positions)) // 2


def range_graph(positions: Mapping[str, Vector], reach: float) -> Neighbours:
    """The links within `reach`. Once a large team is so close that they pass `MAX_EDGES`, each keeps its nearest."""
    names = list(positions)
    if len(names) * (len(names) - 1) <= 2 * MAX_EDGES or links_within(positions, reach) <= MAX_EDGES:
        return within_range(positions, reach)
    from scipy.spatial import cKDTree

    points = list(positions.values())
    _, nearest = cKDTree(points).query(points, MAX_EDGES // len(names) + 1, distance_upper_bound=reach)
    edges = ((names[i], names[j]) for i, row in enumerate(nearest.tolist()) for j in row if i != j < len(names))
    return neighbours_of(names, edges)


def hops_from(name: str, neighbours: Neighbours) -> dict[str, int]:
    """The fewest hops to each robot that can be reached."""
    hops, queue = {name: 0}, [name]
    for current in queue:
        for other in neighbours[current]:
            if other not in hops:
                hops[other] = hops[current] + 1
                queue.append(other)
    return hops


def groups(neighbours: Neighbours) -> list[list[str]]:
    """The connected groups, each in the robots' own order."""
    first: dict[str, str] = {}
    members = defaultdict(list)
    for name in neighbours:
        if name not in first:
            first.update(dict.fromkeys(hops_from(name, neighbours), name))
        members[first[name]].append(name)
    return list(members.values())


def groups_among(running: Container[str], neighbours: Neighbours, works: Callable[[str, str], bool]) -> list[list[str]]:
    """The connected groups of the robots that are running, over the links that work."""
    return groups(
        {a: [b for b in others if b in running and works(a, b)] for a, others in neighbours.items() if a in running}
    )


def diameter(neighbours: Neighbours) -> int:
    """The most hops between two robots that are connected."""
    return max(_diameter_of({name: neighbours[name] for name in group}) for group in groups(neighbours))


def _diameter_of(group: Neighbours) -> int:
    """A robot at d hops from one whose furthest is e away has its own furthest within max(d, e - d) and e + d.

    So only those need a search who may still beat the best. Outer robots raise that, and central ones prune the rest.
    """
    if len(group) == 1 or all(len(others) == 2 for others in group.values()):  # on a ring, none is ever pruned
        return len(group) // 2
    from scipy.sparse.csgraph import dijkstra

    links, searched = _adjacency(group), np.zeros(len(group), bool)
    least, most, outer = np.zeros(len(group)), np.full(len(group), np.inf), True
    while most.max() > least.max():
        robot = most.argmax() if outer else np.where(searched, np.inf, least).argmin()
        hops = dijkstra(links, indices=robot)
        least, most = np.max([least, hops, hops.max() - hops], axis=0), np.minimum(most, hops.max() + hops)
        searched[robot], outer = True, not outer
    return int(least.max())


def _adjacency(neighbours: Neighbours, weight: Weight | None = None) -> Any:
    from scipy.sparse import csr_matrix

    index = {name: i for i, name in enumerate(neighbours)}
    columns = [index[other] for others in neighbours.values() for other in others]
    starts = np.cumsum([0, *map(len, neighbours.values())])
    weights = [weight(a, b) for a, others in neighbours.items() for b in others] if weight else np.ones(len(columns))
    return csr_matrix((weights, columns, starts), shape=(len(index), len(index)))


def laplacian(neighbours: Neighbours, weight: Weight | None = None) -> np.ndarray:
    """Degrees less adjacency, in the robots' own order."""
    adjacency = _adjacency(neighbours, weight).toarray()
    return np.diag(adjacency.sum(axis=1)) - adjacency


def connectivity(neighbours: Neighbours, weight: Weight | None = None) -> float:
    """lambda2, the Laplacian's second eigenvalue."""
    if len(neighbours) == 1 or len(groups(neighbours)) > 1:
        return 0.0
    if len(neighbours) <= _DENSE:
        return float(np.linalg.eigvalsh(laplacian(neighbours, weight))[1])
    from scipy.sparse import csgraph, linalg

    below_all = -1.0 / len(neighbours) ** 2  # and near enough: lambda2 is at least 4/N^2
    matrix = csgraph.laplacian(_adjacency(neighbours, weight)).tocsc()
    start = np.random.default_rng(0).random(len(neighbours))
    return float(linalg.eigsh(matrix, 2, sigma=below_all, v0=start, tol=1e-8, return_eigenvectors=False).max())
