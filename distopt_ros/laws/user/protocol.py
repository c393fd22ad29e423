"""The class that a user's protocol extends. It is public: docs/your-own-protocol.md describes it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Misuse
from ...core.linalg import Vector, as_matrix, vector
from ...problem.formula import Formula
from ...problem.local import LocalProblem
from ...team.wire import FURTHEST


class Derivatives(NamedTuple):
    """Of a formula at one point. The shapes are (n,) and (n, n) in n dimensions."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray


class Moment(NamedTuple):
    """All that one call of a protocol is told. It does not change while the call lasts."""

    name: str
    dimension: int
    problem: LocalProblem
    listeners: tuple[str, ...]
    round: int
    t: float
    dt: float


class Protocol:
    """One robot's update rule. Write `step`, which moves `self.plan` and returns the message for the neighbours.

    A message is a number or an array, or a tuple, list or dictionary of such.
    """

    gains: dict[str, Any] = {}  # defaults; a scenario's `gains` replace them
    synchronous = True  # step k gets every neighbour's message k - 1. Otherwise there is a step on each tick

    name: str  # the robot's
    listeners: tuple[str, ...]  # the robots that get its messages
    round: int  # the number of this step, from 1
    t: float  # the team's clock
    dt: float  # seconds since the last step

    def first_message(self) -> Any:
        """Message 0. This is also the place to set up the protocol's own state."""
        return self.plan

    def step(self, inbox: dict[str, Any]) -> Any:
        """Take the neighbours' messages, by name, and return this robot's next one."""
        raise NotImplementedError

    @property
    def plan(self) -> np.ndarray:
        """The robot's idea of the meeting point. It starts where the robot is, and the robot follows it."""
        return self.__plan

    @plan.setter
    def plan(self, x: Any) -> None:
        self.__plan = np.array(self.__point(x, "the plan")[: self.__moment.dimension])

    def cost(self, x: Any) -> Derivatives:
        """The robot's own, at x and now."""
        return self.__derivatives(self.__moment.problem.cost, x)

    @property
    def constraints(self) -> list[Callable[[Any], Derivatives]]:
        """The robot's own, each like `cost`. One holds where its value is zero or less."""
        return [lambda x, g=g: self.__derivatives(g, x) for g in self.__moment.problem.constraints]  # type: ignore[misc]

    def project(self, x: Any) -> np.ndarray:
        """The nearest point of the robot's own region."""
        moment = self.__moment
        return np.array(moment.problem.region.project(self.__point(x, "x"), moment.t)[: moment.dimension])

    def _prepare_(self, moment: Moment) -> None:
        """For the law, before each call. The other private names are mangled, so that a subclass may use any."""
        self.__moment = moment
        self.name, self.listeners = moment.name, moment.listeners
        self.round, self.t, self.dt = moment.round, moment.t, moment.dt

    def _begin_(self, gains: Mapping[str, Any], start: Vector) -> Any:
        """For the law, in place of a first step. All that a protocol is given is there before its `__init__` runs."""
        self.gains = copy.deepcopy({**self.gains, **gains})
        self.plan = start[: self.__moment.dimension]
        self.__init__()  # type: ignore[misc]
        return self.first_message()

    def __derivatives(self, formula: Formula, x: Any) -> Derivatives:
        n, jet = self.__moment.dimension, formula.jet(self.__point(x, "x"), self.__moment.t)
        return Derivatives(jet.value, np.array(jet.gradient[:n]), np.array(as_matrix(jet.hessian, n)))

    def __point(self, x: Any, what: str) -> Vector:
        return checked_point(x, self.__moment.dimension, what)


def checked_point(x: Any, dimension: int, what: str) -> Vector:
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
