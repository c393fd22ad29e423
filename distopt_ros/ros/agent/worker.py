"""Do the agent's long jobs beside its ticks."""

from __future__ import annotations

import queue
import sys
import threading

from ...core.jobs import Job

# Seconds for which the worker may keep the interpreter from a tick. A tick asks for it anew after each call into ROS,
# so Python's own 5 ms would add up to more than a period.
_SWITCH_INTERVAL = 2e-4


def share_the_interpreter() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL)


class Worker:
    """One thread, started with the first job. Each job is made of short array operations, between which ticks run."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def submit(self, job: Job) -> None:
        if not self._thread.ident:
            share_the_interpreter()
            self._thread.start()
        self._queue.put(job)

    def _work(self) -> None:
        while True:
            job = self._queue.get()
            job.run()
            job.deliver()
