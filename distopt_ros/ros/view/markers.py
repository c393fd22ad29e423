"""The team as rviz2 markers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from ...core.body import PERSON_RADIUS
from ...core.geometry import simplified
from ...core.linalg import Vector, plus, turned
from ...scenario.colours import PERSON, colour
from ...scenario.model import Scenario
from ..common.messages import LATCHED, Report, point, put
from ..common.node import BaseNode
from .rviz import UNKNOWN_EXTENT
from .trail import Trail

HEALTH = {"good": (0.1, 0.7, 0.2), "lossy": (1.0, 0.65, 0.0), "one way": (0.9, 0.1, 0.1), "silent": (0.9, 0.1, 0.1)}
_GREY = (0.6, 0.6, 0.6)


class TeamMarkers:
    """Keeps each robot's trail and region, and draws the whole team from them."""

    def __init__(self, scenario: Scenario) -> None:
        self.trails = {name: Trail(scenario.dimension) for name in scenario.robots}
        self.regions: dict[str, Sequence[Any]] = {}  # the ends of segments, of those who publish them
        self.routes: dict[str, Sequence[Any]] = {}  # the points still to go, on a map
        self.sightings: dict[str, np.ndarray] = {}  # what each robot takes to be in its way, as x + iy
        self._scenario = scenario
        starts = [robot.start for robot in scenario.robots.values()]
        extent = max(max(axis) - min(axis) for axis in zip(*starts))
        if not all(robot.has_start for robot in scenario.robots.values()):
            extent = max(extent, UNKNOWN_EXTENT)
        self._unit = max(extent, 6.0 if scenario.dimension == 1 else 2.0) / 250.0  # a line's width
        # Each name stands on the side that its robot comes from, so that it can still be read once they have met.
        x, y, _ = (sum(axis) / len(starts) for axis in zip(*starts))
        self._sides = [
            math.atan2(start[1] - y, start[0] - x) + 0.7
            if scenario.dimension > 1 and len(set(starts)) > 1
            else 0.8 + math.tau * i / len(starts)
            for i, start in enumerate(starts)
        ]

    def draw(self, running: Mapping[str, Report], headings: Mapping[str, float], links: Mapping[Any, str]) -> list[Any]:
        """`links` holds the health of each pair of names."""
        markers: list[Any] = []
        places = {}
        for index, name in enumerate(self._scenario.robots):
            if trail := self.trails[name].points():
                places[name] = trail[-1]
                markers += self._robot(index, name, trail, headings[name], running.get(name))
        web = self._marker("links", 0, Marker.LINE_LIST, _GREY, 0.7 * self._unit)
        for (a, b), health in links.items():
            if a in places and b in places:
                web.points += [point(places[a]), point(places[b])]
                web.colors += [_rgba(HEALTH.get(health, _GREY), 0.8)] * 2
        return [*markers, web] if web.points else markers

    def people(self, time: float) -> list[Any]:
        """The plant's, at this time of its own."""
        markers = []
        for index, person in enumerate(self._scenario.plant.persons):
            if person.exists_at(time):
                place = person.stride_at(time)[0]
                markers.append(
                    self._marker(
                        "people", index, Marker.CYLINDER, PERSON, 2.0 * PERSON_RADIUS, (place.real, place.imag, 0.0)
                    )
                )
        return markers

    def _robot(
        self, index: int, name: str, trail: list[Vector], heading: float, report: Report | None
    ) -> Iterator[Any]:
        unit, place, tint = self._unit, trail[-1], colour(index)
        radius = self._scenario.robots[name].body.radius or 4.0 * unit
        shape = Marker.SPHERE if self._scenario.dimension == 3 else Marker.CYLINDER
        body = self._marker("bodies", index, shape, tint if report else _GREY, 2.0 * radius, place)
        body.scale.z = 2.0 * radius if shape == Marker.SPHERE else 2.0 * unit
        yield body

        nose = self._marker("headings", index, Marker.LINE_LIST, (0.0, 0.0, 0.0), unit, (0.0, 0.0, 2.0 * unit))
        nose.points = [point(place), point(plus(place, turned((1.3 * radius, 0.0, 0.0), heading)))]
        yield nose

        side = turned((radius + 10.0 * unit, 0.0, 4.0 * unit), self._sides[index])
        label = self._marker("names", index, Marker.TEXT_VIEW_FACING, tint, 10.0 * unit, plus(place, side))
        label.text = name
        yield label

        line = self._marker("trails", index, Marker.LINE_STRIP, tint, 1.3 * unit)
        line.points = [point(position) for position in simplified(np.array(trail), unit / 2.0).tolist()]
        yield line

        if report and math.isfinite(sum(report.plan)):
            x, y, z = report.plan
            at = (x, place[1] if self._scenario.dimension == 1 else y, z + 4.0 * unit)
            yield self._marker("plans", index, Marker.CUBE, tint, 4.0 * unit, at)
        if report and len(self.routes.get(name, ())) > 1:
            route = self._marker("routes", index, Marker.LINE_STRIP, tint, 0.7 * unit)
            route.points, route.color.a = self.routes[name], 0.6
            yield route
        if report and len(self.sightings.get(name, ())):
            seen = self._marker("in_the_way", index, Marker.POINTS, tint, 2.0 * unit)
            seen.points = [point((place.real, place.imag, 0.25)) for place in self.sightings[name].tolist()]
            yield seen
        if self.regions.get(name):
            region = self._marker("regions", index, Marker.LINE_LIST, tint, unit)
            region.points, region.color.a = self.regions[name], 0.55
            yield region

    def _marker(
        self, group: str, index: int, shape: int, tint: Vector, size: float, at: Vector = (0.0, 0.0, 0.0)
    ) -> Any:
        marker = Marker(ns=group, id=index, type=shape, color=_rgba(tint, 1.0))
        marker.header.frame_id = self._scenario.world_frame
        put(marker.pose.position, at)
        put(marker.scale, (size, size, size))
        return marker


def anchor_world(node: BaseNode) -> None:
    """rviz2 warns until some transform names its fixed frame."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:  # then there is no rviz2 on this machine either
        return
    transform = TransformStamped(child_frame_id="distopt")
    transform.header.frame_id = node.world_frame
    node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[transform]))


def _rgba(tint: Vector, alpha: float) -> Any:
    return ColorRGBA(r=tint[0], g=tint[1], b=tint[2], a=alpha)
