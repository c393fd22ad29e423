"""Ctrl-C and SIGTERM end a command within two seconds. A run uses them to stop its robots and to give its summary."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

from ..ros.common.runtime import StopRequest

# Seconds for which a step of the simulation may go on after a signal. Less breaks off a large team's ordinary step.
STEP_PATIENCE = 1.0
# Seconds of CPU from the signal, for the summary and the plot; on a busy machine they so take longer, and are not lost.
# Less loses an ordinary plot; more leaves no time to shut DDS down.
REPORT_SECONDS = 1.4
_CLEANING_UP = 1.8  # seconds after which the process just ends: a plug-in or a library has swallowed the exception
_SAME_SIGNAL = 0.5  # seconds within which a second is the first again: a terminal and `ros2 launch` each send their own


class Interrupted(KeyboardInterrupt):
    """Raised wherever the command is, so that it removes its drafts and ends its workers."""


class Signals(StopRequest):
    """Within this context a signal raises `Interrupted`, unless it is `deferred`."""

    def __init__(self) -> None:
        self.number = 0  # of the first signal
        self._came_at = self._cpu_at_first = 0.0
        self._defers = self._is_ending = False
        self._patience = 0.0

    def __exit__(self, *_: object) -> None:
        if self.number:
            signal.setitimer(signal.ITIMER_REAL, 0.0)
        super().__exit__()

    @property
    def exit_status(self) -> int:
        """As a shell gives it for a process that this signal has ended."""
        return 128 + (self.number or signal.SIGINT)

    @contextlib.contextmanager
    def deferred(self, patience: float = 0.0) -> Iterator[None]:
        """A signal only sets `requested`. With a `patience`, it raises if this context lasts so many seconds more."""
        self._defers, self._patience = True, patience
        try:
            yield
        finally:
            self._defers = False
            if self.number and not self._is_ending:
                signal.setitimer(signal.ITIMER_REAL, 0.0)

    @contextlib.contextmanager
    def reporting(self, is_hurried: bool) -> Iterator[None]:
        """For the work that follows a run. A new signal raises; and if it `is_hurried`, so does the end of its time."""
        deferred, self._defers = self._defers, False
        if self.number:
            signal.signal(signal.SIGPROF, self._interrupt if is_hurried else _ask_for_patience)
            spent = time.process_time() - self._cpu_at_first
            signal.setitimer(signal.ITIMER_PROF, max(REPORT_SECONDS - spent, 1e-3))
        try:
            yield
        finally:
            if self.number:
                signal.setitimer(signal.ITIMER_PROF, 0.0)
            self._defers = deferred

    def _note(self, *received: Any) -> None:
        super()._note()
        if not self.number:
            self.number, self._came_at, self._cpu_at_first = received[0], time.monotonic(), time.process_time()
            if self._defers:
                signal.signal(signal.SIGALRM, self._interrupt)
                signal.setitimer(signal.ITIMER_REAL, self._patience)
            else:
                self._interrupt()
        elif not self._defers and time.monotonic() - self._came_at > _SAME_SIGNAL:
            self._interrupt()

    def _interrupt(self, *_: object) -> None:
        if not self._is_ending:
            self._is_ending = True
            signal.signal(signal.SIGALRM, lambda *_: os._exit(self.exit_status))
            signal.setitimer(signal.ITIMER_REAL, _CLEANING_UP)
            raise Interrupted


def _ask_for_patience(*_: object) -> None:
    with contextlib.suppress(RuntimeError):  # it came in the middle of a print
        print("finishing the summary and the plot; Ctrl-C again gives them up", file=sys.stderr, flush=True)
