"""When a run with no set duration is over."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from ..agent import State
from ..core.fault import PASSING, Kind
from ..core.linalg import plus
from ..scenario.hazards import LONGEST_RUN
from ..scenario.model import Scenario
from ..scenario.robot import Robot
from .recording import PLAN, POSITION, Row

# Seconds for which an ending must hold. Less ends a run on a state that passes; more only adds to the wait.
ARRIVED_FOR, FAILED_FOR = 0.5, 2.0
NO_HEADWAY = 60.0  # seconds. Less ends a run in which a robot is going round a crowd
# Headway: the way still to go, of bodies and plans together, has fallen by so many metres, or by this fraction.
HEADWAY, HEADWAY_FRACTION = 0.05, 0.03
NEW_PLAN = 0.25  # metres that a plan must leap, for the way to be measured afresh
NEW_GROUND = 1.0  # metres
_LOOK_EVERY = 1.0  # seconds


def state_for_termination(state: State, fault: str | None) -> State:
    """To wait for what will pass is as good as driving, and a try by one that has given up is not.

    `fault` is a `Kind`.
    """
    if state is State.DRIVING and fault in (Kind.HELD, Kind.BLOCKED):
        return State.WAITING
    return State.DRIVING if state is State.WAITING and fault in (*PASSING, Kind.NO_HEADWAY) else state


class Termination:
    """A run ends once every running robot has arrived, or has long been unable to, or nobody makes headway."""

    def __init__(self, scenario: Scenario, not_before: float = 0.0, patience: float = 5.0) -> None:
        """`patience` is the seconds to bear with robots that only wait. If it is infinite, waiting stops all clocks."""
        self._scenario, self._not_before, self._patience = scenario, not_before, patience
        self._busy_at, self._headway_at, self._looked_at = not_before, not_before, 0.0
        self._least_to_go = math.inf
        self._replanned = False
        self._covered: set[tuple[object, ...]] = set()
        self._plans: list[Row] = []

    def reached(self, time: float, states: Collection[State], moving: bool, rows: Sequence[Row]) -> bool:
        """`rows` are the recording's latest."""
        retreating = State.NO_AGREEMENT in states and moving  # robots are still driving into their regions
        busy = State.AGREEING in states or State.DRIVING in states or retreating
        if busy or time <= self._not_before:
            self._busy_at = time
        if time - self._looked_at >= _LOOK_EVERY:
            if not busy and (self._patience == math.inf or State.WAITING in states and time < self._patience):
                self._headway_at += time - self._looked_at
            self._look(time, rows, State.AGREEING not in states)
        quiet = (
            self._patience if State.WAITING in states else FAILED_FOR if State.NO_AGREEMENT in states else ARRIVED_FOR
        )
        hopeless = time - self._headway_at > NO_HEADWAY or time >= self._not_before + LONGEST_RUN
        return time - self._busy_at >= quiet or hopeless

    def _look(self, time: float, rows: Sequence[Row], agreed: bool) -> None:
        self._looked_at, scenario = time, self._scenario
        known = [(row, robot) for row, robot in zip(rows, scenario.robots.values()) if math.isfinite(sum(row))]
        plans = [row[PLAN] for row, _ in known]
        moved = max(map(math.dist, plans, self._plans), default=0.0) if len(plans) == len(self._plans) else math.inf
        self._plans, to_go = plans, 0.0 if scenario.depends_on_time else min(moved, NEW_PLAN)
        to_go += sum(math.dist(row[POSITION], plus(row[PLAN], robot.offset)) for row, robot in known)
        to_go += sum(math.dist(plan, plans[0]) for plan in plans)
        self._replanned = (self._replanned or moved >= NEW_PLAN) and not scenario.depends_on_time
        if scenario.team.protocol == "search":
            self._note_new_ground(known)
        if time <= self._not_before or to_go < self._least_to_go - min(HEADWAY, HEADWAY_FRACTION * to_go):
            self._least_to_go, self._headway_at = to_go, time
        if self._replanned and agreed:
            self._least_to_go, self._replanned = to_go, False

    def _note_new_ground(self, known: list[tuple[Row, Robot]]) -> None:
        """A route may lead away from its end for long, but over new ground."""
        ground = {(robot.name, *(v // NEW_GROUND for v in row[POSITION])) for row, robot in known}
        if not ground <= self._covered:
            self._covered, self._least_to_go = self._covered | ground, math.inf
