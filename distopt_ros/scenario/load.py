"""Read a scenario from a file or from a dictionary."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..laws.user.flow import Flow
from ..laws.user.loading import BUILT_IN, Plugins, offered
from ..laws.user.protocol import Protocol
from ..team.requests.request import Request
from . import graph
from .document import MAX_BYTES, parse_document, read_text
from .entry import Entry, Range
from .links import RobotNames, read_graph
from .model import Document, Event, Network, Scenario, TeamSettings
from .plant import FIXED_KEYS, PLANT_KEYS, Plant, map_named, read_plant_keys
from .protocols import choose_protocol, read_gains, read_protocol, replace_protocol
from .requests import read_robots, read_submission, read_team_request
from .robot import Robot, dimension_of, read_robot
from .robot_keys import ROBOT_KEYS, read_changes, read_name
from .shipped import find_scenario, plugins_named
from .variation import change

MAX_ROBOTS = 5000
MAX_FORMULA_CHARACTERS = 2_000_000  # of all robots together

TEAM_KEYS = ("protocol", "gains", "rate", "quorum", "objective", "on_call", "goal_tolerance", "meeting")
RATE, GOAL_TOLERANCE = Range(1.0, 10_000.0), Range(0.01, 10.0)
_KEYS = (*TEAM_KEYS, "graph", "defaults", "robots", "network", "plant", "events")
_NOTHING = Entry(None)

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

Rule = type[Protocol] | type[Flow]

_ACTIONS = ("stop", "start", "cut", "mend", "fault", "halt", "meet", "let_go", "set", "world")


def load(
    path: str | os.PathLike[str],
    protocol: str | Rule | None = None,
    *,
    plugins: Files = (),
    functions: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name. `protocol` replaces the file's own.

    `plugins` are Python files to load, and `functions` is like the FUNCTIONS of one.
    """
    file = find_scenario(Path(path))
    text, notes = read_text(file, MAX_BYTES)
    return _read(Document(parse_document(text, str(file)), notes, *_with_code(protocol, plugins, functions)))


def build(data: Mapping[str, Any], *, plugins: Files = (), functions: Mapping[str, Any] | None = None) -> Scenario:
    """Make a scenario from a dictionary with the keys of a scenario file. Its `protocol` may be a class."""
    given = data.get("protocol") if isinstance(data, Mapping) else None
    is_code = isinstance(given, (type, Protocol, Flow))
    name, code = _with_code(given if is_code else None, plugins, functions)
    return _read(Document(Entry.of({**data, "protocol": name} if is_code else data, "scenario"), [], None, code))


def varied(scenario: Scenario, protocol: str | Rule | None, changes: Mapping[str, Any]) -> Scenario:
    """Read it again, with another protocol if one is given, and with other values at these paths."""
    if (document := scenario.document) is None:
        raise InputError(f"{scenario.source}: only a scenario from `load` or `build` can be varied")
    if protocol is not None:
        name, code = _with_code(protocol, (), None)
        known = document.plugins
        plugins = (
            known if isinstance(protocol, str) else replace(known, protocols={**known.protocols, **code.protocols})
        )
        document = document._replace(protocol=name, plugins=plugins)
    return _read(document, changes)


def _with_code(protocol: Any, files: Files, functions: Mapping[str, Any] | None) -> tuple[str | None, Plugins]:
    """The protocol's name, and all that the scenario may name."""
    protocols = {}
    if isinstance(protocol, (type, Protocol, Flow)):
        name = getattr(protocol, "__name__", type(protocol).__name__)
        name += "_" * (name.lower() in BUILT_IN)
        protocol, protocols = name, {name: protocol}
    paths = [files] if isinstance(files, (str, os.PathLike)) else files
    return protocol, plugins_named(paths) | offered(protocols, functions or {}, "scenario")


def read_team(
    fields: Mapping[str, Entry], everyone: int, most: int, plugins: Plugins, notes: list[str], meeting: Request
) -> TeamSettings:
    """Read the `TEAM_KEYS`. The quorum is `everyone` unless it is given."""
    protocol = read_protocol(fields, plugins)
    gains, custom = read_gains(fields.get("gains", _NOTHING), protocol, plugins, notes)
    notes += plugins.notes
    objective = fields["objective"].choice(("total", "worst")) if "objective" in fields else "total"
    if objective == "worst" and protocol in ("paper", "centralized"):
        raise fields["objective"].error(f"the protocol '{protocol}' can only add costs up; use 'tree'")
    quorum = fields.get("quorum")
    return TeamSettings(
        protocol,
        gains,
        RATE(fields["rate"]) if "rate" in fields else TeamSettings().rate,
        quorum.whole(1, most) if quorum and quorum.text().lower() != "all" else everyone,
        objective,
        "on_call" in fields and fields["on_call"].flag(),
        GOAL_TOLERANCE(fields["goal_tolerance"]) if "goal_tolerance" in fields else TeamSettings().goal_tolerance,
        custom,
        plugins,
        meeting,
    )


def _read(document: Document, changes: Mapping[str, Any] | None = None) -> Scenario:
    root, notes, plugins = document.root, list(document.notes), document.plugins
    fields = root.fields(_KEYS, required=["robots"])
    if document.protocol:
        replace_protocol(fields, document.protocol, plugins, notes)
    change(fields, changes or {}, _KEYS)
    robots = _read_robots(fields["robots"], fields.get("defaults", _NOTHING), plugins, notes)
    if "protocol" not in fields and plugins.asked_for:
        own = plugins.asked_for[0]
        notes.append(
            root.describe(f"no protocol is chosen, so the plug-in's '{own}' is not used; add --protocol {own}")
        )
    choose_protocol(fields, list(robots.values()), plugins, alone=False)
    names, dimension = RobotNames(robots), next(iter(robots.values())).dimension
    meeting = read_team_request(fields["meeting"], dimension, names.one) if "meeting" in fields else Request()
    team = read_team(fields, len(robots), len(robots), plugins, notes, meeting)
    if "graph" not in fields and len(robots) > 2:
        notes.append(root.describe("no 'graph' is given, so the robots form a path in their order"))
    links = fields.get("graph", root._replace(value="path", is_mapping=False))
    neighbours, reach, listeners, weights = read_graph(links, robots, names, team)
    network = fields.get("network", _NOTHING).fields(Network._fields)
    plant = fields.get("plant", _NOTHING).fields(PLANT_KEYS)
    events = [read_event(item, names, robots, None if reach else neighbours) for item in _listed(fields.get("events"))]
    for action in ("meet", "let_go"):
        if not team.on_call and any(event.action == action for event in events):
            raise fields["events"].error(f"'{action}' needs a team that is 'on_call'")
    events.sort(key=lambda event: event.at)
    worlds = tuple((event.at, event.value) for event in events if event.action == "world")
    return Scenario(
        root.source,
        team,
        robots,
        neighbours,
        reach,
        Network(**{key: entry.number(0.0, 1.0 if key == "loss" else 60.0) for key, entry in network.items()}),
        Plant(**read_plant_keys(plant), worlds=worlds),
        tuple(events),
        notes,
        listeners=listeners,
        weights=weights,
        document=document,
    )


def _listed(entry: Entry | None) -> list[Entry]:
    return [] if entry is None else [entry] if entry.is_mapping else entry.items()


def _read_robots(section: Entry, defaults: Entry, plugins: Plugins, notes: list[str]) -> dict[str, Robot]:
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

    dimension = dimension_of(entries for _, entries in given.values())
    robots = {
        name: read_robot(name, keys, place, dimension, plugins.functions) for name, (place, keys) in given.items()
    }
    _require_one_dimension(robots, dimension)
    return robots


def _require_one_dimension(robots: dict[str, Robot], dimension: int) -> None:
    for robot in robots.values():
        if robot.dimension != dimension:
            first = next(other for other in robots.values() if other.has_start)
            cause = f"has {robot.dimension} numbers, but that of {first.name} has {first.dimension}"
            tight = any(item.tight for r in (robot, first) for item in r.entries["start"].items())
            raise robot.entries["start"].error(f"{cause}; is there a decimal comma?" if tight else cause)


def read_event(
    entry: Entry, names: RobotNames, robots: Mapping[str, Robot], neighbours: graph.Neighbours | None
) -> Event:
    """`neighbours` is None for a range graph, on which any two robots may be cut apart."""
    fields = entry.fields(("at", "values", *_ACTIONS, *(key for key in PLANT_KEYS if key not in FIXED_KEYS)))
    actions, changes = [key for key in fields if key in _ACTIONS], read_plant_keys(fields)
    if "at" not in fields or len(actions) != 1:
        raise entry.error(f"an event has 'at' and one of {', '.join(_ACTIONS)}")
    at, action, subject = fields["at"].number(0.0), actions[0], fields[actions[0]]
    if bool(changes) != (action == "fault"):
        raise entry.error("a fault names a robot and what goes wrong with it, as in {at: 5, fault: r1, frozen: true}")
    if action == "fault":
        return Event(at, action, (names.one(subject),), changes)
    if ("values" in fields) != (action == "set"):
        raise entry.error("'set' names a robot and its new values, as in {at: 5, set: r1, values: {battery: 0.3}}")
    if action == "set":
        name = names.one(subject)
        return Event(at, action, (name,), read_changes(fields["values"], robots[name].values))
    if action == "world":
        return Event(at, action, (), map_named(subject))
    if action == "meet" and not isinstance(subject.value, str):
        submission = read_submission(subject, next(iter(robots.values())).dimension, names.one_or_stranger)
        return Event(at, action, (), submission.request.is_empty or submission)
    if action == "let_go":
        return Event(at, action, read_robots(subject, names.one))
    if action in ("halt", "meet"):
        return Event(at, action, (), subject.flag())
    if action in ("stop", "start"):
        return Event(at, action, (names.one(subject),))
    a, b = names.pair(subject)
    if neighbours is not None and b not in neighbours[a]:
        raise subject.error(f"the graph has no link between {a} and {b}")
    return Event(at, action, (a, b))
