"""Whether the pose turns at all when it is told to, and whether it turns the right way."""

from __future__ import annotations

import math

from ..core.linalg import clamped
from .gain import MOST_GAIN, USUAL_GAIN
from .symptoms import OUTLIER, Finding, Step, Symptom

# A heading that stands still. Only brisk turns count, as many bases ignore slow ones.
BRISK_TURN = 0.5  # rad/s, or half of the top rate
# Radians and seconds of such turns, and the radians that answer them. A heavy base is slow to start, a skid-steer one
# in a slow zone does a tenth of what it is told, and turning blind does no harm.
DEAD_TURN, DEAD_TURN_TIME, ANSWER = 0.8, 2.0, 0.03

WRONG_TURN = 0.4  # radians against the commands. Less takes a correction for a mirror; more misses a gentle curve
VEER = 0.03  # rad/s that a sound base may veer, on uneven wheels or a slope. More misses gentle turns
SLOWEST_BRAKING = 0.5  # rad/s^2 of a smoother. Less is slow to catch a mirror; more takes the end of a turn for one
RATE_SMOOTHING = 0.2  # seconds. Less takes noise for a turn that must be braked; more misses one that has just begun


class DeadTurn:
    """Adds up the brisk turns that have been commanded since the heading last moved."""

    def __init__(self) -> None:
        self._commanded = self._seconds = self._turned = 0.0

    def judge(self, step: Step) -> Finding | None:
        self._turned += step.turn
        brisk = abs(step.commanded_turn) >= min(BRISK_TURN, step.body.top_turn_rate / 2.0) * step.seconds
        answered = abs(self._turned) > ANSWER + OUTLIER * step.noise
        if answered or not brisk or step.commanded_turn * self._commanded < 0.0:
            self._commanded = self._seconds = self._turned = 0.0
            return None
        self._commanded += step.commanded_turn
        self._seconds += step.seconds
        enough = abs(self._commanded) > DEAD_TURN + OUTLIER * step.noise / USUAL_GAIN
        return Finding(Symptom.NO_TURN) if enough and self._seconds > DEAD_TURN_TIME + step.body.reaction_time else None


class WrongTurn:
    """A cumulative sum (CUSUM) of the turn against the commanded sense s, however gentle:

        S <- max(0, S - s turn - VEER dt)

    When s changes, the base is first given time to brake the turn that it is in.
    """

    def __init__(self) -> None:
        self._against = self._sense = self._rate = 0.0
        self._braked_at = -math.inf

    def judge(self, step: Step) -> Finding | None:
        self._rate += (step.turn - self._rate * step.seconds) / max(step.seconds, RATE_SMOOTHING)
        if abs(step.commanded_turn) <= VEER * step.seconds:
            return None
        sense = math.copysign(1.0, step.commanded_turn)
        if sense != self._sense:
            self._braked_at = step.at + step.body.reaction_time + max(0.0, -sense * self._rate) / SLOWEST_BRAKING
            self._sense = sense
        if step.at < self._braked_at or sense * step.turning_now < 0.0:  # it may be quicker than is thought
            return None
        turn = clamped(step.turn, MOST_GAIN * abs(step.commanded_turn) + OUTLIER * step.noise)  # or it is a correction
        self._against = max(0.0, self._against - sense * turn - VEER * step.seconds)
        return Finding(Symptom.MIRRORED) if self._against > WRONG_TURN + OUTLIER * step.noise else None
