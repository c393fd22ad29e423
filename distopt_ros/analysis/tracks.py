"""A recording made ready for drawing, with what its scenario adds: the floor, the optimum and the team's cost."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.errors import InputError
from ..core.linalg import ZERO, minus, vector
from ..problem.formula import Formula
from ..problem.maps.grid import Grid
from ..problem.maps.scalar_field import ScalarField
from ..scenario import graph
from ..scenario.map_checks import CutOff, cut_offs
from ..scenario.model import Scenario
from ..scenario.names import listing
from ..scenario.optimum import find_optimum
from ..scenario.robot import Robot
from ..sim.meeting_log import LoggedMeeting
from ..sim.outcome import Outcome
from ..sim.recording import UNHEARD, Recording
from .meeting import steered_points
from .thinning import thinned

_SAMPLES = 40  # of the tracks, by which a part of a large map is chosen

_SOLVES = 40  # of a moving optimum; between them it is interpolated

_MOST_SOLVED_ALONE = 8  # robots with no start, whose own optima frame a picture instead. Each takes a solution
_STRIDE = 0.1  # metres between the points by which a route is measured. Less adds up a pose's noise; more cuts corners


class Background(NamedTuple):
    """What a picture shows behind the robots: the floor, what stands on it, and people. Empty without a scenario."""

    floor: Grid | None = None
    masked: Sequence[Grid] = ()  # maps with keep-out zones
    obstacles: Sequence[Sequence[float]] = ()
    worlds: Sequence[tuple[float, Grid | None]] = ()  # the true walls from each time on, if they change
    walks: Sequence[np.ndarray] = ()  # of each person, by tick, as x + iy


def background_of(scenario: Scenario, recording: Recording, world_time: float | None) -> Background:
    """`world_time` is that of people and doors at the recording's zero, if it is known."""
    robots, plant = [scenario.robots[name] for name in recording.names], scenario.plant
    samples = recording.positions[:: max(1, len(recording.times) // _SAMPLES)].reshape(-1, 3).tolist()
    floor = scenario.floor_near([vector(p) for p in samples if math.isfinite(sum(p))] or [ZERO])
    masked = {robot.grid for robot in robots if robot.grid and robot.grid.masks}
    shown = [grid for grid in masked if floor and grid.area <= floor.area]
    background = Background(floor, shown, (*plant.obstacles, *plant.glass))
    if world_time is None:
        return background
    worlds = [(at - world_time, grid) for at, grid in plant.worlds_of(robots[0])[1:]]
    return background._replace(worlds=worlds, walks=[one.track(recording.times + world_time) for one in plant.persons])


class ReferenceSolution(NamedTuple):
    """The team's problem, solved centrally for each tick of a recording."""

    goals: np.ndarray  # by tick and robot: its group's optimum, or else its last plan
    optima: Sequence[np.ndarray] = ()  # of each group, by tick
    costs: Sequence[Formula] = ()  # of the largest group's robots, as functions of the meeting point
    worst: bool = False  # the team's cost is the largest of them, and not their sum
    table: ScalarField | None = None  # the team's cost, on a map
    cut_offs: Sequence[CutOff] = ()

    def team_cost(self, points: np.ndarray, time: float) -> np.ndarray:
        merge, nothing = (np.maximum, -np.inf) if self.worst else (np.add, 0.0)
        with np.errstate(all="ignore"):
            costs = (cost.values(points, time) for cost in self.costs)
            return functools.reduce(merge, costs, np.full(points.shape[:-1], nothing))


def solve_along(
    recording: Recording, scenario: Scenario, groups: list[list[str]], solves: int = _SOLVES
) -> ReferenceSolution:
    """`groups` are the robots as they were connected at the end."""
    names, times = recording.names, recording.times
    moments = np.linspace(times[0], times[-1], min(solves, len(times)) if scenario.depends_on_time else 1)
    clocks, goals = np.interp(moments, times, recording.clocks).tolist(), np.full((len(times), len(names), 3), np.nan)
    moving = [group for group in groups if len(group) >= scenario.team.quorum] or [list(scenario.robots)]
    optima, table, cut_off = [], None, []
    for group in moving:
        found = [find_optimum(scenario, group, clock) for clock in clocks]
        if scenario.team.protocol == "search" and found[0].status == "infeasible":
            cut_off += cut_offs(scenario, found[0].robots)
        if all(optimum.status == "optimal" for optimum in found):
            table = found[0].costs
            optima.append(_interpolated(moments, np.array([optimum.point for optimum in found]), times))
            goals[:, np.isin(names, group)] = optima[-1][:, None]
    counted, goals = (max(moving, key=len), goals) if optima else (names, recording.plans[-1:])
    costs = [scenario.robots[name].cost.shifted(scenario.robots[name].offset) for name in names if name in counted]
    lacks_a_start = any(r.uses_departure and r.departure is None for r in map(scenario.robots.__getitem__, counted))
    if lacks_a_start or scenario.team.protocol == "search":  # the formulas alone would not know the routes
        costs = []
    return ReferenceSolution(goals, optima, costs, scenario.team.objective == "worst", table, cut_off)


def _interpolated(moments: np.ndarray, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.broadcast_to(CubicSpline(moments, points)(times) if len(moments) > 1 else points, (len(times), 3))


def meetings_to_draw(scenario: Scenario, outcome: Outcome | None) -> list[LoggedMeeting]:
    """None for a run of the whole team with one call, which is drawn against its optimum.

    Without the outcome, only what was asked for is known.
    """
    if outcome and outcome.meetings:
        return list(outcome.meetings) if outcome.has_requests or len(outcome.meetings) > 1 else []
    times = [event.at for event in scenario.events if event.action == "meet" and event.value] or [0.0]
    asked = [LoggedMeeting("", request, at, set(request.robots)) for at, request in zip(times, scenario.requests)]
    return asked if any(not one.request.is_empty for one in asked) else []


def _route_to_go(path: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Along the path and on to `end`, from each of its points; NaN from one that is not known."""
    to_go, ahead, beyond = np.full(len(path), np.nan), end.tolist(), 0.0
    for tick, point in reversed(list(enumerate(path.tolist()))):
        to_go[tick] = beyond + (step := math.dist(point, ahead))
        if step >= _STRIDE:
            ahead, beyond = point, beyond + step
    return to_go


class Tracks:
    """Arrays are indexed by tick, robot and axis."""

    def __init__(self, recording: Recording, scenario: Scenario | None, outcome: Outcome | None) -> None:
        """The `outcome` has the robots as connected at the end. Without it, those that still have a plan are taken."""
        recording = thinned(recording)
        self.names, self.times, self.clocks = recording.names, recording.times, recording.clocks
        self.positions, self.headings, self.plans = recording.positions, recording.headings, recording.plans
        self.steered = self.positions  # the points that are to meet
        self.sightings = outcome.sightings if outcome else None
        self.moved_at = [move.at for move in outcome.moves] if outcome else []
        self.is_on_a_map = bool(scenario and scenario.team.protocol == "search")
        self.may_differ_from_map = bool(scenario and self.is_on_a_map and not scenario.plant.is_as_mapped)
        self.robots: list[Robot] = []
        self.meetings = meetings_to_draw(scenario, outcome) if scenario else []
        self.background, self.solution = Background(), ReferenceSolution(self.plans[-1:])
        if scenario:
            if strangers := [name for name in self.names if name not in scenario.robots]:
                raise InputError(f"{scenario.source}: it has no robot {listing(strangers)}, which the recording has")
            self.robots = [scenario.robots[name] for name in self.names]
            self.steered = steered_points(scenario, recording)
            self.background = background_of(scenario, recording, outcome.world_time if outcome else 0.0)
        if scenario and not self.meetings:
            self.solution = solve_along(recording, scenario, outcome.groups if outcome else self._last_groups(scenario))
        self.dimension = scenario.dimension if scenario else self._axes_used()
        self.box = self._box(scenario)

    @classmethod
    def before_the_run(cls, scenario: Scenario) -> Tracks:
        """One tick, with each robot at its start if it has one, and with no plans."""
        recording, robots = Recording(list(scenario.robots)), scenario.robots.values()
        places = [(*robot.start, robot.heading) if robot.has_start else UNHEARD[:4] for robot in robots]
        recording.add(0.0, [(*place, *minus(r.start, r.offset)) for place, r in zip(places, robots)])
        tracks = cls(recording, scenario, None)  # which takes a robot with no plan to have stopped
        tracks.plans = np.full_like(tracks.plans, np.nan)
        return tracks

    def path(self, index: int, tick: int | None = None) -> np.ndarray:
        """One robot's known positions, up to and including `tick`, in the axes that are drawn."""
        path = self.positions[: None if tick is None else tick + 1, index, : self.dimension]
        return path[np.isfinite(path).all(axis=1)]

    def routes_to_go(self, ticks: slice | np.ndarray, columns: Sequence[int], point: np.ndarray) -> np.ndarray:
        """Metres by tick and robot: the rest of what it drove in these ticks, and from there straight to its place."""
        places = (self.steered - self.offsets)[ticks]
        return np.column_stack([_route_to_go(places[:, column], point) for column in columns])

    def ends_behind_a_wall(self, ticks: slice | np.ndarray, columns: Sequence[int], point: np.ndarray) -> bool:
        """Whether that straight part crosses one, so that the route is truly longer."""
        floor, ends = self.background.floor, self.steered[ticks][-1, columns]
        places = point + np.broadcast_to(self.offsets, self.steered.shape[1:])[columns]
        legs = [(complex(*a[:2]), complex(*b[:2])) for a, b in zip(ends, places) if np.isfinite(a).all()]
        return bool(floor and not all(floor.is_free_between(*leg) for leg in legs))

    @property
    def offsets(self) -> np.ndarray:
        return np.array([robot.offset for robot in self.robots]) if self.robots else np.zeros(3)

    def _axes_used(self) -> int:
        used = np.flatnonzero((np.abs(np.concatenate([self.positions, self.plans])) > 0.0).any(axis=(0, 1)))
        return int(used.max(initial=0)) + 1

    def _box(self, scenario: Scenario | None) -> np.ndarray:
        """By axis: the least and the most that is shown."""
        if floor := self.background.floor:
            return np.array([(*floor.low, 0.0), (*floor.high, 0.0)]).T
        named = [[place] for one in self.meetings for _, place in (*one.request.stations, *one.request.intercept)]
        places = [np.atleast_2d(optimum[-1] + self.offsets) for optimum in self.solution.optima]
        points = np.concatenate([self.positions.reshape(-1, 3), *self.solution.optima, *places, *named])
        if scenario:
            unplaced = [name for index, name in enumerate(self.names) if not len(self.path(index))]
            alone = [find_optimum(scenario, [name]) for name in unplaced[:_MOST_SOLVED_ALONE] if self.solution.costs]
            points = np.vstack([points, *(own.point for own in alone if own.status == "optimal")])
        points = points[np.isfinite(points).all(axis=1)]
        low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (-np.ones(3), np.ones(3))
        extent = max(float((high - low).max()), 0.5)
        margin = np.maximum(0.15 * extent, (0.6 * extent - (high - low)) / 2.0)
        margin += (0.25 * extent if self.dimension == 1 else 0.0) + (scenario.largest_radius if scenario else 0.0)
        return np.stack([low - margin, high + margin], axis=1)

    def _last_groups(self, scenario: Scenario) -> list[list[str]]:
        running = {name for name, plan in zip(self.names, self.plans[-1]) if np.isfinite(plan).all()}
        if scenario.range:
            near = graph.within_range(
                dict(zip(self.names, map(tuple, np.nan_to_num(self.positions[-1])))), scenario.range
            )
        else:
            near = scenario.neighbours
        changes = (e for e in scenario.events if e.action in ("cut", "mend") and e.at <= self.times[-1])
        cuts = {frozenset(e.robots): e.action == "cut" for e in changes}
        return graph.groups_among(running, near, lambda a, b: not cuts.get(frozenset((a, b))))
