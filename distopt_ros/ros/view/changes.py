"""Send a viewer only the markers that have changed, within a budget of traffic."""

from __future__ import annotations

import math
from typing import Any

from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

# Bytes a second: 0.18 Mbit/s, and more only for a team of over five. Less makes the bodies move in jerks.
LEAST_BUDGET, BUDGET_A_ROBOT = 22_000, 4_400
_LINES = ("trails", "routes", "regions", "in_the_way")  # large, and in no hurry
_LINES_EVERY = 1.0  # seconds. Less leaves little of the budget for the bodies
# Seconds for which a marker is shown, so that a dead monitor leaves no robots behind. It is renewed after half of that.
_LIFE, _LIFE_OF_LINES = 4, 60
_ONCE_MORE = 1.0  # seconds after a viewer has come: it may not yet have found the publisher at the first time


class MarkerChanges:
    """Knows what the viewers have been sent."""

    def __init__(self, robots: int) -> None:
        self._budget = max(LEAST_BUDGET, BUDGET_A_ROBOT * robots)
        self._sent: dict[tuple[str, int], tuple[Any, float]] = {}  # and when
        self._free_at, self._again_at = -math.inf, math.inf

    def start_afresh(self, now: float) -> None:
        """For a new viewer."""
        self._sent, self._free_at, self._again_at = {}, now, now + _ONCE_MORE

    def may_send(self, now: float) -> bool:
        return now >= self._free_at

    def message(self, now: float, markers: list[Any]) -> Any:
        """What brings a viewer up to these markers; None if nothing is needed."""
        if now >= self._again_at:
            self._sent, self._again_at = {}, math.inf
        gone = self._sent.keys() - {(marker.ns, marker.id) for marker in markers}
        news = [
            Marker(header=self._sent.pop(key)[0].header, ns=key[0], id=key[1], action=Marker.DELETE) for key in gone
        ]
        for marker in markers:
            life = marker.lifetime.sec = _LIFE_OF_LINES if marker.ns in _LINES else _LIFE
            last, sent_at = self._sent.get((marker.ns, marker.id), (None, -math.inf))
            if now - sent_at > life / 2.0 or (
                (marker.ns not in _LINES or now - sent_at >= _LINES_EVERY) and marker != last
            ):
                self._sent[marker.ns, marker.id] = marker, now
                news.append(marker)
        if not news:
            return None
        message = MarkerArray(markers=news)
        debt = min(len(serialize_message(message)) / self._budget, _LIFE / 4.0)  # one large region freezes no bodies
        self._free_at = max(self._free_at, now - _LINES_EVERY) + debt
        return message
