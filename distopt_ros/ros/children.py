"""Start a fleet's processes without `ros2 launch`, and end them in order."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from .fleet import Process, child_environment

_POLL = 0.2  # seconds between looks at the processes
_LAST_WORDS = 30.0  # seconds from SIGTERM to SIGKILL; a process that is still starting may take many


class Children:
    """The processes run for as long as this context does."""

    def __init__(self, processes: Sequence[Process], ros_arguments: Sequence[str], namespace: str = "") -> None:
        self._processes, self._ros_arguments, self._namespace = processes, ros_arguments, namespace
        self._running: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self._polled_at = 0.0

    def __enter__(self) -> Children:
        self._folder = tempfile.TemporaryDirectory(prefix="distopt-")
        try:
            for process in self._processes:
                command = process.command(Path(self._folder.name), self._ros_arguments, self._namespace)
                # Standard output is kept for the summary.
                child = subprocess.Popen(
                    command, env=os.environ | child_environment(), stdin=subprocess.DEVNULL, stdout=sys.stderr
                )
                self._running.append((process, child))
        except BaseException:
            self.__exit__()
            raise
        return self

    def newly_failed(self) -> list[str]:
        """Words for each process that has failed since the last call. Cheap enough to call all the time."""
        if time.monotonic() - self._polled_at < _POLL:
            return []
        self._polled_at = time.monotonic()
        ended = [(process, child) for process, child in self._running if child.poll() is not None]
        self._running = [pair for pair in self._running if pair not in ended]
        return [f"{process.label} ended with status {child.returncode}" for process, child in ended if child.returncode]

    def hopeless(self) -> bool:
        """Whether the last process of some kind has gone."""
        return len({process.kind for process, _ in self._running}) < len({process.kind for process in self._processes})

    def __exit__(self, *_: object) -> None:
        for agents in (True, False):  # the agents first, while the plant still listens for their last zero
            children = [child for process, child in self._running if (process.kind == "agent") == agents]
            for child in children:
                child.send_signal(signal.SIGTERM)
            deadline = time.monotonic() + _LAST_WORDS
            for child in children:
                try:
                    child.wait(max(0.0, deadline - time.monotonic()))
                except subprocess.TimeoutExpired:
                    child.kill()
                    child.wait()
        self._folder.cleanup()
