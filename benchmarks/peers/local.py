"""What the peers ask of one robot's cost and region, answered quickly."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from distopt_ros.problem.formula import Formula

from .cases import Robot

_ROUNDING = 1e-6  # metres over which a kink is rounded for the numerical solver


def gradient(robot: Robot, point: np.ndarray) -> np.ndarray:
    """At the tip of a norm this is zero, which is a subgradient."""
    return np.array(robot.cost.jet(point.tolist(), 0.0).gradient)


def project(robot: Robot, point: np.ndarray) -> np.ndarray:
    return np.array(robot.region.project(point.tolist(), 0.0)) if robot.region.constraints else point


def is_distance(cost: Formula) -> bool:
    """Whether the cost is written as a weight times a norm, the suite's only kind with a kink."""
    return cost.tree.kind == "*" and [part.kind for part in cost.tree.parts] == ["number", "norm"]


def proximal(robot: Robot, point: np.ndarray, step: float, near: np.ndarray) -> np.ndarray:
    """argmin of step * cost(x) + |x - point|^2 / 2 over the region; `near` is a first guess."""
    if is_distance(robot.cost):
        jet = robot.cost.jet(point.tolist(), 0.0)
        weight = robot.cost.tree.parts[0].number
        shrunk = point - min(step, jet.value / weight**2) * np.array(jet.gradient)
        if robot.region.outside(shrunk.tolist(), 0.0) <= 0.0:
            return shrunk

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        jet, away = robot.cost.jet(x.tolist(), 0.0, _ROUNDING), x - point
        return step * jet.value + away @ away / 2.0, step * np.array(jet.gradient) + away

    limits = robot.region.constraints
    slack = {
        "type": "ineq",
        "fun": lambda x: [-limit.jet(x.tolist(), 0.0).value for limit in limits],
        "jac": lambda x: -np.array([limit.jet(x.tolist(), 0.0).gradient for limit in limits]),
    }
    return minimize(objective, near, jac=True, method="SLSQP", constraints=slack if limits else (), tol=1e-11).x
