"""A zero-gradient-sum flow that arrives at a time T of your choice, from any start, after arXiv 2310.18915.

    s_i  = grad f_i + p_i                         mu = h / (T - t)
    x_i' = -mu H_i^-1 (s_i + c (L x)_i)           p_i' = mu c (L x)_i,  p_i(0) = 0

H_i is the Hessian of f_i, and (L x)_i = sum_j w_ij (x_i - x_j). It needs strongly convex costs and a connected,
undirected graph, and knows no constraints. The sum of p stays zero, and s_i = s_i(0) (1 - t/T)^h. Speeds should stay
bounded if h >= 1 and h c lambda2 is at least the largest Hessian.

mu has a pole at T. Here it stops growing just before that, so that a run can go on.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin prescribed_time --protocol prescribed_time --ideal
"""

from __future__ import annotations

from typing import Any

import numpy as np

import distopt_ros

# T - t is taken to be at least so many seconds, and so many periods. Less makes the last steps unstable.
LEAST_SECONDS, LEAST_PERIODS = 1e-3, 20


class PrescribedTime(distopt_ros.Flow):
    gains = {"T": 5.0, "h": 2.0, "c": 4.0}
    units = {"p": "cost/m", "s": "cost/m"}

    def start(self, x: Any) -> dict[str, Any]:
        return {"p": 0 * x}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, own = state["x"], self.cost(state["x"])
        mu = self.gains["h"] / max(self.gains["T"] - t, LEAST_SECONDS, LEAST_PERIODS * self.period)
        pull, s = self.gains["c"] * sum(n.weight * (x - n["x"]) for n in neighbours), own.gradient + state["p"]
        return {"x": -mu * np.linalg.solve(own.hessian, s + pull), "p": mu * pull, "s": s}


PROTOCOLS = {"prescribed_time": PrescribedTime}
