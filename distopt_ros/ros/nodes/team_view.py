"""A team on /markers, and its floor on /distopt/map and /distopt/cost."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import Marker, MarkerArray

from ...scenario.model import Scenario
from ...scenario.optimum import find_optimum
from ..common.messages import LATCHED, NEWEST
from ..common.node import BaseNode
from ..view.changes import MarkerChanges
from ..view.floor import cost_message, map_message
from ..view.markers import TeamMarkers, anchor_world


class TeamView:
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
        scenario = self._scenario
        if floor := scenario.floor_near(robot.start for robot in scenario.robots.values()):
            self._show("/distopt/map", map_message(floor))
            if costs := find_optimum(scenario, list(scenario.robots)).costs:
                self._show("/distopt/cost", cost_message(costs))

    def _show(self, topic: str, grid: Any) -> None:
        grid.header.frame_id = self._node.world_frame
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
