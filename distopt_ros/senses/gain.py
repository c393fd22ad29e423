"""The gain from commanded motion to measured motion, by least squares that allow for one correction of the pose."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence

import numpy as np

from ..core.linalg import Vector, dot, length

# A sound base. The limits are wide, for slip, for a base that saturates below `max_speed`, and for a guard that passes
# on a tenth of each command. Narrower ones stop such a robot; wider ones let a fault drive further.
LEAST_GAIN, MOST_GAIN = 0.05, 2.0
# Below this gain the motion is suspect until it is significant. Less lets a tracker that has frozen, but still
# jitters, drive further; more stops a noisy robot in a slow zone.
USUAL_GAIN = 0.25
WIDEST_ANGLE = math.radians(35.0)  # below the 45 degrees by which a dead axis turns a diagonal drive
# Standard errors by which the gain must lie outside those limits. Fewer give false alarms in noise; more take longer.
SIGNIFICANCE = 2.5


class Misfit(enum.Enum):
    """How the measured motion differs from the commanded one."""

    TOO_LITTLE = enum.auto()
    TOO_MUCH = enum.auto()
    TURNED = enum.auto()


def is_plausible(measured: Vector, commanded: Vector) -> bool:
    """The quick test, on two displacements alone."""
    size, wanted = length(measured), length(commanded)
    aligned = dot(measured, commanded) >= math.cos(WIDEST_ANGLE) * size * wanted
    return aligned and USUAL_GAIN * wanted <= size <= MOST_GAIN * wanted


def misfit(measured: Sequence[Vector], commanded: Sequence[Vector], noise: float) -> tuple[Misfit, float] | None:
    """Fit p_k = a + b s_k + c [k >= j], where s_k is the commanded progress, for each j and for none.

    The step c takes up a localiser's correction at an unknown moment j. There is a misfit only if the slope b is
    significantly unsound whichever j is taken. Also returns the angle of b from the commanded direction.
    `noise` is the pose's standard deviation on each axis, in metres.
    """
    points, reckoned = np.array(measured) - measured[0], np.array(commanded) - commanded[0]
    progress = reckoned @ (reckoned[-1] / np.linalg.norm(reckoned[-1]))
    spread = _pooled_products(progress, progress[:, None])
    if spread.min() <= 0.0:  # a single step could be all of it
        return None
    slopes, expected = (_pooled_products(progress, values) / spread for values in (points, reckoned))
    sizes, units = np.linalg.norm(slopes, axis=1), np.linalg.norm(expected, axis=1)
    angles = np.arccos(np.clip((slopes * expected).sum(axis=1) / np.maximum(sizes * units, 1e-12), -1.0, 1.0))
    # The distance of each gain from the sound sector.
    gains, beyond = sizes / units, np.maximum(angles - WIDEST_ANGLE, 0.0)
    along = gains * np.cos(beyond)
    error = SIGNIFICANCE * noise / np.sqrt(spread[:, 0]) + 1e-9
    least = LEAST_GAIN if np.median(along - error) > 0.0 else USUAL_GAIN
    if (np.hypot(along - np.clip(along, least, MOST_GAIN), gains * np.sin(beyond)) <= error).any():
        return None
    gain, angle = float(np.median(gains)), float(np.median(angles))
    if gain > MOST_GAIN:
        return Misfit.TOO_MUCH, angle
    return Misfit.TURNED if gain > USUAL_GAIN and angle > WIDEST_ANGLE else Misfit.TOO_LITTLE, angle


def _pooled_products(s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """sum (s - mean s)(v - mean v), with the means taken apart before and after each split. The last has no split."""
    count = np.arange(1, len(s) + 1)[:, None]
    s_before, v_before = np.cumsum(s)[:, None], np.cumsum(values, axis=0)
    after = (s_before[-1] - s_before) * (v_before[-1] - v_before) / np.maximum(len(s) - count, 1)
    return s @ values - s_before * v_before / count - after
