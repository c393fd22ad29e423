"""When a base has left its model: the innovations, between each step of the pose and what a sound base may do."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..core.body import FIRST_STEP, Body
from ..core.linalg import ZERO, Vector, dot, length, plus, scaled
from .base_identifier import MOST_GAIN, USUAL_GAIN, BaseIdentifier
from .diagnosis import OUTLIER, WIDEST_ANGLE, Finding, Symptom, diagnose
from .history import CommandHistory

AT_REST = 0.5  # seconds beyond `reaction_time` after which a stopped base stands still
JITTER = 0.1  # seconds by which a pose's time may be out. Less takes a late one for a correction; more misses a reset
SMOOTHING = 0.2  # seconds, for the measured velocity. Less takes noise for motion; more is late to see it

# Metres and radians that no command explains, beyond the noise. Less takes a localiser's jitter for a fault.
LEAST_CORRECTION, WRONG_TURN = 0.03, 0.4
# m/s^2 and rad/s^2 of the gentlest smoother. Less is slow to catch a fault; more takes the end of a motion for one.
SLOWEST_BRAKING = 0.15, 0.4
# What a sound pose may drift, in m/s and rad/s, and veer on uneven wheels, in radians for each metre.
DRIFT, VEER = 0.02, 0.15
# Commanded metres from which a fault is named. More lets a robot drive further on a lie; less takes a bump for one.
EVIDENCE = 0.15

# Commanded metres against a pose that has stayed within so many. Less stops a base that is slow to start.
FROZEN_PATH, FROZEN_RADIUS = 0.1, 0.002
CREEP = 0.02  # commanded metres that are ignored before a robot near its place stops trying
# The same in radians, and the seconds that they must take. Only brisk turns count, as many bases ignore slow ones.
DEAD_TURN, ANSWER, DEAD_TURN_TIME, BRISK_TURN = 0.8, 0.03, 2.0, 0.5

SETBACK = 0.015  # metres, beyond the noise. Less takes a base that rocks for one that is thrown; more misses a reflex
# Metres beyond the last setback at which the place is behind the robot. Less lets it scrape along a kerb, bump by bump;
# more adds up a localiser's corrections, which come each 0.25 m.
PAST = 0.12
ELSEWHERE = 0.5  # metres before that place, to which only a person puts a robot. Less forgets a long reflex

INERTIA = 1.0  # seconds that a base goes on its old way when it is sent another. Less takes a reversal for a setback
STRAIGHT = 0.8  # the cosine within which two commands are for the same way

# Unit vectors of (x, y, z, turn): each 5 degrees in the plane, those out of it, and last a turn each way.
_DIRECTIONS = np.array(
    [(math.cos(k * math.tau / 72), math.sin(k * math.tau / 72), 0.0, 0.0) for k in range(72)]
    + [(*np.divide(way, math.hypot(*way)), 0.0) for way in itertools.product((-1, 0, 1), (-1, 0, 1), (-1, 1))]
    + [(0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, -1.0)]
)
_IS_A_TURN = _DIRECTIONS[:, 3] != 0.0
_BRAKING, _THRESHOLD = (np.where(_IS_A_TURN, b, a) for a, b in (SLOWEST_BRAKING, (LEAST_CORRECTION, WRONG_TURN)))


class Step(NamedTuple):
    """From one pose to the next: what was commanded the base's delay before, and what the pose did."""

    at: float
    seconds: float
    commanded: Vector  # along the body's axes
    moved: Vector  # likewise, less the swing of a pose that is off the axle
    commanded_turn: float
    turn: float
    turning_now: float  # rad/s, of the latest command
    noise: float  # of the pose, in metres on each axis and in radians
    body: Body  # as it has been learnt


class Excess:
    """A cumulative sum (CUSUM) of the motion that no command explains, for each direction n:

        S <- max(0, S + n . step - (h + DRIFT) dt)

    h is the most speed along n that a sound base makes of any command within its delay, or has yet to brake from.
    An excursion's largest step is left out, since it may be a localiser's correction.
    """

    def __init__(self) -> None:
        self._allowed, self._sums, self._largest, self._began_at = np.zeros((4, len(_DIRECTIONS)))

    def rest(self) -> None:
        self._sums[:] = 0.0

    def may_be_braking(self, turn_rate: float, commanded: float) -> bool:
        """Whether a sound base could turn faster than it is told to, since it has yet to brake from an earlier turn."""
        return commanded * math.copysign(1.0, turn_rate) < abs(turn_rate) < self.fastest_turn(turn_rate)

    def fastest_turn(self, sense: float) -> float:
        """h, for a turn with this sign."""
        return self._allowed[-2 if sense > 0.0 else -1]

    def add(self, step: Step, velocity: np.ndarray, commands: np.ndarray) -> tuple[float, float]:
        """`commands` has a row for each. Returns the largest S over its threshold, and when its excursion began."""
        along, speeds = commands @ _DIRECTIONS.T, np.sqrt((commands[:, :3] ** 2).sum(axis=1, keepdims=True))
        beside = math.tan(WIDEST_ANGLE) * np.sqrt(np.maximum(speeds**2 - along**2, 0.0))
        beside[:, -2:] = VEER * speeds
        coasting = (self._allowed - _BRAKING * step.seconds) * (_DIRECTIONS @ velocity > 0.0)
        self._allowed = np.maximum(np.maximum((along + beside).max(axis=0), coasting), 0.0)
        innovations = _DIRECTIONS @ (*step.moved, step.turn) - (MOST_GAIN * self._allowed + DRIFT) * step.seconds
        if not (step.body.differential or commands[:, 3].any()):  # its heading is not ours to steer
            self._sums[-2:] = innovations[-2:] = 0.0
        is_new = self._sums == 0.0
        self._began_at[is_new], self._largest[is_new] = step.at - step.seconds, 0.0
        self._sums, self._largest = np.maximum(self._sums + innovations, 0.0), np.maximum(self._largest, innovations)
        ratios = (self._sums - self._largest) / (_THRESHOLD + OUTLIER / 2.0 * step.noise)
        worst = ratios.argmax()
        return ratios[worst], self._began_at[worst]


class CounterTurn:
    """A cumulative sum of the turn against the commands, which holds its value while none is commanded:

        S <- max(0, S - sign(commanded) turn - (VEER speed + DRIFT) dt)

    `Excess` leaks on each straight, so it misses a mirrored pose on a route with only brief and gentle turns.
    """

    def __init__(self) -> None:
        self._sum = 0.0

    def add(self, step: Step, turn_rate: float, allowed: float) -> bool:
        """Whether S is too large. `allowed` is the rate against the command that earlier commands could explain."""
        veer, commanded = VEER * length(step.commanded) / step.seconds + DRIFT, step.commanded_turn / step.seconds
        if abs(commanded) <= veer or allowed > veer:
            return False
        against = min(-math.copysign(1.0, commanded) * turn_rate, MOST_GAIN * abs(commanded))  # or it is a correction
        self._sum = max(0.0, self._sum + (against - veer) * step.seconds)
        return self._sum > WRONG_TURN + OUTLIER * step.noise


class Shortfall:
    """What has been commanded since the pose last moved: the evidence for a row of zeros in the model."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._moved = self._commanded = ZERO
        self.seconds = 0.0

    def add(self, moved: Vector, commanded: Vector, seconds: float, still: float) -> float:
        """A pose has not moved while it is within `still` of where it was. Returns the commanded distance."""
        self._moved, self._commanded = plus(self._moved, moved), plus(self._commanded, commanded)
        self.seconds += seconds if any(self._commanded) else 0.0
        if length(self._moved) > still:
            self.restart()
        return length(self._commanded)


class Setbacks:
    """Follows the progress s, the pose's motion along the commands. A setback is a fall of s after a rise.

    One may be a localiser's correction. Another before the robot has got past that place is a finding.
    """

    def __init__(self) -> None:
        self.count = 0  # at the place that is still ahead
        self._progress = self._peak = self._trough = self._place = 0.0
        self._rising = False
        self._way: Vector = ZERO  # of the commands, along the body's axes
        self._steady_at = 0.0

    def judge(self, step: Step) -> Finding | None:
        metres = length(step.commanded)
        if metres < DRIFT * step.seconds:
            if self.count and not self._rising:  # a reflex outlasts the command
                self._progress += dot(step.moved, self._way)
                self._trough = min(self._trough, self._progress)
            return None
        way = scaled(step.commanded, 1.0 / metres)
        if dot(way, self._way) < STRAIGHT:
            self._steady_at = step.at + (INERTIA + step.body.reaction_time if any(self._way) else 0.0)
            self._way = way
        self._progress += dot(step.moved, way)
        progress, least = self._progress, SETBACK + OUTLIER * step.noise
        if step.at < self._steady_at:
            self._rising, self._trough = False, progress
        if abs(progress - self._place) > (PAST if progress > self._place else ELSEWHERE):
            self.count = 0
        if not self._rising:
            self._trough, self._peak = min(self._trough, progress), progress
            self._rising = progress > self._trough + least
            return None
        self._peak = max(self._peak, progress)
        if progress > self._peak - least:
            return None
        self._rising, self._trough, self._place = False, progress, self._peak
        self.count += 1
        return Finding(Symptom.THROWN_BACK, self.count) if self.count > 1 else None


class Innovations:
    """Too much motion or too little says when something is wrong. `diagnose` then says what."""

    def __init__(self, base: BaseIdentifier, commands: CommandHistory, timeout: float) -> None:
        self.setbacks = Setbacks()
        self._base, self._commands, self._timeout = base, commands, timeout
        self._velocity = np.zeros(4)
        self._answered = [0.0, 0.0, 0.0]  # metres forwards and sideways, and radians, that went as they were told to
        self.untried = True, True, True  # for each of those
        self.forget()

    def forget(self) -> None:
        """Drop the evidence so far, but for the setbacks."""
        self.is_ignored = False  # a short, slow drive has had no effect on the pose
        self.is_overdue = False  # so has a long one, but the base may yet turn out to be slow
        self.followed = 0.0  # metres along the commands
        self._excess, self._frozen, self._blurred, self._no_turn = Excess(), Shortfall(), Shortfall(), Shortfall()
        self._wheels = {Symptom.LEFT_MOTOR: Shortfall(), Symptom.RIGHT_MOTOR: Shortfall()}
        self._counter_turn = CounterTurn()

    def forget_setbacks(self) -> None:
        self.setbacks = Setbacks()

    def judge(self, step: Step, correction: Vector) -> Finding | None:
        """`correction` is the part of the step that a localiser seems to have made, along the body's axes."""
        is_in_place = self._commands.in_place_for(step.at) > step.body.reaction_time + AT_REST
        setback = None if is_in_place else self.setbacks.judge(step)
        if is_in_place:
            self._frozen.seconds = self._blurred.seconds = 0.0
        if self._commands.stopped_for(step.at) > step.body.reaction_time + AT_REST:  # it may be carried
            self._velocity[:], self.is_overdue = 0.0, False
            self._excess.rest()
            return None
        smooth = step._replace(moved=plus(step.moved, correction, -1.0)) if any(correction) else step
        weight = step.seconds / (step.seconds + SMOOTHING)
        self._velocity += weight * (np.array((*smooth.moved, step.turn)) / step.seconds - self._velocity)
        self._note_answers(smooth)
        blur = OUTLIER * step.noise * math.sqrt(weight / (2.0 - weight))  # what noise makes of the smoothed motion
        excess, shortfall = self._judge_excess(smooth), self._judge_shortfall(step, blur)
        return setback or shortfall or excess or self._judge_wheels(step, blur) or self._judge_the_sense(step)

    def _note_answers(self, step: Step) -> None:
        if metres := length(step.commanded):
            self.followed += dot(step.moved, step.commanded) / metres
        if any(self.untried):
            pairs = *zip(step.moved[:2], step.commanded), (step.turn, step.commanded_turn)
            for axis, (moved, commanded) in enumerate(pairs):
                if commanded and (axis == 2 or abs(commanded) > math.sin(WIDEST_ANGLE) * metres):
                    self._answered[axis] += moved * math.copysign(1.0, commanded)
            x, y, turn = (
                old and new < FIRST_STEP + OUTLIER * step.noise for old, new in zip(self.untried, self._answered)
            )
            self.untried = x, y and not step.body.differential, turn

    def _judge_excess(self, step: Step) -> Finding | None:
        base, commands = self._base, self._commands
        recent = commands.since(step.at - step.seconds - base.longest_delay - JITTER)
        ratio, since = self._excess.add(step, self._velocity, recent)
        if ratio <= 1.0:
            return None
        before, after = (commands.travel_at(time - base.delay) for time in (since, step.at))
        told = after.path - before.path + abs(after.turn - before.turn) * step.body.half_track
        if told < (FIRST_STEP if any(self.untried) else EVIDENCE):
            return Finding(Symptom.PUSHED) if ratio > EVIDENCE / LEAST_CORRECTION else None
        self._excess.rest()
        finding = diagnose(base, commands, since, step.noise)
        return Finding(Symptom.PUSHED) if finding and finding.symptom is Symptom.NO_MOTION else finding

    def _judge_the_sense(self, step: Step) -> Finding | None:
        """Any delay that a base may have is allowed for. A motor's fault can turn the robot the wrong way too."""
        allowed = 0.0
        if self._velocity[3] * step.commanded_turn < 0.0:
            turns = self._commands.since(step.at - self._base.delays.max() - JITTER)[:, 3]
            told = (turns * math.copysign(1.0, self._velocity[3])).max()
            allowed = max(told, self._excess.fastest_turn(self._velocity[3]))
        if not self._counter_turn.add(step, self._velocity[3], allowed):
            return None
        finding = diagnose(self._base, self._commands, step.at, step.noise)
        return finding if finding and finding.symptom in self._wheels else Finding(Symptom.MIRRORED)

    def _judge_wheels(self, step: Step, blur: float) -> Finding | None:
        """Round a dead wheel a base both drives and turns, so only that wheel's own travel falls short.

        A sound wheel also stands for a while, if the base drives off while it is still braking from a turn. But
        then the base drives as it is told, whereas a dead wheel costs the drive half of that wheel's command.
        """
        is_braking = self._excess.may_be_braking(self._velocity[3], step.commanded_turn / step.seconds)
        forward, turn = self._velocity[0] * step.seconds, self._velocity[3] * step.seconds
        for side, (symptom, wheel) in zip((-1.0, 1.0), self._wheels.items() if step.body.differential else ()):
            arm = side * step.body.half_track
            moved, commanded = forward + arm * turn, step.commanded[0] + arm * step.commanded_turn
            if is_braking and abs(step.commanded[0] - forward) < abs(commanded) / 4.0:
                commanded = 0.0
            missing = wheel.add((moved, 0.0, 0.0), (commanded, 0.0, 0.0), step.seconds, FROZEN_RADIUS + blur)
            if missing > FROZEN_PATH + blur / USUAL_GAIN and wheel.seconds > self._base.soonest + self._timeout:
                wheel.restart()
                if diagnose(self._base, self._commands, step.at, step.noise) == (dead := Finding(symptom)):
                    return dead
        return None

    def _judge_shortfall(self, step: Step, blur: float) -> Finding | None:
        """A frozen pose has no noise. For others the smoothed motion counts."""
        body, seconds = step.body, step.seconds
        x, y, z, turn = (self._velocity * seconds).tolist()
        frozen = self._frozen.add(step.moved, step.commanded, seconds, FROZEN_RADIUS)
        blurred = self._blurred.add((x, y, z), step.commanded, seconds, FROZEN_RADIUS + blur)
        if abs(step.commanded_turn) < min(BRISK_TURN, body.top_turn_rate / 2.0) * seconds:
            self._no_turn.restart()
        unturned = self._no_turn.add((turn, 0.0, 0.0), (step.commanded_turn, 0.0, 0.0), seconds, ANSWER + blur)
        waited = max(
            self._frozen.seconds * (frozen > FROZEN_PATH),
            self._blurred.seconds * (blurred > FROZEN_PATH + blur / USUAL_GAIN),
        )
        latest = body.reaction_time + self._timeout
        self.is_ignored = blurred > CREEP + blur / min(1.0, body.speed_gain) and self._blurred.seconds > latest
        self.is_overdue = waited > self._base.soonest + self._timeout
        if waited > latest:
            finding = Finding(Symptom.NO_MOTION, max(frozen, blurred) / waited)
        elif unturned > DEAD_TURN + blur / USUAL_GAIN and self._no_turn.seconds > DEAD_TURN_TIME + body.reaction_time:
            finding = Finding(Symptom.NO_TURN)
        else:
            return None
        named = diagnose(self._base, self._commands, step.at, step.noise)
        return named if named and named.symptom in _DEAD_PARTS and not named.size else finding


_DEAD_PARTS = Symptom.LEFT_MOTOR, Symptom.RIGHT_MOTOR, Symptom.SIDEWAYS
