"""Look for three points that show a formula not to be convex. Finding none is evidence, not proof."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector, vector
from .formula import Formula

_SAMPLES = 1200


class Witness(NamedTuple):
    """At `middle`, halfway between the two ends, the formula lies above the straight line between them."""

    first: Vector
    middle: Vector
    last: Vector
    time: float
    leaves_region: bool  # the ends meet the constraint and the middle breaks it


@functools.cache
def _chords(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Chords of many lengths, mostly in the unit box and some far beyond it, and a time for each."""
    rng = np.random.default_rng(0)
    used = np.arange(3) < dimension
    middles = rng.uniform(-1, 1, (_SAMPLES, 3)) * rng.choice([0.3, 1.0, 1.0, 3.0], (_SAMPLES, 1))
    halves = rng.normal(size=(_SAMPLES, 3)) * 10 ** rng.uniform(-2.0, -0.2, (_SAMPLES, 1))
    return np.stack([middles - halves, middles, middles + halves]) * used, rng.uniform(0, 60, _SAMPLES)


def find_witness(
    formula: Formula, within: Sequence[Formula], centre: Vector, reach: float, dimension: int
) -> Witness | None:
    """Try chords around `centre` whose ends meet the constraints `within`: elsewhere the formula does not matter."""
    chords, times = _chords(dimension)
    points = np.asarray(centre) + reach * chords
    with np.errstate(all="ignore"):
        values = formula.values(points, times)
        excess = values[1] - (values[0] + values[2]) / 2.0
        finite = np.isfinite(values).all(axis=0)
        typical = np.median(np.abs(values[1, finite])) if finite.any() else 0.0
        bulges = finite & (excess > 1e-10 * (np.abs(values).sum(axis=0) + typical))
        if bulges.any():  # far from the origin, a small value is the difference of large ones
            bulges &= excess > 2.0 * formula.rounding_errors(points, times).sum(axis=0)
        for constraint in within if bulges.any() else ():
            bulges &= (constraint.values(points[::2], times) <= 0.0).all(axis=0)
        leaves = bulges & (values[0] <= 0.0) & (values[2] <= 0.0) & (values[1] > 0.0)
    if not bulges.any():
        return None
    best = int(np.argmax(np.where(leaves if leaves.any() else bulges, excess, -np.inf)))
    first, middle, last = (vector(point) for point in points[:, best].tolist())
    return Witness(first, middle, last, float(times[best]) if formula.depends_on_time else 0.0, bool(leaves[best]))
