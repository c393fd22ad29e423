"""Simulated robots on ROS topics: `cmd_vel` in; `odom`, and for some `scan`, out. A body halts when commands cease."""

from __future__ import annotations

import math
import random
from array import array
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty, Float64MultiArray, Header

from ...core.body import Command, Pose
from ...core.linalg import vector
from ...scenario.entry import Entry
from ...scenario.parameters import read_bodies
from ...scenario.plant import PLANT_KEYS, Plant, read_plant_keys, read_worlds
from ...senses.scan import Scan
from ...sim.plants import GazeboOptions, world_of
from ...sim.world import World
from ..common.messages import LATCHED, OFFERED, RECENT, orientation_of, put_stamp
from ..common.node import BaseNode, PolledSubscription
from ..common.packing import packed_odometry, twist_in
from ..common.runtime import command_timeout
from .start_signal import START_TOPIC

_STILL: Sequence[float] = (0.0,) * 6  # a twist
_PARTS = QoSProfile(depth=32)  # of one sweep, which are published together


class PlantNode(BaseNode):
    """Steps the simulator's `World` on the node's clock."""

    OWN_KEYS: tuple[str, ...] = ()

    def __init__(self, namespace: str = "") -> None:
        super().__init__("plant", namespace)
        keys = "robots", "rate", "worlds", "awaits_start", *self.OWN_KEYS, *PLANT_KEYS
        fields = self.settings().fields(keys, required=("robots", "rate"))
        rate = fields["rate"].number(1.0)
        flaws = Plant(**read_plant_keys(fields), worlds=read_worlds(fields["worlds"]) if "worlds" in fields else ())
        robots = read_bodies(fields["robots"])
        gazebo = self._gazebo(fields)
        world = self._world = world_of(robots, flaws, random.Random(), self.now(), gazebo)
        self.world_frame = robots[0].wiring.world_frame
        # For the monitor's verdict, where the poses do not tell the truth.
        may_lie = gazebo or flaws != Plant()
        self._truth = self.create_publisher(Float64MultiArray, "plant/truth", OFFERED) if may_lie else None
        changes = flaws.people or flaws.worlds
        self._world_times = self.create_publisher(Float64MultiArray, "plant/time", OFFERED) if changes else None
        self._drivers = [_BaseDriver(self, world, name, command_timeout(rate)) for name in world.bodies]
        self._sensors = [_SensorOutput(self, world, name) for name in world.bodies]
        self._has_started = not ("awaits_start" in fields and fields["awaits_start"].flag())
        if not self._has_started:
            self.create_subscription(Empty, START_TOPIC, self._start, LATCHED)
        self._begin(1.0 / rate)

    def _start(self, _: Empty) -> None:
        self._has_started = True

    def _gazebo(self, fields: dict[str, Entry]) -> GazeboOptions | None:
        return None

    def _begin(self, period: float) -> None:
        self.every(period, self._publish)

    def _publish(self) -> None:
        if all(driver.commanded_at == -math.inf for driver in self._drivers):  # the world's time waits for the team
            self._world.restart_time(self.now())
        for driver, sensors in zip(self._drivers, self._sensors):
            driver.take_commands()
            now = self.now()
            driver.expire(now)
            if self._has_started:
                sensors.publish(now, driver.twist)
        if self._world_times:
            self._world_times.publish(Float64MultiArray(data=array("d", [self._world.time_at(self.now())])))
        if self._truth:
            bodies = [body for _, body in sorted(self._world.bodies.items())]
            values = [value for body in bodies for value in (*body.position, body.heading)]
            self._truth.publish(Float64MultiArray(data=array("d", values)))


class _BaseDriver:
    """Hands one robot's `cmd_vel` to its body, and halts that when the commands cease."""

    def __init__(self, node: BaseNode, world: World, name: str, timeout: float) -> None:
        self.commanded_at, self.twist = -math.inf, _STILL
        self._body, self._timeout, self._expires_at = world.bodies[name], timeout, math.inf
        self._commands = PolledSubscription(node, Twist, f"{name}/cmd_vel", RECENT, self._obey, raw=True)

    def take_commands(self) -> None:
        self._commands.take()

    def expire(self, now: float) -> None:
        if now > self._expires_at:
            self._body.halt(self._expires_at)
            self.twist, self._expires_at = _STILL, math.inf

    def _obey(self, data: bytes, at: float) -> None:
        twist = twist_in(data)
        if twist and math.isfinite(sum(twist[:3]) + twist[5]):
            self.commanded_at = at
            self.expire(at)
            self._body.command(at, Command(vector(twist[:3]), twist[5]))
            self.twist, self._expires_at = twist, at + self._timeout


class _SensorOutput:
    """Publishes each of one robot's poses and scans once."""

    def __init__(self, node: BaseNode, world: World, name: str) -> None:
        self._node, self._world, self._name = node, world, name
        self._pose: Pose | None = None  # the last that were published
        self._sent: Sequence[Scan] = ()
        self._frames = node.world_frame, f"{name}/base_link"
        self._poses = node.create_publisher(Odometry, f"{name}/odom", OFFERED)
        self._scans = node.create_publisher(LaserScan, f"{name}/scan", _PARTS) if name in world.lasers else None

    def publish(self, now: float, twist: Sequence[float]) -> None:
        pose, scans = self._world.trackers[self._name].read(now), self._world.scans(self._name, now)
        if pose and pose is not self._pose:
            stamp, orientation = self._stamp(pose.at), orientation_of(pose.heading, pose.tilt)
            self._poses.publish(packed_odometry(stamp, self._frames, pose.position, orientation, twist))
        for scan in scans:
            if self._scans and not any(scan is sent for sent in self._sent):
                self._scans.publish(self._scan_message(scan))
        self._pose, self._sent = pose, scans

    def _stamp(self, at: float) -> int:
        return self._node.ros_time() - round((self._node.now() - at) * 1e9)

    def _scan_message(self, scan: Scan) -> Any:
        header = Header(frame_id=scan.frame)
        put_stamp(header, self._stamp(scan.at))
        return LaserScan(
            header=header,
            angle_min=scan.angle_min,
            angle_max=float(scan.angles[-1]),
            angle_increment=scan.angle_increment,
            time_increment=scan.time_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=array("f", scan.ranges.tolist()),
        )
