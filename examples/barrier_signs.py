"""Signs weighed by the Hessian of a barrier, for costs and constraints that move, after Sun and Ren (2020).

    B_i  = f_i - exp(-a t) sum_k log(sigma - g_ik),    sigma = sigma0 exp(-a t)
    x_i' = -(Hessian of B_i)^-1 (grad B_i + d/dt grad B_i + beta sum_j w_ij sgn(x_i - x_j))

d/dt is the partial derivative. It needs strongly convex costs, convex constraints g_ik <= 0 with an interior, and
starts at which g_ik < sigma0. The Hessians may differ. beta must exceed the force that a link has to carry: on a path,
the largest partial sum of the gradients at the optimum.

The sum of grad B_i falls as exp(-t). A robot may be outside its region by sigma. Sampled, it chatters by about beta
times the period over the Hessian.

The equations are not checked against the original paper, so read that before you cite this as its law.

    distopt simulate four_agents --plugin barrier_signs --protocol barrier_signs --ideal --step 0.0002 --duration 9
"""

from __future__ import annotations

from typing import Any

import numpy as np

import distopt_ros


class BarrierSigns(distopt_ros.Flow):
    gains = {"beta": 30.0, "a": 0.5, "sigma0": 1.0}  # a faster fade a needs a shorter step
    units = {"gradient": "cost/m"}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, a = state["x"], self.gains["a"]
        weight = np.exp(-a * t)
        sigma = self.gains["sigma0"] * weight
        own = self.barrier(x, weight, sigma, dt_weight=-a * weight, dt_slack=-a * sigma)
        pull = self.gains["beta"] * sum(n.weight * np.sign(x - n["x"]) for n in neighbours)
        return {"x": -np.linalg.solve(own.hessian, own.gradient + own.dt_gradient + pull), "gradient": own.gradient}


PROTOCOLS = {"barrier_signs": BarrierSigns}
