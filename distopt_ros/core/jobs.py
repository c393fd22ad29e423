"""Work that takes longer than a tick. The agent asks for it and goes on ticking; its host does it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

_Result = TypeVar("_Result")


class Job(Generic[_Result]):
    """The host calls `run`, in any thread, and then `deliver`. The work touches nothing that the agent changes."""

    def __init__(self, work: Callable[[], _Result], seconds: float) -> None:
        """`seconds` is about how long a robot takes over it on a large map; the simulator waits so long."""
        self.seconds, self.is_delivered = seconds, False
        self._work = work
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self._result = self._work()
        except Exception as error:
            self.error = error

    def deliver(self) -> None:
        """Let whoever asked for it have the result."""
        self.is_delivered = True

    @property
    def result(self) -> _Result:
        """Raises what the work raised."""
        if self.error:
            raise self.error
        return self._result


Submit = Callable[[Job], None]  # hands a job to the host


def do_at_once(job: Job) -> None:
    """For a host that has no ticks to keep."""
    job.run()
    job.deliver()


class JobSlot(Generic[_Result]):
    """Keeps at most one job of a kind under way."""

    def __init__(self, submit: Submit, seconds: float) -> None:
        self._submit, self._seconds = submit, seconds
        self._job: Job[_Result] | None = None

    @property
    def is_free(self) -> bool:
        return self._job is None

    def start(self, work: Callable[[], _Result]) -> None:
        self._job = Job(work, self._seconds)
        self._submit(self._job)

    def take(self) -> Job[_Result] | None:
        """The job, once, when it has been delivered. The slot is then free, whether the job has failed or not."""
        job = self._job
        if job is None or not job.is_delivered:
            return None
        self._job = None
        return job
