"""Write a rosbag2 of a simulated robot that somebody drives round a room by joystick."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros import build
from distopt_ros.core.body import Command, Pose
from distopt_ros.senses.scan import Scan
from distopt_ros.sim.world import KinematicWorld

BEGAN_AT = 1.7e9  # seconds
PERIOD = 0.05
Message = tuple[float, str, Any]  # when it came, its topic, and a Command, a Pose, a Scan or an image's bytes


def joystick_drive(
    seconds: float = 30.0,
    plant: dict[str, Any] | None = None,
    faults: dict[float, dict[str, Any]] | None = None,
    speeds: tuple[float, ...] = (0.0, 0.08, 0.12, 0.16),
    turns: tuple[float, ...] = (-0.5, -0.25, 0.0, 0.25, 0.5),
    **keys: Any,
) -> Iterator[Message]:
    """A Burger, unless the robot `keys` say otherwise. Things stand in a ring around where it goes."""
    rng = random.Random(1)
    ring = [(rng.uniform(2.0, 3.0), math.tau * (k + rng.random()) / 40) for k in range(40)]
    things = [[r * math.cos(angle), r * math.sin(angle), rng.uniform(0.05, 0.25)] for r, angle in ring]
    robot = {"base": "turtlebot3_burger", "start": [0.3, 0.2], "cost": 0, **keys}
    scenario = build({"robots": {"r1": robot}, "plant": {"lag": 0.15, "obstacles": things, **(plant or {})}})
    world = KinematicWorld(scenario.robots.values(), scenario.plant, rng)
    body, last_pose, last_scans, change_at = world.bodies["r1"], None, (), 1.0
    command, faults = Command((0.0, 0.0, 0.0), 0.0), dict(faults or {})
    for now in (PERIOD * np.arange(round(seconds / PERIOD))).tolist():
        for at in [at for at in faults if at <= now]:
            world.change("r1", now, faults.pop(at))
        pose, scans = world.trackers["r1"].read(now), world.scans("r1", now)
        if pose is not last_pose:
            yield now, "/odom", pose
        if scans is not last_scans:
            yield from ((now, "/scan", scan) for scan in scans)
        last_pose, last_scans = pose, scans
        if now >= change_at:
            x, y, _ = body.position
            outwards = math.hypot(x, y) > 0.9 and x * math.cos(body.heading) + y * math.sin(body.heading) > 0.0
            speed, turn = (0.0, max(turns)) if outwards else (rng.choice(speeds), rng.choice(turns))
            command, change_at = Command((speed, 0.0, 0.0), turn), now + rng.uniform(1.0, 3.0)
        body.command(now, command)
        yield now, "/cmd_vel", command


def write_bag(path: Path, messages: Any, storage: str = "MCAP", stamped: bool = False, compression: str = "") -> Path:
    """With `stamped`, commands are TwistStamped, and poses PoseStamped."""
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    make = _maker(store.types)
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        topics: dict[str, Any] = {}
        for at, topic, value in messages:
            message = _message(make, at, value, stamped)
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            data = store.serialize_cdr(message, message.__msgtype__)
            writer.write(topics[topic], round(BEGAN_AT * 1e9) + round(at * 1e9), data)
    return path


def _maker(types: dict[str, Any]) -> Callable[..., Any]:
    by_name = {name.replace("/msg/", "."): kind for name, kind in types.items()}
    return lambda name, *fields: by_name[name](*fields)


def _message(make: Callable[..., Any], at: float, value: Any, stamped: bool) -> Any:
    def header(time: float, frame: str) -> Any:
        stamp = divmod(round(BEGAN_AT * 1e9) + round(time * 1e9), 10**9)
        return make("std_msgs.Header", make("builtin_interfaces.Time", *stamp), frame)

    def twist(linear: Any, turn: float) -> Any:
        vectors = make("geometry_msgs.Vector3", *linear), make("geometry_msgs.Vector3", 0.0, 0.0, turn)
        return make("geometry_msgs.Twist", *vectors)

    if isinstance(value, Command):
        return make("geometry_msgs.TwistStamped", header(at, "base_link"), twist(*value)) if stamped else twist(*value)
    if isinstance(value, Pose):
        turn = make("geometry_msgs.Quaternion", 0.0, 0.0, math.sin(value.heading / 2.0), math.cos(value.heading / 2.0))
        pose = make("geometry_msgs.Pose", make("geometry_msgs.Point", *value.position), turn)
        if stamped:
            return make("geometry_msgs.PoseStamped", header(value.at, "map"), pose)
        pose = make("geometry_msgs.PoseWithCovariance", pose, np.zeros(36))
        still = make("geometry_msgs.TwistWithCovariance", twist((0.0, 0.0, 0.0), 0.0), np.zeros(36))
        return make("nav_msgs.Odometry", header(value.at, "odom"), "base_link", pose, still)
    if isinstance(value, Scan):
        angles = value.angle_min, float(value.angles[-1]), value.angle_increment
        ranges = value.range_min, value.range_max, value.ranges.astype(np.float32), np.zeros(0, np.float32)
        return make("sensor_msgs.LaserScan", header(value.at, "laser"), *angles, value.time_increment, 0.0, *ranges)
    return make("sensor_msgs.CompressedImage", header(at, "camera"), "jpeg", np.frombuffer(value, np.uint8))
