"""Send velocity commands in the type that the base listens for, and never from a simulation to a real robot."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import NodeNameNonExistentError

from ...agent import State, Tick
from ...core.body import STOP, Command
from ...core.fault import Fault, Kind
from ...motion.interfaces import Navigation
from ...scenario.robot import Wiring
from ..common.graph import is_latched, is_onlooker, is_ours, node_of, nodes_of, on_other_hosts
from ..common.messages import LATCHED, OFFERED
from ..common.node import BaseNode
from ..common.packing import packed_twist
from .echo import Echo

_TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}
_HANDOVER = 3.0  # seconds after the start in which the watchdog may still be sending zero
_LAST_ZEROS = 5  # on going idle. Fewer may all be lost; more fight whoever drives next

# Seconds for which a new listener is taken for a base, while the rest of its node is discovered. With less a real base
# can be commanded before it is recognised; more only holds the simulation up.
_QUARANTINE = 1.5


def _type_of(endpoint: Any) -> str:
    return endpoint.topic_type.removeprefix("geometry_msgs/msg/")


class CommandOutput:
    """The `Actuator` for a base: a publisher on `cmd_vel`, made to suit the listeners that the ROS graph shows."""

    navigation = Navigation()

    def __init__(
        self, node: BaseNode, wiring: Wiring, simulator: str = "", skew: Callable[[], float] = lambda: 0.0
    ) -> None:
        self.topic = node.topic_of(node.robot_name, wiring.cmd_vel_topic)
        self.fault: Fault | None = None  # why commands would not reach the base
        self.warning = self.other_driver = ""  # if something else commands the base
        self._node, self._wanted, self._skew = node, wiring.cmd_vel_type, skew
        frame = wiring.world_frame if wiring.command_frame == "world" else wiring.pose_frame or "base_link"
        self._twists = _TwistPublisher(node, self.topic, frame)
        pose_topic = node.topic_of(node.robot_name, wiring.pose_topic)
        self._isolation = Isolation(node, simulator, pose_topic) if simulator else None
        self._muted, self._matched = False, 0
        self._zeros_owed = _LAST_ZEROS  # none, once the base has been left to others
        self._appeared: dict[tuple[int, ...], float] = {}  # when each listener was first seen
        self.find_base()

    def send(self, tick: Tick) -> None:
        """From an idle agent come a few last zeros, and then silence."""
        if tick.state is not State.IDLE:
            self.command(tick.command)
        elif self._zeros_owed:
            self._publish(STOP)
            self._zeros_owed -= 1

    def command(self, command: Command) -> None:
        self._publish(command)
        self._zeros_owed = _LAST_ZEROS

    def leave_to_others(self) -> None:
        """Send nothing more, not even zero, until the next command."""
        self._zeros_owed = 0

    def poll_graph(self) -> None:
        self.find_base()
        self._twists.set_skew(self._skew())
        rivals = self.other_driver = self._twists.rivals(is_commanding=self._zeros_owed > 0)
        self.warning = rivals and f"{rivals} also commands the base on {self.topic}; end it, or use a multiplexer"

    def find_base(self) -> None:
        """Look at the ROS graph for who listens, and for what."""
        node, twists = self._node, self._twists
        routine = twists.publisher and twists.matched() == self._matched and not (self.fault or self._muted)
        everyone = node.graph.subscribers(self.topic, node.graph.routine if routine else 0.0)
        bases = [info for info in everyone if not (is_onlooker(info) or is_ours(info, node.get_namespace()))]
        chosen = self._wanted if self._wanted != "auto" else self._choose_type(bases)
        self._suit(chosen, bases)

        # With a discovery server, a base may be matched that the graph does not show.
        self._matched = twists.matched()
        unseen = self._matched - twists.suited(everyone)
        heard = twists.suited(bases) + unseen > 0 and self._matched
        self.fault = None if heard else Fault(Kind.NO_BASE, *self._why_unheard(chosen, bases, everyone))
        if self._isolation:
            objection = self._isolation.objection(self.topic, bases)
            self._muted, self.fault = bool(objection) or unseen > 0, objection or self.fault

    def hold(self) -> None:
        if self._zeros_owed:
            self._publish(STOP)

    def say_last(self) -> None:
        for _ in range(3):  # a best-effort base acknowledges nothing
            self.hold()

    def await_delivery(self) -> None:
        if self._twists.publisher:
            self._twists.publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _publish(self, command: Command) -> None:
        if self._isolation and self._twists.publisher:
            if self._muted or self._twists.matched() != self._matched:
                self.find_base()
            if self._muted:
                return
        self._twists.publish(command)

    def _suit(self, chosen: str, bases: list[Any]) -> None:
        # A simulation's latched command would reach a real robot that comes later.
        twists, latched = self._twists, any(map(is_latched, bases)) and not self._isolation
        if twists.publisher and (chosen != twists.type or (latched and not twists.latched)):
            if not self._isolation:
                self.hold()
            twists.close()  # it lingers until the executor has let go of it, so the next poll makes the new one
        elif chosen and not twists.publisher:
            twists.open(chosen, latched)

    def _choose_type(self, bases: list[Any]) -> str:
        """A driver that was killed stays on the graph for a while, so of each node only its newest listener counts."""
        now, gids = time.monotonic(), [tuple(info.endpoint_gid) for info in bases]
        self._appeared = {gid: self._appeared.get(gid, now) for gid in gids}
        in_order = sorted(bases, key=lambda info: self._appeared[tuple(info.endpoint_gid)])
        newest = {node_of(info): _type_of(info) for info in in_order}
        usable = set(newest.values()) & set(_TYPES)
        return usable.pop() if len(usable) == 1 else self._twists.type

    def _why_unheard(self, chosen: str, bases: list[Any], everyone: list[Any]) -> tuple[str, str]:
        """The cause and the remedy."""
        types = sorted({_type_of(info) for info in bases})
        usable = [name for name in types if name in _TYPES]
        if not types or chosen in types:
            onlookers = nodes_of(filter(is_onlooker, everyone))
            but = f" but {onlookers}, which is no base" if onlookers and not types else ""
            return f"nobody listens on {self.topic}{but}", "start the base's driver, or correct 'cmd_vel_topic'"
        if len(usable) == 1:
            return f"the base wants {usable[0]} on {self.topic}, not {chosen}", "set 'cmd_vel_type' to auto"
        return f"{self.topic} has listeners for {' and '.join(types)}", "set 'cmd_vel_type' to the base's"


class _TwistPublisher:
    """The publisher itself, which can be closed and opened again with another type. It sends nothing while closed."""

    def __init__(self, node: BaseNode, topic: str, frame: str) -> None:
        self.type, self.latched = "", False
        self._node, self._topic, self._frame = node, topic, frame
        self.publisher: Any = None
        self._opened_at, self._sent, self._echo = 0.0, 0, Echo(node, topic)
        self._skew = 0.0  # seconds by which the node's clock is ahead of the base's

    def open(self, name: str, latched: bool) -> None:
        qos = LATCHED if latched else OFFERED
        self.publisher = self._node.attempt(self._node.create_publisher, _TYPES[name], self._topic, qos)
        self.type, self.latched, self._opened_at = name, latched, time.monotonic()

    def close(self) -> None:
        self._echo.close()
        self._node.destroy_publisher(self.publisher)
        self.publisher = None

    def matched(self) -> int:
        return self.publisher.get_subscription_count() if self.publisher else 0

    def suited(self, listeners: list[Any]) -> int:
        return sum(_type_of(info) == self.type for info in listeners)

    def set_skew(self, seconds: float) -> None:
        self._skew = seconds

    def publish(self, command: Command) -> None:
        if self.publisher:
            node = self._node
            stamp = (node.ros_time() - round(self._skew * 1e9), self._frame) if self.type == "TwistStamped" else None
            self.publisher.publish(packed_twist((*command.linear, 0.0, 0.0, command.turn), stamp))
            self._sent += 1

    def rivals(self, is_commanding: bool) -> str:
        """The other nodes that command the base, if any. To be called about once a second."""
        namespace, graph = self._node.get_namespace(), self._node.graph
        others = [info for info in graph.publishers(self._topic, graph.routine) if not is_ours(info, namespace)]
        is_our_turn = self.publisher and is_commanding and time.monotonic() - self._opened_at > _HANDOVER
        if self._echo.others_publish(_TYPES.get(self.type), self._sent, bool(others and is_our_turn)):
            return nodes_of(others) or "another node"
        return ""


class Isolation:
    """Keeps a simulated team from commanding a real robot of the same name.

    Discovery on localhost is not enough: another machine can list this one as a static peer, and some middlewares
    ignore the range. So a simulated robot's nodes send nothing at all, not even zero, while a real base may be
    listening.
    """

    def __init__(self, node: BaseNode, simulator: str, pose_topic: str) -> None:
        """`simulator` is the name of the node that simulates the robot, or "any" if that is not known."""
        self._node, self._simulator, self._pose_topic = node, simulator, pose_topic
        self._first_seen: dict[tuple[int, ...], float] = {}

    def objection(self, topic: str, listeners: list[Any]) -> Fault | None:
        """Why nothing may be sent to these listeners, of which none is an onlooker."""
        now = time.monotonic()
        strangers = {tuple(info.endpoint_gid): info for info in listeners if info.node_name != self._simulator}
        self._first_seen = {gid: self._first_seen.get(gid, now) for gid in strangers}
        if real := self._real_bases(topic, list(strangers.values())):
            who = f"{nodes_of(real)} on {topic}"
            cause = f"this team is simulated, but {who} seems to be a real robot, so nothing is sent"
            return Fault(Kind.REAL_ROBOT, cause, "give the simulation a ROS_DOMAIN_ID of its own", for_good=True)
        if any(now - since < _QUARANTINE for since in self._first_seen.values()):
            return Fault(Kind.REAL_ROBOT, f"making sure that a new listener on {topic} is no real robot")
        return None

    def _real_bases(self, topic: str, strangers: list[Any]) -> list[Any]:
        if not strangers:
            return []
        sources = self._node.graph.publishers(self._pose_topic)
        known = self._simulator != "any"
        if any(info.node_name != self._simulator for info in sources) if known else len(sources) > 1:
            return strangers
        name = self._node.get_fully_qualified_name()
        own = [info for info in self._node.graph.publishers(topic) if node_of(info) == name]
        remote = [info for info in strangers if own and all(on_other_hosts(info, mine) for mine in own)]
        return remote or [info for info in strangers if known and self._has_odometry(info)]

    def _has_odometry(self, info: Any) -> bool:
        try:
            topics = self._node.get_publisher_names_and_types_by_node(info.node_name, info.node_namespace)
        except (NodeNameNonExistentError, RuntimeError, ValueError):
            return False
        return any("nav_msgs/msg/Odometry" in types for _, types in topics)
