"""Proportional-integral consensus with an integral that is sent, after Wang and Elia (2010).

    x_i' = -grad f_i - (L x)_i - (L z)_i          z_i' = (L x)_i

L is the graph's Laplacian: (L x)_i = sum_j w_ij (x_i - x_j). It needs convex, differentiable costs and a connected,
undirected graph, and knows no constraints. The sum of z stays constant, and the limit does not depend on z(0). So
neither a delay nor a restart leaves a bias.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_costs --plugin shared_integral --protocol shared_integral --ideal
"""

from __future__ import annotations

from typing import Any

import distopt_ros


class SharedIntegral(distopt_ros.Flow):
    units = {"z": "m"}

    def start(self, x: Any) -> dict[str, Any]:
        return {"z": 0 * x}

    def send(self, t: float, state: dict[str, Any]) -> dict[str, Any]:
        return {"x": state["x"], "z": state["z"]}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x_apart = sum(n.weight * (state["x"] - n["x"]) for n in neighbours)
        z_apart = sum(n.weight * (state["z"] - n["z"]) for n in neighbours)
        return {"x": -self.cost(state["x"]).gradient - x_apart - z_apart, "z": x_apart}


PROTOCOLS = {"shared_integral": SharedIntegral}
