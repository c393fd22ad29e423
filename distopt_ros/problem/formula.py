"""A cost or one side of a constraint: its text, its values and its derivatives."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.errors import InputError, shorten
from ..core.linalg import ZERO, Vector, as_matrix, length
from . import expression
from .derivatives import Jet, JetFunction, compile_jet
from .parser import parse_expression, parse_inequalities

# Metres. A barrier's spring gives a little, and must not give past the edge; more shows in an optimum on the edge.
DOMAIN_MARGIN = 2e-5


class UndefinedError(ArithmeticError):
    """A formula has no finite value or derivative at a point."""


class Formula:
    """A function of position and time. As a constraint it holds where it is zero or less."""

    def __init__(self, text: str, tree: expression.Node) -> None:
        self.text = text
        self.tree = tree
        self.variables = expression.variables(tree)
        self.depends_on_time = "t" in self.variables

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    @cached_property
    def _compiled(self) -> JetFunction:
        return compile_jet(self.tree)

    def jet(self, point: Vector, time: float, rounding: float = 0.0) -> Jet:
        """Value and derivatives, with kinks rounded over `rounding` metres."""
        try:
            jet = self._compiled(point[0], point[1], point[2], time, rounding)
            if jet is not None:
                return jet
        except (ArithmeticError, ValueError):
            pass
        raise UndefinedError(f"{shorten(self.text)} is undefined at ({', '.join(f'{v:.4g}' for v in point)})")

    def values(self, points: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        """Exact values at an array of points whose last axis is x, y, z; not finite where undefined."""
        where = {"x": points[..., 0], "y": points[..., 1], "z": points[..., 2], "t": time}
        return expression.evaluate(self.tree, where) + np.zeros(points.shape[:-1])

    def rounding_errors(self, points: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        """How far floating point may have put `values` out."""
        where = {"x": points[..., 0], "y": points[..., 1], "z": points[..., 2], "t": time}
        return expression.rounding_error(self.tree, where) + np.zeros(points.shape[:-1])

    @cached_property
    def domain(self) -> list[Formula]:
        """Constraints that keep a point just inside where the formula is defined, as far as that is a convex set."""
        found = []
        for edge in dict.fromkeys(expression.domain_edges(self.tree)):
            degree = expression.degree(edge)
            if degree not in (1.0, 2.0):
                continue
            bound = Formula(f"the domain of {self.text}", expression.negated(edge))
            jet = bound.jet(ZERO, 0.0)
            curvatures = np.linalg.eigvalsh(as_matrix(jet.hessian, 3))
            steepness = length(jet.gradient) if degree == 1.0 else curvatures.max()
            if steepness > 0.0 and curvatures.min() >= 0.0:
                margin = expression.constant(DOMAIN_MARGIN * steepness)
                found.append(Formula(bound.text, expression.Node("+", (bound.tree, margin))))
        return found

    def shifted(self, offset: Vector) -> Formula:
        """The formula as a function of the meeting point, for a robot that stands at `offset` from it."""
        return Formula(self.text, expression.shifted(self.tree, dict(zip("xyz", offset)))) if any(offset) else self

    def check_dimension(self, dimension: int) -> None:
        foreign = sorted(self.variables & set("xyz"[dimension:]))
        if foreign:
            raise InputError(
                f"{shorten(self.text)} uses {foreign[0]}, but 'start' makes this a {dimension}-D problem; "
                "give 'start' a number for each axis"
            )


def parse_cost(text: str) -> Formula:
    """Raises InputError, with the text and the cause."""
    try:
        return Formula(text, parse_expression(text))
    except InputError as error:
        raise InputError(f"in {shorten(text)}: {error}") from None


def parse_constraint(text: str) -> list[Formula]:
    """One formula for each comparison: two for `0 <= x <= 5`."""
    try:
        formulas = [Formula(text, tree) for tree in parse_inequalities(text)]
    except InputError as error:
        raise InputError(f"in {shorten(text)}: {error}") from None
    if not all(formula.variables - {"t"} for formula in formulas):
        raise InputError(f"in {shorten(text)}: each comparison must involve x, y or z")
    return formulas
