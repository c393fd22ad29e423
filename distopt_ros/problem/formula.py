"""A cost or one side of a constraint: its text, its values and its derivatives."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..core.errors import InputError, UndefinedError, shorten
from ..core.linalg import ZERO, Vector, as_matrix, length, plus
from . import expression
from .derivatives import Jet, JetFunction, compile_jet
from .expression import Node, Symbols
from .parser import parse_expression, parse_inequalities
from .python_function import FunctionError

# Metres. A barrier's spring gives a little, and must not give past the edge; more shows in an optimum on the edge.
DOMAIN_MARGIN = 2e-5

TRAVEL, CLEARANCE = Node("travel"), Node("@clearance")  # a key of `values` may be called clearance too
DEPARTURE = ("@x", "@y", "@z")  # the parameters from which `travel` is measured; no name in a formula has an @
_STRAIGHT = Node("norm", tuple(Node("+", (Node(a), expression.negated(Node(f"@{a}")))) for a in "xyz"))


class _Program:
    """What all the bindings of one formula share."""

    def __init__(self, text: str, tree: Node) -> None:
        self._text, self._as_written = text, tree
        self.tree = expression.replaced(tree, TRAVEL, _STRAIGHT)
        self.parameters = sorted(expression.variables(self.tree) - set("xyzt"))

    @cached_property
    def jet(self) -> JetFunction:
        return compile_jet(self.tree, self.parameters)

    @cached_property
    def domain(self) -> list[Formula]:
        edges = dict.fromkeys(expression.domain_edges(self._as_written))
        return [bound for edge in edges if (bound := _within(edge, self._text))]


class Formula:
    """A function of position and time. As a constraint it holds where it is zero or less.

    It may have parameters: the robot's `values`, and the departure from which `travel` is the straight line. They are
    zero until they are `bound`, which compiles nothing.
    """

    def __init__(self, text: str, tree: Node) -> None:
        self.text = text
        self.tree = tree
        self.variables = expression.variables(tree)
        self.depends_on_time = "t" in self.variables
        self.uses_travel = TRAVEL.kind in self.variables
        self.uses_clearance = CLEARANCE.kind in self.variables
        self.bounds_only_the_place = self.uses_travel or self.uses_clearance  # on a map, as a constraint: not the way
        self._program = _Program(text, tree)
        self.arguments = (0.0,) * len(self._program.parameters)
        self._offset: Vector | None = None

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def jet(self, point: Vector, time: float, rounding: float = 0.0) -> Jet:
        """Value and derivatives, with kinks rounded over `rounding` metres."""
        x, y, z = plus(point, self._offset) if self._offset else point
        try:
            jet = self._program.jet(x, y, z, time, rounding, self.arguments)
            if jet is not None:
                return jet
        except FunctionError:
            raise
        except (ArithmeticError, ValueError):
            pass
        words = f"is undefined at ({x:.4g}, {y:.4g}, {z:.4g})"
        raise UndefinedError(f"{shorten(self.text)} {words}", f"one of its formulas {words}")

    def values(
        self,
        points: np.ndarray,
        time: float | np.ndarray = 0.0,
        travel: np.ndarray | None = None,
        clearance: np.ndarray | None = None,
        strict: bool = False,
    ) -> np.ndarray:
        """Exact values at an array of points whose last axis is x, y, z; not finite where undefined.

        `travel` holds the drive to each point, if that is not the straight line; `clearance` the metres to a wall.
        With `strict`, a Python function that fails raises FunctionError.
        """
        tree = self._program.tree if travel is None else self.tree
        values = expression.evaluate(
            tree,
            self._where(points, time)
            | {TRAVEL.kind: travel, CLEARANCE.kind: math.inf if clearance is None else clearance},
            strict,
        )
        return values + np.zeros(points.shape[:-1])

    def rounding_errors(self, points: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        """How far floating point may have put `values` out."""
        return expression.rounding_error(self._program.tree, self._where(points, time)) + np.zeros(points.shape[:-1])

    def bound(self, values: Mapping[str, float]) -> Formula:
        """The same formula with these values for some of its parameters."""
        arguments = tuple(values.get(name, old) for name, old in zip(self._program.parameters, self.arguments))
        if arguments == self.arguments:
            return self
        other = copy.copy(self)
        other.arguments = arguments
        return other

    def shifted(self, offset: Vector) -> Formula:
        """The formula as a function of the meeting point, for a robot that stands at `offset` from it."""
        if not any(offset):
            return self
        other = copy.copy(self)
        other._offset = plus(self._offset or ZERO, offset)
        return other

    @property
    def domain(self) -> list[Formula]:
        """Constraints that keep a point just inside where the formula is defined, as far as that is a convex set."""
        return self._program.domain

    def check_dimension(self, dimension: int) -> None:
        foreign = sorted(self.variables & set("xyz"[dimension:]))
        if foreign:
            raise InputError(
                f"{shorten(self.text)} uses {foreign[0]}, but 'start' makes this a {dimension}-D problem; "
                "give 'start' a number for each axis"
            )

    def _where(self, points: np.ndarray, time: float | np.ndarray) -> dict[str, Any]:
        points = points + self._offset if self._offset else points
        where = {"x": points[..., 0], "y": points[..., 1], "z": points[..., 2], "t": time}
        return where | dict(zip(self._program.parameters, self.arguments))


def _within(edge: Node, text: str) -> Formula | None:
    """edge >= a margin, if the edge is linear or a concave quadratic."""
    degree = expression.degree(edge)
    if degree not in (1.0, 2.0) or expression.variables(edge) - set("xyzt"):
        return None
    outside = Formula(f"the domain of {text}", expression.negated(edge))
    jet = outside.jet(ZERO, 0.0)
    curvatures = np.linalg.eigvalsh(as_matrix(jet.hessian, 3))
    steepness = length(jet.gradient) if degree == 1.0 else curvatures.max()
    if steepness <= 0.0 or curvatures.min() < 0.0:
        return None
    return Formula(outside.text, Node("+", (outside.tree, expression.constant(DOMAIN_MARGIN * steepness))))


def parse_cost(text: str, symbols: Symbols | None = None) -> Formula:
    """Raises InputError, with the text and the cause."""
    try:
        return Formula(text, parse_expression(text, symbols))
    except InputError as error:
        raise InputError(f"in {shorten(text)}: {error}") from None


def parse_constraint(text: str, symbols: Symbols | None = None) -> list[Formula]:
    """One formula for each comparison: two for `0 <= x <= 5`."""
    try:
        formulas = [Formula(text, tree) for tree in parse_inequalities(text, symbols)]
    except InputError as error:
        raise InputError(f"in {shorten(text)}: {error}") from None
    if not all(formula.variables & {*"xyz", TRAVEL.kind, CLEARANCE.kind} for formula in formulas):
        raise InputError(f"in {shorten(text)}: each comparison must involve x, y, z, travel or clearance")
    return formulas
