"""What a lab would script on a map: the centroid of the starts, a shortest path for each robot, and ORCA.

The peer is flattered. Its discs move sideways, with no limit on acceleration; its paths are our own planner's, and keep
out of the robots' forbidden zones; it knows every position at once; and it sets off with no delay.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pyrvo
from scipy.spatial import cKDTree

from distopt_ros.core.linalg import Vector, vector
from distopt_ros.problem.maps.inflated_map import InflatedMap, inflated_map_of
from distopt_ros.problem.maps.route import Route
from distopt_ros.problem.maps.scalar_field import centre_of
from distopt_ros.scenario.model import Scenario

STEP = 0.1  # seconds
SETTINGS = [(horizon, padding) for horizon in (1.0, 0.4, 2.5) for padding in (0.01, 0.04)]  # seconds; metres of radius
_WALLS_WITHIN = 1.5  # metres of a path. RVO2's tree of obstacles takes the square of their number to build


class Script:
    """`point` is where it meets. `drive` may be called for each of the `SETTINGS`."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._robots = scenario, list(scenario.robots.values())
        terrains = [inflated_map_of(robot.grid, robot.body.radius, robot.constraints) for robot in self._robots]
        self.point = _nearest_free(terrains, np.mean([robot.start for robot in self._robots], axis=0))
        self._routes = [Route(terrain, self.point, robot.start) for terrain, robot in zip(terrains, self._robots)]
        self.is_reachable = all(route.exists for route in self._routes)

    def drive(self, horizon: float, padding: float) -> Iterator[np.ndarray]:
        """The positions after each step, for ever."""
        orca = pyrvo.RVOSimulator()
        orca.set_time_step(STEP)
        for robot in self._robots:
            orca.add_agent(robot.start[:2], 3.0, 10, horizon, 0.3, robot.body.radius + padding, robot.body.max_speed)
        for corners in self._walls():
            orca.add_obstacle(corners)
        orca.process_obstacles()
        positions = np.array([robot.start[:2] for robot in self._robots])
        while True:
            for index, (robot, route) in enumerate(zip(self._robots, self._routes)):
                way = np.subtract(
                    (route.waypoint(vector(positions[index].tolist())) or self.point)[:2], positions[index]
                )
                speed = min(robot.body.max_speed, math.dist(positions[index], self.point[:2]) / STEP)
                orca.set_agent_pref_velocity(index, tuple(way * speed / (np.linalg.norm(way) or 1.0)))
            orca.do_step()
            positions = np.array([orca.get_agent_position(index).to_tuple() for index in range(len(positions))])
            yield positions

    def _walls(self) -> Iterator[list[tuple[float, float]]]:
        grid = self._scenario.floor
        paths = cKDTree([p[:2] for robot, route in zip(self._robots, self._routes) for p in route.path(robot.start)])
        for left, bottom, right, top in grid.face_rectangles():
            corners = grid.points(np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top]))
            middle, reach = corners.mean(), abs(corners[2] - corners[0]) / 2.0
            if paths.query((middle.real, middle.imag))[0] < reach + _WALLS_WITHIN:
                yield [(corner.real, corner.imag) for corner in corners.tolist()]


def _nearest_free(terrains: list[InflatedMap], point: np.ndarray) -> Vector:
    """The nearest cell in which each robot may stand."""
    first, last = terrains[0].room.first, terrains[0].room.last
    cells = np.argwhere(np.all([t.room.window(first, last) >= t.planned for t in terrains], axis=0))[:, ::-1] + first
    centres = np.column_stack(centre_of(cells.T)[:2])
    return vector(centres[np.linalg.norm(centres - point[:2], axis=1).argmin()].tolist())
