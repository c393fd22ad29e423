"""Work that takes longer than a tick. The agent asks for it and goes on ticking; its host does it."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable
from typing import Generic, TypeVar

from .errors import UsersCodeError
from .fault import Fault, Kind

RETRY_AFTER = 5.0  # seconds after a failure. Less keeps a core busy failing; more stands idle when memory is free again
OUT_OF_MEMORY = Fault(
    Kind.WORK_FAILED, "the agent has run out of memory", "it will try again; crop a large map, or free some memory"
)

_Result = TypeVar("_Result")


class Job(Generic[_Result]):
    """The host calls `run`, in any thread, and then `deliver`. The work touches nothing that the agent changes."""

    def __init__(self, work: Callable[[], _Result], seconds: float) -> None:
        """`seconds` is about how long a robot takes over it on a large map; the simulator waits so long."""
        self.seconds, self.is_delivered = seconds, False
        self.work = work
        self.error: Exception | None = None
        self.fault: Fault | None = None  # for an error that whoever asked cannot deal with
        self.follows: Fault | None = None  # that of the job before, if this is another try
        self.retry_is_due = True  # unless a `JobWatch` keeps the time

    def run(self) -> None:
        try:
            self._result = self.work()
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Its traceback is let go, since that holds all the arrays that the work had made."""
        self.fault = None if isinstance(error, UsersCodeError) else _fault_of(error)
        self.error = error.with_traceback(None)

    def deliver(self) -> None:
        """Let whoever asked for it have the result."""
        self.is_delivered = True

    @property
    def result(self) -> _Result:
        """Raises what the work raised."""
        if self.error:
            raise self.error
        return self._result


def _fault_of(error: Exception) -> Fault:
    """An error's words may quote a private formula, so only its type and its place are given."""
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    places = [f" in {frame.f_code.co_name}, line {line}" for frame, line in traceback.walk_tb(error.__traceback__)]
    cause = f"a background job has failed: {type(error).__name__}{''.join(places[-1:])}"
    return Fault(Kind.WORK_FAILED, cause, "it will try again; please report this as a bug")


Submit = Callable[[Job], None]  # hands a job to the host


def do_at_once(job: Job) -> None:
    """For a host that has no ticks to keep."""
    job.run()
    job.deliver()


class JobSlot(Generic[_Result]):
    """Keeps at most one job of a kind under way, and tries one again that has failed.

    On each tick, call `take` before `start`.
    """

    def __init__(self, submit: Submit, seconds: float) -> None:
        self._submit, self._seconds = submit, seconds
        self._job: Job[_Result] | None = None
        self._retry: Job[_Result] | None = None  # if it was asked for on this tick, so that the host has yet to run it

    @property
    def is_free(self) -> bool:
        return self._job is None or self._retry is not None

    def start(self, work: Callable[[], _Result]) -> None:
        """Newer work takes the place of a retry, since the old may be bound to fail."""
        retry, self._retry = self._retry, None
        if retry:
            retry.work = work
        else:
            self._job = Job(work, self._seconds)
            self._submit(self._job)

    def take(self) -> Job[_Result] | None:
        """The job, once, when it has been delivered; the slot is then free. Its `result` raises only UsersCodeError."""
        job, self._retry = self._job, None
        if job is None or not job.is_delivered:
            return None
        if job.fault is None:
            self._job = None
            return job
        if job.retry_is_due:
            retry = self._job = Job(job.work, self._seconds)
            retry.follows = job.fault
            self._submit(retry)
            self._retry = None if retry.is_delivered else retry
        return None


class JobWatch:
    """Follows an agent's jobs. From when one fails until another try succeeds, there is a fault."""

    def __init__(self) -> None:
        self.new: list[Job] = []  # for the host
        self._retry_at: dict[Job, float] = {}  # of each that is under way, or waits for another try

    def submit(self, job: Job) -> None:
        job.retry_is_due, self._retry_at[job] = False, math.inf
        self.new.append(job)

    def fault(self, now: float) -> Fault | None:
        """To be called on each tick."""
        found = None
        for job, retry_at in list(self._retry_at.items()):
            if not job.is_delivered:
                found = found or job.follows
            elif job.fault and not job.retry_is_due:
                found, self._retry_at[job] = job.fault, min(retry_at, now + RETRY_AFTER)
                job.retry_is_due = now >= retry_at
            else:
                del self._retry_at[job]
        return found
