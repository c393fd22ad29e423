"""Consensus by signs with gains that grow, for costs that move, after Rahili and Ren (2017).

    x_i'  = -sum_j b_ij sgn(x_i - x_j) - H_i^-1 (tau grad f_i + d/dt grad f_i)
    b_ij' = |x_i - x_j|_1,  b_ij(0) = b0

H_i is the Hessian of f_i, and d/dt is the partial derivative. All robots must have the same Hessian, or they agree on a
wrong point. Their Newton terms may differ only by a bounded amount, and the graph is fixed, connected and undirected.
It knows no constraints.

The sum of the gradients falls as exp(-tau t) from the first instant. Sampled slowly, the signs chatter, the chatter
feeds the gains, and the law diverges.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin adaptive_signs --protocol adaptive_signs --ideal --step 0.0005 --duration 8
"""

from __future__ import annotations

from typing import Any

import numpy as np

import distopt_ros


class AdaptiveSigns(distopt_ros.Flow):
    gains = {"tau": 1.0, "b0": 1.0}  # per second, and m/s
    units = {"b": "m/s"}

    def start(self, x: Any) -> dict[str, Any]:
        return {"b": np.full(len(self.linked), self.gains["b0"])}  # one for each link

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, own, growth = state["x"], self.cost(state["x"]), np.zeros(len(self.linked))
        u = -np.linalg.solve(own.hessian, self.gains["tau"] * own.gradient + own.dt_gradient)
        for n in neighbours:
            link = self.linked.index(n.name)
            u -= state["b"][link] * np.sign(x - n["x"])
            growth[link] = np.abs(x - n["x"]).sum()
        return {"x": u, "b": growth}


PROTOCOLS = {"adaptive_signs": AdaptiveSigns}
