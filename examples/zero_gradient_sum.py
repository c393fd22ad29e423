"""The zero-gradient-sum flow, after Lu and Tang (2012).

    x_i' = -H_i^-1 (L x)_i          x_i(0) = argmin f_i

H_i is the Hessian of f_i, and (L x)_i = sum_j w_ij (x_i - x_j). It needs strongly convex, twice differentiable costs
and a fixed, connected, undirected graph. It knows no constraints.

The sum of the gradients never changes, so the robots agree on the optimum only if that sum starts at zero. An ideal run
puts each robot at its own minimum. At any other level, you must: from other starts the team meets at a wrong point.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin zero_gradient_sum --protocol zero_gradient_sum --ideal
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import root

import distopt_ros


class ZeroGradientSum(distopt_ros.Flow):
    units = {"gradient": "cost/m"}

    def start(self, x: Any) -> dict[str, Any]:
        minimum = root(lambda point: self.cost(point)[1:], x, jac=True)  # of the gradient, whose Jacobian is H
        if not np.allclose(minimum.fun, 0.0, atol=1e-6):
            raise ValueError("no minimum of the robot's own cost was found; is it strongly convex?")
        return {"x": minimum.x}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, own = state["x"], self.cost(state["x"])
        apart = sum((n.weight * (x - n["x"]) for n in neighbours), 0 * x)
        return {"x": -np.linalg.solve(own.hessian, apart), "gradient": own.gradient}


PROTOCOLS = {"zero_gradient_sum": ZeroGradientSum}
