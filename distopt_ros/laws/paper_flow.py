"""The protocol `paper` in continuous time, for an ideal run."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..core.linalg import vector
from ..problem.local import barrier_derivatives
from .paper import ROUNDING, START_MARGIN, Gains, floored_inverse, in_use
from .user.flow import Flow, Named, Neighbour
from .user.law import UserProtocol


class IdealPaperLaw(Flow):
    """`PaperLaw` without what only sampling needs. The sign in its estimator is smoothed, so that it can be integrated:

    kappa_i' = -sum_j clip(k (nu_i - nu_j), -c, c)
    """

    @staticmethod
    def chosen(gains: Gains, robots: int) -> UserProtocol:
        return UserProtocol("paper", IdealPaperLaw, dataclasses.asdict(gains) | {"robots": robots}, is_a_users=False)

    def start(self, x: np.ndarray) -> Named:
        region, point = self._frame_.problem.region, vector(x.tolist())
        inside = point if region.outside(point, 0.0) < 0.0 else region.project(point, 0.0, START_MARGIN)
        return {"x": inside[: len(x)], "kappa": np.zeros(len(in_use(len(x))))}

    def send(self, t: float, state: Named) -> Named:
        return {"x": state["x"], "nu": self._own(t, state["x"]) + state["kappa"]}

    def rates(self, t: float, state: Named, neighbours: list[Neighbour]) -> Named:
        x, nu, gains, n = state["x"], self.sent["nu"], self.gains, len(state["x"])
        pull, exchange = np.zeros(n), np.zeros(len(nu))
        for other in neighbours:
            pull -= gains["beta1"] * np.tanh(gains["beta2"] * (x - other["x"]))
            exchange -= (gains["k"] * (nu - other["nu"])).clip(-gains["c"], gains["c"])
        team_hessian = nu[2 * n :].reshape(n, n)
        if gains["as_printed"]:
            inverse = np.linalg.pinv(team_hessian)
        else:
            own_hessian = self._own(t, x)[2 * n :].reshape(n, n)
            inverse = floored_inverse(team_hessian, np.linalg.eigvalsh(own_hessian)[0] / gains["robots"])
            pull = floored_inverse(own_hessian, 0.0) @ pull
        return {"x": pull - inverse @ (nu[:n] + nu[n : 2 * n]), "kappa": exchange}

    def _own(self, t: float, x: np.ndarray) -> np.ndarray:
        """The gradient of L_i, its derivative in time, and the Hessian."""
        problem, weight = self._frame_.problem, self.gains["alpha"] / (t + 1.0)
        parts = barrier_derivatives(problem, vector(x.tolist()), t, weight, -weight / (t + 1.0), ROUNDING)
        return np.array(parts)[in_use(len(x))]
