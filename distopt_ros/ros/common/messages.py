"""Our values as standard ROS messages, and the qualities of service that they travel with."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import Point, Pose, PoseStamped
from geometry_msgs.msg import Quaternion as QuaternionMessage
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from ...agent import State
from ...core.linalg import Vector
from .node import BaseNode
from .packing import Quaternion, array_in, packed_array

NOWHERE = (math.nan, math.nan, math.nan)

# A reliable publisher suits every subscriber, and a best-effort subscriber hears every publisher.
# A resent message would be old by the time that it came, so we subscribe best-effort.
OFFERED = QoSProfile(depth=1)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_STATES = list(State)


def packed_nu(message: Sequence[float]) -> bytes:
    """The protocol's message, with the labels that docs/messages.md gives it."""
    return packed_array(message, "version", "epoch", "sequence", "payload")


class Report(NamedTuple):
    """What an agent tells observers on every tick. It is also the heartbeat that the watchdog listens for."""

    clock: float
    state: State
    moving: bool
    position: Vector  # NaN while unknown
    heading: float
    plan: Vector
    sent: int | None = None  # how often the trigger of a flow has fired

    def packed(self) -> bytes:
        values = self.clock, _STATES.index(self.state), self.moving, *self.position, self.heading, *self.plan
        return packed_array(values if self.sent is None else (*values, self.sent), "report")

    @staticmethod
    def read(data: bytes) -> Report | None:
        values = array_in(data)
        if len(values) < 10 or values[1] not in range(len(_STATES)) or not math.isfinite(values[0]):
            return None
        clock, state, moving, x, y, z, heading, u, v, w = values[:10]
        sent = int(values[10]) if len(values) > 10 and 0.0 <= values[10] < math.inf else None
        return Report(clock, _STATES[int(state)], bool(moving), (x, y, z), heading, (u, v, w), sent)


def point(values: Sequence[float]) -> Any:
    return Point(x=values[0], y=values[1], z=values[2])


def pose_message(position: Vector, heading: float = 0.0) -> Any:
    orientation = QuaternionMessage(z=math.sin(heading / 2.0), w=math.cos(heading / 2.0))
    return Pose(position=point(position), orientation=orientation)


def pose_stamped(node: BaseNode, position: Vector, heading: float) -> Any:
    """In the world's frame, stamped now."""
    header = Header(frame_id=node.world_frame, stamp=node.get_clock().now().to_msg())
    return PoseStamped(header=header, pose=pose_message(position, heading))


def message_class(full_name: str) -> Any:
    """Of a type such as nav_msgs/msg/Odometry; None if its package is not installed."""
    package, _, name = full_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name, None)
    except ImportError:
        return None


def put(target: Any, values: Vector) -> None:
    """Set the x, y and z of a message that is sent too often to be built anew each time."""
    target.x, target.y, target.z = values


def orientation_of(heading: float, tilt: float) -> Quaternion:
    """A turn about z, and then a pitch."""
    z, w, cos, sin = math.sin(heading / 2.0), math.cos(heading / 2.0), math.cos(tilt / 2.0), math.sin(tilt / 2.0)
    return Quaternion(-z * sin, w * sin, z * cos, w * cos)


def stamp_of(header: Any) -> float:
    """In seconds; 0 for a message that was not stamped."""
    return stamp_seconds(header.stamp)


def stamp_seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def put_stamp(header: Any, nanoseconds: int) -> None:
    header.stamp.sec, header.stamp.nanosec = divmod(max(nanoseconds, 0), 1_000_000_000)
