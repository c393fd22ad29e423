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
from ...core.rotation import heading_of
from ...maps.grid import MOST_CELLS, Grid
from ...scenario.map_file import grid_of_occupancy
from ..common.endpoints import is_latched
from ..common.messages import LATCHED, NEWEST
from ..common.node import BaseNode


class MapInput:
    """Calls `take` with each map that differs from the last."""

    def __init__(self, node: BaseNode, topic: str, take: Callable[[Grid], None]) -> None:
        self.topic = node.topic_of(node.robot_name, topic)
        self.problem: Fault | None = None  # why the last map could not be used
        self._node, self._take = node, take
        self._checksum: tuple[object, ...] = ()
        self._unlatched = False
        node.create_subscription(OccupancyGrid, self.topic, self._receive, LATCHED)

    def survey(self) -> None:
        """map_server latches its map. Subscribe in another way only for a publisher that does not."""
        if not (self._unlatched or all(map(is_latched, self._node.graph.publishers(self.topic)))):
            self._unlatched = True
            self._node.create_subscription(OccupancyGrid, self.topic, self._receive, NEWEST)

    def _receive(self, message: Any) -> None:
        info, cells = message.info, np.frombuffer(message.data, np.int8)
        yaw = heading_of(info.origin.orientation)
        origin = info.origin.position.x, info.origin.position.y, yaw if math.isfinite(yaw) else 0.0
        checksum = zlib.crc32(cells.data), info.width, info.height, info.resolution, origin
        if checksum == self._checksum:
            return
        self._checksum, self.problem = checksum, None
        try:
            if not 0 < len(cells) == info.width * info.height <= MOST_CELLS:
                raise InputError(
                    f"it has {len(cells)} cells for {info.width} by {info.height}; the limit is {MOST_CELLS:,}"
                )
            if not (1e-4 <= info.resolution <= 10.0 and math.isfinite(sum(origin))):
                raise InputError("its resolution or its origin cannot be right")
            self._take(grid_of_occupancy(cells.reshape(info.height, info.width), info.resolution, origin))
        except InputError as error:
            self.problem = Fault(Kind.NO_MAP, f"the map on {self.topic} cannot be used: {error}")
