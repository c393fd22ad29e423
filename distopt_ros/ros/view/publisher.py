"""Publish a team on /markers, within a budget of traffic, and its floor on /distopt/map and /distopt/cost."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid, Path
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from ...scenario.model import Scenario
from ...scenario.optimum import find_optimum
from ..common.messages import LATCHED, NEWEST
from ..common.node import BaseNode
from .markers import TeamMarkers, anchor_world, cost_message, map_message

# Bytes a second: 0.18 Mbit/s, and more only for a team of over five. Less makes the bodies move in jerks.
LEAST_BUDGET, BUDGET_A_ROBOT = 22_000, 4_400
_LINES = ("trails", "routes", "regions", "in_the_way")  # large, and in no hurry
_LINES_EVERY = 1.0  # seconds. Less leaves little of the budget for the bodies
# Seconds for which a marker is shown, so that a dead monitor leaves no robots behind. It is renewed after half of that.
_LIFE, _LIFE_OF_LINES = 4, 60
_ONCE_MORE = 1.0  # seconds after a viewer has come: it may not yet have found the publisher at the first time


class ViewPublisher:
    """It draws nothing while nobody looks. Each message holds only what has changed, unless a viewer is new."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.markers = TeamMarkers(scenario)
        self._node, self._scenario = node, scenario
        self._publisher = node.create_publisher(MarkerArray, "/markers", 10)
        self._shown = MarkerChanges(len(scenario.robots))
        self._viewers: object = None
        for name in scenario.robots:
            node.create_subscription(Marker, f"{name}/region", functools.partial(self._hear_region, name), LATCHED)
        anchor_world(node)
        self._show_floor()

    def start_afresh(self) -> None:
        """The next message is the whole picture."""
        self._viewers = None

    def publish(self, draw: Callable[[], list[Any]]) -> None:
        now, matched = time.monotonic(), self._publisher.get_subscription_count()
        if not matched:
            self._viewers = None
            return
        viewers = matched, {tuple(info.endpoint_gid) for info in self._node.graph.subscribers("/markers")}
        if viewers != self._viewers:
            self._viewers = viewers
            self._shown.start_afresh(now)
        if self._shown.may_send(now):
            self._follow_routes()
            if message := self._shown.message(now, draw()):
                self._publisher.publish(message)

    def _show_floor(self) -> None:
        scenario, frame = self._scenario, self._node.world_frame
        if floor := scenario.floor_near(robot.start for robot in scenario.robots.values()):
            self._show("/distopt/map", map_message(floor, frame))
            if costs := find_optimum(scenario, list(scenario.robots)).costs:
                self._show("/distopt/cost", cost_message(costs, frame))

    def _show(self, topic: str, grid: Any) -> None:
        self._node.create_publisher(OccupancyGrid, topic, LATCHED).publish(grid)

    def _hear_route(self, name: str, path: Any) -> None:
        self.markers.routes[name] = [pose.pose.position for pose in path.poses]

    def _hear_region(self, name: str, marker: Any) -> None:
        self.markers.regions[name] = marker.points

    def _follow_routes(self) -> None:
        """Only once somebody looks: an agent traces its route for as long as it has a listener."""
        for name, robot in self._scenario.robots.items():
            if robot.has_map and name not in self.markers.routes:
                self.markers.routes[name] = []
                self._node.create_subscription(Path, f"{name}/route", functools.partial(self._hear_route, name), NEWEST)


class MarkerChanges:
    """Knows what the viewers have been sent, so that they get only the markers that have changed."""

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
