"""Turn the signals that end a process into a flag, so that it can send its last zero first."""

from __future__ import annotations

import os
import signal

PARENT = "DISTOPT_PARENT"  # environment variable: the id of the process that this one must not outlive


class StopRequest:
    """Within this context a signal, or the parent's death, only sets `requested`."""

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
