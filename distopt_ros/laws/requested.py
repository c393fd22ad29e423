"""The law of a meeting that a request has called. Another law chooses the point; this one says when to drive to it."""

from __future__ import annotations

from collections.abc import Callable

from ..core.linalg import Vector
from ..core.state import OwnState
from ..problem.own_problem import OwnProblem
from ..team.outbox import Payload
from ..team.team import TeamView
from .law import Feedback, Law, Setpoint, Signals


class RequestedLaw(Law):
    """A request that cannot be met must be refused before anybody moves, so at first it holds the robot."""

    def __init__(self, chooser: Law, posed: Callable[[OwnProblem], OwnProblem], problem: OwnProblem) -> None:
        """`posed` makes the problem that the `chooser` has been given, from the robot's own."""
        self.layout, self.chooser = chooser.layout, chooser
        self.choice = Setpoint(problem.departure)  # the chooser's last
        self._posed, self._problem = posed, problem
        self._may_set_off = False
        self._kept: Vector | None = None

    def set_off(self) -> None:
        """From now on, the setpoint is the chooser's."""
        self._may_set_off = True

    def keep(self, point: Vector | None) -> None:
        """The setpoint is this point, whatever the chooser says, until it is None again."""
        self._kept = point

    def lift_the_deadline(self) -> None:
        """It has chosen the point, and must not also bound the places round that."""
        if self._posed is not _as_it_is:
            self._posed = _as_it_is
            self.chooser.set_problem(self._problem, has_new_formulas=True)

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        choice = self.choice = self.chooser.step(team, own, feedback)
        self.has_diverged = self.chooser.has_diverged and self._may_set_off and not self._kept
        if point := self._kept:
            return Setpoint(point, is_proposed=True, agreed=True, agreed_point=point)._replace(
                fault=choice.fault, tables=choice.tables
            )
        return choice if self._may_set_off else Setpoint(choice.point, fault=choice.fault, tables=choice.tables)

    def payload(self) -> Payload:
        payload = self.chooser.payload()
        return payload._replace(point=self._kept, is_settled=not payload.is_steady) if self._kept else payload

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        self._problem = problem
        self.chooser.set_problem(self._posed(problem), has_new_formulas)

    def signals(self) -> Signals:
        return self.chooser.signals()


def _as_it_is(problem: OwnProblem) -> OwnProblem:
    return problem
