"""How late a message is, by its stamp, when the sender's clock need not agree with ours."""

from __future__ import annotations

import math

from .scan import LONGEST_SWEEP

SKEWED = 0.25  # seconds between two clocks that are worth a warning; bases drop commands at 0.5
_OTHER_CLOCK = 5.0  # seconds behind, from which a stamp is taken to be on a clock of its own rather than late
_DRIFT = 0.02  # the most that one clock is taken to run slower than another


class Lateness:
    """Follows the stamps on one topic. The transit, the time of arrival less the stamp, includes the clocks' offset.

    A message is as late as its transit is above the quickest so far. But no delay makes stamps run backwards: where
    they do, the sender's clock has been set back, and the message is as late as the one before.
    """

    def __init__(self) -> None:
        self.set_back = 0.0  # seconds by which the sender's clock has been, and not yet put forward again
        self._stamp, self._quickest, self._heard_at, self._late = -math.inf, math.inf, 0.0, 0.0

    def start_afresh(self) -> None:
        """The next message is on time."""
        self._stamp, self._quickest, self.set_back = -math.inf, math.inf, 0.0

    def of(self, stamp: float, at: float) -> float:
        transit = at - stamp
        if stamp < self._stamp:
            self.set_back += transit - self._late - self._quickest
            self._quickest = transit - self._late
        elif transit < self._quickest:
            self.set_back = max(0.0, self.set_back - (self._quickest - transit))
        self._quickest = min(transit, self._quickest + _DRIFT * (at - self._heard_at))
        self._stamp, self._heard_at, self._late = stamp, at, transit - self._quickest
        return self._late


def always_late(behind: float, stepped: float, pose_behind: float) -> float:
    """Seconds by which a laser is late on every scan. That shows only against another clock: ours, or the pose's.

    Its stamps are `behind` our clock, of which `stepped` is known to come from setting a clock.
    """
    readings = behind, behind - stepped, behind - pose_behind
    return min([seconds for seconds in readings if -LONGEST_SWEEP - SKEWED < seconds < _OTHER_CLOCK], default=0.0)
