"""Write a robot's formulas in DISROPT's own functions, in the forms that its solvers know to be convex."""

from __future__ import annotations

import functools
import operator
from typing import Any

import cvxpy
import numpy as np
from disropt.functions import AffineForm, Exp, Logistic, Norm, Variable
from disropt.functions.affine_form import aggregate_affine_form
from disropt.problems import Problem

from distopt_ros.problem.expression import Node, constant

from .cases import Robot


def share_one_variable() -> None:
    """Make DISROPT 0.1.9 work with current CVXPY.

    DISROPT hands CVXPY a new variable, with the same id, for each term. CVXPY counts them as different unknowns and
    then fails on distance costs. With one variable the problem is the same, and smaller.
    """
    variable = functools.cache(cvxpy.Variable)
    Variable._to_cvxpy = lambda self: variable(self.input_shape[0])


def disropt_problem(robot: Robot, dimension: int) -> Problem:
    position = Variable(dimension)
    cost = _function(robot.cost.tree, position)
    return Problem(cost, [_function(limit.tree, position) <= 0.0 for limit in robot.region.constraints])


def _function(node: Node, position: Variable) -> Any:
    axes = np.eye(position.input_shape[0])

    def length(parts: list[Node]) -> Any:
        return Norm(aggregate_affine_form([_function(part, position) for part in parts]))

    match node:
        case Node("number", _, number):
            return AffineForm(position, np.zeros((len(axes), 1)), np.array([[number]]))
        case Node("x" | "y" | "z" as axis):
            return AffineForm(position, axes[:, ["xyz".index(axis)]])
        case Node("+", terms):
            return functools.reduce(operator.add, [_function(term, position) for term in terms])
        case Node("*", (Node("number", _, factor), other)):
            return factor * _function(other, position)
        case Node("^", (base, Node("number", _, exponent))):
            inner = _function(base, position)
            return inner @ inner if exponent == 2.0 and inner.is_affine else inner**exponent
        case Node("norm", parts):
            return length(list(parts))
        case Node("sqrt", (Node("+", squares),)):
            return length([_root(square) for square in squares])
        case Node("logaddexp", (Node("number", _, 0.0), exponent)):
            return Logistic(_function(exponent, position))
        case Node("exp", (exponent,)):
            return Exp(_function(exponent, position))
    raise NotImplementedError(f"no DISROPT function is known for this use of {node.kind!r}")


def _root(square: Node) -> Node:
    match square:
        case Node("number", _, number):
            return constant(number**0.5)
        case Node("^", (base, Node("number", _, 2.0))):
            return base
    raise NotImplementedError("DISROPT can take the root only of a sum of squares")
