"""What an agent offers to rviz2: its path and, if it is told to, its region."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker

from ...problem.formula import Formula
from ...problem.outline import outline
from ...problem.region import Region
from ...scenario.robot import Robot
from ..common.messages import LATCHED, OFFERED, WORLD, point, put
from ..common.node import BaseNode
from ..view.trail import TIME_AXIS, Trail

_REACH = 12.0  # metres of an unbounded region that are drawn


class ViewOutput:
    """The publishers on `path` and `region`."""

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        self.trail = Trail(robot.dimension)
        self._node, self._robot = node, robot
        self._paths = node.create_publisher(Path, "path", OFFERED)
        self._regions = node.create_publisher(Marker, "region", LATCHED) if robot.wiring.publish_region else None
        self._drawn: Sequence[Formula] | None = None

    def publish(self, constraints: Sequence[Formula], clock: float) -> None:
        if self._paths.get_subscription_count():
            path = Path()
            path.header.frame_id, path.header.stamp = WORLD, self._node.get_clock().now().to_msg()
            for position in self.trail.points():
                path.poses.append(PoseStamped(header=path.header))
                put(path.poses[-1].pose.position, position)
            self._paths.publish(path)
        if self._regions and (constraints is not self._drawn or any(g.depends_on_time for g in constraints)):
            segments = outline(Region(constraints), self._robot.start, clock, self._robot.dimension, _REACH)
            if self._robot.dimension == 1:
                segments[:, 1, 1] = TIME_AXIS
            marker = Marker(type=Marker.LINE_LIST, points=[point(end) for end in segments.reshape(-1, 3).tolist()])
            marker.header.frame_id, marker.scale.x, marker.color.a = WORLD, 0.02, 1.0
            self._regions.publish(marker)
            self._drawn = constraints
