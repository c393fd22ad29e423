"""Choose among a request's stations, or along a vehicle's timetable, with no robot learning another's cost.

Each robot works out its cost and its time of arrival at each candidate. The tree adds the costs up, and keeps the
latest of the times, with the number of the robot whose time that is.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.jobs import Submit
from ..core.linalg import Vector, plus, vector
from ..core.state import OwnState
from ..problem.maps.scalar_field import cell_of
from ..problem.own_problem import OwnProblem
from ..team.aggregate import Aggregate
from ..team.requests.record import REFUSED, Appointment, Ending
from ..team.requests.request import Request, Timetable
from ..team.team import TeamView
from ..team.wire import Layout
from .cost_tables import CostTableBuilder, CostTables, Demand, OwnMap
from .law import Feedback, LawStart, Optimiser, Setpoint

NEVER = 1e9  # seconds
# Seconds between the moments of a timetable that are tried, and how many at most. Fewer meet the vehicle later.
MOMENT, MOST_MOMENTS = 0.1, 20_000
_ROBOTS, _TICKS_A_SECOND = 8192, 100  # a time and a robot's number travel as one whole number
_LARGEST_COST, _LEAST_LEVEL = 1e90, -250.0  # the second is below asinh of minus the first


class Errand(NamedTuple):
    """What a robot is told, to answer a request with candidates."""

    request: Request
    robots: Sequence[str]
    name: str
    is_worst: bool  # the team's cost is the largest, and not the sum
    promise: Callable[[float], float]  # seconds from the call by which the robot is sure to have driven so many metres


class CandidateLaw(Optimiser):
    """It proposes no point to drive to. Its `choice` is there once every robot has answered."""

    has_plan = keeps_a_state = False

    def __init__(self, start: LawStart, errand: Errand, own_map: OwnMap, submit: Submit, points: np.ndarray) -> None:
        super().__init__(start)
        self.choice: Appointment | Ending | None = None
        self._errand, self._points, self._own_problem = errand, points, start.problem
        self._map, self._builder = own_map, CostTableBuilder(own_map, submit)
        self._has_answered, self._looked_at = False, self._builder.tables
        self._unknown: Vector | None = None  # a candidate beyond the part of a large map that it has worked out

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        self._own_problem = problem

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        """On a map it goes on making tables after the choice, since the route and the places need them."""
        builder, position, fault = self._builder, plus(own.pose.position, feedback.map_offset), None
        if self._map.settings.has_map:
            self._map.look_for_robots(own.now, position, feedback.teammates)
            demand = Demand(self._own_problem.for_a_table, feedback.obstacles, None, self._unknown, False, False)
            builder.update(own.now, position, demand._replace(is_cut_off=feedback.is_cut_off))
            fault = builder.failure or self._map.fault(builder.tables.terrain, position)
            if not (self._has_answered or fault or builder.tables is self._looked_at):
                self._looked_at = builder.tables
                self._answer_from(builder.tables)
        elif not self._has_answered:
            self._answer_in_the_open(team.clock)
        return super().step(team, own, feedback)._replace(fault=fault, tables=builder.tables)

    def hold(self, team: TeamView, seconds: float) -> None:
        self.choice = None

    def _answer_in_the_open(self, clock: float) -> None:
        problem, local = self._own_problem, self._own_problem.for_the_law
        with np.errstate(all="ignore"):
            costs = local.cost.values(self._points, clock)
            allowed = [np.isfinite(costs), *(g.values(self._points, clock) <= 0.0 for g in local.constraints)]
        metres = np.linalg.norm(self._points + problem.offset - problem.departure, axis=1)
        self._take(np.where(np.all(allowed, axis=0), costs, np.inf), metres)

    def _answer_from(self, tables: CostTables) -> None:
        problem, window, points = self._own_problem, tables.window, list(map(vector, self._points.tolist()))
        self._unknown = next((point for point in points if window.only_hopes_for(point)), None)
        if tables.terrain and not self._unknown:
            travel = tables.terrain.travel_of(self._errand.name, problem.departure)
            costs = [window.costs.of_cell(cell_of(x, y)) if window.costs else math.inf for x, y, _ in points]
            metres = [travel.of_cell(cell_of(*plus(point, problem.offset)[:2])) for point in points]
            self._take(np.array(costs), np.array(metres))

    def _take(self, costs: np.ndarray, metres: np.ndarray) -> None:
        is_open = np.isfinite(costs) & np.isfinite(metres)
        times = [self._errand.promise(way) if ok else NEVER for way, ok in zip(metres.tolist(), is_open.tolist())]
        self._has_answered = True
        self.answer(np.where(is_open, costs, 0.0).clip(-_LARGEST_COST, _LARGEST_COST), np.minimum(times, NEVER))

    def _signed(self, seconds: float) -> float:
        """A time, such that the largest over the team also tells whose it is."""
        return float(math.ceil(seconds * _TICKS_A_SECOND) * _ROBOTS + self._errand.robots.index(self._errand.name))

    def _read(self, signed: float) -> tuple[float, str]:
        ticks, number = divmod(int(signed), _ROBOTS)
        return min(ticks / _TICKS_A_SECOND, NEVER), self._errand.robots[number % len(self._errand.robots)]

    @abc.abstractmethod
    def answer(self, costs: np.ndarray, times: np.ndarray) -> None:
        """Take this robot's own, at each candidate. The time is NEVER where it may not go, or cannot."""


class StationLaw(CandidateLaw):
    """argmin over the stations s of sum_i f_i(s), among those with max_i T_i(s) <= within."""

    def __init__(self, start: LawStart, errand: Errand, own_map: OwnMap, submit: Submit) -> None:
        stations = errand.request.stations
        super().__init__(start, errand, own_map, submit, np.array([place for _, place in stations]))
        count, is_worst = len(stations), errand.is_worst
        self.layout = Layout(code=20, body=0, edge=0, sums=0 if is_worst else count, maxima=1 + count * (1 + is_worst))
        self._sums, self._maxima = [0.0] * self.layout.sums, [1.0, *[0.0] * (self.layout.maxima - 1)]

    def answer(self, costs: np.ndarray, times: np.ndarray) -> None:
        """The first maximum is 1 while a robot has yet to answer. None may be negative, so costs travel as levels."""
        is_worst = self._errand.is_worst
        self._sums, levels = ([], (np.arcsinh(costs) - _LEAST_LEVEL).tolist()) if is_worst else (costs.tolist(), [])
        self._maxima = [0.0, *map(self._signed, times.tolist()), *levels]

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return self._sums, self._maxima

    def advance(self, team: TeamView, others: Aggregate) -> None:
        unready, *maxima = map(max, self._maxima, others.maxima)
        stations, within = self._errand.request.stations, self._errand.request.within
        self.agreed = not unready
        if unready:
            self.choice = None
            return
        costs = maxima[len(stations) :] or list(map(sum, zip(self._sums, others.sums)))
        times = list(map(self._read, maxima[: len(stations)]))
        in_time = [k for k, (seconds, _) in enumerate(times) if seconds <= within and seconds < NEVER]
        if in_time:
            station, place = stations[min(in_time, key=costs.__getitem__)]
            self.choice = Appointment(place, station)
            return
        (seconds, slowest), (station, _) = min(zip(times, stations))
        if seconds < NEVER:
            words = f"no station is in time: {slowest} needs {seconds:.1f} s for the soonest, {station!r}"
            self.choice = Ending(REFUSED, words, earliest=seconds)
        else:
            closed = (f"{robot} cannot reach {name!r}" for (name, _), (_, robot) in zip(stations, times))
            self.choice = Ending(REFUSED, f"no station is open to all: {'; '.join(closed)}")


class InterceptLaw(CandidateLaw):
    """The first moment t of the timetable p(t) with T_i(p(t)) <= t for every robot i.

    Each robot proposes the first moment that it can make and that is no earlier than any other's proposal. The
    proposals only rise, and never pass a moment that all can make. So when all are equal, that is the first such.
    """

    layout = Layout(code=21, body=0, edge=0, sums=0, maxima=3)

    def __init__(self, start: LawStart, errand: Errand, own_map: OwnMap, submit: Submit) -> None:
        self._moments, points = sampled(errand.request.intercept)
        super().__init__(start, errand, own_map, submit, points)
        self._possible = np.zeros(0, int)  # the numbers of the moments that this robot can make
        self._proposal, self._is_the_cause = 0, False

    def answer(self, costs: np.ndarray, times: np.ndarray) -> None:
        self._possible = np.flatnonzero(times <= self._moments)
        self._propose(0)

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        """The latest proposal; the earliest, counted from the end; and who has found none."""
        if not self._has_answered:
            return (), (0.0, len(self._moments) + 1.0, 0.0)
        culprit = self._signed(1.0) if self._is_the_cause else 0.0
        return (), (float(self._proposal), float(len(self._moments) - self._proposal), culprit)

    def advance(self, team: TeamView, others: Aggregate) -> None:
        if self._has_answered and self._proposal < others.maxima[0] < len(self._moments):
            self._propose(int(others.maxima[0]))
        latest, from_the_end, culprit = map(max, self.contribution()[1], others.maxima)
        self.choice = None
        if culprit:
            words = f"{self._read(culprit)[1]} is in time at no point of the vehicle's route at which the others are"
            self.choice = Ending(REFUSED, f"the vehicle gets away: {words}")
        elif latest + from_the_end == len(self._moments) > latest:
            moment = int(latest)
            self.choice = Appointment(vector(self._points[moment].tolist()), "", float(self._moments[moment]))
        self.agreed = self.choice is not None

    def _propose(self, not_before: int) -> None:
        later = self._possible[self._possible >= not_before]
        self._proposal, self._is_the_cause = (int(later[0]), False) if len(later) else (len(self._moments), True)


def sampled(timetable: Timetable) -> tuple[np.ndarray, np.ndarray]:
    """Moments, and the vehicle's place at each. Its own rows are among them."""
    times, places = np.array([at for at, _ in timetable]), np.array([place for _, place in timetable])
    step = max(MOMENT, (times[-1] - times[0]) / MOST_MOMENTS)
    moments = np.union1d(np.arange(times[0], times[-1], step).round(3), times)
    return moments, np.stack([np.interp(moments, times, axis) for axis in places.T], axis=1)
