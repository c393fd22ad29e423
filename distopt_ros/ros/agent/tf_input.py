"""Read a robot's pose, and its laser's mounting, from TF."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from ...core.body import Pose
from ...core.fault import Fault, Kind
from ...core.geometry import heading_of, tilt_of
from ...core.linalg import Vector, vector
from ...scenario.robot import Robot
from ...senses.scan import Mount
from ..common.messages import stamp_of
from ..common.node import BaseNode
from .pose_input import Stamps

_CHANGING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_WENT_BACK = 2.0  # seconds by which a link's stamp must fall, to show a new clock. Less takes a late message for that
_AHEAD = 3.0  # seconds by which a localiser may date its link ahead. More is slow to tell of clocks that differ

InWorld = Callable[[Vector, str], Vector | None]  # takes a point out of another frame


class _Link(NamedTuple):
    parent: str
    stamp: float
    advanced_at: float  # on the node's clock; infinite for a static link
    first_stamp: float = 0.0


class TfInput:
    """As `PoseInput`. The pose is that at the newest time for which every link of the chain is known.

    So it stands still, and goes stale, when any one link does. A link that is dated ahead, as AMCL's is, holds until
    its own stamp. tf2_ros's listener is not used, since it reads /tf alone.
    """

    base_skew = 0.0

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        try:
            from tf2_msgs.msg import TFMessage
            from tf2_ros import Buffer, TransformException
        except ImportError as error:
            raise robot.entries["pose_frame"].error(
                f"needs tf2_ros, which is not installed ({error}); install it, or use 'pose_topic'"
            ) from None
        self.topic = node.topic_of(robot.name, robot.wiring.tf_topic)
        self.fault: Fault | None = Fault(Kind.NO_POSE, f"nothing has come on {self.topic}")
        self._node, self._robot = node, robot
        self._buffer, self._failure = Buffer(), TransformException
        self.stamps = Stamps(node)
        self._links: dict[str, _Link] = {}  # by child
        self._static: dict[str, Any] = {}  # likewise
        self.pose: Pose | None = None
        self._stamp = 0.0
        node.create_subscription(TFMessage, self.topic, self._receive, _CHANGING)
        node.create_subscription(TFMessage, f"{self.topic}_static", self._receive_static, _STATIC)

    def take(self) -> None:
        """`pose` is always up to date: each transform is taken as it comes."""

    def mount_of(self, frame: str) -> Mount | None:
        """To the millimetre and the milliradian, so that a mounting which is published again stays the same."""
        found = self._look_up(self._robot.wiring.pose_frame, frame)
        if found is None:
            return None
        place, turn = found.transform.translation, found.transform.rotation
        offset = complex(round(place.x, 3), round(place.y, 3))
        return Mount(offset, round(heading_of(turn), 3), tilt_of(turn) > math.pi / 2.0)

    def in_world(self, point: Vector, frame: str) -> Vector | None:
        """None unless every link between the frames is fresh."""
        found = self._look_up(self._robot.wiring.world_frame, frame)
        if found is None or self._stale_link(frame.removeprefix("/")):
            return None
        place, turn = found.transform.translation, found.transform.rotation
        axis = np.array([turn.x, turn.y, turn.z])
        turned = point + 2.0 * np.cross(axis, np.cross(axis, point) + turn.w * np.array(point))  # q p q*
        return vector((turned + np.array([place.x, place.y, place.z])).tolist())

    def poll_graph(self) -> None:
        fresh = self.pose and self._node.now() - self.pose.at < self._robot.wiring.sensor_timeout
        self.fault = None if fresh else Fault(Kind.POSE_STALE if self.pose else Kind.NO_POSE, *self._why_no_pose())

    def warnings(self) -> list[str]:
        return self.stamps.warnings(self.topic) if self.pose and not self.fault else []

    def _why_no_pose(self) -> tuple[str, str]:
        """The cause and the remedy."""
        wiring, topic = self._robot.wiring, self.topic
        chain = self._chain(wiring.pose_frame)
        if not self._links:
            return f"nothing has come on {topic}", "check 'tf_topic', the namespace and ROS_DOMAIN_ID"
        if len(chain) == 1:
            known = ", ".join(sorted(self._links)[:6])
            return f"{topic} has no frame '{wiring.pose_frame}', but has {known}", "correct 'pose_frame'"
        if stale := self._stale_link(wiring.pose_frame):
            link = f"from '{self._links[stale].parent}' to '{stale}'"
            return f"the transform {link} on {topic} has stopped", "restart its source"
        if wiring.world_frame in chain and self._is_catching_up(chain[: chain.index(wiring.world_frame)]):
            return "the localiser's first transform is dated ahead", "the pose comes once the odometry has reached it"
        if wiring.world_frame not in chain and self._look_up(wiring.world_frame, wiring.pose_frame) is None:
            cause = f"TF leads from '{wiring.pose_frame}' to '{chain[-1]}', but not to '{wiring.world_frame}'"
            return cause, "has the localiser been given a pose, and is 'world_frame' right?"
        if all(self._links[frame].advanced_at == math.inf for frame in chain[:-1]):
            return f"every transform above '{wiring.pose_frame}' is static", "is the odometry running?"
        return f"the transforms above '{wiring.pose_frame}' have no recent time in common", "check the clocks"

    def _is_catching_up(self, frames: list[str]) -> bool:
        """AMCL dates its link a second ahead, so for that long after its first message there is no time in common."""
        links = [self._links[frame] for frame in frames if self._links[frame].advanced_at < math.inf]
        return bool(links) and 0.0 < max(one.first_stamp for one in links) - min(one.stamp for one in links) < _AHEAD

    def _receive(self, message: Any) -> None:
        now, chain = self._node.now(), self._chain(self._robot.wiring.pose_frame)
        matters = self.pose is None
        for transform in filter(_is_sound, message.transforms):
            child, stamp = transform.child_frame_id.removeprefix("/"), stamp_of(transform.header)
            last = self._links.get(child)
            if last and stamp < last.stamp - _WENT_BACK and child in chain:
                self._buffer.clear()  # from Lyrical on, of the static links too, which nobody sends again
                for static in self._static.values():
                    self._buffer.set_transform_static(static, "distopt")
                self._stamp, last = 0.0, None
            elif last and stamp < last.stamp and child in chain:
                # Its clock may have been set back a little. Then the pose waits for it to catch up, and is not late.
                self.stamps.start_afresh()
            if last is None or stamp > last.stamp:
                parent = transform.header.frame_id.removeprefix("/")
                self._links[child] = _Link(parent, stamp, now, last.first_stamp if last else stamp)
            self._buffer.set_transform(transform, "distopt")
            matters = matters or child in chain
        if matters:
            self._update(now)

    def _receive_static(self, message: Any) -> None:
        for transform in filter(_is_sound, message.transforms):
            parent, child = transform.header.frame_id.removeprefix("/"), transform.child_frame_id.removeprefix("/")
            self._links[child], self._static[child] = _Link(parent, 0.0, math.inf), transform
            self._buffer.set_transform_static(transform, "distopt")

    def _update(self, now: float) -> None:
        found = self._look_up(self._robot.wiring.world_frame, self._robot.wiring.pose_frame)
        if found and stamp_of(found.header) > self._stamp:
            self._stamp = stamp_of(found.header)
            place, turn = found.transform.translation, found.transform.rotation
            position = vector((place.x, place.y, place.z)[: self._robot.dimension])
            self.pose = Pose(position, heading_of(turn), now - self.stamps.lateness(self._stamp, now), tilt_of(turn))

    def _look_up(self, target: str, source: str) -> Any:
        try:
            return self._buffer.lookup_transform_core(target, source.removeprefix("/"), Time())
        except self._failure:
            return None

    def _chain(self, frame: str) -> list[str]:
        """This frame and its ancestors."""
        chain = [frame]
        while chain[-1] in self._links and self._links[chain[-1]].parent not in chain:
            chain.append(self._links[chain[-1]].parent)
        return chain

    def _stale_link(self, frame: str) -> str:
        """The child of the link between this frame and the world that stopped first; or ""."""
        wiring = self._robot.wiring
        between = set(self._chain(frame)) ^ set(self._chain(wiring.world_frame))
        links = [(self._links[f].advanced_at, f) for f in between if f in self._links]
        last, child = min(links, default=(math.inf, ""))
        return child if self._node.now() - last > wiring.sensor_timeout else ""


def _is_sound(transform: Any) -> bool:
    place, turn = transform.transform.translation, transform.transform.rotation
    return math.isfinite(place.x + place.y + place.z + heading_of(turn))
