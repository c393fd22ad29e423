"""DISROPT's projected subgradient method: one message round an iteration, with step size step / k in the k-th.

The algorithm and the agents are DISROPT's, stepped together in one process. The subgradient and the projection are
ours: DISROPT 0.1.9 projects a point outside either of two half-planes on the corner where they meet, which would keep
the method from the optimum, and calls a cone solver for each projection on a disc.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import SubgradientMethod
from disropt.communicators import Communicator
from disropt.problems import Problem
from disropt.utils.graph_constructor import metropolis_hastings

from ..trial import Trial
from . import local
from .cases import Case, Robot


class _Noticeboard(Communicator):
    """Gives a robot the estimates that its neighbours posted at the start of the round."""

    def __init__(self, rank: int, posted: np.ndarray) -> None:
        self.rank, self.size, self._posted = rank, len(posted), posted

    def neighbors_exchange(self, sent: Any, in_neighbors: list[int], *_: Any) -> dict[int, np.ndarray]:
        return {index: self._posted[index] for index in in_neighbors}


class _Share(Problem):
    """One robot's problem, which is also its own objective function."""

    def __init__(self, robot: Robot) -> None:
        super().__init__()
        self._robot = robot
        self.objective_function = self

    def subgradient(self, x: np.ndarray) -> np.ndarray:
        return local.gradient(self._robot, x)

    def project_on_constraint_set(self, x: np.ndarray) -> np.ndarray:
        return local.project(self._robot, x)


def run(case: Case, trial: Trial) -> None:
    posted = case.starts.copy()
    weights = metropolis_hastings(case.adjacency)
    methods = []
    for index, robot in enumerate(case.robots):
        agent = Agent(case.neighbours(index), None, _Noticeboard(index, posted), weights[index].tolist())
        agent.set_problem(_Share(robot))
        methods.append(SubgradientMethod(agent, case.starts[index]))
    for rounds in itertools.count(1):
        for method in methods:
            method.iterate_run(stepsize=trial.step / rounds, projection=True)
        posted[:] = [method.get_result() for method in methods]
        if not trial.record(rounds, case.error(posted)):
            return
