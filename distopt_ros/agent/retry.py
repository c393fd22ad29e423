"""When a team whose law has failed should start that law afresh.

A law keeps a state: its point, its multipliers, an estimator's totals. One wild value can leave that so far off that it
never comes back, though the value does. A law that starts afresh forgets it.
"""

from __future__ import annotations

import math

# Seconds between one robot's retries. The pause doubles until the team agrees, or else a value that keeps changing
# would keep a team from saying that it has failed. A longer one keeps a mended team waiting.
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 30.0


class RetryPolicy:
    """A retry is worth it only if the robot's own problem has changed since the law last started."""

    def __init__(self) -> None:
        self._has_changed = False
        self._pause, self._not_before = FIRST_PAUSE, -math.inf

    def note_change(self) -> None:
        self._has_changed = True

    def note_start(self) -> None:
        self._has_changed = False

    def is_due(self, now: float, has_diverged: bool, agreed: bool) -> bool:
        if agreed:
            self._pause = FIRST_PAUSE
        if not (has_diverged and self._has_changed and now >= self._not_before):
            return False
        self._not_before, self._pause = now + self._pause, min(2.0 * self._pause, LONGEST_PAUSE)
        return True
