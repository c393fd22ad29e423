"""tvopt's prediction-correction: a distributed solver whose cost is by turns the last sample and a prediction.

There is one message round in each tick. The solver runs on from round to round with all its state, which follows a
moving optimum better than a fresh start from the last estimates.
"""

from __future__ import annotations

import contextlib
import sys
from typing import Any, NamedTuple

import numpy as np
from tvopt import costs, distributed_solvers, networks, prediction, sets

from distopt_ros.core.linalg import as_matrix
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.region import Region
from distopt_ros.scenario.graph import laplacian
from distopt_ros.scenario.model import Scenario

SOLVERS = ("dpgm", "pg_extra", "nids", "admm")
_MOST_STEPS, _SOLVED = 60, 1e-6  # of the projected gradient method that finds ADMM's proximal point; and metres
_DIVERGED = 1e4  # metres


class Setting(NamedTuple):
    """What is tuned."""

    solver: str
    step: float  # or ADMM's penalty
    corrections: int = 0  # rounds on each sample
    predictions: int = 1  # and then on the prediction of the next
    order: int = 2  # of the extrapolation; 0 for Taylor's prediction
    foresight: int = 0  # ticks ahead that the true formulas are used instead. No predictor could do better
    relaxation: float = 0.9  # ADMM's


class _Finished(Exception):
    """tvopt's solvers have no callback, so a run is ended from inside the proximal map."""


class _Moving(costs.Cost):
    """One robot's cost. tvopt keeps a point in a column."""

    def __init__(self, formula: Formula, sampling: float) -> None:
        super().__init__(sets.R(3, 1), sets.T(sampling, t_max=1e6))
        self._formula, self.smooth = formula, 2

    def gradient(self, x: np.ndarray, t: float) -> np.ndarray:
        return np.array(self._formula.jet(x.ravel().tolist(), t).gradient)[:, None]

    def hessian(self, x: np.ndarray, t: float) -> np.ndarray:
        return np.array(as_matrix(self._formula.jet(x.ravel().tolist(), t).hessian, 3))


class _Team(costs.Cost):
    """Serves as both f and g, and moves on by a tick with each round."""

    def __init__(self, scenario: Scenario, setting: Setting, ticks: int) -> None:
        super().__init__(sets.R(3, len(scenario.robots)))
        robots, self._period = scenario.robots.values(), 1.0 / scenario.team.rate
        self._setting, self._ticks, self._rounds = setting, ticks, setting.corrections + setting.predictions
        self._costs = [_Moving(robot.cost, self._rounds * self._period) for robot in robots]
        self._regions = [Region(robot.constraints) for robot in robots]
        self._predictors = [
            prediction.ExtrapolationPrediction(cost, setting.order)
            if setting.order
            else prediction.TaylorPrediction(cost)
            for cost in self._costs
        ]
        self.estimates = [np.array([robot.start for robot in robots])]
        self._new: list[np.ndarray] = []
        self._begin_round()

    def _begin_round(self) -> None:
        setting, tick = self._setting, len(self.estimates)
        sampled_at = (tick - tick % self._rounds) * self._period
        if setting.foresight or tick % self._rounds < setting.corrections:
            self._time = (tick + setting.foresight) * self._period if setting.foresight else sampled_at
            self._in_use = [cost.sample(self._time) for cost in self._costs]
            return
        self._time, self._in_use = sampled_at + self._rounds * self._period, self._predictors  # regions are not guessed
        for predictor, point in zip(self._predictors, self.estimates[-1]):
            predictor.update(sampled_at, *(() if setting.order else (point[:, None],)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([cost.gradient(point[:, None]) for cost, point in zip(self._in_use, x.T)])

    def proximal(self, x: np.ndarray, penalty: Any, i: int | None = None) -> np.ndarray:
        """ADMM asks for one robot's, of its cost and its region. The others ask for everyone's, of the regions."""
        if i is None:
            found = self._new = [self._project(index, point) for index, point in enumerate(x.T)]
        else:
            self._new.append(found := self._of_cost(i, x, penalty))
        if len(self._new) == len(self._costs):
            self.estimates.append(np.array(self._new))
            if len(self.estimates) > self._ticks or not np.abs(self.estimates[-1]).max() < _DIVERGED:
                raise _Finished
            self._new = []
            self._begin_round()
        return np.transpose(found)

    def _project(self, index: int, point: np.ndarray) -> np.ndarray:
        return np.array(self._regions[index].project(point.tolist(), self._time))

    def _of_cost(self, index: int, centre: np.ndarray, penalty: float) -> np.ndarray:
        """On the cost's quadratic model at the last estimate, which for a quadratic cost is exact."""
        last, cost = self.estimates[-1][index][:, None], self._in_use[index]
        hessian = cost.hessian(last) + np.eye(3) / penalty
        free = (last - np.linalg.solve(hessian, cost.gradient(last) + (last - centre[:, None]) / penalty)).ravel()
        point, step = self._project(index, free), 1.0 / np.abs(hessian).sum(axis=1).max()
        for _ in range(_MOST_STEPS):
            before, point = point, self._project(index, point - step * hessian @ (point - free))
            if np.abs(point - before).max() < _SOLVED:
                break
        return point


def follow(scenario: Scenario, setting: Setting, ticks: int) -> np.ndarray | None:
    """The estimates by tick, robot and axis; None if they diverge."""
    team = _Team(scenario, setting, ticks)
    problem = {"f": team, "g": team, "network": networks.Network((laplacian(scenario.neighbours) < 0).astype(float))}
    with contextlib.suppress(_Finished):
        if setting.solver == "admm":
            distributed_solvers.admm(problem, setting.step, setting.relaxation, num_iter=sys.maxsize)
        else:
            solver = getattr(distributed_solvers, setting.solver)
            solver(problem, setting.step, x_0=team.estimates[0].T, num_iter=sys.maxsize)
    return np.array(team.estimates) if len(team.estimates) > ticks else None
