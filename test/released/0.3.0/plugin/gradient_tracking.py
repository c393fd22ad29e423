"""Gradient tracking, or DIGing (Nedic, Olshevsky and Shi, 2017), for smooth costs without constraints.

    x_i <- sum_j w_ij x_j - step y_i
    y_i <- sum_j w_ij y_j + grad f_i(new x_i) - grad f_i(old x_i)

y_i tracks the team's mean gradient. The weights are Metropolis's, w_ij = 1 / (1 + max(degree_i, degree_j)), and a
robot gives what is left to itself.

    distopt simulate team.yaml --plugin gradient_tracking --protocol gradient_tracking
"""

from __future__ import annotations

from typing import Any

import distopt_ros


class GradientTracking(distopt_ros.Protocol):
    gains = {"step": 0.05}  # too high a step for the costs' curvature diverges; a low one is only slow

    def first_message(self) -> Any:
        self.gradient = self.tracker = self.cost(self.plan).gradient
        return self.plan, self.tracker, len(self.listeners)

    def step(self, inbox: dict[str, Any]) -> Any:
        mixed_plan, mixed_tracker = self.plan, self.tracker
        for plan, tracker, degree in inbox.values():
            weight = 1.0 / (1 + max(degree, len(self.listeners)))
            mixed_plan = mixed_plan + weight * (plan - self.plan)
            mixed_tracker = mixed_tracker + weight * (tracker - self.tracker)
        self.plan = mixed_plan - self.gains["step"] * self.tracker
        gradient = self.cost(self.plan).gradient
        self.tracker, self.gradient = mixed_tracker + gradient - self.gradient, gradient
        return self.plan, self.tracker, len(self.listeners)


PROTOCOLS = {"gradient_tracking": GradientTracking}
