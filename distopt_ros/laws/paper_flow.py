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

    _own: np.ndarray  # the gradient of L_i, its derivative in time, and the Hessian
    _inverses: tuple[np.ndarray, np.ndarray] | None

    @staticmethod
    def chosen(gains: Gains, robots: int) -> UserProtocol:
        return UserProtocol("paper", IdealPaperLaw, dataclasses.asdict(gains) | {"robots": robots}, is_a_users=False)

    def start(self, x: np.ndarray) -> Named:
        region, point = self._frame_.problem.region, vector(x.tolist())
        inside = point if region.outside(point, 0.0) < 0.0 else region.project(point, 0.0, START_MARGIN)
        return {"x": inside[: len(x)], "kappa": np.zeros(len(in_use(len(x))))}

    def send(self, t: float, state: Named) -> Named:
        x, weight = state["x"], self.gains["alpha"] / (t + 1.0)
        parts = barrier_derivatives(self._frame_.problem, vector(x.tolist()), t, weight, -weight / (t + 1.0), ROUNDING)
        self._own, self._inverses = np.array(parts)[in_use(len(x))], None
        return {"x": x, "nu": self._own + state["kappa"]}

    def rates(self, t: float, state: Named, neighbours: list[Neighbour]) -> Named:
        """It has no trigger, so `send` has always seen this state. Until the next, only the neighbours can change."""
        x, nu, gains, n = state["x"], self.sent["nu"], self.gains, len(state["x"])
        self._inverses = of_the_team, own = self._inverses or self._invert(nu, n)
        others_x, others_nu = (
            np.array([other[key] for other in neighbours] or [self.sent[key]]) for key in ("x", "nu")
        )
        pull = gains["beta1"] * np.tanh(gains["beta2"] * (others_x - x)).sum(axis=0)
        exchange = (gains["k"] * (others_nu - nu)).clip(-gains["c"], gains["c"]).sum(axis=0)
        return {"x": own @ pull - of_the_team @ (nu[:n] + nu[n : 2 * n]), "kappa": exchange}

    def _invert(self, nu: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrices before the Newton term, and before the consensus term."""
        of_the_team, own = nu[2 * n :].reshape(n, n), self._own[2 * n :].reshape(n, n)
        if self.gains["as_printed"]:
            return np.linalg.pinv(of_the_team), np.eye(n)
        return floored_inverse(of_the_team, np.linalg.eigvalsh(own)[0] / self.gains["robots"]), floored_inverse(
            own, 0.0
        )
