"""Read a robot's map from an OccupancyGrid."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ...core.errors import InputError
from ...core.fault import Fault, Kind
from ...core.geometry import heading_of
from ...core.linalg import Vector
from ...problem.maps.grid import MOST_CELLS, Grid, Origin
from ...scenario.map_file import grid_of_occupancy
from ...scenario.robot import Robot
from ..common.graph import is_latched
from ..common.messages import LATCHED, NEWEST
from ..common.node import BaseNode


class MapInput:
    """Calls `take` with each map that differs from the last, in the world's frame."""

    def __init__(
        self,
        node: BaseNode,
        robot: Robot,
        take: Callable[[Grid], None],
        in_world: Callable[[Vector, str], Vector | None] | None,
    ) -> None:
        """`in_world` takes a point out of another frame, with TF."""
        self.topic = node.topic_of(robot.name, robot.wiring.map_topic)
        self.problem: Fault | None = None  # why the last map could not be used
        self._node, self._robot, self._take, self._in_world = node, robot, take, in_world
        self._checksum: tuple[object, ...] = ()
        self._elsewhere: Any = None  # the last message, if TF must say where it lies
        self._unlatched = self._has_warned = False
        node.create_subscription(OccupancyGrid, self.topic, self._receive, LATCHED)

    def survey(self) -> None:
        """map_server latches its map. Subscribe in another way only for a publisher that does not."""
        if not (self._unlatched or all(map(is_latched, self._node.graph.publishers(self.topic)))):
            self._unlatched = True
            self._node.create_subscription(OccupancyGrid, self.topic, self._receive, NEWEST)
        if self._elsewhere:
            self._receive(self._elsewhere)

    def _receive(self, message: Any) -> None:
        info, cells = message.info, np.frombuffer(message.data, np.int8)
        try:
            origin = self._origin(message)
            checksum = zlib.crc32(cells.data), info.width, info.height, info.resolution, origin
            if checksum == self._checksum:
                return
            if not 0 < len(cells) == info.width * info.height <= MOST_CELLS:
                raise InputError(
                    f"it has {len(cells)} cells for {info.width} by {info.height}; the limit is {MOST_CELLS:,}"
                )
            if not (1e-4 <= info.resolution <= 10.0 and math.isfinite(sum(origin))):
                raise InputError("its resolution or its origin cannot be right")
            occupancy = cells.reshape(info.height, info.width)
            self._take(grid_of_occupancy(occupancy, info.resolution, origin, self._robot.wiring.occupied_from))
            self._checksum, self.problem = checksum, None
        except InputError as error:
            self._checksum, self.problem = (), Fault(Kind.NO_MAP, f"the map on {self.topic} cannot be used: {error}")

    def _origin(self, message: Any) -> Origin:
        place, yaw = message.info.origin.position, heading_of(message.info.origin.orientation)
        x, y, yaw = place.x, place.y, yaw if math.isfinite(yaw) else 0.0
        frame, world = message.header.frame_id.removeprefix("/"), self._robot.wiring.world_frame
        self._elsewhere, differs = None, f"is in the frame '{frame}', not in the 'world_frame', '{world}'"
        if frame in ("", world):
            return x, y, yaw
        if self._in_world:
            self._elsewhere = message
            ends = [self._in_world((x + k * math.cos(yaw), y + k * math.sin(yaw), 0.0), frame) for k in (0.0, 1.0)]
            if not (ends[0] and ends[1]):
                raise InputError(f"it {differs}, and TF has no fresh way between them")
            (x, y, _), (u, v, _) = ends[0], ends[1]
            return (
                round(x, 3),
                round(y, 3),
                round(math.atan2(v - y, u - x), 4),
            )  # so that one that stays put is the same
        if "world_frame" in self._robot.settings:
            raise InputError(f"it {differs}; correct that key, or take the pose from TF with 'pose_frame'")
        if not self._has_warned:  # the default is only a name, so the poses may well be in the map's frame
            self._has_warned = True
            words = f"the map on {self.topic} {differs}; the two are taken to be one. If they are, set that key"
            self._node.get_logger().warning(words)
        return x, y, yaw
