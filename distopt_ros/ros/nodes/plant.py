"""Simulated robots on ROS topics: `cmd_vel` in; `odom`, and for some `scan`, out. A body halts when commands cease."""

from __future__ import annotations

import math
import random
from array import array
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray

from ...motion.body import Command, Pose
from ...scenario.parameters import read_bodies
from ...scenario.plant import PLANT_KEYS, Plant, read_plant_keys
from ...senses.scan import Scan
from ...sim.world import World
from ..common.limits import command_timeout
from ..common.messages import NEWEST, OFFERED, put, put_heading, put_stamp, put_tilt
from ..common.node import BaseNode


class PlantNode(BaseNode):
    """Steps the simulator's `World` on the node's clock."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("plant", namespace)
        fields = self.settings().fields(("robots", "rate", *PLANT_KEYS), required=("robots", "rate"))
        rate = fields["rate"].number(1.0)
        flaws = Plant(**read_plant_keys(fields))
        robots = read_bodies(fields["robots"])
        world = self._world = World(robots, flaws, random.Random(), self.now())
        self.world_frame = robots[0].wiring.world_frame
        # For the monitor's verdict, where the poses do not tell the truth.
        self._truth = self.create_publisher(Float64MultiArray, "plant/truth", OFFERED) if flaws != Plant() else None
        self._drivers = [_Driver(self, world, name, command_timeout(rate)) for name in world.bodies]
        self.every(1.0 / rate, self._publish)

    def _publish(self) -> None:
        for driver in self._drivers:
            driver.publish()
        if self._truth:
            bodies = [body for _, body in sorted(self._world.bodies.items())]
            values = [value for body in bodies for value in (*body.position, body.heading)]
            self._truth.publish(Float64MultiArray(data=array("d", values)))


class _Driver:
    """One robot's topics."""

    def __init__(self, node: BaseNode, world: World, name: str, timeout: float) -> None:
        self._node, self._world, self._name = node, world, name
        self._body, self._timeout, self._expires_at = world.bodies[name], timeout, math.inf
        self._pose: Pose | None = None  # the last that were published
        self._scan: Scan | None = None
        self._odometry = Odometry(child_frame_id=f"{name}/base_link")
        self._odometry.header.frame_id = node.world_frame
        self._poses = node.create_publisher(Odometry, f"{name}/odom", OFFERED)
        self._scans = node.create_publisher(LaserScan, f"{name}/scan", OFFERED) if name in world.lasers else None
        node.create_subscription(Twist, f"{name}/cmd_vel", self._obey, NEWEST)

    def publish(self) -> None:
        now, odometry = self._now(), self._odometry
        pose, scan = self._world.trackers[self._name].read(now), self._world.scan(self._name, now)
        if pose and pose is not self._pose:
            self._stamp(odometry.header, now - pose.at)
            put(odometry.pose.pose.position, pose.position)
            put_heading(odometry.pose.pose.orientation, pose.heading)
            if pose.tilt:
                put_tilt(odometry.pose.pose.orientation, pose.tilt)
            self._poses.publish(odometry)
        if self._scans and scan and scan is not self._scan:
            self._scans.publish(self._scan_message(scan, now))
        self._pose, self._scan = pose, scan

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

    def _stamp(self, header: Any, age: float) -> None:
        put_stamp(header, self._node.get_clock().now().nanoseconds - round(age * 1e9))

    def _scan_message(self, scan: Scan, now: float) -> Any:
        message = LaserScan(
            angle_min=scan.angle_min,
            angle_max=float(scan.angles[-1]),
            angle_increment=scan.angle_increment,
            time_increment=scan.time_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=array("f", scan.ranges.tolist()),
        )
        message.header.frame_id = f"{self._name}/laser"
        self._stamp(message.header, now - scan.at)
        return message
