"""The law of Adibzadeh, Zamani, Suratgar and Menhaj, to copy and change: repaired, and as it is printed.

    L_i      = f_i - alpha/(t+1) sum_k log(-g_ik)
    nu_i     = kappa_i + (grad L_i, d/dt grad L_i, H_i)             H_i is the Hessian of L_i
    kappa_i' = -sum_j clip(k (nu_i - nu_j), -c, c)                  the paper's c sgn(nu_i - nu_j), smoothed
    r_i      = -beta1 sum_j tanh(beta2 (x_i - x_j))
    x_i'     = -nu_i3^-1 (nu_i1 + nu_i2) + H_i^-1 r_i               as printed, the last term is r_i alone

It needs strictly convex costs, convex constraints, starts inside them, and a connected, undirected graph. Link weights
are not used. The sum of the gradients falls only if sum H_i r_i = 0, which the factor H_i^-1 brings about. Without it,
the neighbours' pull takes a robot through its barrier.

    distopt compare four_agents --plugin paper_flow --protocol paper_flow --protocol paper_printed --ideal
"""

from __future__ import annotations

from typing import Any

import numpy as np

import distopt_ros

MOST_SHARE = 0.25  # of a difference in nu that one period may move along a link. More makes a sampled kappa oscillate


class PaperFlow(distopt_ros.Flow):
    gains = {"alpha": 2.0, "beta1": 5.0, "beta2": 2.0, "c": 1000.0, "k": 1000.0}

    def start(self, x: Any) -> dict[str, Any]:
        return {"kappa": np.zeros(2 * len(x) + len(x) ** 2)}

    def send(self, t: float, state: dict[str, Any]) -> dict[str, Any]:
        own = self.lagrangian(t, state["x"])
        return {"x": state["x"], "nu": state["kappa"] + np.hstack([own.gradient, own.dt_gradient, *own.hessian])}

    def rates(self, t: float, state: dict[str, Any], neighbours: list[Any]) -> dict[str, Any]:
        x, nu, gains, size = state["x"], self.sent["nu"], self.gains, len(state["x"])
        k = min(gains["k"], MOST_SHARE / self.period) if self.period else gains["k"]
        r = sum((-gains["beta1"] * np.tanh(gains["beta2"] * (x - n["x"])) for n in neighbours), 0 * x)
        exchange = sum(np.clip(k * (nu - n["nu"]), -gains["c"], gains["c"]) for n in neighbours)
        newton = np.linalg.solve(nu[2 * size :].reshape(size, size), nu[:size] + nu[size : 2 * size])
        return {"x": self.consensus(t, x, r) - newton, "kappa": -exchange}

    def lagrangian(self, t: float, x: Any) -> Any:
        weight = self.gains["alpha"] / (t + 1)
        return self.barrier(x, weight, dt_weight=-weight / (t + 1))

    def consensus(self, t: float, x: Any, r: Any) -> Any:
        return np.linalg.solve(self.lagrangian(t, x).hessian, r)


class PaperPrinted(PaperFlow):
    def consensus(self, t: float, x: Any, r: Any) -> Any:
        return r


PROTOCOLS = {"paper_flow": PaperFlow, "paper_printed": PaperPrinted}
