"""Read what agents say of themselves on /diagnostics, where any other node may speak too."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray

from ...agent.news import ENDINGS_TOLD, MeetingNews
from ...team.requests import plain_data as plain
from ..common.node import BaseNode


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


def subscribe_to_diagnostics(node: BaseNode, receive: Callable[[Diagnosis], None], depth: int = 100) -> None:
    """Call `receive` for every agent on this ROS domain, whatever its team."""

    def hear(message: Any) -> None:
        for status in message.status:
            if status.name.endswith("/agent"):
                values = {pair.key: pair.value for pair in status.values}
                receive(Diagnosis(status.name.removesuffix("/agent"), status.hardware_id, values))

    node.create_subscription(DiagnosticArray, "/diagnostics", hear, depth)
