"""The summary, in words."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ..scenario.names import coordinates, listing
from .units import metres

_MOST_LINES = 10


def summary_text(summary: dict[str, Any]) -> str:
    """What a run prints at its end."""
    robots = summary["robots"]
    lines = [] if summary["met"] else [f"The team did not meet in {summary['duration']:.1f} s."]
    lines += [f"  {reason}" for reason in summary["reasons"][:_MOST_LINES]]
    lines += [line for subject, group in _subjects(summary) for line in _group_lines(subject, group)]
    if boundary := summary["closest_to_boundary"]:
        side = "inside" if boundary["metres"] >= 0.0 else "OUTSIDE"
        lines.append(f"  closest to a boundary:  {metres(abs(boundary['metres']))} {side} ({boundary['robot']})")
    if pair := summary["closest_to_each_other"]:
        lines.append(f"  closest to each other:  {metres(pair['metres'])} ({' and '.join(pair['robots'])})")
    if obstacle := summary["closest_to_obstacle"]:
        lines.append(f"  closest to a wall:      {metres(obstacle['metres'])} ({obstacle['robot']})")
    if person := summary["closest_to_person"]:
        lines.append(f"  closest to a person:    {metres(person['metres'])} ({person['robot']})")
    if summary["moves"]:
        lines.append("  the optimum is that of the building as it is mapped")
    for move in summary["moves"][-_MOST_LINES:]:
        to = coordinates(move["to"], len(move["to"]), 3)
        lines.append(f"  at {move['at']:.1f} s the point moved to {to}; {move['robot']}: {move['reason']}")
    behind = defaultdict(list)
    for name, robot in robots.items():
        if robot["state"] == "stopped" or (not summary["met"] and robot["state"] != "arrived"):
            behind[robot["state"] + (f": {robot['reason']}" if robot["reason"] else "")].append(name)
    lines += [f"  {listing(names)}: {words}" for words, names in list(behind.items())[:_MOST_LINES]]
    lines += [f"  {warning}" for warning in summary["warnings"]]
    return "\n".join(lines)


def meeting_lines(summary: dict[str, Any]) -> list[str]:
    """Only who met, where and when."""
    return [_group_lines(subject, group)[0] for subject, group in _subjects(summary) if group["met"]]


def _subjects(summary: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    groups = summary["groups"]
    if len(groups) > 1 or (groups and len(groups[0]["robots"]) < len(summary["robots"])):
        return [(listing(group["robots"]), group) for group in groups]
    return [("The team", summary)]


def _group_lines(subject: str, group: dict[str, Any]) -> list[str]:
    def point(key: str) -> str:
        return coordinates(group[key], len(group[key]), 3)

    lines = [f"{subject} met at {point('meeting_point')} after {group['met_at']:.1f} s."] if group["met"] else []
    if group["optimum"]:
        plans = "" if group["plan_error"] is None else f"plans within {metres(group['plan_error'])}, "
        lines.append(f"  optimum:                {point('optimum')}")
        if group["cost_above_best"] is not None:
            return [*lines, f"  the team's cost:        {100.0 * group['cost_above_best']:.1f} % above the optimum's"]
        if group["distance_to_optimum"] is not None:
            lines.append(f"  distance from it:       {plans}robots within {metres(group['distance_to_optimum'])}")
    return lines
