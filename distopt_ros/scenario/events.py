"""Read the simulator's events, and the robots that an event or a link names."""

from __future__ import annotations

from collections.abc import Mapping

from ..core.errors import shorten, suggest
from . import graph
from .entry import Entry
from .model import Event
from .plant import FIXED_KEYS, PLANT_KEYS, map_named, read_plant_keys
from .robot import Robot
from .robot_keys import read_name
from .values import read_changes

_ACTIONS = ("stop", "start", "cut", "mend", "fault", "halt", "meet", "set", "world")


class RobotNames:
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
    if action in ("halt", "meet"):
        return Event(at, action, (), subject.flag())
    if action in ("stop", "start"):
        return Event(at, action, (names.one(subject),))
    a, b = names.pair(subject)
    if neighbours is not None and b not in neighbours[a]:
        raise subject.error(f"the graph has no link between {a} and {b}")
    return Event(at, action, (a, b))
