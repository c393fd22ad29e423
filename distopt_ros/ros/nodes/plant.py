"""Simulated bodies on ROS topics: `cmd_vel` in, `odom` out. A body halts when its commands cease."""

from __future__ import annotations

import math
import random
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from ...motion.body import Command
from ...scenario.model import Plant
from ...scenario.parameters import read_bodies
from ...scenario.robot import Robot
from ...sim.plant import SimulatedBody
from ..common.limits import command_timeout
from ..common.messages import NEWEST, OFFERED, WORLD, put, put_heading, put_stamp
from ..common.node import BaseNode


class PlantNode(BaseNode):
    """Steps one `SimulatedBody` for each robot, on the node's clock."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("plant", namespace)
        settings = self.settings()
        fields = settings.fields(("robots", "rate", *Plant._fields), required=("robots", "rate"))
        rate = fields["rate"].number(1.0)
        flaws = Plant(**{key: fields[key].number(0.0) for key in Plant._fields if key in fields})
        self._bases = [_Base(self, robot, flaws, command_timeout(rate)) for robot in read_bodies(fields["robots"])]
        self._rng = random.Random()
        self.every(1.0 / rate, self._publish)

    def _publish(self) -> None:
        for base in self._bases:
            base.publish(self._rng)


class _Base:
    def __init__(self, node: BaseNode, robot: Robot, flaws: Plant, timeout: float) -> None:
        self._node, self._timeout, self._expires_at = node, timeout, math.inf
        self._body = SimulatedBody(robot.body, robot.start, robot.heading, robot.dimension, flaws, node.now())
        self._odometry = Odometry(child_frame_id=f"{robot.name}/base_link")
        self._odometry.header.frame_id = WORLD
        self._publisher = node.create_publisher(Odometry, f"{robot.name}/odom", OFFERED)
        node.create_subscription(Twist, f"{robot.name}/cmd_vel", self._obey, NEWEST)

    def _now(self) -> float:
        now = self._node.now()
        if now > self._expires_at:
            self._body.halt(self._expires_at)
            self._odometry.twist.twist, self._expires_at = Twist(), math.inf
        return now

    def _obey(self, twist: Any) -> None:
        linear = twist.linear.x, twist.linear.y, twist.linear.z
        if math.isfinite(sum(linear) + twist.angular.z):
            now = self._now()
            self._body.command(now, Command(linear, twist.angular.z))
            self._odometry.twist.twist, self._expires_at = twist, now + self._timeout

    def publish(self, rng: random.Random) -> None:
        pose, odometry = self._body.measure(self._now(), rng), self._odometry
        put_stamp(odometry.header, self._node.get_clock().now().nanoseconds)
        put(odometry.pose.pose.position, pose.position)
        put_heading(odometry.pose.pose.orientation, pose.heading)
        self._publisher.publish(odometry)
