"""Stand in for a sensor and a radio: from everyone's pose, tell each robot which bodies and which robots are near."""

from __future__ import annotations

import math

from geometry_msgs.msg import Pose, PoseArray
from std_msgs.msg import String

from ...scenario.graph import within_range
from ...scenario.parameters import read_bodies
from ..agent.pose_input import PoseInput
from ..common.messages import OFFERED, WORLD, put, put_stamp
from ..common.node import BaseNode


class ProximityNode(BaseNode):
    """Publishes `nearby` for each body and, with a range graph, `in_range` for each robot."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("proximity", namespace)
        required = ("robots", "rate", "sensing_range")
        fields = self.settings().fields((*required, "range"), required)
        robots = read_bodies(fields["robots"])
        self._sensing_range = fields["sensing_range"].number(1e-3)
        self._inputs = {robot.name: PoseInput(self, robot) for robot in robots}
        self._positions = {robot.name: robot.start for robot in robots}  # a body that is not heard is still there
        self._bodies = {robot.name: Pose() for robot in robots if robot.body.radius}
        self._nearby = {name: self.create_publisher(PoseArray, f"{name}/nearby", OFFERED) for name in self._bodies}
        self.every(1.0 / fields["rate"].number(1.0), self._publish_nearby)
        self.every(0.25, self._survey, real_time=True)
        if "range" in fields:
            self._range = fields["range"].number(1e-3)
            self._in_range = {name: self.create_publisher(String, f"{name}/in_range", OFFERED) for name in self._inputs}
            self.every(0.2, self._publish_in_range)

    def _survey(self) -> None:
        for poses in self._inputs.values():
            poses.survey()

    def _publish_nearby(self) -> None:
        for name, poses in self._inputs.items():
            if poses.pose and math.isfinite(poses.pose.heading):
                self._positions[name] = poses.pose.position
        for name, body in self._bodies.items():
            put(body.position, self._positions[name])
        message = PoseArray()
        message.header.frame_id = WORLD
        put_stamp(message.header, self.get_clock().now().nanoseconds)
        near = within_range({name: self._positions[name] for name in self._bodies}, self._sensing_range)
        for name, others in near.items():
            pose = self._inputs[name].pose
            if pose and self.now() - pose.at < 0.5:  # what is near a robot is unknown while its own place is
                message.poses = [self._bodies[other] for other in others]
                self._nearby[name].publish(message)

    def _publish_in_range(self) -> None:
        for name, others in within_range(self._positions, self._range).items():
            self._in_range[name].publish(String(data=" ".join(others)))
