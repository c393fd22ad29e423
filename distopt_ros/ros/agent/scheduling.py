"""When the agent's work is done: its ticks on a timer, and its long jobs on threads beside them."""

from __future__ import annotations

import queue
import sys
import threading
from collections.abc import Callable

from ...core.jobs import Job, do_at_once
from ...team.outbox import HEARTBEAT_INTERVAL
from ..common.node import BaseNode

_POLL_GRAPH = 0.25  # seconds between looks at the ROS graph, while something is missing

# Seconds for which the worker may keep the interpreter from a tick. A tick asks for it anew after each call into ROS,
# so Python's own 5 ms would add up to more than a period.
_SWITCH_INTERVAL = 2e-4


class TickTimer:
    """Most of an idle node's CPU would go to waking up, so one slow timer then does all its work."""

    def __init__(self, node: BaseNode, period: float, tick: Callable[[], None], poll_graph: Callable[[], None]) -> None:
        def both() -> None:
            tick()
            poll_graph()

        ticks, polls = node.every(period, tick), node.every(_POLL_GRAPH, poll_graph, real_time=True)
        self._awake = (
            [ticks] if node.sim_time else [ticks, polls]
        )  # a poll of the graph must notice if /clock stands still
        self._dozing = [node.every(max(period, HEARTBEAT_INTERVAL), both)]
        self._dozing[0].cancel()
        self._dozes = False

    def set(self, dozes: bool) -> None:
        if dozes != self._dozes:
            self._dozes = dozes
            for timer in self._awake if dozes else self._dozing:
                timer.cancel()
            for timer in self._dozing if dozes else self._awake:
                timer.reset()


def share_the_interpreter() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL)


class Worker:
    """A thread for the jobs of each length, started with the first, so that a long table delays no route.

    Each job is made of short array operations, between which ticks and the other threads run.
    """

    def __init__(self) -> None:
        self._queues: dict[float, queue.SimpleQueue[Job]] = {}  # by the jobs' `seconds`

    def submit(self, job: Job) -> None:
        if job.seconds not in self._queues:
            share_the_interpreter()
            waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
            try:
                threading.Thread(target=_work_through, args=[waiting], daemon=True).start()
            except (RuntimeError, MemoryError):  # there is no room for its stack
                job.fail(MemoryError())
                job.deliver()
                return
            self._queues[job.seconds] = waiting
        self._queues[job.seconds].put(job)


def _work_through(waiting: queue.SimpleQueue[Job]) -> None:
    while True:
        do_at_once(waiting.get())
