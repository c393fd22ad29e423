"""Read the key `graph`: who is linked to whom, in which direction, with which weight, and when."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

from ..core.errors import shorten, suggest
from ..laws.user.flow import LinkWeights
from . import graph
from .entry import Entry
from .graph import MAX_EDGES
from .model import TeamSettings
from .robot import Robot
from .robot_keys import read_name

LEAST_WEIGHT = 1e-9
SHORTEST_TURN = 1e-3  # seconds for which one graph of a `switch` lasts

_Arrows = dict[tuple[str, str], float]  # the weight with which the second robot hears the first


class RobotNames:
    """Finds the robot that an edge or an event means, in any letter case."""

    def __init__(self, robots: Mapping[str, Robot]) -> None:
        self._by_lower: dict[str, list[str]] = {}
        for name in robots:
            self._by_lower.setdefault(name.lower(), []).append(name)
        self.all = list(robots)

    def one(self, entry: Entry) -> str:
        name = read_name(entry)
        matches = self._by_lower.get(name.lower(), [])
        if name not in matches and len(matches) != 1:
            raise entry.error(f"there is no robot {shorten(name)}; {suggest(name, self.all)}")
        return name if name in matches else matches[0]

    def one_or_stranger(self, entry: Entry) -> str:
        """For a request, which the agents themselves refuse if it names a robot that they do not know."""
        name = read_name(entry)
        return self.one(entry) if name.lower() in self._by_lower else name

    def pair(self, entry: Entry) -> tuple[str, str]:
        items = entry.items()
        if len(items) != 2:
            raise entry.error("a link is two robots, as in [r1, r2]")
        a, b = map(self.one, items)
        if a == b:
            raise entry.error(f"{a} cannot be linked to itself")
        return a, b


class TeamGraph(NamedTuple):
    """What the key says."""

    neighbours: graph.Neighbours  # all that are ever linked, in either direction
    range: float | None = None
    listeners: graph.Neighbours | None = None  # of each robot, if any link is directed
    weights: dict[str, LinkWeights] | None = None  # of each robot, if there are any or the graph switches


class _FixedGraph(NamedTuple):
    arrows: _Arrows
    is_directed: bool
    first_weight: Entry | None  # where one is written


def read_graph(entry: Entry, robots: Mapping[str, Robot], names: RobotNames, team: TeamSettings) -> TeamGraph:
    """Raises InputError too for what the team's protocol cannot use."""
    fields = entry.fields(["range", "directed", "switch", "every"]) if entry.is_mapping else {}
    if entry.is_mapping and len(fields.keys() - {"every"}) != 1:
        raise entry.error("give one of 'range', 'directed' and 'switch'" if fields else "'range' is missing")
    if ("switch" in fields) != ("every" in fields):
        raise entry.error("'switch' and 'every' go together, as in {switch: [ring, path], every: 0.5}")
    if "range" in fields:
        reach, starts = fields["range"].number(1e-3), {name: robot.start for name, robot in robots.items()}
        if len(starts) ** 2 > 2 * MAX_EDGES and graph.links_within(starts, reach) > MAX_EDGES:
            raise entry.error(f"the graph has more links than the limit of {MAX_EDGES}")
        return TeamGraph(graph.within_range(starts, reach), reach)
    every = fields["every"].number(SHORTEST_TURN) if "switch" in fields else 0.0
    turns = _read_turns(fields["switch"], names) if every else [_read_fixed(entry, names)]
    weight = next((turn.first_weight for turn in turns if turn.first_weight), None)
    if (every or weight) and not team.runs_a_flow:
        what = "'switch'" if every else "a link's weight"
        raise (fields.get("switch") or weight or entry).error(
            f"the protocol '{team.protocol}' cannot use {what}, which is for a feedback law (a Flow)"
        )
    is_directed = any(turn.is_directed for turn in turns)
    if is_directed and not team.custom:
        raise entry.error(f"the protocol '{team.protocol}' needs links that work both ways; 'directed' is for plug-ins")
    arrows = {arrow for turn in turns for arrow in turn.arrows}
    neighbours = graph.neighbours_of(robots, arrows)
    listeners = (
        {a: [b for b in others if (a, b) in arrows] for a, others in neighbours.items()} if is_directed else None
    )
    return TeamGraph(neighbours, None, listeners, _by_robot(neighbours, turns, every) if every or weight else None)


def _read_turns(entry: Entry, names: RobotNames) -> list[_FixedGraph]:
    turns, count = [], 0
    for item in entry.items():
        if isinstance(item.value, list) and not item.is_mapping and any(isinstance(k.value, str) for k in item.items()):
            raise item.error("each graph is a shape or a list of links, as in switch: [[[r1, r2]], [[r2, r3]]]")
        turns.append(_read_fixed(item, names))
        if (count := count + max(len(turns[-1].arrows), len(names.all))) > 4 * MAX_EDGES:
            raise entry.error(f"the graphs together have more links than the limit of {2 * MAX_EDGES}")
    if not turns:
        raise entry.error("there must be one graph at least")
    return turns


def _read_fixed(entry: Entry, names: RobotNames) -> _FixedGraph:
    """A shape or a list of links, either of which may stand under `directed`."""
    is_directed = entry.is_mapping
    entry = entry.fields(["directed"], required=["directed"])["directed"] if is_directed else entry
    if isinstance(entry.value, list):
        links = [_read_link(item, names) for item in entry.items()]
    else:
        edges = graph.shape_edges(entry.choice(graph.SHAPES), names.all)
        links = [(a, b, None) for a, b in itertools.islice(edges, MAX_EDGES + 1)]
    if len(links) > MAX_EDGES:
        raise entry.error(f"the graph has more links than the limit of {MAX_EDGES}")
    arrows: _Arrows = {}
    for a, b, given in links:
        weight = given.number(LEAST_WEIGHT) if given else 1.0
        if arrows.setdefault((a, b), weight) != weight:
            raise (given or entry).error(f"the link of {a} and {b} has two weights, {arrows[a, b]:g} and {weight:g}")
        if not is_directed:
            arrows[b, a] = weight
    return _FixedGraph(arrows, is_directed, next((given for _, _, given in links if given), None))


def _read_link(entry: Entry, names: RobotNames) -> tuple[str, str, Entry | None]:
    items = entry.items()
    if len(items) > 3 or (len(items) == 3 and isinstance(items[2].value, str) and items[2].text() in names.all):
        raise entry.error("a link is two robots, as in [r1, r2], and perhaps a weight, as in [r1, r2, 0.5]")
    a, b = names.pair(entry._replace(value=items[:2]))
    return a, b, items[2].under(f"{entry.path}, weight") if len(items) == 3 else None


def _by_robot(neighbours: graph.Neighbours, turns: list[_FixedGraph], every: float) -> dict[str, LinkWeights]:
    return {
        b: LinkWeights([{a: turn.arrows[a, b] for a in others if (a, b) in turn.arrows} for turn in turns], every)
        for b, others in neighbours.items()
    }


def weight_parameters(weights: LinkWeights) -> dict[str, object]:
    """As a node is told them: a text such as "r2=0.5 r3=1" for each graph. None where they make no difference."""
    if not weights.every and all(weight == 1.0 for weight in weights.graphs[0].values()):
        return {}
    texts = [" ".join(f"{name}={weight!r}" for name, weight in one.items()) or "none" for one in weights.graphs]
    return {"weights": texts} | ({"switch_every": weights.every} if weights.every else {})


def read_weight_parameters(fields: Mapping[str, Entry], team: TeamSettings) -> LinkWeights:
    """The inverse of `weight_parameters`."""
    given = [fields[key] for key in ("weights", "switch_every") if key in fields]
    if given and not team.runs_a_flow:
        raise given[0].error(f"the protocol '{team.protocol}' cannot use it; it is for a feedback law (a Flow)")
    graphs = [_read_weights(item) for item in fields["weights"].items()] if "weights" in fields else []
    if len(graphs) > 1 and "switch_every" not in fields:
        raise fields["weights"].error("several graphs need 'switch_every'")
    return LinkWeights(
        graphs or ({},), fields["switch_every"].number(SHORTEST_TURN) if "switch_every" in fields else 0.0
    )


def _read_weights(entry: Entry) -> dict[str, float]:
    pairs = [word.partition("=") for word in entry.text().split() if word != "none"]
    if not all(sign for _, sign, _ in pairs):
        raise entry.error('expected a text such as "r2=0.5 r3=1" for each graph, or "none"')
    return {read_name(entry._replace(value=name)): entry._replace(value=w).number(LEAST_WEIGHT) for name, _, w in pairs}
