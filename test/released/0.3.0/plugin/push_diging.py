"""Push-DIGing (Nedic, Olshevsky and Shi, 2017): gradient tracking on a directed graph.

    u_i <- sum_j c_j (u_j - step y_j),    v_i <- sum_j c_j v_j,    x_i = u_i / v_i
    y_i <- sum_j c_j y_j + grad f_i(new x_i) - grad f_i(old x_i)

The sums are over robot i and those that it hears. Robot j shares what it has equally among itself and its listeners,
so c_j = 1 / (1 + its listeners). That leaves some robots with more than others, which the weight v_i undoes.

    distopt simulate team.yaml --plugin push_diging --protocol push_diging
"""

from __future__ import annotations

from typing import Any

import distopt_ros


class PushDiging(distopt_ros.Protocol):
    gains = {"step": 0.02}  # too high a step for the costs' curvature diverges; a low one is only slow

    def first_message(self) -> Any:
        self.gradient = self.cost(self.plan).gradient
        return self.share_out(self.plan, 1.0, self.gradient)

    def step(self, inbox: dict[str, Any]) -> Any:
        mass, weight, tracker = (sum(parts) for parts in zip(self.share, *inbox.values()))
        self.plan = mass / weight
        gradient = self.cost(self.plan).gradient
        tracker, self.gradient = tracker + gradient - self.gradient, gradient
        return self.share_out(mass, weight, tracker)

    def share_out(self, mass: Any, weight: float, tracker: Any) -> Any:
        parts = 1 + len(self.listeners)
        self.share = (mass - self.gains["step"] * tracker) / parts, weight / parts, tracker / parts
        return self.share


PROTOCOLS = {"push_diging": PushDiging}
