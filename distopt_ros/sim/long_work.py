"""Work that takes real time. Simulated time stands still for it, so that a seed fixes the run."""

from __future__ import annotations

import bisect
import contextlib
from collections.abc import Iterator
from operator import itemgetter

from ..core.jobs import Job
from ..laws.user.timing import STUCK_AFTER, Timekeeper


class JobQueue:
    """A job is done at once, but its agent gets the result only after the job's fixed time."""

    def __init__(self) -> None:
        self._waiting: list[tuple[float, Job]] = []  # by when each is due

    def take(self, now: float, jobs: list[Job]) -> None:
        while jobs:
            job = jobs.pop(0)
            job.run()
            bisect.insort(self._waiting, (now + job.seconds, job), key=itemgetter(0))
        while self._waiting and self._waiting[0][0] <= now:
            self._waiting.pop(0)[1].done = True


class UsersCode:
    """Waits for each agent's plug-ins, but not for ever."""

    def __init__(self) -> None:
        self.warnings: list[str] = []  # the first, if there is one
        self._keepers: dict[str, Timekeeper] = {}

    def keeper_for(self, name: str, period: float) -> Timekeeper:
        keeper = self._keepers[name] = Timekeeper(period, STUCK_AFTER, real_time=False)
        return keeper

    @contextlib.contextmanager
    def tick(self, name: str) -> Iterator[None]:
        keeper = self._keepers[name]
        with keeper.tick():
            yield
        if (warning := keeper.warning()) and not self.warnings:
            self.warnings.append(f"{name}: {warning}")
        for other in self._keepers.values() if keeper.stuck else ():
            other.wait = 0.0
