"""Send velocity commands in the type that the base listens for."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy

from ...motion.body import STOP, Command
from ..common.messages import LATCHED, OFFERED, put, put_stamp
from ..common.node import BaseNode

_TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}


class CommandOutput:
    """The publisher on `cmd_vel`, made to suit the listeners that the ROS graph shows."""

    def __init__(self, node: BaseNode, topic: str, wanted: str) -> None:
        self.topic = topic if topic.startswith("/") else f"{node.home(node.robot_name)}/{topic}"
        self.problem = ""  # why commands would not reach the base
        self.skew = 0.0  # seconds by which the node's clock is ahead of the base's
        self._node, self._wanted = node, wanted
        self._publisher: Any = None
        self._type, self._latched = "", False  # of the publisher
        self.survey()

    def survey(self) -> None:
        """Look at the ROS graph for who listens, and for what."""
        listeners = self._node.get_subscriptions_info_by_topic(self.topic)
        types = sorted({info.topic_type.removeprefix("geometry_msgs/msg/") for info in listeners})
        usable = [name for name in types if name in _TYPES]
        chosen = self._wanted if self._wanted != "auto" else usable[0] if len(usable) == 1 else self._type
        latched = any(info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for info in listeners)
        if chosen and (chosen != self._type or (latched and not self._latched)):
            self._advertise(chosen, latched)
        if self._publisher and self._publisher.get_subscription_count():
            self.problem = ""
        elif not types or chosen in types:
            self.problem = f"nobody listens on {self.topic}; start the base's driver, or correct 'cmd_vel_topic'"
        elif len(usable) == 1:
            self.problem = f"the base wants {usable[0]} on {self.topic}, not {chosen}; set 'cmd_vel_type' to auto"
        else:
            self.problem = f"{self.topic} has listeners for {' and '.join(types)}; set 'cmd_vel_type' to the base's"

    def _advertise(self, name: str, latched: bool) -> None:
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
        self._publisher = self._node.create_publisher(_TYPES[name], self.topic, LATCHED if latched else OFFERED)
        self._type, self._latched, self._message = name, latched, _TYPES[name]()
        self._twist = getattr(self._message, "twist", self._message)
        if self._twist is not self._message:
            self._message.header.frame_id = "base_link"

    def send(self, command: Command) -> None:
        if self._publisher is None:
            return
        put(self._twist.linear, command.linear)
        self._twist.angular.z = command.turn
        if self._twist is not self._message:
            put_stamp(self._message.header, self._node.get_clock().now().nanoseconds - round(self.skew * 1e9))
        self._publisher.publish(self._message)

    def send_last_zero(self) -> None:
        for _ in range(3):  # a best-effort base acknowledges nothing
            self.send(STOP)

    def await_delivery(self) -> None:
        if self._publisher:
            self._publisher.wait_for_all_acked(Duration(seconds=0.5))
