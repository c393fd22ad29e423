"""Read the parameters qos_overrides.TOPIC.publisher.POLICY and qos_overrides.TOPIC.subscription.POLICY."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .entry import Entry

QOS = "qos_overrides"
DURATIONS = "deadline", "lifespan", "liveliness_lease_duration"  # in nanoseconds
_CHOICES = {
    "reliability": ("reliable", "best_effort", "system_default"),
    "durability": ("volatile", "transient_local", "system_default"),
    "history": ("keep_last", "keep_all", "system_default"),
    "liveliness": ("automatic", "manual_by_topic", "system_default"),
}
_LONGEST, _DEEPEST = 2**63 - 1, 100_000  # what ROS can hold; and what is surely a mistake
_BEST = "best_available"  # ROS 2 has it from Iron on, and the agent's own choice does the same job
_NAMING = "avoid_ros_namespace_conventions"  # which would hide the topic from all other ROS nodes


def read_qos_overrides(entries: Mapping[str, Entry]) -> dict[str, Any]:
    """The values of those that are overrides, by their full names. Groups may be nested, or joined by dots."""
    found = {}
    for name, entry in (leaf for key in entries if key.partition(".")[0] == QOS for leaf in _leaves(key, entries[key])):
        parts = name.split(".")
        if len(parts) == 4 and parts[2].startswith(("publisher_", "subscription_")):
            continue  # for another node's endpoint with that id, in a file that they share; ours have none
        if len(parts) != 4 or not parts[1].startswith("/") or parts[2] not in ("publisher", "subscription"):
            raise entry.error(f"write it like {QOS}./r1/odom.subscription.reliability, with the topic's full name")
        value = _read_policy(parts[3], entry)
        is_an_order = parts[2] == "subscription" and (parts[1] == "/stop" or parts[1].endswith("/meet"))
        if value is not None and not is_an_order:  # the agent listens to those in every quality of service at once
            found[name] = value
    return found


def overrides_of(overrides: Mapping[str, Any], topic: str, end: str) -> dict[str, Any]:
    """By policy. `end` is "publisher" or "subscription"."""
    prefix = f"{QOS}.{topic}.{end}."
    return {name.removeprefix(prefix): value for name, value in overrides.items() if name.startswith(prefix)}


def _leaves(name: str, entry: Entry) -> Iterator[tuple[str, Entry]]:
    if not entry.is_mapping:
        yield name, entry.under(name)
    for key, value in entry.pairs() if entry.is_mapping else ():
        yield from _leaves(f"{name}.{key.text()}", value)


def _read_policy(policy: str, entry: Entry) -> str | int | None:
    """None for what ROS accepts, but which leaves the choice to the node."""
    if policy == _NAMING or (policy in _CHOICES and entry.value == _BEST):
        return None
    if policy in _CHOICES:
        return entry.choice(_CHOICES[policy])
    if policy == "depth":
        return entry.whole(0, _DEEPEST) or None  # 0 is ROS's word for the default
    if policy not in DURATIONS:
        raise entry.error(f"'{policy}' is no policy; choose from {', '.join([*_CHOICES, 'depth', *DURATIONS])}")
    return min(entry.whole(0, 2 * _LONGEST), _LONGEST)
