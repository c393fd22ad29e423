"""Send fewer messages while there is nothing new to say."""

from __future__ import annotations

import math

# In seconds.
CALM_FOR = 1.0  # without news, before a robot is calm. With less, news that one lost message held spreads slowly
INTERVAL = 0.16  # between a quiet robot's messages. Less costs traffic; more lets loss look like death
TIMEOUT = 2.5  # of a calm neighbour's link. At 40 % loss it passes once in a million messages; more is slow to notice
JITTER = 0.25  # of a period, by which the interval may be overrun. With none, a late tick makes the next message early


class Quiet:
    """A robot is calm when it is at rest and its news has long been the same. It says so in a note.

    It is quiet only while all its live neighbours are calm too. So whoever has news keeps those around it at the full
    rate, and a neighbour whose release knows no such note is never kept waiting.
    """

    def __init__(self) -> None:
        self.is_calm = self.is_quiet = False
        self._news: object = None
        self._changed_at = self._sent_at = -math.inf

    def update(self, now: float, at_rest: bool, news: object, neighbours_are_calm: bool) -> None:
        """`news` is all that the neighbours must hear of at once."""
        if not at_rest or news != self._news:
            self._news, self._changed_at = news, now
        self.is_calm = now - self._changed_at >= CALM_FOR
        self.is_quiet = self.is_calm and neighbours_are_calm

    def is_due(self, now: float, period: float) -> bool:
        """On the last tick before the interval would be overrun."""
        return not self.is_quiet or now - self._sent_at + period > INTERVAL + JITTER * period

    def sent(self, now: float) -> None:
        self._sent_at = now
