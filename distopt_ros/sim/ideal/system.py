"""A team's flows, stacked into one system of differential equations, y' = f(t, y)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.linalg import minus, plus, vector
from ...laws.law import HORIZON, Signals
from ...laws.user.base import Frame
from ...laws.user.flow import Neighbour
from ...laws.user.flow_instance import FlowError, FlowInstance
from ...laws.user.law import UserProtocol
from ...problem.local import LocalProblem
from ...problem.own_problem import OwnProblem
from ...scenario import graph
from ...scenario.model import Scenario

# Of a state's size, for the differences that make the Jacobian. Less drowns in rounding; more jumps a near barrier.
_NUDGE = 1e-8

_Senders = list[list[tuple[int, str, float]]]  # for each robot: the place, the name and the weight of those it hears


class StackedFlows:
    """y holds each robot's vector in turn. Any method may raise FlowError, and `culprit` is then whose law that was."""

    def __init__(self, scenario: Scenario, names: Sequence[str], protocol: UserProtocol, period: float) -> None:
        """`period` is the Euler step, or 0."""
        self.names, self.culprit = list(names), ""
        self.weights = scenario.weights_of(names[0])  # all robots' take their turns together
        self.x = np.empty((0, scenario.dimension), int)  # where each robot's x lies in y
        self._scenario, self._parts = scenario, list[slice]()
        self.instances = [
            FlowInstance(
                protocol, Frame(self._problem(name), scenario.dimension, period), name, scenario.neighbours[name]
            )
            for name in names
        ]
        self._graphs = [self._senders(scenario.neighbours, turn) for turn in range(len(self.weights.graphs))]
        self._first = np.empty(0)

    def start(self) -> np.ndarray:
        """y at t = 0."""
        vectors, n = [], self._scenario.dimension
        for i, name in enumerate(self.names):
            robot = self._scenario.robots[name]
            vectors.append(self._instance(i).start(np.array(minus(robot.start, robot.offset)[:n])))
        ends = np.cumsum([0, *map(len, vectors)]).tolist()
        self._parts, self.x = list(map(slice, ends, ends[1:])), np.add.outer(ends[:-1], range(n))
        self._first = np.concatenate(vectors)
        return self._first

    def rates(self, t: float, y: np.ndarray, turn: int, is_triggered: bool = False) -> np.ndarray:
        """Every robot sends; or if the run `is_triggered`, those whose triggers fire on what they had heard before."""
        senders, own = self._graph(turn, y), [y[part] for part in self._parts]
        for instance in self.instances:
            instance.frame.clock = t
        sending: Sequence[int] = range(len(own))
        if is_triggered:
            sending = [i for i in sending if self._instance(i).fires(t, own[i], self._neighbours(senders[i]))]
        for i in sending:
            self._instance(i).send(t, own[i])
        return np.concatenate([self._instance(i).rates(t, own[i], self._neighbours(s)) for i, s in enumerate(senders)])

    def jacobian(self, t: float, y: np.ndarray, turn: int) -> Any:
        """df/dy as a sparse matrix. A robot's state reaches only its listeners, so the work grows with the links."""
        from scipy.sparse import csc_matrix

        base, senders, own = self.rates(t, y, turn), self._graph(turn, y), [y[part].copy() for part in self._parts]
        reached = [[j] for j in range(len(own))]
        for i, heard in enumerate(senders):
            for j, _, _ in heard:
                reached[j].append(i)
        slopes, rows, everywhere = [], [], np.arange(len(y))
        for j, values in enumerate(own):
            places = np.concatenate([everywhere[self._parts[i]] for i in reached[j]])
            for k, (value, first) in enumerate(zip(values.tolist(), self._first[self._parts[j]].tolist())):
                values[k] += max(_NUDGE * max(1.0, abs(value - first)), 100.0 * math.ulp(value))
                self._instance(j).send(t, values)
                found = [self._instance(i).rates(t, own[i], self._neighbours(senders[i])) for i in reached[j]]
                slopes.append((np.concatenate(found) - base[places]) / (values[k] - value))
                rows.append(places)
                values[k] = value
            self._instance(j).send(t, values)
        starts = np.cumsum([0, *map(len, rows)])
        return csc_matrix((np.concatenate(slopes), np.concatenate(rows), starts), shape=(len(y), len(y)))

    def require_near(self, t: float, y: np.ndarray) -> None:
        x, first = y[self.x], self._first[self.x]
        if not np.abs(x - first).max() < HORIZON:
            for i in range(len(x)):
                self._instance(i).require_near(t, x[i], first[i])

    def signals(self, t: float, y: np.ndarray, rates: np.ndarray) -> list[Signals]:
        """After a call of `rates`, with what that has returned."""
        return [self._instance(i).signals(t, y[part], rates[part]) for i, part in enumerate(self._parts)]

    def failure(self, t: float, words: str) -> FlowError:
        """For what is wrong with the equations as a whole."""
        instance = self._instance(0)
        return instance.misuse(instance.protocol.flow.rates, t, words)

    def _instance(self, i: int) -> FlowInstance:
        self.culprit = self.names[i]
        return self.instances[i]

    def _neighbours(self, senders: list[tuple[int, str, float]]) -> list[Neighbour]:
        return [Neighbour.of(name, weight, self.instances[j].message) for j, name, weight in senders]

    def _graph(self, turn: int, y: np.ndarray) -> _Senders:
        if not (reach := self._scenario.range):
            return self._graphs[turn % len(self._graphs)]
        robots = self._scenario.robots
        places = {name: plus(vector(x), robots[name].offset) for name, x in zip(self.names, y[self.x].tolist())}
        return self._senders(graph.range_graph(places, reach), 0)

    def _senders(self, neighbours: graph.Neighbours, turn: int) -> _Senders:
        scenario, place, found = self._scenario, {name: i for i, name in enumerate(self.names)}, []
        for name in self.names:
            heard = [other for other in neighbours[name] if other not in scenario.one_way(name).only_told]
            weights = [scenario.weights_of(name).weight(other, turn) for other in heard]
            found.append([(place[other], other, weight) for other, weight in zip(heard, weights) if weight])
        return found

    def _problem(self, name: str) -> LocalProblem:
        robot = self._scenario.robots[name]
        return OwnProblem(robot.cost, robot.constraints, robot.offset, robot.start).for_the_law
