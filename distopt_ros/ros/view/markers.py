"""A team as messages for rviz2: markers for the robots, and occupancy grids for the map and the team's cost."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from ...core.body import PERSON_RADIUS
from ...core.geometry import simplified
from ...core.linalg import Vector, plus, turned
from ...problem.maps.grid import Grid
from ...problem.maps.scalar_field import SPACING, ScalarField
from ...scenario.model import Scenario
from ...scenario.names import PERSON, colour, listing
from ...sim.meeting_log import LoggedMeeting
from ...team.requests.request import MOST_STATIONS
from ..common.messages import LATCHED, Report, point, pose_message
from ..common.node import BaseNode
from .rviz import UNKNOWN_EXTENT
from .trail import Trail

HEALTH = {"good": (0.1, 0.7, 0.2), "lossy": (1.0, 0.65, 0.0), "one way": (0.9, 0.1, 0.1), "silent": (0.9, 0.1, 0.1)}
_GREY, _BLACK = (0.6, 0.6, 0.6), (0.0, 0.0, 0.0)
_NOTHING_SEEN = np.zeros(0, complex)


class TeamMarkers:
    """Keeps each robot's trail and region, and draws the whole team from them."""

    def __init__(self, scenario: Scenario) -> None:
        self.trails = {name: Trail(scenario.dimension) for name in scenario.robots}
        self.regions: dict[str, Sequence[Any]] = {}  # the ends of segments, of those who publish them
        self.routes: dict[str, Sequence[Any]] = {}  # the points still to go, on a map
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

    def draw(
        self,
        running: Mapping[str, Report],
        headings: Mapping[str, float],
        links: Mapping[Any, str],
        sightings: Mapping[str, np.ndarray],
    ) -> list[Any]:
        """`links` holds the health of each pair of names, and `sightings` what is in each robot's way, as x + iy."""
        markers: list[Any] = []
        places = {}
        for index, name in enumerate(self._scenario.robots):
            if trail := self.trails[name].points():
                places[name] = trail[-1]
                markers += self._robot(index, name, trail[-1], headings[name], running.get(name))
                markers += self._around(index, name, trail, running.get(name), sightings.get(name, _NOTHING_SEEN))
        ends, tints = [], []
        for (a, b), health in links.items():
            if a in places and b in places:
                ends += [point(places[a]), point(places[b])]
                tints += [_rgba(HEALTH.get(health, _GREY), 0.8)] * 2
        if ends:
            markers.append(
                self._marker("links", 0, Marker.LINE_LIST, _GREY, 0.7 * self._unit, points=ends, colors=tints)
            )
        return markers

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

    def meetings(self, meetings: Sequence[LoggedMeeting], time: float) -> list[Any]:
        """Each one that a request has called, in the colour of its first robot. `time` is the recording's."""
        names, markers = list(self._scenario.robots), list[Any]()
        for meeting in meetings:
            if not meeting.request.is_empty and (known := [names.index(n) for n in meeting.robots if n in names]):
                markers += self._meeting(min(known), meeting, time - meeting.called_at)
        return markers

    def _meeting(self, index: int, meeting: LoggedMeeting, elapsed: float) -> Iterator[Any]:
        unit, tint, request = self._unit, colour(index), meeting.request
        for number, (name, place) in enumerate(request.stations, index * MOST_STATIONS):
            yield self._marker("stations", number, Marker.CUBE, tint, 8.0 * unit, place, height=unit, alpha=0.5)
            beside = plus(place, (0.0, -10.0 * unit, unit))
            yield self._marker("station_names", number, Marker.TEXT_VIEW_FACING, tint, 7.0 * unit, beside, text=name)
        if request.intercept:
            way = [point(place) for _, place in request.intercept] * (2 if len(request.intercept) == 1 else 1)
            yield self._marker("timetables", index, Marker.LINE_STRIP, tint, 0.7 * unit, alpha=0.4, points=way)
            yield self._marker("vehicles", index, Marker.CUBE, tint, 8.0 * unit, request.vehicle_at(elapsed))
        if meeting.appointment:
            place, words = meeting.appointment.point, listing(sorted(meeting.robots))
            yield self._marker("meetings", index, Marker.CYLINDER, tint, 30.0 * unit, place, height=unit, alpha=0.25)
            above = plus(place, (0.0, 20.0 * unit, 4.0 * unit))
            yield self._marker("meeting_names", index, Marker.TEXT_VIEW_FACING, tint, 7.0 * unit, above, text=words)

    def _robot(self, index: int, name: str, place: Vector, heading: float, report: Report | None) -> Iterator[Any]:
        """Its body, its heading and its name."""
        unit, tint = self._unit, colour(index)
        radius = self._scenario.robots[name].body.radius or 4.0 * unit
        shape, height = (Marker.SPHERE, None) if self._scenario.dimension == 3 else (Marker.CYLINDER, 2.0 * unit)
        yield self._marker("bodies", index, shape, tint if report else _GREY, 2.0 * radius, place, height=height)
        nose = [point(place), point(plus(place, turned((1.3 * radius, 0.0, 0.0), heading)))]
        yield self._marker("headings", index, Marker.LINE_LIST, _BLACK, unit, (0.0, 0.0, 2.0 * unit), points=nose)
        beside = plus(place, turned((radius + 10.0 * unit, 0.0, 4.0 * unit), self._sides[index]))
        yield self._marker("names", index, Marker.TEXT_VIEW_FACING, tint, 10.0 * unit, beside, text=name)

    def _around(
        self, index: int, name: str, trail: list[Vector], report: Report | None, seen: np.ndarray
    ) -> Iterator[Any]:
        """Where a robot has been, where it is going, what is in its way, and where it may be."""
        unit, tint = self._unit, colour(index)
        line = [point(position) for position in simplified(np.array(trail), unit / 2.0).tolist()]
        yield self._marker("trails", index, Marker.LINE_STRIP, tint, 1.3 * unit, points=line)
        if report and math.isfinite(sum(report.plan)):
            x, y, z = report.plan
            at = (x, trail[-1][1] if self._scenario.dimension == 1 else y, z + 4.0 * unit)
            yield self._marker("plans", index, Marker.CUBE, tint, 4.0 * unit, at)
        if report and len(route := self.routes.get(name, ())) > 1:
            yield self._marker("routes", index, Marker.LINE_STRIP, tint, 0.7 * unit, alpha=0.6, points=route)
        if report and len(seen):
            dots = [point((place.real, place.imag, 0.25)) for place in seen.tolist()]
            yield self._marker("in_the_way", index, Marker.POINTS, tint, 2.0 * unit, points=dots)
        if region := self.regions.get(name):
            yield self._marker("regions", index, Marker.LINE_LIST, tint, unit, alpha=0.55, points=region)

    def _marker(
        self,
        group: str,
        index: int,
        shape: int,
        tint: Vector,
        size: float,
        at: Vector = (0.0, 0.0, 0.0),
        height: float | None = None,
        alpha: float = 1.0,
        **content: Any,
    ) -> Any:
        return Marker(
            header=Header(frame_id=self._scenario.world_frame),
            ns=group,
            id=index,
            type=shape,
            pose=pose_message(at),
            scale=Vector3(x=size, y=size, z=height or size),
            color=_rgba(tint, alpha),
            **content,
        )


def anchor_world(node: BaseNode) -> None:
    """rviz2 warns until some transform names its fixed frame."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:  # then there is no rviz2 on this machine either
        return
    transform = TransformStamped(header=Header(frame_id=node.world_frame), child_frame_id="distopt")
    node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[transform]))


def _rgba(tint: Vector, alpha: float) -> Any:
    return ColorRGBA(r=tint[0], g=tint[1], b=tint[2], a=alpha)


def map_message(grid: Grid, frame: str) -> Any:
    return _grid_message(np.where(grid.free, 0, 100), grid.resolution, grid.corner, grid.yaw, frame)


def cost_message(costs: ScalarField, frame: str) -> Any:
    """By rank, from 1 for the best cell to 98, as rviz2's costmap colours run; 0, clear, where none can meet."""
    finite = np.isfinite(costs.values)
    ranks = np.zeros(finite.shape, np.int8)
    steps = np.quantile(costs.values[finite], np.linspace(0.0, 1.0, 98)[1:] ** 2)
    ranks[finite] = 1 + np.searchsorted(steps, costs.values[finite])
    return _grid_message(ranks, SPACING, SPACING * complex(*costs.first), 0.0, frame)


def _grid_message(values: np.ndarray, resolution: float, corner: complex, yaw: float, frame: str) -> Any:
    (height, width), origin = values.shape, pose_message((corner.real, corner.imag, -0.01), yaw)
    return OccupancyGrid(
        header=Header(frame_id=frame),
        info=MapMetaData(resolution=resolution, width=width, height=height, origin=origin),
        data=array("b", values.astype(np.int8).tobytes()),
    )
