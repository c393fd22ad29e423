"""Proportional-integral consensus with an integral that is not sent, after Kia, Cortes and Martinez (2015).

    x_i' = -alpha grad f_i - beta (L x)_i - v_i          v_i' = alpha beta (L x)_i,  v_i(0) = 0

(L x)_i = sum_j w_ij (x_i - x_j). It converges exponentially for strongly convex costs with Lipschitz gradients, on a
connected graph or a balanced directed one. It knows no constraints.

It rests on sum v = 0. If that sum becomes s, the team ends where alpha sum grad f_i = -s. So a delay, or a robot that
restarts alone, leaves a bias for good.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin private_integral --protocol private_integral --ideal
"""

from __future__ import annotations

from typing import Any

import distopt_ros


class PrivateIntegral(distopt_ros.Flow):
    gains = {"alpha": 1.0, "beta": 1.0}  # of the gradient, and of consensus
    units = {"v": "m/s"}

    def start(self, x: Any) -> dict[str, Any]:
        return {"v": 0 * x}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, alpha, beta = state["x"], self.gains["alpha"], self.gains["beta"]
        apart = sum(n.weight * (x - n["x"]) for n in neighbours)
        return {"x": -alpha * self.cost(x).gradient - beta * apart - state["v"], "v": alpha * beta * apart}


PROTOCOLS = {"private_integral": PrivateIntegral}
