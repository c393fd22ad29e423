"""Read a scenario from a file or from a dictionary."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import shorten, suggest
from ..protocol.paper import Gains
from . import graph
from .document import MAX_BYTES, parse_document
from .entry import Entry
from .graph import MAX_EDGES
from .model import Event, Network, Scenario, Team
from .plant import FIXED_KEYS, PLANT_KEYS, Plant, read_plant_keys
from .robot import ROBOT_KEYS, Robot, read_name, read_robot
from .shipped import find_scenario
from .text import read_text

MAX_ROBOTS = 5000
MAX_FORMULA_CHARACTERS = 2_000_000  # of all robots together

PROTOCOLS = ("tree", "paper", "centralized", "search")
TEAM_KEYS = ("protocol", "gains", "rate", "quorum", "objective")
_KEYS = (*TEAM_KEYS, "graph", "defaults", "robots", "network", "plant", "events")
_ACTIONS = ("stop", "start", "cut", "mend", "fault", "halt")
_NOTHING = Entry(None)


def load(path: str | os.PathLike[str], protocol: str | None = None) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name. `protocol` replaces the file's own."""
    file = find_scenario(Path(path))
    text, notes = read_text(file, MAX_BYTES)
    return _read(parse_document(text, str(file)), notes, protocol)


def build(data: Mapping[str, Any]) -> Scenario:
    """Make a scenario from a dictionary with the keys of a scenario file."""
    return _read(Entry.of(data, "scenario"), [], None)


def read_team(fields: Mapping[str, Entry], everyone: int, most: int, notes: list[str]) -> Team:
    """Read the `TEAM_KEYS`. The quorum is `everyone` unless it is given."""
    protocol = fields["protocol"].choice(PROTOCOLS) if "protocol" in fields else "tree"
    given = fields.get("gains", _NOTHING).fields(("alpha", "beta1", "beta2", "c", "as_printed"))
    if given and protocol in ("tree", "search"):
        notes.append(fields["gains"].describe(f"not used, because the protocol '{protocol}' has no gains"))
    objective = fields["objective"].choice(("total", "worst")) if "objective" in fields else "total"
    if objective == "worst" and protocol in ("paper", "centralized"):
        raise fields["objective"].error(f"the protocol '{protocol}' can only add costs up; use 'tree'")
    printed = "as_printed" in given and given.pop("as_printed").flag()
    gains = Gains(**{key: entry.number(1e-9) for key, entry in given.items()}, as_printed=printed)
    quorum = fields.get("quorum")
    return Team(
        protocol,
        gains,
        fields["rate"].number(1.0, 10_000.0) if "rate" in fields else 20.0,
        quorum.whole(1, most) if quorum and quorum.text().lower() != "all" else everyone,
        objective,
    )


def choose_protocol(fields: dict[str, Entry], robots: list[Robot], alone: bool) -> None:
    """A map makes the protocol `search`. A robot that is read `alone` may have none in a team that searches."""
    given = fields["protocol"].choice(PROTOCOLS) if "protocol" in fields else "tree"
    if any(robot.has_map for robot in robots):
        if given not in ("tree", "search"):
            raise fields["protocol"].error(f"'{given}' cannot use a map; leave the protocol out")
        given, fields["protocol"] = "search", Entry("search")
    elif given == "search" and not alone:
        raise fields["protocol"].error("'search' needs a robot with a 'map'")
    for robot in robots if given == "search" else ():
        for key, formulas in (("cost", [robot.cost]), ("constraints", robot.constraints)):
            if any(formula.depends_on_time for formula in formulas):
                raise robot.entries[key].error("on a map a formula cannot depend on t; use 'values' for what changes")


def _read(root: Entry, notes: list[str], protocol: str | None) -> Scenario:
    fields = root.fields(_KEYS, required=["robots"])
    robots = _read_robots(fields["robots"], fields.get("defaults", _NOTHING), notes)
    if protocol:
        fields["protocol"] = Entry.of(protocol, "protocol")
    choose_protocol(fields, list(robots.values()), alone=False)
    team = read_team(fields, len(robots), len(robots), notes)
    if "graph" not in fields and len(robots) > 2:
        notes.append(root.describe("no 'graph' is given, so the robots form a path in their order"))
    names = _Names(robots)
    neighbours, reach = _read_graph(fields.get("graph", root._replace(value="path", is_mapping=False)), robots, names)
    network = fields.get("network", _NOTHING).fields(Network._fields)
    plant = fields.get("plant", _NOTHING).fields(PLANT_KEYS)
    events = [_read_event(item, names, None if reach else neighbours) for item in _listed(fields.get("events"))]
    return Scenario(
        root.source,
        team,
        robots,
        neighbours,
        reach,
        Network(**{key: entry.number(0.0, 1.0 if key == "loss" else 60.0) for key, entry in network.items()}),
        Plant(**read_plant_keys(plant)),
        tuple(sorted(events, key=lambda event: event.at)),
        notes,
    )


def _listed(entry: Entry | None) -> list[Entry]:
    return [] if entry is None else [entry] if entry.is_mapping else entry.items()


def _read_robots(section: Entry, defaults: Entry, notes: list[str]) -> dict[str, Robot]:
    pairs, common = section.pairs(), defaults.fields(ROBOT_KEYS)
    if not 1 <= len(pairs) <= MAX_ROBOTS:
        raise section.error(f"{len(pairs)} robots are given; there must be one at least, and the limit is {MAX_ROBOTS}")
    for key, entry in common.items():  # even those that every robot replaces
        ROBOT_KEYS[key](entry)
    given: dict[str, tuple[Entry, dict[str, Entry]]] = {}
    characters = 0
    for key_entry, entry in pairs:
        name = read_name(key_entry)
        if name in given:
            raise key_entry.error(f"the robot '{name}' is repeated from line {given[name][0].line}")
        place = key_entry.under(f"robot {name}")
        inherited = {key: value.under(f"robot {name}, {key} (from defaults)") for key, value in common.items()}
        entries = {**inherited, **entry.under(place.path).fields(ROBOT_KEYS)}
        given[name] = place, entries
        characters += sum(len(f.text()) for key in ("cost", "constraints") for f in entries.get(key, _NOTHING).items())
        if characters > MAX_FORMULA_CHARACTERS:
            raise place.error(f"the formulas together pass the limit of {MAX_FORMULA_CHARACTERS} characters")
    if numbered := [key.text() for key, _ in pairs if key.text().isdigit()]:
        notes.append(section.describe(f"ROS names cannot begin with a digit, so robot {numbered[0]} is r{numbered[0]}"))

    robots = {name: read_robot(name, entries, place) for name, (place, entries) in given.items()}
    first = next(iter(robots.values()))
    for robot in robots.values():
        if robot.dimension != first.dimension:
            cause = f"has {robot.dimension} numbers, but that of {first.name} has {first.dimension}"
            tight = any(item.tight for r in (robot, first) for item in r.entries["start"].items())
            raise robot.entries["start"].error(f"{cause}; is there a decimal comma?" if tight else cause)
    return robots


class _Names:
    """Finds the robot that an edge or an event means, in any letter case."""

    def __init__(self, robots: Mapping[str, Robot]) -> None:
        self._by_lower: dict[str, list[str]] = {}
        for name in robots:
            self._by_lower.setdefault(name.lower(), []).append(name)
        self._names = list(robots)

    def one(self, entry: Entry) -> str:
        name = read_name(entry)
        matches = self._by_lower.get(name.lower(), [])
        if name not in matches and len(matches) != 1:
            raise entry.error(f"there is no robot {shorten(name)}; {suggest(name, self._names)}")
        return name if name in matches else matches[0]

    def pair(self, entry: Entry) -> tuple[str, str]:
        items = entry.items()
        if len(items) != 2:
            raise entry.error("a link is two robots, as in [r1, r2]")
        a, b = map(self.one, items)
        if a == b:
            raise entry.error(f"{a} cannot be linked to itself")
        return a, b


def _read_graph(entry: Entry, robots: dict[str, Robot], names: _Names) -> tuple[graph.Neighbours, float | None]:
    if entry.is_mapping:
        reach = entry.fields(["range"], required=["range"])["range"].number(1e-3)
        starts = {name: robot.start for name, robot in robots.items()}
        if len(starts) ** 2 > 2 * MAX_EDGES and graph.links_within(starts, reach) > MAX_EDGES:
            raise entry.error(f"the graph has more links than the limit of {MAX_EDGES}")
        return graph.within_range(starts, reach), reach
    if isinstance(entry.value, list):
        edges = [names.pair(item) for item in entry.items()]
    else:
        edges = list(itertools.islice(graph.shape_edges(entry.choice(graph.SHAPES), list(robots)), MAX_EDGES + 1))
    if len(edges) > MAX_EDGES:
        raise entry.error(f"the graph has more links than the limit of {MAX_EDGES}")
    return graph.neighbours_of(robots, edges), None


def _read_event(entry: Entry, names: _Names, neighbours: graph.Neighbours | None) -> Event:
    fields = entry.fields(("at", *_ACTIONS, *(key for key in PLANT_KEYS if key not in FIXED_KEYS)))
    actions, changes = [key for key in fields if key in _ACTIONS], read_plant_keys(fields)
    if "at" not in fields or len(actions) != 1:
        raise entry.error(f"an event has 'at' and one of {', '.join(_ACTIONS)}")
    at, action, subject = fields["at"].number(0.0), actions[0], fields[actions[0]]
    if bool(changes) != (action == "fault"):
        raise entry.error("a fault names a robot and what goes wrong with it, as in {at: 5, fault: r1, frozen: true}")
    if action == "fault":
        return Event(at, action, (names.one(subject),), changes)
    if action == "halt":
        return Event(at, action, (), subject.flag())
    if action in ("stop", "start"):
        return Event(at, action, (names.one(subject),))
    a, b = names.pair(subject)
    if neighbours is not None and b not in neighbours[a]:
        raise subject.error(f"the graph has no link between {a} and {b}")
    return Event(at, action, (a, b))
