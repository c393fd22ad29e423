"""What all our nodes have in common: parameters of any type, a clock that does not jump, and an orderly end."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.utilities import get_rmw_implementation_identifier

from ...core.errors import InputError
from ...scenario.entry import Entry
from ...scenario.parameter_files import KEY_ADVICE, is_of_ros
from ...scenario.parameters import parameter_entries
from ...scenario.qos_overrides import overrides_of, read_qos_overrides
from .graph import Graph
from .parameters import descriptor, overridden

# /clock stands still after so many seconds, and so many times its longest recent pause. Less takes a slow simulation
# for a paused one. Until it has been seen to move twice, that pause is taken to be one tick's at a fiftieth of reality.
_STANDSTILL, _PAUSES, _FIRST_PAUSE = 0.5, 3.0, 2.5
_PAUSE_MEMORY = 10.0  # seconds


class _PublicEvents:
    """Stands in for rclpy's publisher on /parameter_events, which would tell every parameter to whoever listens."""

    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher

    def publish(self, event: Any) -> None:
        lists = "new_parameters", "changed_parameters", "deleted_parameters"
        for name in lists:
            setattr(
                event, name, [one for one in getattr(event, name) if is_of_ros(one.name) or one.name == "neighbours"]
            )
        if any(getattr(event, name) for name in lists):
            self._publisher.publish(event)


class BaseNode(Node):
    """A node named after its kind. An agent or a watchdog takes its robot's name from its namespace."""

    def __init__(self, kind: str, namespace: str) -> None:
        self._polled: set[Any] = set()
        self._qos: dict[str, Any] = {}
        super().__init__(kind, namespace=namespace, allow_undeclared_parameters=True)
        # rclpy has no public way to list these before they are declared. It reads an empty list as no value.
        given = {name: [] if one.value is None else one.value for name, one in self._parameter_overrides.items()}
        self._given = {name: value for name, value in given.items() if not is_of_ros(name)}
        source = f"parameters of {self.get_fully_qualified_name()}"
        self.override_qos({name: Entry.of(value, source) for name, value in given.items() if is_of_ros(name)})
        self._team_namespace, self.robot_name = self.get_namespace().rstrip("/"), ""
        if kind in ("agent", "watchdog"):
            self._team_namespace, _, self.robot_name = self._team_namespace.rpartition("/")
        self.sim_time: bool = self.get_parameter("use_sim_time").value
        self.graph = Graph(self)
        self.finished = False
        self.world_frame = "world"  # of all that it publishes
        self._clock_read, self._clock_moved_at, self._pause = 0.0, time.monotonic(), math.nan
        self._clock_values = 0  # that have been seen
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)

    def create_publisher(self, msg_type: Any, topic: str, qos_profile: Any, **options: Any) -> Any:
        """rclpy makes its own publisher of parameter events here too, before it declares the first parameter."""
        publisher = super().create_publisher(msg_type, topic, self._qos_for(topic, "publisher", qos_profile), **options)
        return _PublicEvents(publisher) if msg_type is ParameterEvent else publisher

    def create_subscription(self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **options: Any) -> Any:
        qos = self._qos_for(topic, "subscription", qos_profile)
        return super().create_subscription(msg_type, topic, callback, qos, **options)

    def _qos_for(self, topic: str, end: str, usual: Any) -> Any:
        return overridden(usual, overrides_of(self._qos, self.resolve_topic_name(topic), end)) if self._qos else usual

    def override_qos(self, parameters: Mapping[str, Entry]) -> None:
        """For the topics that are opened from now on. An override that the node has already is kept."""
        new = {name: value for name, value in read_qos_overrides(parameters).items() if name not in self._qos}
        self._qos |= new
        self.declare(new)

    def declare(self, values: Mapping[str, Any], may_change: Callable[[str], bool] = lambda name: False) -> None:
        """Show parameters to `ros2 param`."""
        for name, value in values.items():
            try:
                self.declare_parameter(name, value, descriptor(name, not may_change(name)), ignore_override=True)
            except ParameterException as error:
                raise InputError(f"parameters of {self.get_fully_qualified_name()}: {error}") from None
            if value == [] and may_change(name):  # rclpy has taken it for a list of bytes
                self.set_parameters([Parameter(name, Parameter.Type.STRING_ARRAY, [])])

    def tell_the_owner(self, words: str) -> None:
        """For words that show a formula or a private value. The log would also send them to /rosout."""
        with contextlib.suppress(OSError):
            print(f"[WARN] [{self.get_logger().name}]: {words}", file=sys.stderr, flush=True)

    def given(self) -> dict[str, Any]:
        """Our parameters, as the node was started with them."""
        return dict(self._given)

    @staticmethod
    def parameter_files() -> list[Path]:
        return [Path(path) for flag, path in zip(sys.argv, sys.argv[1:]) if flag == "--params-file"]

    def settings(self) -> Entry:
        """The parameters, to be read like a scenario file. A node never runs on defaults alone."""
        given = self.given()
        if isinstance(files := given.get("map"), str | list):
            given["map"] = list(map(self._found, [files] if isinstance(files, str) else files))
            given["map"] = given["map"][0] if isinstance(files, str) else given["map"]
        root = parameter_entries(self.get_fully_qualified_name(), given)
        if not root.value:
            raise InputError(
                root.describe(f"none were given. {KEY_ADVICE} files. The node's namespace must match: -r __ns:=/r1")
            )
        return root

    def _found(self, file: object) -> str:
        """`distopt split` puts a map beside the parameter file."""
        beside = [parameters.parent / str(file) for parameters in self.parameter_files()]
        return str(next((path for path in beside[::-1] if path.exists()), file))

    def home(self, robot: str) -> str:
        """A robot's namespace. The whole team may stand under a common one."""
        return f"{self._team_namespace}/{robot}"

    def topic_of(self, robot: str, topic: str) -> str:
        """The full name of one of a robot's topics."""
        return topic if topic.startswith("/") else f"{self.home(robot)}/{topic}"

    def attempt(self, create: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Make a publisher or a subscription; or None while one of another type lingers on its topic here."""
        try:
            return create(*arguments, **options)
        except _rclpy.RCLError:
            return None

    def now(self) -> float:
        """Seconds of simulated time, or else of a clock that NTP does not step."""
        return self.get_clock().now().nanoseconds / 1e9 if self.sim_time else time.monotonic()

    def ros_time(self) -> int:
        """Nanoseconds of the clock that messages are stamped by."""
        return self.get_clock().now().nanoseconds if self.sim_time else time.time_ns()

    def clock_stands_still(self) -> bool:
        """Whether simulated time has not advanced, however slowly, for a while. To be called often."""
        now, real = self.now(), time.monotonic()
        if now != self._clock_read:
            self._clock_values += 1
            if self._clock_values > 2:  # the node began to look at some moment within the first pause
                pause = real - self._clock_moved_at
                remembered = 0.0 if math.isnan(self._pause) else self._pause * math.exp(-pause / _PAUSE_MEMORY)
                self._pause = max(remembered, min(pause, _FIRST_PAUSE))
            self._clock_read, self._clock_moved_at = now, real
        longest = _FIRST_PAUSE if math.isnan(self._pause) else _PAUSES * self._pause
        return real - self._clock_moved_at > max(_STANDSTILL, longest)

    def every(self, seconds: float, callback: Callable[[], None], real_time: bool = False) -> Any:
        return self.create_timer(seconds, callback, clock=None if self.sim_time and not real_time else self._steady)

    def create_polled_subscription(self, kind: Any, topic: str, qos: Any) -> Any:
        """A subscription that the executor does not see, so that its messages cost nothing until `poll` takes one."""
        subscription = self.create_subscription(kind, topic, lambda message: None, qos)
        self._polled.add(subscription)
        return subscription

    @staticmethod
    def take(subscription: Any, raw: bool = False) -> tuple[Any, dict[str, Any]] | None:
        """The oldest message that waits, and what the middleware knows of it. A `raw` one is its serialised bytes."""
        with (handle := subscription.handle):
            return handle.take_message(subscription.msg_type, raw)

    def poll(self, subscription: Any, raw: bool = False) -> Any:
        """The message alone, or None."""
        taken = self.take(subscription, raw)
        return taken[0] if taken else None

    @property
    def subscriptions(self) -> Iterator[Any]:
        return (subscription for subscription in super().subscriptions if subscription not in self._polled)

    def destroy_subscription(self, subscription: Any) -> bool:
        self._polled.discard(subscription)
        return super().destroy_subscription(subscription)

    def withdraw(self) -> None:
        for entities, destroy in (
            (self.publishers, self.destroy_publisher),
            (super().subscriptions, self.destroy_subscription),
            (self.services, self.destroy_service),
        ):
            for entity in list(entities):
                destroy(entity)

    def say_last(self) -> None:
        """Publish what must go out before the process ends, however it ends."""

    def end_in_order(self) -> None:
        """After the last words, unless the process ends for an exception."""

    def await_delivery(self) -> None:
        """Give those last messages time to arrive."""


class PolledSubscription:
    """A subscription whose messages wait in the middleware until a tick asks for them.

    It calls `receive` with each message and the time at which it came, on the node's clock; at the latest in `take`.
    To wake the executor for a message costs more than to use it. But only Fast DDS is known to tell afterwards when a
    message came, and only by the system's clock. So otherwise the executor hands each over as it comes.
    """

    def __init__(
        self, node: BaseNode, kind: Any, topic: str, qos: Any, receive: Callable[[Any, float], None], raw: bool = False
    ) -> None:
        """A `raw` message is its serialised bytes."""
        self._node, self._receive, self._raw = node, receive, raw
        self._waits = not node.sim_time and "fastrtps" in get_rmw_implementation_identifier()
        self._taken_at = time.monotonic()
        if self._waits:
            self._subscription = node.create_polled_subscription(kind, topic, qos)
        else:
            self._subscription = node.create_subscription(kind, topic, lambda m: receive(m, node.now()), qos, raw=raw)

    def take(self) -> None:
        if not self._waits:
            return
        earliest, self._taken_at = self._taken_at, time.monotonic()
        for _ in range(self._subscription.qos_profile.depth):  # no more, or a flood could hold the tick up for ever
            if not (taken := self._node.take(self._subscription, self._raw)):
                break
            message, info = taken
            age = max(0.0, time.time() - info["received_timestamp"] / 1e9)  # wrong if NTP has stepped the clock
            self._receive(message, max(earliest, time.monotonic() - age))

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)
