"""What is wrong with a base, by the matrix G from its commands to its motion that best explains the last seconds.

    (forward, sideways, up, turn)(t) = G command(t - delay)

The turn is in metres of a wheel's travel, so that a differential drive's wheels go at forward -+ turn.
"""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np

from .base_identifier import EXPLAINED, LEAST_GAIN, MISFIT_FRACTION, MOST_GAIN, USUAL_GAIN, BaseIdentifier
from .history import CommandHistory

OUTLIER = 7.0  # deviations of one pose that the step between two does not reach by chance: five of the step's own
WIDEST_ANGLE = math.radians(35.0)  # of a sound pose: below the 45 degrees by which a dead axis turns a diagonal drive
BLOCK = 0.2  # seconds in each step that is compared. Less drowns in noise; more blurs the moment of a change
LAST_BLOCKS = 3  # in which a dead wheel must have stood. Fewer drown in noise; more reach back to before it died
# Of the other wheel's travel, that a dead one may seem to make. Less misses it if the track is only guessed to a factor
# of two; more takes a wheel that is reversing for a dead one.
SEEMS_TO_TURN = 1.0 / 3.0


class Symptom(enum.Enum):
    """What a pose did that it should not have."""

    LEAP = enum.auto()
    RESET = enum.auto()  # a leap to zero
    THROWN_BACK = enum.auto()  # at the same place as before
    PUSHED = enum.auto()  # no matrix explains the motion
    LATE = enum.auto()  # a sound one does, with a longer delay than was learnt
    NO_MOTION = enum.auto()
    NO_TURN = enum.auto()
    NO_HEADING = enum.auto()  # it drives, but its heading stands still
    WRONG_WAY = enum.auto()
    MIRRORED = enum.auto()  # it turns the wrong way
    SIDEWAYS = enum.auto()
    LEFT_MOTOR = enum.auto()
    RIGHT_MOTOR = enum.auto()


class Finding(NamedTuple):
    """A symptom, and its size: in metres, m/s, radians, seconds or times, or the gain of an axis or a motor."""

    symptom: Symptom
    size: float = 0.0


def _with_motors(left: float, right: float) -> np.ndarray:
    matrix = np.eye(4)
    matrix[::3, ::3] = np.array([[left + right, right - left], [right - left, left + right]]) / 2.0
    return matrix


_SOUND = np.eye(4)
_OF_ANY_BASE = [(Finding(Symptom.MIRRORED), np.diag([1.0, side, 1.0, -1.0])) for side in (1.0, -1.0)]
_OF_A_HOLONOMIC_BASE = [(Finding(Symptom.SIDEWAYS, gain), np.diag([1.0, gain, 1.0, 1.0])) for gain in (-1.0, 0.0)]
_OF_A_DIFFERENTIAL_DRIVE = [
    *((Finding(Symptom.LEFT_MOTOR, gain), _with_motors(gain, 1.0)) for gain in (-1.0, 0.0)),
    *((Finding(Symptom.RIGHT_MOTOR, gain), _with_motors(1.0, gain)) for gain in (-1.0, 0.0)),
]


def diagnose(base: BaseIdentifier, commands: CommandHistory, since: float, noise: float) -> Finding | None:
    """None if a sound base explains the motion. The innovations have been unusual `since` that time.

    Each fault's G is tried from each moment on, after a sound one, with the gains that fit best. Of those that leave
    like residuals, the one that assumes least is taken.
    """
    table, body = np.array(base.samples)[::-1], base.body
    table = table[np.unique((table[0, 0] - table[:, 0]) // BLOCK, return_index=True)[1]][::-1].T
    if table.shape[1] < 2:
        return Finding(Symptom.PUSHED)
    units = np.array([1.0, 1.0, 1.0, body.half_track])[:, None, None]
    measured = np.diff(table[1:, None]) * units  # by axis, delay and block
    measured[1] -= body.lever * measured[3] / body.half_track
    asked = np.diff(commands.travel_over(table[0] - base.delays[:, None], table[0, -1])) * units
    is_plausible = base.delays <= base.longest_delay + BLOCK / 2.0
    usual, energy, of_noise = asked[:, is_plausible], float((measured**2).sum()), 4.0 * noise**2 * measured.shape[-1]
    assumption = 8.0 * noise**2 + MISFIT_FRACTION**2 * energy + 1e-8  # what each one must explain, in square metres

    sound, lately = _residuals(measured, asked, LEAST_GAIN)[:, -1], table[0, 1:] > since
    moved, told = (values[:, index, lately].sum(axis=-1) for values, index in ((measured, 0), (asked, base.likeliest)))
    has_driven = math.hypot(*moved[:3]) > USUAL_GAIN * math.hypot(*told[:3]) > OUTLIER * noise / 2.0
    has_no_turn = (
        abs(moved[3]) < LEAST_GAIN * abs(told[3]) + OUTLIER * noise * body.half_track < USUAL_GAIN * abs(told[3])
    )
    if has_driven and has_no_turn and (angle := _angle(moved, told)) > WIDEST_ANGLE:
        return Finding(Symptom.NO_HEADING)
    candidates = [*(_OF_A_DIFFERENTIAL_DRIVE if body.differential else _OF_A_HOLONOMIC_BASE), *_OF_ANY_BASE]
    ruled_out = _alive(measured[:, 0], noise)
    candidates = [(finding, matrix) for finding, matrix in candidates if finding not in ruled_out]
    costs: dict[Finding | None, float] = {None: sound[is_plausible].min()}
    costs[Finding(Symptom.NO_MOTION)] = min(_cost(measured, usual, np.diag([0, 0, 0, g]), assumption) for g in (0, 1))
    costs[Finding(Symptom.LATE, base.delays[sound.argmin()])] = sound.min() + assumption
    if has_driven and (angle := _angle(moved, told)) > WIDEST_ANGLE:
        turned = np.eye(4)
        turned[:3, :3] = np.outer(moved[:3], told[:3]) / math.hypot(*moved[:3]) / math.hypot(*told[:3])
        costs[Finding(Symptom.WRONG_WAY, angle)] = _cost(measured, usual, turned, assumption) + 1.5 * assumption
    for finding, matrix in candidates:
        costs[finding] = min(costs.get(finding, math.inf), _cost(measured, usual, matrix, assumption) + assumption)
    best = min(costs, key=costs.__getitem__)
    allowed = (1.0 - EXPLAINED) * (costs[None] if best else energy / 4.0) + 2.0 * of_noise + 3.0 * assumption
    return best if costs[best] < allowed else Finding(Symptom.PUSHED)


def _alive(measured: np.ndarray, noise: float) -> list[Finding]:
    """The dead motors that are ruled out, since their wheel is seen to turn.

    The gains are free, so a dead motor could also fit a base that spins on with a command that it has not replaced.
    """
    forward, _, _, turn = measured[:, -LAST_BLOCKS:]
    wheels = {Symptom.LEFT_MOTOR: np.abs(forward - turn).sum(), Symptom.RIGHT_MOTOR: np.abs(forward + turn).sum()}
    least = SEEMS_TO_TURN * max(wheels.values()) + OUTLIER * noise / 2.0
    return [Finding(symptom) for symptom, travel in wheels.items() if travel > least]


def _angle(moved: np.ndarray, told: np.ndarray) -> float:
    return math.atan2(math.hypot(*np.cross(moved[:3], told[:3])), moved[:3] @ told[:3])


def _cost(measured: np.ndarray, asked: np.ndarray, matrix: np.ndarray, of_a_change: float) -> float:
    """The least squared residual, over the delays and over the block from which this matrix holds."""
    before = _residuals(measured, asked, LEAST_GAIN)[:, :-1] + of_a_change
    after = _residuals(measured[..., ::-1], np.tensordot(matrix, asked, 1)[..., ::-1], USUAL_GAIN, of_a_change)
    after = after[:, ::-1]
    return float(min(after[:, 0].min(), (before + after[:, 1:]).min(initial=math.inf)))


def _residuals(measured: np.ndarray, modelled: np.ndarray, least_gain: float, prior: float = 0.0) -> np.ndarray:
    """For each delay, and up to each block: sum (y - g m)^2 + prior (g - 1)^2, at the best g of the drive and the turn.

    Without the prior, a dead motor with twice the turn's gain looks like a reversed one.
    """
    total = np.zeros(modelled.shape[1:])
    for y, m in ((measured[:3], modelled[:3]), (measured[3:], modelled[3:])):
        yy, ym, mm = ((a * b).sum(axis=0).cumsum(axis=-1) for a, b in ((y, y), (y, m), (m, m)))
        gain = np.clip((ym + prior) / (mm + prior + 1e-18), least_gain, MOST_GAIN)
        total += yy - 2.0 * gain * ym + gain**2 * mm + prior * (gain - 1.0) ** 2
    return total
