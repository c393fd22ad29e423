"""The two ways to integrate an ideal run: by scipy's adaptive solvers, or by Euler steps."""

from __future__ import annotations

import abc
import math
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ...laws.law import Signals
from ...laws.user.flow_instance import FlowError
from .system import StackedFlows

# Of each step: relative to how far a state has moved, and absolute. They keep a trajectory within about a micrometre.
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-7, 1e-8
LONGEST_STEP = 1.0  # seconds. More can step over a short pulse in a law or a cost, once the team is at rest
MOST_DENSE = 1500  # states, up to which LSODA's dense Jacobian is quicker than BDF's sparse one
# The steps have collapsed if so many of them together cover less than so many seconds. A sign makes them about 1e-8 s;
# the last pair is for one with a tiny gain. Stricter limits would end a law that is only stiff.
COLLAPSE = (80, 4e-6), (400, 2e-5), (4000, 0.02)
SETTLING = 1e-3  # seconds in which the first pair does not count: a stiff law begins with a transient that short
_INSTANT = 1e-9  # seconds


class Integrator(abc.ABC):
    """Takes the system from t = 0, step by step. `advance` raises FlowError if it cannot go on."""

    time = 0.0

    @abc.abstractmethod
    def advance(self, end: float) -> None:
        """Take one step towards this time."""

    @abc.abstractmethod
    def states(self, times: np.ndarray) -> np.ndarray:
        """y at each of these times, which lie within the last step."""

    @abc.abstractmethod
    def signals(self, t: float, y: np.ndarray) -> Callable[[], list[Signals]]:
        """Each robot's, at one such time. The result may be called at any later moment."""


class EulerSteps(Integrator):
    """y(t + h) = y(t) + h f(t, y(t)). Triggers are asked at the start of each step but the first."""

    def __init__(self, system: StackedFlows, first: np.ndarray, step: float) -> None:
        self._system, self._step, self._steps = system, step, 0
        self._began_at, self._from, self._y, self._rates = 0.0, first, first, np.zeros(len(first))

    def advance(self, end: float) -> None:
        system, t, y = self._system, self.time, self._y
        system.require_near(t, y)
        self._rates = system.rates(t, y, system.weights.turn_at(t), is_triggered=self._steps > 0)
        self._steps += 1
        self._began_at, self._from, self._y, self.time = t, y, y + self._step * self._rates, self._steps * self._step

    def states(self, times: np.ndarray) -> np.ndarray:
        return self._from + np.outer(times - self._began_at, self._rates)

    def signals(self, t: float, y: np.ndarray) -> Callable[[], list[Signals]]:
        found = self._system.signals(t, y, self._rates)
        return lambda: found


class AdaptiveSteps(Integrator):
    """LSODA, which notices by itself when a law is stiff. It starts afresh at each switch of the graph.

    It integrates y - y(0), so that its relative tolerance means the same in UTM coordinates.

    A trial step may reach a point where the law has no value, such as one beyond a barrier. The solver then starts
    afresh and stops halfway there. Only a failure that it cannot so get away from is the law's.
    """

    def __init__(self, system: StackedFlows, first: np.ndarray) -> None:
        self._system, self._first, self._moved = system, first, np.zeros(len(first))
        self._solver: Any = None
        self._turn, self._stop_at = 0, math.inf
        self._trouble: tuple[float, FlowError] | None = None  # within the present step, and at which time
        self._last_trouble: tuple[float, FlowError] | None = None
        self._recent: deque[float] = deque(maxlen=max(steps for steps, _ in COLLAPSE))  # when each step began

    def advance(self, end: float) -> None:
        while not self._try(end):
            self._require_headway()
        self._system.require_near(self.time, self._first + self._moved)
        self._require_headway()

    def states(self, times: np.ndarray) -> np.ndarray:
        return self._first + (self._solver.dense_output()(times) * (times > 0.0)).T  # at 0, with no rounding error

    def signals(self, t: float, y: np.ndarray) -> Callable[[], list[Signals]]:
        system = self._system
        return lambda: system.signals(t, y, system.rates(t, y, system.weights.turn_at(t)))

    def _try(self, end: float) -> bool:
        self._recent.append(self.time)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # a failure shows in its status
            if self._solver is None or self._solver.status != "running":
                self._solver = self._new_solver(end)
            self._solver.step()
        trouble, self._trouble = self._trouble, None
        if trouble:
            self._solver, self._last_trouble, self._stop_at = None, trouble, (self.time + trouble[0]) / 2.0
            if trouble[0] - self.time < _INSTANT * max(1.0, self.time):
                raise trouble[1]
        elif self._solver.status != "failed":
            self.time, self._moved = self._solver.t, self._solver.y
            return True
        return False

    def _new_solver(self, end: float) -> Any:
        from scipy.integrate import BDF, LSODA  # slow to import

        weights, is_dense = self._system.weights, len(self._first) <= MOST_DENSE
        if (turn := weights.turn_at(self.time)) != self._turn:
            self._turn = turn
            self._recent.clear()
        until = min(end, self._stop_at, (turn + 1) * weights.every if weights.every else math.inf)
        until, self._stop_at = end if end - until < _INSTANT / 2.0 else until, math.inf
        errors = {"rtol": RELATIVE_ERROR, "atol": ABSOLUTE_ERROR}
        kind, jacobian = (
            (LSODA, lambda t, moved: self._jacobian(t, moved).toarray()) if is_dense else (BDF, self._jacobian)
        )
        return kind(self._rates, self.time, self._moved.copy(), until, max_step=LONGEST_STEP, jac=jacobian, **errors)

    def _rates(self, t: float, moved: np.ndarray) -> np.ndarray:
        """It does not raise, since the solver's compiled code would print that."""
        if not self._trouble:
            try:
                return self._system.rates(t, self._first + moved, self._turn)
            except FlowError as error:
                self._trouble = t, error
        return np.zeros(len(moved))

    def _jacobian(self, t: float, moved: np.ndarray) -> Any:
        from scipy.sparse import csc_matrix

        if not self._trouble:
            try:
                return self._system.jacobian(t, self._first + moved, self._turn)
            except FlowError as error:
                self._trouble = t, error
        return csc_matrix((len(moved), len(moved)))

    def _require_headway(self) -> None:
        for steps, seconds in COLLAPSE[1:] if self.time < SETTLING else COLLAPSE:
            if len(self._recent) >= steps and self.time - self._recent[-steps] < seconds:
                if self._last_trouble and self._last_trouble[0] >= self._recent[-steps]:
                    raise self._last_trouble[1]
                words = f"the integrator's steps have collapsed to {(self.time - self._recent[-steps]) / steps:.1g} s"
                raise self._system.failure(
                    self.time, f"{words}, as at a sign or a pole; take Euler steps instead, with --step 0.001"
                )
