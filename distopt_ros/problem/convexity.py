"""Whether a formula, or the region that it bounds, is convex. To find nothing wrong is evidence, not proof."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import ZERO, Vector, as_matrix, vector
from .expression import Node, constant, degree, negated
from .formula import Formula
from .region import Region

_SAMPLES = 1200

_NEGLIGIBLE = 1e-12  # of the largest curvature
_APEX = 1e-6  # metres: the two halves of a cone share this much, and no more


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


def in_convex_form(constraints: Sequence[Formula]) -> tuple[Formula, ...]:
    """The same region, with each such constraint written as a second-order cone."""
    return tuple(_as_cone(g, [other for other in constraints if other is not g]) or g for g in constraints)


def _as_cone(constraint: Formula, others: list[Formula]) -> Formula | None:
    """A quadratic with one negative curvature is |u|^2 + c - w^2, for linear u and w.

    With c >= 0 it holds on the two convex sheets +-w >= |(u, sqrt c)|. If the others rule one out, it means the other.
    """
    if not others or constraint.variables - set("xyz") or degree(constraint.tree) != 2.0:
        return None
    jet = constraint.jet(ZERO, 0.0)
    curvatures, axes = np.linalg.eigh(np.array(as_matrix(jet.hessian, 3)) / 2.0)
    curved = np.abs(curvatures) > _NEGLIGIBLE * np.abs(curvatures).max()
    slopes = axes.T @ jet.gradient
    if (curvatures[curved] < 0.0).sum() != 1 or np.abs(slopes[~curved]).sum() > _NEGLIGIBLE * np.abs(slopes).sum():
        return None
    shifts = slopes[curved] / (2.0 * curvatures[curved])
    centre = vector((-axes[:, curved] @ shifts).tolist())
    rest = constraint.jet(centre, 0.0).value  # c
    if rest < -_APEX * _APEX * np.abs(curvatures).max():
        return None
    sizes = np.sqrt(np.abs(curvatures[curved]))
    w, *u = (_linear(size * axis, size * shift) for size, axis, shift in zip(sizes, axes.T[curved], shifts))
    radius = Node("norm", (*u, constant(math.sqrt(max(rest, 0.0)))))
    linear = [other for other in others if degree(other.tree) == 1.0 and not other.variables - set("xyz")]
    for side in (w, negated(w)):
        far_sheet = Formula("", Node("+", (radius, side, constant(_APEX * sizes[0]))))
        if Region([*linear, far_sheet]).project_within(centre, 0.0, 0.0) is None:
            return Formula(constraint.text, Node("+", (radius, negated(side))))
    return None


def _linear(weights: np.ndarray, offset: float) -> Node:
    terms = [Node("*", (constant(weight), Node(axis))) for weight, axis in zip(weights.tolist(), "xyz") if weight]
    return Node("+", (*terms, constant(float(offset))))
