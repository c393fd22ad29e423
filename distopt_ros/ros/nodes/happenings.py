"""For the monitor: what the robots see, how the point moves for that, and the time of the plant's people and doors."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import Marker

from ...scenario.model import Scenario
from ...sim.outcome import Move, Sightings
from ..common.messages import NEWEST
from ..common.node import BaseNode


class EventListener:
    """Keeps the latest of each, and what a summary and a plot need of the past."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.seen: dict[str, np.ndarray] = {}  # by each robot, as x + iy
        self.sightings = Sightings()
        self.moves: dict[Move, None] = {}  # in order
        self.world_now: float | None = None  # the plant's time, if a plant is heard
        self.world_time: float | None = None  # the same, at the recording's 0
        self._node = node
        changes = scenario.plant.people or scenario.plant.worlds
        self._times = node.create_polled_subscription(Float64MultiArray, "plant/time", NEWEST) if changes else None
        for name in scenario.bodies:
            node.create_subscription(Marker, f"{name}/in_the_way", functools.partial(self._hear, name), NEWEST)

    def hear_diagnostics(self, name: str, values: Mapping[str, str]) -> None:
        with contextlib.suppress(KeyError, ValueError):
            at, x, y, reason = values["move"].split(" ", 3)
            self.moves[Move(float(at), name, (float(x), float(y), 0.0), reason)] = None

    def update(self, time: float) -> None:
        """On each tick, with the recording's time."""
        if self._times and (message := self._node.poll(self._times)) and len(message.data):
            self.world_now, self.world_time = message.data[0], message.data[0] - time
        if self.sightings.is_due(time):
            self.sightings.add(time, self.seen)

    def _hear(self, name: str, marker: Any) -> None:
        self.seen[name] = np.array([complex(point.x, point.y) for point in marker.points], complex)
