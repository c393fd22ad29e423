"""Plug-ins against the same recursions outside the package, on five problems without constraints."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import distopt_ros
from distopt_ros.analysis.comparison import TOLERANCE, run_trial
from distopt_ros.scenario.graph import laplacian
from distopt_ros.sim.simulator import Simulator

ROUNDS = 60
ROUGH = {"loss": 0.3, "delay": 0.08, "jitter": 0.1}
_TEAMS = [(4, 1, "path"), (5, 2, "ring"), (6, 2, "star"), (5, 3, "complete"), (9, 2, "ring")]


class Case(NamedTuple):
    """f_i = sum_k a_ik (x_k - c_ik)^2 + log(1 + exp(x_1 - c_i1)), whose gradient is worked out here by hand."""

    graph: str
    starts: np.ndarray
    weights: np.ndarray
    centres: np.ndarray

    def scenario(self, **keys: Any) -> dict[str, Any]:
        robots = {}
        for i, (start, weights, centre) in enumerate(zip(*(table.tolist() for table in self[1:]))):
            terms = [f"{a}*({axis} - {c})^2" for axis, a, c in zip("xyz", weights, centre)]
            robots[f"r{i}"] = {"start": start, "cost": " + ".join([*terms, f"log(1 + exp(x - {centre[0]}))"])}
        return {"graph": self.graph, "robots": robots, **keys}

    def gradients(self, points: np.ndarray) -> np.ndarray:
        gradients = 2.0 * self.weights * (points - self.centres)
        gradients[:, 0] += 1.0 / (1.0 + np.exp(self.centres[:, 0] - points[:, 0]))
        return gradients

    @property
    def adjacency(self) -> np.ndarray:
        return (laplacian(distopt_ros.build(self.scenario()).neighbours) < 0.0).astype(float)


def cases() -> list[Case]:
    rng = np.random.default_rng(0)
    return [
        Case(graph, *(rng.uniform(low, high, (size, dimension)).round(2) for low, high in ((0, 4), (0.5, 1.5), (0, 4))))
        for size, dimension, graph in _TEAMS
    ]


def plain_gradient_tracking(case: Case, step: float) -> np.ndarray:
    """The iterates, by round, robot and axis."""
    degrees = case.adjacency.sum(axis=1)
    mixing = case.adjacency / (1.0 + np.maximum.outer(degrees, degrees))
    mixing += np.diag(1.0 - mixing.sum(axis=1))
    x, y, iterates = case.starts, case.gradients(case.starts), []
    for _ in range(ROUNDS):
        iterates.append(mixing @ x - step * y)
        x, y = iterates[-1], mixing @ y + case.gradients(iterates[-1]) - case.gradients(x)
    return np.array(iterates)


def iterates_of(scenario: distopt_ros.Scenario, seed: int = 0) -> np.ndarray:
    """Likewise, of a team's plans."""
    simulator, seen = Simulator(scenario, seed), {}
    while len(seen) < ROUNDS * len(scenario.robots):
        simulator.step()
        assert simulator.time < ROUNDS
        for name, tick in simulator.last.items():
            if 1 <= tick.meeting.setpoint.rounds <= ROUNDS:
                seen[tick.meeting.setpoint.rounds, name] = tick.plan[: scenario.dimension]
    return np.array([[seen[k + 1, name] for name in scenario.robots] for k in range(ROUNDS)])


def difference(case: Case, network: dict[str, float]) -> float:
    """Metres between the shipped gradient tracking and the plain loop, at worst."""
    data = case.scenario(protocol="gradient_tracking", gains={"step": 0.06}, network=network)
    ours = iterates_of(distopt_ros.build(data, plugins="gradient_tracking"))
    return float(np.abs(ours - plain_gradient_tracking(case, 0.06)).max())


class Nids(distopt_ros.Protocol):
    """Li, Shi and Yan, 2019: x <- (I + W)/2 (2 x - old x - step (grad f(x) - grad f(old x)))."""

    gains = {"step": 0.3}

    def first_message(self) -> Any:
        self.old, self.gradient = self.plan, self.cost(self.plan).gradient
        self.plan = self.plan - self.gains["step"] * self.gradient
        return self.send()

    def step(self, inbox: dict[str, Any]) -> Any:
        pulls = ((theirs - self.sent) / (1 + max(degree, len(inbox))) for theirs, degree in inbox.values())
        self.old, self.plan = self.plan, self.sent + sum(pulls) / 2.0
        return self.send()

    def send(self) -> Any:
        gradient = self.cost(self.plan).gradient
        self.sent = 2.0 * self.plan - self.old - self.gains["step"] * (gradient - self.gradient)
        self.gradient = gradient
        return self.sent, len(self.listeners)


def rounds_of_tvopt(case: Case, optimum: np.ndarray) -> int:
    from tvopt import costs, distributed_solvers, networks, sets

    errors = []

    class Team(costs.Cost):
        def gradient(self, x: np.ndarray) -> np.ndarray:  # once for each iterate, which it keeps by column
            errors.append(np.linalg.norm(x.T - optimum, axis=1).max())
            return case.gradients(x.T).T

    problem = {"f": Team(sets.R(*case.starts.T.shape)), "network": networks.Network(case.adjacency)}
    distributed_solvers.nids(problem, Nids.gains["step"], x_0=case.starts.T, num_iter=1000)
    return int(np.flatnonzero(np.array(errors) > TOLERANCE)[-1])  # its first iteration sends nothing


def measure() -> dict[str, Any]:
    rounds = []
    for case in cases():
        scenario = distopt_ros.build(case.scenario(protocol=Nids))
        trial, optimum = run_trial(scenario, 0, None), distopt_ros.check(scenario).optima[0].point
        theirs = rounds_of_tvopt(case, np.array(optimum[: scenario.dimension]))
        rounds.append(f"{trial.rounds[trial.settled_at]} against {theirs}")
    return {
        "gradient tracking from a plain loop, metres": max(difference(case, {}) for case in cases()),
        "the same at 30 % loss with delay": max(difference(case, ROUGH) for case in cases()),
        "rounds of NIDS as a plug-in against tvopt's": rounds,
    }
