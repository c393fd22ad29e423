"""Who holds a meeting up at one moment. A robot that only waits for the others is not to blame."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...core.errors import listing
from ...core.fault import Kind
from ...core.state import State
from ...sim.state_log import NOT_HEARD, STOPPED, RobotState

States = Mapping[str, RobotState]

_WAITS_FOR_OTHERS = Kind.NO_QUORUM, Kind.TEAMMATE_RESTARTS
_NO_QUORUM_IN_WORDS = "robots needed are connected", "counting the team"  # release 0.1.0 gives no kind
_ABSENCE = {
    STOPPED: "its agent is stopped; start it",
    NOT_HEARD: "it is not heard; check that it is switched on, that its agent runs, and its network and ROS_DOMAIN_ID",
}
_CHECK_THE_LINKS = "check the network between the robots, and their 'neighbours' and 'quorum'"


class MeetingKey(NamedTuple):
    """Teams under different namespaces may use the same id. Agents of earlier releases give none."""

    team: str
    id: str

    @property
    def is_for_all(self) -> bool:
        """Whether it answers /meet, or the start of a team that is not on call. Any other is a request's."""
        return not self.id or bool(re.fullmatch(r"call \d+", self.id))

    def __str__(self) -> str:
        return " ".join(
            filter(None, [f"meeting '{self.id}'" if self.id else "the meeting", self.team and f"of {self.team}"])
        )


class HoldUp(NamedTuple):
    """`fault` is the value of a `Kind`, or an absent robot's state. The reason ends with what to do."""

    robots: tuple[str, ...]
    fault: str
    reason: str

    @property
    def who(self) -> str:
        return "/stop" if self.fault == Kind.HALTED else listing(self.robots)


def meetings_among(states: States) -> dict[MeetingKey, list[str]]:
    """The robots of each meeting that some running robot is in, with those that have dropped out of it."""
    running = {name: one for name, one in states.items() if not one.is_absent}
    found: dict[MeetingKey, list[str]] = {_key(name, one): [] for name, one in running.items() if one.meeting}
    calls = {key.team: key for key in found if key.is_for_all}
    for name, one in running.items():  # with no pose yet, or of an earlier release
        if not one.meeting and one.state != State.IDLE and team_of(name) not in calls:
            found[calls.setdefault(team_of(name), _key(name, one))] = []
    for name, one in sorted(states.items()):
        key = _key(name, one) if one.meeting and _key(name, one) in found else calls.get(team_of(name))
        if key:
            found[key].append(name)
    return found


def hold_ups(key: MeetingKey, robots: list[str], states: States) -> list[HoldUp]:
    """An absent robot holds a meeting up only while the others wait, since a quorum may let them go on without it."""
    waiting = [name for name in robots if _waits_for_others(states[name])]
    words = set(re.findall(r"\w+", " ".join(states[name].reason for name in waiting)))
    named = [name for name in states if team_of(name) == key.team and name.rpartition("/")[2] in words]
    causes: dict[tuple[str, str], list[str]] = {}
    for name in sorted({*robots, *named}):
        one = states[name]
        if one.is_absent and waiting:
            causes.setdefault((one.state, _ABSENCE[one.state]), []).append(name)
        elif name not in waiting and (one.fault or one.state in (State.WAITING, State.NO_AGREEMENT)):
            causes.setdefault((one.fault, one.reason), []).append(name)
    if waiting and not causes:
        first = states[max(waiting, key=lambda name: len(states[name].reason))]  # the one that knows the most
        causes[first.fault or Kind.NO_QUORUM.value, f"{first.reason}; {_CHECK_THE_LINKS}"] = sorted(named) or waiting
    return [HoldUp(tuple(names), *cause) for cause, names in causes.items()]


def team_of(name: str) -> str:
    return name.rpartition("/")[0]


def printable(text: str) -> str:
    """Words from the network or a file, on one line, with nothing that a terminal would obey."""
    return "".join(one if one.isprintable() else " " for one in text)


def _key(name: str, one: RobotState) -> MeetingKey:
    return MeetingKey(team_of(name), one.meeting)


def _waits_for_others(one: RobotState) -> bool:
    return one.fault in _WAITS_FOR_OTHERS or (not one.fault and any(part in one.reason for part in _NO_QUORUM_IN_WORDS))
