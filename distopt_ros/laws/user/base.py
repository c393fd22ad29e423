"""What a user's `Protocol` and a user's `Flow` both know: their gains, and the robot's own cost and constraints."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Misuse
from ...core.linalg import Vector, as_matrix, vector
from ...problem.derivatives import Jet
from ...problem.formula import Formula
from ...problem.local import LocalProblem, barrier_jet
from ...team.wire import FURTHEST

_PADDING = {1: (0.0, 0.0), 2: (0.0,), 3: ()}  # by dimension


class _InSpace(NamedTuple):
    value: float
    gradient: np.ndarray
    hessian: np.ndarray


class Derivatives(_InSpace):
    """Of a formula at one point and time. The shapes are (n,) and (n, n) in n dimensions.

    It unpacks into `value`, `gradient` and `hessian`. The partial derivatives in time are attributes only.
    """

    _jet: Jet

    @staticmethod
    def of(jet: Jet, dimension: int) -> Derivatives:
        parts = jet.value, np.array(jet.gradient[:dimension]), np.array(as_matrix(jet.hessian, dimension))
        made = tuple.__new__(Derivatives, parts)
        made._jet = jet
        return made

    @property
    def dt_value(self) -> float:
        return self._jet.rate

    @property
    def dt_gradient(self) -> np.ndarray:
        return np.array(self._jet.drift[: len(self.gradient)])


@dataclasses.dataclass
class Frame:
    """What the formulas are evaluated in. It does not change while a call of the user's code lasts."""

    problem: LocalProblem
    dimension: int
    period: float
    clock: float = 0.0  # the t of the formulas


class _Period:
    """Unlike a property it has no setter, so a plug-in that assigns a `period` of its own gets that back."""

    def __get__(self, law: UsersLaw | None, owner: type) -> Any:
        return self if law is None else law._frame_.period


class UsersLaw:
    """Its private names are mangled or end in an underscore, so that a subclass may use any other."""

    gains: dict[str, Any] = {}  # defaults; a scenario's `gains` replace them
    name: str  # the robot's
    period = _Period()  # seconds of one tick, the same for every robot and round

    _frame_: Frame

    def cost(self, x: Any) -> Derivatives:
        """The robot's own, at x and now."""
        return self.__derivatives(self._frame_.problem.cost, x)

    @property
    def constraints(self) -> list[Callable[[Any], Derivatives]]:
        """The robot's own, each like `cost`. One holds where its value is zero or less."""
        return [functools.partial(self.__derivatives, g) for g in self._frame_.problem.constraints]

    def barrier(
        self, x: Any, weight: float, slack: float = 0.0, *, dt_weight: float = 0.0, dt_slack: float = 0.0
    ) -> Derivatives:
        """Like `cost`, for cost - weight * sum(log(slack - constraint)).

        If the weight or the slack changes with time, give its rate, and the derivatives in time include that.
        """
        frame = self._frame_
        point, weights = checked_point(x, frame.dimension, "x"), (float(weight), float(dt_weight))
        jet = barrier_jet(frame.problem, point, frame.clock, weights, (float(slack), float(dt_slack)))
        return Derivatives.of(jet, frame.dimension)

    def project(self, x: Any) -> np.ndarray:
        """The nearest point of the robot's own region."""
        frame = self._frame_
        nearest = frame.problem.region.project(checked_point(x, frame.dimension, "x"), frame.clock)
        return np.array(nearest[: frame.dimension])

    def _take_gains_(self, gains: Mapping[str, Any]) -> None:
        self.gains = copy.deepcopy({**self.gains, **gains})

    def __derivatives(self, formula: Formula, x: Any) -> Derivatives:
        frame = self._frame_
        return Derivatives.of(formula.jet(checked_point(x, frame.dimension, "x"), frame.clock), frame.dimension)


def checked_point(x: Any, dimension: int, what: str) -> Vector:
    if type(x) is np.ndarray and x.shape == (dimension,) and x.dtype.kind == "f":  # as nearly always, and much quicker
        values = x.tolist()
        if math.hypot(*values) < FURTHEST / 2.0:
            return (*values, *_PADDING[dimension])  # type: ignore[return-value]
    point = np.atleast_1d(x)
    if point.dtype.kind not in "biuf":
        raise Misuse(f"{what} must be an array of real numbers, not {type(x).__name__}")
    if point.shape != (dimension,):
        raise Misuse(f"{what} has the shape {np.shape(x)}, and must have ({dimension},)")
    if np.isnan(point).any():
        raise Misuse(f"{what} holds NaN")
    if np.abs(point).max() > FURTHEST / 2.0:
        raise Misuse(f"{what} has run off to {np.abs(point).max():.3g} m; is a gain too high?")
    return vector(point.astype(float).tolist())


def real_array(value: Any, what: str) -> np.ndarray:
    """A copy, as floats. Raises Misuse unless it is a number or an array of numbers."""
    try:
        array = np.array(value)
    except ValueError:
        raise Misuse(f"{what} has parts of unequal length") from None
    if array.dtype.kind not in "biuf":
        kind = "complex" if array.dtype.kind == "c" else type(value).__name__
        raise Misuse(f"{what} must be a real number or an array of such, not {kind}")
    return array.astype(float, copy=False)
