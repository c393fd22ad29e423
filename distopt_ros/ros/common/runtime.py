"""A ROS process from its start to its last zero, and the limits that both it and those who start it must know.

Importing this loads neither rclpy nor anything slow, so that a process can set its signal handlers first.
"""

from __future__ import annotations

import contextlib
import faulthandler
import os
import random
import signal
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ...core.errors import InputError

if TYPE_CHECKING:
    from .node import BaseNode

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# On localhost alone, Fast DDS looks for 32 processes, and links to any more go missing in silence.
# This many may be agents; the rest are left for the plant, the viewers and the user's own tools.
MOST_ON_LOCALHOST = 24

PARENT = "DISTOPT_PARENT"  # environment variable: the id of the process that this one must not outlive

_Node = TypeVar("_Node", bound="BaseNode")
_QUIET = 0.3, 0.6  # seconds, from and to, for the news of withdrawn endpoints to die down
_DEADLINE, _DEADLINE_A_NODE = 4.0, 0.1  # seconds for DDS to shut down; within the 5 s that `ros2 launch` allows


def on_localhost() -> bool:
    """Whether discovery is limited to this machine."""
    return os.environ.get(RANGE) == "LOCALHOST" or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


def command_timeout(rate: float) -> float:
    """Seconds of silence that mean a dead agent. Less takes a late tick for that; more lets a base run on."""
    return max(0.25, 2.5 / rate)


class StopRequest:
    """Within this context a signal, or the parent's death, only sets `requested`, so a last zero can still be sent."""

    def __enter__(self) -> StopRequest:
        self._signalled = False
        self._parent = os.environ.pop(PARENT, "")
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            numbers.append(signal.SIGHUP)
        self._before = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        # A terminal and `ros2 launch` each send their own SIGINT; the second must not spoil a clean exit.
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_IGN if self._signalled else handler)

    @property
    def requested(self) -> bool:
        return self._signalled or (bool(self._parent) and str(os.getppid()) != self._parent)

    def _note(self, *_: object) -> None:
        self._signalled = True


class Runtime:
    """rclpy's context and an executor, for as long as this context lasts. Each node has its last words before that."""

    def __init__(self, ros_arguments: Sequence[str]) -> None:
        self._arguments = list(ros_arguments)
        self._nodes: list[BaseNode] = []

    def __enter__(self) -> Runtime:
        try:
            import rclpy
            from rclpy.signals import SignalHandlerOptions
        except ImportError as error:
            raise InputError(
                f"ROS 2 is not available ({error}). Source its setup.bash, or install this package's extra 'ros'. "
                "`distopt simulate` needs no ROS"
            ) from None
        try:
            # rclpy's own handlers would shut the context down before the last zero could be sent.
            rclpy.init(args=["distopt", *self._arguments], signal_handler_options=SignalHandlerOptions.NO)
        except Exception as error:
            mixed = "should be of same type" in str(error)
            remedy = ". ROS wants one type in a list: write [0.0, 1.5], not [0, 1.5], and put each formula in quotes"
            raise InputError(f"ROS refused to start: {error}{remedy if mixed else ''}") from None
        self._executor, self._shutdown = _executor(), rclpy.try_shutdown
        return self

    def add(self, node: _Node) -> _Node:
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def spin(self, longest: float = 0.1) -> None:
        """Do the work that is due, or wait for it for so many seconds."""
        self._executor.spin_once(timeout_sec=longest)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with contextlib.ExitStack() as steps:  # run from last to first, each even if another fails
            steps.callback(self._leave)
            for node in () if failure else self._nodes:
                steps.callback(node.end_in_order)
            for node in self._nodes:
                steps.callback(node.await_delivery)
            for node in self._nodes:
                steps.callback(node.say_last)

    def _leave(self) -> None:
        """Fast DDS 2.14 can spin for ever if it ends a participant while it hears of another's endpoints ending.

        A team ends all at once, so the endpoints go first and the news is left to die down. Should it hang anyway,
        it holds the interpreter's lock, and only faulthandler's thread can still end the process.
        """
        self._executor.shutdown()
        for node in self._nodes:
            node.withdraw()
        time.sleep(random.uniform(*_QUIET))
        faulthandler.dump_traceback_later(_DEADLINE + _DEADLINE_A_NODE * len(self._nodes), exit=True, file=2)
        try:
            for node in self._nodes:
                node.destroy_node()
            self._shutdown()
        finally:
            faulthandler.cancel_dump_traceback_later()


@contextlib.contextmanager
def patient_threads() -> Iterator[None]:
    """Threads that start in this context wait their turn when they wake, as DDS's do that start with the first node.

    For a process that hears many robots: otherwise each message interrupts whatever runs, which costs a large team a
    third of its rate. The calling thread keeps its policy, and so does a process that was given a real-time one.
    """
    usual = hasattr(os, "SCHED_BATCH") and os.sched_getscheduler(0) == os.SCHED_OTHER

    def schedule(policy: str) -> None:
        with contextlib.suppress(OSError):
            if usual:
                os.sched_setscheduler(0, getattr(os, policy), os.sched_param(0))

    schedule("SCHED_BATCH")
    try:
        yield
    finally:
        schedule("SCHED_OTHER")


def _executor() -> Any:
    try:
        from rclpy.experimental.events_executor import EventsExecutor as Executor  # a sixth of the CPU for a message
    except ImportError:  # before Jazzy
        from rclpy.executors import SingleThreadedExecutor as Executor
    return Executor()
