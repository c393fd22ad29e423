"""tvopt's NIDS, with its own network and Metropolis weights: one message round an iteration.

It minimises the sum of f_i + g_i, by the gradient of f_i and the proximal map of g_i. g_i is the robot's region.
A cost with a kink has no Lipschitz gradient, so it goes into g_i too.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from typing import Any

import numpy as np
from tvopt import costs, distributed_solvers, networks, sets

from ..trial import Trial
from . import local
from .cases import Case


class _Finished(Exception):
    """tvopt's solvers have no callback, so a trial is ended from inside the proximal map."""


class _Team(costs.Cost):
    """Serves as both f and g. tvopt keeps a robot's estimate in a column."""

    def __init__(self, case: Case, trial: Trial) -> None:
        super().__init__(sets.R(3, case.size))
        self._case, self._trial = case, trial
        self._kinked = [local.is_distance(robot.cost) for robot in case.robots]
        self._estimates = case.starts
        self._rounds = itertools.count(0)  # the first iteration sends nothing

    def gradient(self, x: np.ndarray) -> np.ndarray:
        team = zip(self._case.robots, self._kinked, x.T)
        return np.array([np.zeros(3) if kinked else local.gradient(robot, point) for robot, kinked, point in team]).T

    def proximal(self, x: np.ndarray, penalty: Any) -> np.ndarray:
        self._estimates = np.array(
            [
                local.proximal(robot, point, self._trial.step, last) if kinked else local.project(robot, point)
                for robot, kinked, point, last in zip(self._case.robots, self._kinked, x.T, self._estimates)
            ]
        )
        if not self._trial.record(next(self._rounds), self._case.error(self._estimates)):
            raise _Finished
        return self._estimates.T


def run(case: Case, trial: Trial) -> None:
    team = _Team(case, trial)
    problem = {"f": team, "g": team, "network": networks.Network(case.adjacency)}
    with contextlib.suppress(_Finished):
        distributed_solvers.nids(problem, trial.step, x_0=case.starts.T, num_iter=sys.maxsize)
