"""Message rounds and arrival times of our protocols on the published cases.

A round is counted as the peers' are: all robots tick at once, so news moves one hop in a round. With unaligned
ticks, as in a real fleet, news often moves two.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from distopt_ros import build
from distopt_ros.core.linalg import as_matrix, vector
from distopt_ros.laws.paper import ROUNDING
from distopt_ros.sim.simulator import Simulator

from .teams import ANSWERS, case
from .trial import Trial

PAPER_CAP = 2000  # rounds
_PAPER_LARGEST = 8  # robots
_PAPER_ALPHAS = (10.0, 1.0, 0.1, 0.01)  # times the mean curvature of the costs
_PAPER_SHARES = (0.8, 0.2)  # of the fastest consensus
_THERE = 0.01  # metres


def measure() -> dict[str, Any]:
    return {name: _case(name) for name in ANSWERS}


def _case(name: str) -> dict[str, Any]:
    data, optimum = case(name), np.array(vector(ANSWERS[name]["optimum"]))
    results = {
        "tree": _rounds(data, optimum, 3000, aligned=True).summary(3000),
        "tree, unaligned": _rounds(data, optimum, 3000, aligned=False).summary(3000),
        "arrival": _arrival(data, optimum),
    }
    if len(data["robots"]) <= _PAPER_LARGEST and (trials := _paper_trials(data | {"protocol": "paper"}, optimum)):
        results["paper"] = min(trials, key=Trial.rank).summary(PAPER_CAP)
    return results


def _paper_trials(data: dict[str, Any], optimum: np.ndarray) -> list[Trial]:
    """Gains in the case's own unit of cost, with consensus near the fastest that the rate allows.

    There are none where a cost is not strictly convex.
    """
    scenario, trials = build(data), []
    jets = [robot.cost.jet(vector(optimum.tolist()), 0.0, ROUNDING) for robot in scenario.robots.values()]
    curvatures = [np.linalg.eigvalsh(as_matrix(jet.hessian, scenario.dimension))[0] for jet in jets]
    if min(curvatures) <= 1e-6 * max(curvatures):
        return []
    fastest = scenario.team.rate * min(curvatures) / (2.0 * max(map(len, scenario.neighbours.values())))
    for alpha, share in itertools.product(_PAPER_ALPHAS, _PAPER_SHARES):
        gains = {"alpha": alpha * np.mean(curvatures), "beta1": min(share * fastest / 0.1, 1e9), "beta2": 0.1, "c": 1e9}
        cap = min([trial.rounds or PAPER_CAP for trial in trials], default=PAPER_CAP)
        trials.append(_rounds(data | {"gains": gains}, optimum, cap, aligned=True, step=alpha))
    return trials


def _rounds(data: dict[str, Any], optimum: np.ndarray, cap: int, aligned: bool, step: float = 0.0) -> Trial:
    simulator, trial = Simulator(build(data), aligned=aligned), Trial(step, cap)
    while True:
        simulator.step()
        error = max(math.dist(row[4:], optimum) for row in simulator.recording.latest)
        if not trial.record(len(trial.errors) + 1, error):
            return trial


def _arrival(data: dict[str, Any], optimum: np.ndarray) -> float:
    """The time until every body stays within 1 cm, over that of the longest straight drive at full speed."""
    simulator = Simulator(build(data))
    simulator.run()
    distances = np.linalg.norm(simulator.recording.positions - optimum, axis=-1).max(axis=1)
    arrived_at = simulator.recording.times[np.flatnonzero(distances > _THERE)[-1] + 1]
    return float(arrived_at / ((distances[0] - _THERE) / data["defaults"]["max_speed"]))
