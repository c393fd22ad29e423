"""Constraints such as x*y >= 1, whose region is convex beside x >= 0 although their formula is not."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.linalg import ZERO, as_matrix, vector
from .expression import Node, constant, degree, negated
from .formula import Formula
from .region import Region

_NEGLIGIBLE = 1e-12  # of the largest curvature
_APEX = 1e-6  # metres: the two halves of a cone share this much, and no more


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
