"""A function of the user's own, which formulas may call, with its derivatives."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError, Misuse, UndefinedError, UsersCodeError, blame, blame_in_public, definition

# The step of the central differences, for an argument of size 1. Less makes the Hessian rounding error; more bends the
# gradient. It grows as the root of a larger argument, which may be a coordinate far from the origin or a large square.
DIFFERENCE_STEP = 1e-4

Expansion = tuple[float, list[float], list[list[float]]]  # the value, the gradient and the Hessian, by argument


class FunctionError(UndefinedError, InputError, UsersCodeError):
    """A Python function has failed. Unlike the edge of a formula's domain, that is nothing to step back from."""


class PythonFunction:
    """f(u_1, ..., u_n) of numbers. Derivatives that are not given are central differences:

    df/du_i = (f(u + h e_i) - f(u - h e_i)) / 2h
    """

    def __init__(
        self,
        name: str,
        value: Callable[..., Any],
        gradient: Callable[..., Any] | None = None,
        hessian: Callable[..., Any] | None = None,
    ) -> None:
        self.name = name
        self._by_order = value, gradient, hessian

    def require_arguments(self, count: int) -> None:
        try:
            inspect.signature(self._by_order[0]).bind(*range(count))
        except TypeError as error:
            raise InputError(f"{self.name} cannot take {count} value{'s' * (count != 1)}: {error}") from None
        except ValueError:  # a built-in function has no signature
            pass

    def value(self, *arguments: float) -> float:
        return self._call(0, arguments)

    def values(self, *arguments: Any, strict: bool = False) -> np.ndarray:
        """For each element of some arrays. It is NaN where the function fails, unless that is `strict`."""

        def value(*numbers: float) -> float:
            try:
                return self._call(0, numbers) if math.isfinite(sum(numbers)) else math.nan
            except FunctionError:
                if strict:
                    raise
                return math.nan

        floats = [np.asarray(argument, float) for argument in arguments]
        return np.asarray(np.frompyfunc(value, len(floats), 1)(*floats), float)

    def expand(self, u: Sequence[float], varying: Sequence[int]) -> Expansion:
        """Only the derivatives by the `varying` arguments are worked out."""
        _, has_gradient, has_hessian = self._by_order
        steps = [DIFFERENCE_STEP * math.sqrt(max(1.0, abs(number))) for number in u]
        steps = [(number + step) - number for number, step in zip(u, steps)]  # as floating point will take them

        def at(order: int, *moves: tuple[int, float]) -> Any:
            point = list(u)
            for index, sign in moves:
                point[index] += sign * steps[index]
            return self._call(order, point)

        value, gradient, hessian = at(0), [0.0] * len(u), np.zeros((len(u), len(u)))
        if has_gradient and varying:
            for i in () if has_hessian else varying:
                hessian[i] = (at(1, (i, 1.0)) - at(1, (i, -1.0))) / (2.0 * steps[i])
            hessian = at(2) if has_hessian else hessian
            return value, at(1).tolist(), ((hessian + hessian.T) / 2.0).tolist()
        for i in varying:
            ahead, behind = at(0, (i, 1.0)), at(0, (i, -1.0))
            gradient[i] = (ahead - behind) / (2.0 * steps[i])
            hessian[i, i] = (ahead - 2.0 * value + behind) / steps[i] ** 2
        for i, j in itertools.combinations(varying, 2):
            twist = sum(a * b * at(0, (i, a), (j, b)) for a in (1.0, -1.0) for b in (1.0, -1.0))
            hessian[i, j] = hessian[j, i] = twist / (4.0 * steps[i] * steps[j])
        return value, gradient, hessian.tolist()

    def _call(self, order: int, arguments: Sequence[float]) -> Any:
        """The user's value as a float, or their derivative of this order as an array."""
        function, shape = self._by_order[order], (len(arguments),) * order
        assert function
        try:
            result = function(*arguments)
            if isinstance(result, float) and not order and math.isfinite(result):
                return float(result)
            array = np.asarray(result)
            if array.dtype.kind not in "biuf":
                raise Misuse(f"it returned {type(result).__name__}, not {'numbers' if order else 'a number'}")
            if array.shape != shape and not array.size == math.prod(shape) == 1:
                raise Misuse(f"it returned the shape {array.shape}, not {shape or 'a single number'}")
            if not np.isfinite(array).all():
                raise Misuse(f"it returned {'NaN' if np.isnan(array).any() else 'an infinite value'}")
            return array.reshape(shape).astype(float) if order else float(array.item())
        except (Exception, SystemExit) as error:
            call = f"{('', 'the gradient of ', 'the Hessian of ')[order]}{self.name}"
            numbers = ", ".join(f"{number:.4g}" for number in arguments)
            own = definition(function)
            words = f"{call}({numbers}) failed: {blame(own, error)}"
            raise FunctionError(words, f"{call} failed: {blame_in_public(own, error)}") from error
