"""`distopt status`: a line for each robot, and then who holds each meeting up and what to do."""

from __future__ import annotations

import math
from typing import Any

from ...sim.diagnosis import NOT_OPEN, Diagnosis, KnownRobots, teammate
from ...sim.state_log import NOT_HEARD, RobotState
from .hold_ups import MeetingKey, hold_ups, meetings_among, printable

_EARLIER = "0.3.0 or earlier"  # which do not tell their release
_HEADERS = "robot", "state", "meeting", "to go", "links", "release", "reason"


def status_of(known: KnownRobots, now: float) -> dict[str, Any]:
    """As plain data."""
    states = dict.fromkeys(known.awaited, RobotState(NOT_HEARD)) | known.states(now)
    heard = {name: one for name, one in known.diagnoses.items() if not states[name].is_absent}
    robots = [
        _heard(name, one, heard[name]) if name in heard else _unheard(name, one, heard)
        for name, one in sorted(states.items())
    ]
    # A robot that its neighbours hear is running, and only this computer is cut off from it.
    judged = {name: one for name, one in states.items() if name in heard or not _who_hears(name, heard)}
    held_up = [
        {"team": key.team, "meeting": key.id, "who": one.who, **one._asdict()}
        for key, members in meetings_among(judged).items()
        for one in hold_ups(key, members, judged)
    ]
    return {"robots": robots, "held_up_by": held_up}


def as_text(status: dict[str, Any]) -> str:
    rows = [list(_HEADERS), *map(_cells, status["robots"])]
    widths = [max(len(row[column]) for row in rows) for column in range(len(_HEADERS))]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
    verdicts = [
        f"Held up by {one['who']}, in {MeetingKey(one['team'], one['meeting'])}: {one['reason']}"
        for one in status["held_up_by"]
    ]
    is_anybody_heard = any(robot["release"] for robot in status["robots"])
    otherwise = "No meeting is held up." if is_anybody_heard else "No robot is heard any more."
    return "\n".join(map(printable, [*lines, "", *(verdicts or [otherwise])]))


def _heard(name: str, one: RobotState, diagnosis: Diagnosis) -> dict[str, Any]:
    said = diagnosis.values
    return _row(name, one) | {
        "warnings": said.get("warnings", ""),
        "seconds_to_go": _number(said.get("seconds to go", "")),
        "links": diagnosis.links,
        "release": said.get("release", _EARLIER),
    }


def _unheard(name: str, one: RobotState, heard: dict[str, Diagnosis]) -> dict[str, Any]:
    if hearing := _who_hears(name, heard):
        reason = f"{', '.join(hearing)} can hear it, but this computer cannot; check this computer's network"
    elif naming := [other for other, diagnosis in heard.items() if name in _links_of(other, diagnosis)]:
        reason = f"a neighbour of {', '.join(naming)}"
    else:
        reason = "it has fallen silent"
    return _row(name, one._replace(reason=reason)) | {"warnings": "", "seconds_to_go": None, "links": {}, "release": ""}


def _row(name: str, one: RobotState) -> dict[str, Any]:
    return {"robot": name, "state": one.state, "meeting": one.meeting, "fault": one.fault, "reason": one.reason}


def _links_of(name: str, diagnosis: Diagnosis) -> dict[str, str]:
    return {teammate(name, other): health for other, health in diagnosis.links.items()}


def _who_hears(name: str, heard: dict[str, Diagnosis]) -> list[str]:
    return [
        other for other, one in heard.items() if _links_of(other, one).get(name, "silent") not in ("silent", NOT_OPEN)
    ]


def _number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def _cells(robot: dict[str, Any]) -> list[str]:
    to_go = "" if robot["seconds_to_go"] is None else f"{robot['seconds_to_go']:.0f} s"
    links = ", ".join(name if health == "good" else f"{name} ({health})" for name, health in robot["links"].items())
    columns = robot["robot"], robot["state"], robot["meeting"], to_go, links, robot["release"]
    return [*(cell or "-" for cell in columns), "; ".join(filter(None, [robot["reason"], robot["warnings"]]))]
