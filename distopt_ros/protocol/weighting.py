"""The weights of the `tree` protocol's barrier, springs and proximal term, in the team's own unit of cost."""

from __future__ import annotations

from ..core.linalg import Symmetric, Vector, length
from ..problem.formula import Formula
from .model import Weights
from .relaxation import Relaxation

# Of the optimum's travel in a tick: the least delta in the barrier's weight. Less clings to a boundary; more shuns it.
TRACKING_WIDTH = 0.8

# A robot's cost scale h_i is its cost's mean curvature, plus its slope over a length, which linear costs need.
SLOPE_LENGTH = 3.0  # metres. Shorter makes the barrier heavy against linear costs, and longer too light
SCALE_ROUNDING = 1.0  # metres; broad, because a kink has no useful curvature
LEAST_SCALE = 1e-60  # for a team whose costs are all constant

# The springs' cap, as multiples of the team's summed cost scale.
STIFFNESS = 100.0  # square metres, over delta^2. Lower lets plans stray outside; higher stalls a start outside
MOST_STIFFNESS = 1e6  # lower leaves a violation at the end; higher, and the summed Hessian loses its digits

# The proximal weight, as multiples of the mean cost scale. Higher creeps along flat costs; lower leaps along them.
PROXIMAL = 0.01  # for each metre of delta
LEAST_PROXIMAL = 1e-4
PROXIMAL_RANGE = 300.0  # metres from the start at which it has halved, so that no minimum soon shows as such


class Weighting:
    """mu = h delta^2, where h is the team's mean cost scale, in cost per square metre. So its unit drops out."""

    def __init__(self, dimension: int, period: float) -> None:
        self.own_scale = self.others_scale = 0.0  # h_i, and the sum of the other robots'
        self.scale = LEAST_SCALE  # h
        self.head_count = 1.0
        self.relaxation = Relaxation(dimension)
        self._dimension, self._period = dimension, period
        self._hessian: Symmetric | None = None  # the team's, at the last step
        self._proximal = 0.0  # the robot's own weight then

    def hear(self, others_scale: float, head_count: float) -> bool:
        """Return whether the team has changed."""
        has_changed = head_count != self.head_count
        self.others_scale, self.head_count = others_scale, head_count
        return has_changed

    def take_scale(self, cost: Formula, point: Vector, time: float) -> None:
        jet = cost.jet(point, time, SCALE_ROUNDING)
        xx, _, _, yy, _, zz = jet.hessian
        self.own_scale = abs(xx + yy + zz) / self._dimension + length(jet.gradient) / SLOPE_LENGTH
        self.scale = max((self.others_scale + self.own_scale) / self.head_count, LEAST_SCALE)

    def weights(self, delta: float, from_start: float, speed: float) -> Weights:
        """For a point that is so many metres `from_start`, and moves at this `speed`."""
        stiffness = self.scale * self.head_count * min(STIFFNESS / (delta * delta), MOST_STIFFNESS)
        scale, width = self.scale * self.relaxation.factor, max(delta, TRACKING_WIDTH * speed * self._period)
        proximal = scale * max(PROXIMAL * delta, LEAST_PROXIMAL) / (1.0 + from_start / PROXIMAL_RANGE)
        return Weights(scale * width * width, stiffness, proximal)

    def note_step(self, hessian: Symmetric | None, weights: Weights) -> None:
        self._hessian, self._proximal = hessian, weights.proximal

    def relax(self, point: Vector) -> bool:
        """Lighten the weights if the last step was mostly theirs; return whether that was so."""
        team_proximal = self._proximal * self.head_count
        return self._hessian is not None and self.relaxation.relax(self._hessian, team_proximal, point)
