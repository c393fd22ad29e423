"""Keep users' code from holding a tick up, and name that which is slow."""

from __future__ import annotations

import contextlib
import functools
import logging
import sys
import threading
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from ...core.errors import Misuse, definition, place
from .law import Runner

STUCK_AFTER = 10.0  # seconds in one call of a protocol. Less stops a team whose solver is only slow to set itself up
SLOW_ONCE = 1.0  # seconds for which a single call may take without being named
SLOW_IN_A_ROW = 3  # calls or ticks that overrun the period. With fewer, a busy machine gets code blamed
# Seconds of a node's tick that its Python functions may take. With more, the command is for a pose that is long past.
LONGEST_IN_FUNCTIONS = 0.2
# Seconds in all, and for each call, at which a function is named outside a tick too: `check` makes thousands of calls.
NAMED_AFTER, SLOW_CALL = 2.0, 1e-3

_ticking = threading.local()  # its `keeper`, while this thread is in an agent's tick


def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for formulas, whose time is counted."""
    label, total, calls, is_named = f"the function {name} at {place(definition(function))}", 0.0, 0, False

    @functools.wraps(function)
    def call(*arguments: float) -> Any:
        nonlocal total, calls, is_named
        if keeper := getattr(_ticking, "keeper", None):
            return keeper.call(label, function, arguments)
        began = time.monotonic()
        result = function(*arguments)
        total, calls = total + time.monotonic() - began, calls + 1
        if total > max(NAMED_AFTER, SLOW_CALL * calls) and not is_named:
            is_named = True
            logging.getLogger(__name__).warning("warning: %s is slow: %.0f ms a call", label, 1e3 * total / calls)
        return result

    return call


class Timekeeper(Runner):
    """One agent's. A protocol is called in a thread of its own, for which the tick waits no longer than `wait` seconds.

    Functions are called within the tick. In `real_time` they fail once they have used up its allowance.
    """

    def __init__(self, period: float, wait: float, real_time: bool) -> None:
        self._wait = wait
        self._period, self._real_time = period, real_time
        self._thread = threading.Thread()
        self._own, self._began_at = ("", 0), 0.0  # of the protocol's last call
        self._calls: deque[float] = deque(maxlen=SLOW_IN_A_ROW)  # the seconds of each
        self._ticks: deque[float] = deque(maxlen=SLOW_IN_A_ROW)  # the seconds that each spent in functions
        self._spent: Counter[str] = Counter()  # in this tick, by function
        self._within: tuple[str, float] | None = None  # a function that is being called, and since when

    def wait_no_more(self) -> None:
        """For a simulation in which one robot's protocol is stuck: the others' may be so too."""
        self._wait = 0.0

    def run(self, work: Callable[[], None], own: tuple[str, int]) -> None:
        def timed_work() -> None:
            work()
            self._calls.append(time.monotonic() - self._began_at)

        self._own, self._began_at = own, time.monotonic()
        self._thread = threading.Thread(target=timed_work, daemon=True)
        self._thread.start()
        self._thread.join(self._wait)
        if not self._real_time and self.is_busy and any(frame.f_trace for frame, _ in self._frames()):
            self._thread.join()  # a debugger has it

    @property
    def is_busy(self) -> bool:  # type: ignore[override]
        return self._thread.is_alive()

    @property
    def stuck(self) -> str:  # type: ignore[override]
        if not (self.is_busy and time.monotonic() - self._began_at >= STUCK_AFTER):
            return ""
        return f"the protocol has not returned for {STUCK_AFTER:g} s: it is at {place(self._own, self._frames())}"

    @contextlib.contextmanager
    def tick(self) -> Iterator[None]:
        _ticking.keeper, self._spent = self, Counter()
        try:
            yield
        finally:
            _ticking.keeper = None
            self._ticks.append(sum(self._spent.values()))

    def call(self, label: str, function: Callable[..., Any], arguments: tuple[float, ...]) -> Any:
        allowance = max(LONGEST_IN_FUNCTIONS, self._period)
        if self._real_time and self._spent.get(label, 0.0) > allowance:
            raise Misuse(f"it is too slow, and takes over {allowance:g} s of a tick")
        began = time.monotonic()
        self._within = label, began
        try:
            return function(*arguments)
        finally:
            self._within = None
            self._spent[label] += time.monotonic() - began  # type: ignore[assignment]

    def warning(self) -> str:
        """What is slow just now, if anything."""
        running = time.monotonic() - self._began_at if self.is_busy else 0.0
        if seconds := self._overrun(self._calls, running):
            return (
                f"the protocol at {place(self._own)} is slow: a call takes {seconds:.2g} s, a tick {self._period:.2g} s"
            )
        if self._spent and (seconds := self._overrun(self._ticks, 0.0)):
            label = self._spent.most_common(1)[0][0]
            return f"{label} is slow: it takes {seconds:.2g} s of a tick of {self._period:.2g} s"
        return ""

    def watch(self, say: Callable[[str], Any]) -> None:
        """A function that never returns holds up the tick's thread, so another must say so."""

        def look() -> None:
            while True:
                time.sleep(2.0 * SLOW_ONCE)
                if (within := self._within) and (seconds := time.monotonic() - within[1]) > SLOW_ONCE:
                    say(f"{within[0]} is slow: it has not returned for {seconds:.0f} s")

        threading.Thread(target=look, daemon=True).start()

    def _overrun(self, last: deque[float], running: float) -> float:
        latest = list(last)
        once = max([running, *latest[-1:]])
        if once > max(SLOW_ONCE, self._period):
            return once
        return min(latest) if len(latest) == SLOW_IN_A_ROW and min(latest) > self._period else 0.0

    def _frames(self) -> list[tuple[FrameType, int]]:
        frame = sys._current_frames().get(self._thread.ident or 0)
        return list(traceback.walk_stack(frame))[::-1] if frame else []
