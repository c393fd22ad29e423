"""How a robot that is held tries again: seldom, and gently, since it may be driving blind."""

from __future__ import annotations

import math

from ..core.body import GENTLE_SPEED, STOP, Body, Command
from ..core.linalg import ZERO

# Seconds between tries: the first, which doubles up to the usual one. Less fidgets; more is slow to go on.
FIRST_PAUSE, USUAL_PAUSE = 1.0, 8.0
# After long, the pause is this fraction of the time for which the robot has been held. So a robot whose odometry is
# dead creeps on as the logarithm of that time. Less lets it creep further; more is slow to see that a guard has gone.
PATIENCE = 0.2

# The probe: a turn on the spot, which is safe for a round body wherever it is.
PROBE_RATE = 1.0  # rad/s. Less drowns in a dead band
PROBE_TIME, LONGEST_PROBE = 0.6, 2.4  # seconds; each is longer than the last, for a base that is slow to start

NUDGE = 0.025  # metres of one try, beyond the pose's noise. Less does not show; more creeps further on dead odometry


def longest_pause(held_for: float) -> float:
    return max(USUAL_PAUSE, PATIENCE * held_for)


def gentle_speed(body: Body) -> float:
    return max(GENTLE_SPEED, body.min_speed)


class Recovery:
    """The tries since the base last followed its commands. They are probes, or short drives on the controller's way."""

    def __init__(self, now: float) -> None:
        self._began_at, self._pause, self._probe_time = now, FIRST_PAUSE / 2.0, PROBE_TIME
        self.pause(now)

    def pause(self, now: float) -> None:
        """End this try. The next comes later than the last."""
        self._pause = min(2.0 * self._pause, longest_pause(now - self._began_at))
        self.begin_at(now + self._pause)

    def begin_at(self, time: float) -> None:
        self._due = time
        self._probe_began_at = self.probe_ends_at = math.inf
        self._path_before = math.nan  # commanded metres

    def probe(self, now: float, body: Body) -> Command:
        if now < self._due:
            return STOP
        if self.probe_ends_at == math.inf:
            self._probe_began_at = now
            self.probe_ends_at = now + self._probe_time + PROBE_RATE / body.max_turn_acceleration / 2.0
            self._probe_time = min(self._probe_time + PROBE_TIME, LONGEST_PROBE)
        ramp = body.max_turn_acceleration * (now - self._probe_began_at) if now > self._probe_began_at else 0.0
        rate = min(body.top_turn_rate, max(min(PROBE_RATE, ramp), body.min_turn_rate))
        return Command(ZERO, rate) if now < self.probe_ends_at else STOP

    def nudge(self, now: float, path: float, blur: float, body: Body) -> float:
        """The speed that is allowed now. `path` is the metres commanded so far; the pose hides `blur` metres."""
        if now >= self._due and math.isnan(self._path_before):
            self._path_before = path
        if path - self._path_before >= NUDGE + blur:
            self.pause(now + body.reaction_time)
        return gentle_speed(body) if now >= self._due else 0.0
