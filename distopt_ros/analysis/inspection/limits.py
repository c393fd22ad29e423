"""What a recorded base did to its commands: its time-out, its limits and its dead bands."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.body import STOP, Command
from ...scenario.robot_keys import WHEELS
from ...senses.base_identifier import MOST_GAIN
from .drive import Drive

STEP = 0.025  # seconds between the samples of the commands
WINDOW = 0.4  # seconds over which motion is compared. Less drowns in noise; more blurs short commands
TIME_OUTS = math.inf, 1.0, 0.5  # seconds without a command after which real bases stop
# A limit is believed if it changes so many seconds of the drive, and leaves this fraction of the misfit there. With
# less time, or more misfit, a slip passes for one.
LEAST_SECONDS, MISFIT_LEFT = 1.5, 0.3
AS_GOOD = 1.15  # of the least misfit. Of the values that are as good, the one that asks least of the base is taken
CHANGED = 0.15  # of a window's command, by which a limit must alter it to count there. Less counts mere slip
REACHED = 0.99  # of a top speed, which the pose must show. Less overstates a limit; more lowers a preset's for noise
_NOISE = 0.01  # metres or radians in a window that count as no motion
_SEPARATIONS = 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7  # metres between the wheels that are tried
_LEVELS = 24  # values that are tried for each key


class Samples(NamedTuple):
    """Commands, each STEP seconds from the start of the bag."""

    speed: np.ndarray  # forwards
    turn: np.ndarray


Keys = dict[str, float]

Candidate = tuple[Keys, Samples]  # some keys, and what a base with those limits would do


def with_time_out(commands: list[tuple[float, Command]], seconds: float) -> list[tuple[float, Command]]:
    """With the zeros that such a base gives itself."""
    ends = [*(at for at, _ in commands[1:]), math.inf]
    zeros = [(at + seconds, STOP) for (at, _), end in zip(commands, ends) if end - at > seconds]
    return sorted(commands + zeros, key=lambda timed: timed[0])


def sampled(commands: list[tuple[float, Command]], end: float) -> Samples:
    rows = np.array([(0.0, 0.0), *((command.linear[0], command.turn) for _, command in commands)])
    latest = np.searchsorted([at for at, _ in commands], np.arange(STEP / 2.0, end + STEP, STEP))
    return Samples(*rows[latest].T)


class Motion:
    """What the pose did in each window of time: metres forwards, and radians."""

    def __init__(self, drive: Drive) -> None:
        at, places, headings = drive.track()
        ahead = np.cumsum((np.diff(places) * np.exp(-0.5j * (headings[1:] + headings[:-1]))).real)
        self._starts = np.arange(max(at[0], drive.commands[0][0]), at[-1] - WINDOW, WINDOW / 2.0)
        self.middles = self._starts + WINDOW / 2.0
        self.measured = np.array([self._gained(at, np.append(0.0, ahead), 0.0), self._gained(at, headings, 0.0)])

    def commanded(self, samples: Samples, delay: float) -> np.ndarray:
        times = STEP * np.arange(1, len(samples.speed) + 1)
        return np.array([self._gained(times, STEP * np.cumsum(rates), delay) for rates in samples])

    def misfits(self, commanded: np.ndarray) -> np.ndarray:
        """Of each window, with the best gains: its square, over the mean square of the motion. A leap counts little."""
        measured = self._without_leaps(commanded)
        gains = np.clip(np.nan_to_num(self.gains(commanded)), -MOST_GAIN, MOST_GAIN)
        errors = (measured - gains[:, None] * commanded) ** 2
        return (errors / ((measured**2).mean(axis=1, keepdims=True) + _NOISE**2)).sum(axis=0)

    def gains(self, commanded: np.ndarray) -> np.ndarray:
        """Of the speed and of the turn, by least squares; NaN for one that was hardly commanded."""
        power = (commanded**2).sum(axis=1)
        return (self._without_leaps(commanded) * commanded).sum(axis=1) / np.where(power > _NOISE**2, power, np.nan)

    def _without_leaps(self, commanded: np.ndarray) -> np.ndarray:
        most = MOST_GAIN * np.abs(commanded).max(axis=1, keepdims=True, initial=0.0) + _NOISE
        return np.clip(self.measured, -most, most)

    def _gained(self, times: np.ndarray, values: np.ndarray, delay: float) -> np.ndarray:
        starts = self._starts - delay
        return np.interp(starts + WINDOW, times, values) - np.interp(starts, times, values)


def find_time_out(drive: Drive, motion: Motion) -> float:
    """A joystick's node may fall silent without a zero, and some bases then stop while others drive on."""

    def misfit(seconds: float) -> float:
        samples = sampled(with_time_out(drive.commands, seconds), drive.end)
        return min(motion.misfits(motion.commanded(samples, delay)).sum() for delay in (0.1, 0.3, 0.6))

    return min(TIME_OUTS, key=misfit)


def find_limits(samples: Samples, motion: Motion, delay: float, notes: list[str]) -> Candidate:
    """The limits that the drive shows, each of which must explain what the ones before it left."""
    keys: Keys = {}
    families: list[Callable[[Samples], Iterable[Candidate]]] = [
        _wheels,
        _top_speeds,
        _top_turns,
        _least_speeds,
        _least_turns,
    ]
    while families:
        found = {family: best for family in families if (best := _best(family(samples), samples, motion, delay))}
        if not found:
            break
        least = min(misfit for misfit, _ in found.values())
        family = [family for family, (misfit, _) in found.items() if misfit <= AS_GOOD * least][-1]  # the simplest
        more, samples = _as_shown(found[family][1], samples, motion, delay, notes)
        keys |= more
        families.remove(family)
    return keys, samples


def _best(
    candidates: Iterable[Candidate], samples: Samples, motion: Motion, delay: float
) -> tuple[float, Candidate] | None:
    """The first candidate that is believed, and as good as any; with its misfit."""
    plain = motion.commanded(samples, delay)
    before, least = motion.misfits(plain), math.inf
    believed: list[tuple[float, Candidate]] = []
    for candidate in candidates:
        commanded = motion.commanded(candidate[1], delay)
        changed = (np.abs(commanded - plain) > CHANGED * np.abs(plain) + 1e-6).any(axis=0)
        if changed.sum() * WINDOW / 2.0 < LEAST_SECONDS:
            continue
        after = motion.misfits(commanded)
        gain = before.sum() - after.sum()
        if gain > (1.0 - MISFIT_LEFT) * max(before[changed].sum(), after.mean() * changed.sum()):
            least = min(least, after.sum())
            believed = [entry for entry in [*believed, (after.sum(), candidate)] if entry[0] <= AS_GOOD * least]
    return believed[0] if believed else None


def _as_shown(candidate: Candidate, asked: Samples, motion: Motion, delay: float, notes: list[str]) -> Candidate:
    """No top speed above what the pose showed at it. The fit cannot tell that from a higher one with more slip."""
    keys, obeyed = candidate
    key = next(iter(keys))
    if key not in ("max_speed", "max_wheel_speed"):
        return candidate
    limit, separation = keys[key], keys.get("wheel_separation", 0.0)
    fastest = _fastest_wheel(obeyed, separation)
    is_held = np.isclose(fastest, limit) & (_fastest_wheel(asked, separation) > limit)
    at_limit = motion.commanded(Samples(is_held, obeyed.turn), delay)[0] > 0.99 * WINDOW
    if not at_limit.any() and separation and fastest.max() < REACHED * limit:
        notes.append(
            f"the wheels were seen to obey up to {fastest.max():.2f} m/s, and to ignore faster commands; "
            f"unless the robot is a TurtleBot3, take {fastest.max():.2f} for '{key}'"
        )
    telling = at_limit & (np.abs(motion.commanded(obeyed, delay)[0]) > _NOISE)
    if not telling.any():
        return candidate

    def shown(separation: float) -> tuple[float, float, float]:
        """How unevenly the pose shows the limit with wheels so far apart, that separation, and the limit."""
        ahead = motion.commanded(_slowed(asked, limit, separation), delay)[0, telling]
        shares = np.abs(motion.measured[0, telling] / ahead)
        middle = float(np.median(shares))
        return float(np.median(np.abs(shares - middle))) / (middle + _NOISE), separation, limit * middle

    found, evenest = shown(separation), min(map(shown, _SEPARATIONS if separation else [0.0]))
    _, apart, reached = evenest if evenest[0] < 0.5 * found[0] - _NOISE**2 else found
    if reached < _NOISE or (apart == separation and reached >= REACHED * limit):
        return candidate
    notes.append(f"'{key}' is the speed that the pose showed at the limit; if the wheels slip, theirs is a bit higher")
    keys = {key: math.floor(200.0 * REACHED * reached + 0.5) / 200.0} | ({"wheel_separation": apart} if apart else {})
    return keys, _slowed(asked, keys[key], apart)


def _levels(rates: np.ndarray, low: float, high: float) -> list[float]:
    """Rising values, between these fractions of the highest rate."""
    top = float(np.abs(rates).max())
    return sorted({float(f"{value:.2g}") for value in np.geomspace(low * top, high * top, _LEVELS)}) if top else []


def _top_speeds(samples: Samples) -> Iterator[Candidate]:
    for most in _levels(samples.speed, 0.2, 0.95):
        yield {"max_speed": most}, samples._replace(speed=np.clip(samples.speed, -most, most))


def _top_turns(samples: Samples) -> Iterator[Candidate]:
    for most in _levels(samples.turn, 0.2, 0.95):
        yield {"max_turn_rate": most}, samples._replace(turn=np.clip(samples.turn, -most, most))


def _least_speeds(samples: Samples) -> Iterator[Candidate]:
    for least, speed in _dead_bands(samples.speed):
        yield {"min_speed": least}, samples._replace(speed=speed)


def _least_turns(samples: Samples) -> Iterator[Candidate]:
    for least, turn in _dead_bands(samples.turn):
        yield {"min_turn_rate": least}, samples._replace(turn=turn)


def _dead_bands(rates: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    for least in reversed(_levels(rates, 0.04, 0.8)):
        yield least, np.where(np.abs(rates) < least, 0.0, rates)


def _wheels(samples: Samples) -> Iterator[Candidate]:
    """The presets' wheels come first, since a drive seldom shows the limit and the separation exactly."""
    presets = dict.fromkeys(WHEELS.values())
    others = itertools.product(_levels(samples.speed, 0.4, 1.3)[::2], _SEPARATIONS, (True, False))
    for limit, separation, refuses in itertools.chain(presets, others):
        keys = {"max_wheel_speed": limit, "wheel_separation": separation}
        yield keys, (_refused if refuses else _slowed)(samples, limit, separation)


def _refused(samples: Samples, limit: float, separation: float) -> Samples:
    """A wheel that is asked for too much keeps its speed."""
    asked = samples.speed + np.array([[-0.5], [0.5]]) * separation * samples.turn
    accepted = np.maximum.accumulate(np.where(np.abs(asked) <= limit, np.arange(asked.shape[1]), 0), axis=1)
    left, right = np.take_along_axis(asked, accepted, axis=1)
    return Samples((left + right) / 2.0, (right - left) / separation)


def _slowed(samples: Samples, limit: float, separation: float) -> Samples:
    """Both wheels slow down alike, until the faster is at the limit. With no separation, only the speed is limited."""
    share = limit / np.maximum(_fastest_wheel(samples, separation), limit)
    return Samples(share * samples.speed, share * samples.turn if separation else samples.turn)


def _fastest_wheel(samples: Samples, separation: float) -> np.ndarray:
    return np.abs(samples.speed) + 0.5 * separation * np.abs(samples.turn)
