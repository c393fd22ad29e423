"""Work that takes longer than a tick. The agent asks for it and goes on ticking; its host does it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

_Result = TypeVar("_Result")


class Job(Generic[_Result]):
    """The host calls `run`, in any thread, and then sets `done`. The work touches nothing that the agent changes."""

    def __init__(self, work: Callable[[], _Result], seconds: float) -> None:
        """`seconds` is about how long a robot takes over it on a large map; the simulator waits so long."""
        self.seconds, self.done = seconds, False
        self._work = work
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self._result = self._work()
        except Exception as error:
            self.error = error

    @property
    def result(self) -> _Result:
        """Raises what the work raised."""
        if self.error:
            raise self.error
        return self._result
