"""Flap damping: a neighbour whose agent keeps crashing is named, and is left out until it stays up.

Each of its returns would change the team's optimum, so the others would never come to rest.
"""

from __future__ import annotations

import math

# Short runs in a row that make a crash loop. Fewer take an operator's second try for one; more are slow to name it.
CRASH_LOOP = 3
# Seconds. A run that lasts so long, or a silence, ends the row. Less misses a slow loop; more keeps a mended robot out.
STEADY_RUN = 30.0
# A looping neighbour must outlast its longest short run by this factor, and run for so many seconds at least. With
# less, a run that is only a little longer unsettles the team again; with more, a mended robot waits for nothing.
PROOF_FACTOR, LEAST_PROOF = 2.0, 2.0


class RestartHistory:
    """One neighbour's runs, as far as they were heard. Times are by the host's clock."""

    def __init__(self) -> None:
        self.is_left_out = False
        self._short_runs, self._longest = 0, 0.0
        self._began_at = self._heard_at = -math.inf  # of its present run

    def hear(self, now: float, is_a_new_run: bool) -> None:
        if is_a_new_run:
            lasted = self._heard_at - self._began_at
            if lasted < STEADY_RUN and now - self._heard_at < STEADY_RUN:
                self._short_runs, self._longest = self._short_runs + 1, max(self._longest, lasted)
            else:
                self._short_runs, self._longest = 0, 0.0
            self._began_at, self.is_left_out = now, self._short_runs >= CRASH_LOOP
        self._heard_at = now

    def is_looping(self, now: float) -> bool:
        """Whether it has crashed again and again of late, and its present run has yet to prove steadier."""
        if self._short_runs < CRASH_LOOP or now - self._heard_at > STEADY_RUN:
            return False
        return self._heard_at - self._began_at < min(max(PROOF_FACTOR * self._longest, LEAST_PROOF), STEADY_RUN)

    def judge(self, now: float, is_needed: bool) -> bool:
        """Returns whether it is looping. A run that has once been let in, since the quorum needs it, stays in."""
        is_looping = self.is_looping(now)
        self.is_left_out = self.is_left_out and is_looping and not is_needed
        return is_looping
