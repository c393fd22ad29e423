"""The law of private_integral.py with broadcasts on events, after Kia, Cortes and Martinez (2015).

    x_i' = -alpha grad f_i - beta (L y)_i - v_i          v_i' = alpha beta (L y)_i,  v_i(0) = 0

y_i is the x that robot i last sent, and (L y)_i = sum_j w_ij (y_i - y_j). It sends again when

    4 (sum_j w_ij) |y_i - x_i|^2  >  sum_j w_ij |y_i - y_j|^2 + epsilon^2

It needs strongly convex costs and a connected, undirected graph, and knows no constraints. The sum of v stays zero,
broadcasts keep apart in time, and the error that is left is proportional to epsilon.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin triggered_integral --protocol triggered_integral --ideal --step 0.005
"""

from __future__ import annotations

from typing import Any

import distopt_ros


class TriggeredIntegral(distopt_ros.Flow):
    gains = {"alpha": 1.0, "beta": 1.0, "epsilon": 0.01}  # epsilon is in metres; less is more exact, and sends more
    units = {"v": "m/s"}

    def start(self, x: Any) -> dict[str, Any]:
        return {"v": 0 * x}

    def trigger(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> bool:
        y = self.sent["x"]
        moved = sum(n.weight for n in neighbours) * sum((y - state["x"]) ** 2)
        spread = sum(n.weight * sum((y - n["x"]) ** 2) for n in neighbours)
        return 4 * moved > spread + self.gains["epsilon"] ** 2

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        alpha, beta = self.gains["alpha"], self.gains["beta"]
        apart = sum(n.weight * (self.sent["x"] - n["x"]) for n in neighbours)
        return {"x": -alpha * self.cost(state["x"]).gradient - beta * apart - state["v"], "v": alpha * beta * apart}


PROTOCOLS = {"triggered_integral": TriggeredIntegral}
