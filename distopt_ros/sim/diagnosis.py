"""What agents say of themselves on /diagnostics, live or in a bag. Any other node may speak there too."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..agent.news import ENDINGS_TOLD, MeetingNews
from ..team.requests import plain_data as plain
from .state_log import NOT_HEARD, RobotState

GONE = 4.0  # seconds without diagnostics after which an agent has stopped; it sends them about once a second
ALL_HEARD = 2.5  # seconds from one agent's first diagnostics, by which the others' have come
NOT_OPEN = "not open"  # the health of each link of a robot that has had no pose yet


class Diagnosis(NamedTuple):
    """Each agent sends one about once a second. docs/ros-interface.md says what its `values` hold."""

    namespace: str  # the robot's
    robot: str
    values: dict[str, str]

    @property
    def is_halted(self) -> bool:
        """An older release says so only as its reason, and not at all while it is idle."""
        said = self.values.get("halted")
        return said == "true" if said else "/stop;" in self.values.get("reason", "")

    @property
    def links(self) -> dict[str, str]:
        """The health of the link to each neighbour."""
        return {key.removeprefix("link "): health for key, health in self.values.items() if key.startswith("link ")}

    def news(self, now: float) -> tuple[MeetingNews | None, tuple[MeetingNews, ...]]:
        """Of its own meeting, and of those that have ended. `now` is the clock that they are to be dated by."""
        try:
            own, ended = (plain.read_json(self.values.get(key, "[]")) for key in ("meeting", "ended meetings"))
            read = functools.partial(MeetingNews.from_data, now=now)
            return read(own) if own else None, plain.each(read, ended, ENDINGS_TOLD)
        except ValueError:
            return None, ()

    @property
    def state(self) -> RobotState:
        (own, ended), said = self.news(0.0), self.values
        return RobotState.of(said.get("state", ""), said.get("fault", ""), said.get("reason", ""), own, ended)


def diagnoses_in(message: Any) -> Iterator[Diagnosis]:
    """Those of agents, in a diagnostic_msgs/DiagnosticArray."""
    for status in message.status:
        if status.name.endswith("/agent"):
            values = {pair.key: pair.value for pair in status.values}
            yield Diagnosis(status.name.removesuffix("/agent"), status.hardware_id, values)


class KnownRobots:
    """Every robot that has been heard, or that a neighbour names. Its name is its namespace, as in r1 or fleet/r1."""

    def __init__(self) -> None:
        self.diagnoses: dict[str, Diagnosis] = {}  # the latest of each
        self._states: dict[str, RobotState] = {}
        self._heard_at: dict[str, float] = {}  # or first named, if it has never been heard

    def hear(self, now: float, diagnosis: Diagnosis) -> None:
        if "state" not in diagnosis.values:
            return
        name = diagnosis.namespace.lstrip("/")
        self.diagnoses[name], self._states[name], self._heard_at[name] = diagnosis, diagnosis.state, now
        for neighbour in diagnosis.links:
            self.expect(now, teammate(name, neighbour))

    def expect(self, now: float, name: str) -> None:
        self._heard_at.setdefault(name, now)

    @property
    def awaited(self) -> list[str]:
        """Those that have never been heard."""
        return sorted(self._heard_at.keys() - self.diagnoses.keys())

    def states(self, now: float) -> dict[str, RobotState]:
        """A robot that has only just been named is left out: its own diagnostics may be on their way."""
        found = {}
        for name, heard_at in self._heard_at.items():
            last = self._states.get(name)
            if now - heard_at > GONE:
                found[name] = RobotState(NOT_HEARD, meeting=last.meeting if last else "")
            elif last:
                found[name] = last
        return found


def teammate(name: str, other: str) -> str:
    """The full name of another robot under the same namespace."""
    team, slash, _ = name.rpartition("/")
    return f"{team}{slash}{other}"
