"""How the base answers its commands: its delay and its gains, fitted as it drives."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

import numpy as np

from ..core.body import SLOWEST_BASE, Body
from ..core.linalg import ZERO, Vector, plus
from .history import CommandHistory

# A sound base. The limits are wide, for slip, for a base that saturates below `max_speed`, and for a guard that passes
# on a tenth of each command. Narrower ones stop such a robot; wider ones let a fault drive further.
LEAST_GAIN, MOST_GAIN = 0.05, 2.0
# The gain that a noisy pose must show. Less lets a tracker that has frozen, but still jitters, drive further; more
# stops a noisy robot in a slow zone.
USUAL_GAIN = 0.25

# Seconds: the delays that are tried, in steps that are three times as long for the long ones. More only cost time.
LONGEST_DELAY, DELAY_STEP = 5.0, 0.05
SPAN = 3.0  # seconds of poses in one fit. Less cannot show a long delay; more mixes a slow zone with the open floor
SAMPLE_EVERY = 0.045  # seconds between the poses that are kept. Less only costs time
FEWEST_SAMPLES = 4  # fewer fit any delay
# Seconds between fits: while the delay is in doubt; once it is known; and after a fit that only confirmed the model.
# Less costs time; more is slow to learn, and from SPAN on some poses are in no fit.
IN_DOUBT, KNOWN, CONFIRMED = 0.15, 0.75, 2.25

# What no model explains: metres or radians, and a fraction of the motion. Less lets a twitch outvote a real manoeuvre.
LEAST_MISFIT, MISFIT_FRACTION = 0.002, 0.02
EXPLAINED = 0.7  # of the motion's variance, for a fit to count. Less learns from leaps; more learns nothing in noise
# Log-likelihoods: of one fit for a misfit that is e times the best one's, the most that one fit counts for, and the
# amount that rules a delay out. Nearer together, noise decides; further apart, the robot stays cautious for longer.
EVIDENCE, MOST_EVIDENCE, RULED_OUT = 4.0, 4.0, 2.0
MEMORY = 10.0  # telling fits. Fewer let a guard's one pause pass for the delay; more are slow to see a change

# Commanded metres or radians, as a standard deviation over the span, from which a fit tells of a gain or of the lever.
TELLING_DRIVE, TELLING_TURN = 0.02, 0.1
GAIN_MEMORY = 3.0  # such fits. Fewer follow the noise; more are slow to see a slow zone
# The least changes that the controller is told of: of a gain as a fraction, and of the lever in metres. Less jitters.
GAIN_STEP, LEVER_STEP = 0.12, 0.02


class BaseIdentifier:
    """Fits a pure delay d and a gain g to the last few seconds, for the drive and for the turn apart:

        y(t) = y0 + g integral of u(t - d)

    y is the pose's motion along the body's own axes, and u the command. Each fit gives every delay a likelihood, with
    the best gain for that delay, and these are multiplied up. So a slow zone changes the gains, but not the delay.
    A pose that is the lever l ahead of the axle also moves sideways by l times the turn.

    `body` is the robot's, with the gains, and with the longest delay that is still plausible for its `reaction_time`.
    That is never below the key's.
    """

    def __init__(self, body: Body, given: bool, memory: float = MEMORY) -> None:
        """Unless its `reaction_time` was `given`, the base is taken to be slow until it has shown otherwise."""
        self._least = body.reaction_time
        self._presumed = self._least if given else max(self._least, SLOWEST_BASE)
        self.body = dataclasses.replace(body, reaction_time=self._presumed, presumed_delay=self._presumed - self._least)
        self.delay = self._least / 2.0  # the likeliest
        self.soonest = self._least  # the `reaction_time` if the base is as quick as is still plausible
        self.speed_gain = self.turn_gain = math.nan  # until they have been seen
        self.has_learnt = False
        self._lever, self._memory = math.nan, memory
        long = np.arange(1.5 * SLOWEST_BASE, max(LONGEST_DELAY, 2.0 * self._least), 3.0 * DELAY_STEP)
        self.delays = np.append(np.arange(0.0, long[0] - 1e-6, DELAY_STEP), long).round(6)
        self._doubts = np.zeros((2, len(self.delays)))  # minus the log-likelihood of each, by the drive and the turn
        self.samples: deque[tuple[float, ...]] = deque()  # the time, then x, y, z and the turn
        self._motion, self._turned, self._due = ZERO, 0.0, -math.inf

    @property
    def remembers(self) -> float:
        """Seconds of commands that it needs."""
        return SPAN + float(self.delays[-1])

    @property
    def likeliest(self) -> int:
        """The index of that delay."""
        return int(np.abs(self.delays - self.delay).argmin())

    @property
    def longest_delay(self) -> float:
        """That is still plausible."""
        return self.body.reaction_time if self.has_learnt else float(self.delays[-1])

    @property
    def longest_lever(self) -> float:
        """Metres by which the pose may yet turn out to be ahead of the axle, or behind it."""
        return math.inf if math.isnan(self._lever) else 1.5 * abs(self._lever) + LEVER_STEP

    def relearn(self, delay: float) -> None:
        """The delay has grown to about this, so what spoke against that no longer counts."""
        self._doubts[:] = np.where(np.abs(self.delays - delay) < 4.0 * DELAY_STEP, 0.0, 2.0 * RULED_OUT)
        self._weigh_delays()

    def interrupt(self) -> None:
        """The next pose does not follow on from the last."""
        self.samples.clear()

    def update(self, at: float, moved: Vector, turn: float, commands: CommandHistory) -> None:
        """Take a step of the pose, along the body's axes."""
        samples, self._motion, self._turned = self.samples, plus(self._motion, moved), self._turned + turn
        if samples and at - samples[-1][0] < SAMPLE_EVERY:
            return
        samples.append((at, *self._motion, self._turned))
        while samples[0][0] < at - SPAN:
            samples.popleft()
        if at < self._due or len(samples) < FEWEST_SAMPLES or commands.stopped_for(at) > SPAN + self.longest_delay:
            return
        table, before = np.array(samples).T, (self.body, self.speed_gain, self.turn_gain)
        self._learn(_centred(table[1:]), _centred(commands.travel_over(table[0] - self.delays[:, None], at)))
        self._due = at + self._pause_after_a_fit(*before)

    def _pause_after_a_fit(self, body: Body, speed_gain: float, turn_gain: float) -> float:
        """From what was known before it."""
        if self.body.reaction_time - self.soonest >= 2.5 * DELAY_STEP:
            return IN_DOUBT
        gains = (speed_gain, self.speed_gain), (turn_gain, self.turn_gain)
        has_changed = any(not (math.isnan(new) or abs(new - old) < GAIN_STEP / GAIN_MEMORY) for old, new in gains)
        return KNOWN if has_changed or self.body is not body else CONFIRMED

    def _learn(self, measured: np.ndarray, commanded: np.ndarray) -> None:
        """Indexed by x, y, z and the turn; then `commanded` by the delay; and then by the time."""
        (x, y, z, turn), (u, v, w, omega) = measured, commanded
        # In the plane the gain is complex, so that a pose which moves askew still shows the delay.
        climbs = w.any() and np.ptp(w) > np.ptp(u) + np.ptp(v)
        drive, asked = (z, w) if climbs else (x + 1j * (y - self.body.lever * turn), u + 1j * v)
        fits = _fit(drive, asked), _fit(turn, omega)
        for doubts, (_, evidence) in zip(self._doubts, fits):
            doubts *= 1.0 - evidence.max() / MOST_EVIDENCE / self._memory
            doubts += evidence
        self._weigh_delays()
        best = self.likeliest
        (speed_gains, _), (turn_gains, _) = fits
        if _deviation(asked[best]) > TELLING_DRIVE and _explains(drive, speed_gains[best] * asked[best]):
            self.speed_gain = _averaged(self.speed_gain, float(speed_gains[best].real))
        if _deviation(turn) > TELLING_TURN * LEAST_GAIN and _explains(turn, turn_gains[best] * omega[best]):
            if _deviation(omega[best]) > TELLING_TURN:
                self.turn_gain = _averaged(self.turn_gain, float(turn_gains[best]))
            if self.body.differential:
                self._learn_lever(x, y, turn)
        self._update_the_body()

    def _weigh_delays(self) -> None:
        both = self._doubts.sum(axis=0)
        weights = np.where(both - both.min() < RULED_OUT, np.exp(both.min() - both), 0.0)
        plausible = self.delays[weights > 0.0]
        self.has_learnt = bool(plausible[-1] < self.delays[-1])
        if not self.has_learnt:
            return
        self.delay = float(weights @ self.delays / weights.sum())
        # A smoother can make the turn much slower than the drive, and then the slower one counts.
        shortest = max(self.delays[(doubts - doubts.min() < RULED_OUT).argmax()] for doubts in self._doubts)
        self.soonest, longest = max(self._least, float(shortest)), float(max(shortest, plausible[-1]))
        reaction = longest if shortest > self._presumed + DELAY_STEP / 2.0 else min(longest, self._presumed)
        self._change(reaction_time=max(self._least, reaction), presumed_delay=0.0)

    def _learn_lever(self, x: np.ndarray, y: np.ndarray, turn: np.ndarray) -> None:
        """y = l turn + b x, where b takes up a pose that is a little askew."""
        alone = turn - x * (x @ turn) / (x @ x + len(x) * TELLING_DRIVE**2)
        if _deviation(alone) > TELLING_TURN:
            self._lever = _averaged(self._lever, float(alone @ y / (alone @ turn)))

    def _update_the_body(self) -> None:
        """A very low gain is a guard's or a dead band's, and soon over; the controller's patience must not go by it."""
        for name, found in (("speed_gain", self.speed_gain), ("turn_gain", self.turn_gain)):
            gain = max(USUAL_GAIN, found)
            if found >= LEAST_GAIN and abs(gain / getattr(self.body, name) - 1.0) > GAIN_STEP:
                self._change(**{name: gain})
        if abs(self._lever - self.body.lever) > LEVER_STEP:
            self._change(lever=self._lever)

    def _change(self, **fields: float) -> None:
        if any(getattr(self.body, name) != value for name, value in fields.items()):
            self.body = dataclasses.replace(self.body, **fields)  # type: ignore[arg-type]


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.sum(axis=-1, keepdims=True) / values.shape[-1]


def _deviation(centred: np.ndarray) -> float:
    """On so few values, numpy's own takes ten times as long."""
    return math.sqrt(np.vdot(centred, centred).real / len(centred))


def _fit(measured: np.ndarray, commanded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each delay the gain, by least squares, and the evidence against that delay."""
    variance, conjugate, count = _deviation(measured) ** 2, commanded.conj(), len(measured)
    if not variance:
        return np.zeros(len(commanded)), np.zeros(len(commanded))
    power, product = np.einsum("ij,ij->i", conjugate, commanded).real / count, conjugate @ measured / count
    gains = product / np.maximum(np.maximum(power, np.abs(product) / MOST_GAIN), 1e-18)
    misfits = variance - 2.0 * (gains.conj() * product).real + np.abs(gains) ** 2 * power
    if misfits.min() >= (1.0 - EXPLAINED) * variance:
        return gains, np.zeros(len(gains))
    misfits += LEAST_MISFIT**2 + MISFIT_FRACTION**2 * variance
    return gains, np.minimum(EVIDENCE / 2.0 * np.log(misfits / misfits.min()), MOST_EVIDENCE)


def _explains(measured: np.ndarray, modelled: np.ndarray) -> bool:
    return _deviation(measured - modelled) < math.sqrt(1.0 - EXPLAINED) * _deviation(measured)


def _averaged(old: float, new: float) -> float:
    return new if math.isnan(old) else old + (new - old) / GAIN_MEMORY
