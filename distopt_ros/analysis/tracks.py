"""A recording made ready for drawing, with what its scenario adds: the optimum over time, and the team's cost."""

from __future__ import annotations

import functools

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.errors import InputError
from ..problem.maps.scalar_field import ScalarField
from ..scenario import graph
from ..scenario.map_checks import CutOff, cut_offs
from ..scenario.model import Scenario
from ..scenario.names import listing
from ..scenario.optimum import find_optimum
from ..sim.outcome import Outcome
from ..sim.recording import Recording
from .backdrop import Backdrop, backdrop_of

_SOLVES = 40  # of a moving optimum; between them it is interpolated


class Tracks:
    """Arrays are indexed by tick, robot and axis."""

    def __init__(
        self, recording: Recording, scenario: Scenario | None, outcome: Outcome | None, solves: int = _SOLVES
    ) -> None:
        """The `outcome` has the robots as connected at the end. Without it, those that still have a plan are taken."""
        self.names, self.times = recording.names, recording.times
        self.labels = [name.replace("$", r"\$") for name in self.names]  # matplotlib would read mathematics
        self.positions, self.headings, self.plans = recording.positions, recording.headings, recording.plans
        self.clocks = recording.clocks
        used = np.flatnonzero((np.abs(np.concatenate([self.positions, self.plans])) > 0.0).any(axis=(0, 1)))
        self.dimension = scenario.dimension if scenario else int(used.max(initial=0)) + 1
        if scenario and (strangers := [name for name in self.names if name not in scenario.robots]):
            raise InputError(f"{scenario.source}: it has no robot {listing(strangers)}, which the recording has")
        self.robots = [scenario.robots[name] for name in self.names] if scenario else []
        self.offsets = np.array([robot.offset for robot in self.robots]) if scenario else np.zeros(3)
        self.optima: list[np.ndarray] = []  # of each group, by tick
        self.goals = self.plans[-1:]  # by tick and robot: its group's optimum, or else its last plan
        self._costs = [robot.cost.shifted(robot.offset) for robot in self.robots]
        world_time = outcome.world_time if outcome else 0.0
        self.backdrop = backdrop_of(scenario, recording, world_time) if scenario else Backdrop()
        self.sightings = outcome.sightings if outcome else None
        self.cut_offs: list[CutOff] = []
        self.table: ScalarField | None = None  # the team's cost, on a map
        self._worst = bool(scenario and scenario.team.objective == "worst")
        if scenario:
            self._solve(scenario, outcome.groups if outcome else self._last_groups(scenario), solves)
        self.box = self._box(scenario.largest_radius if scenario else 0.0)

    def _box(self, radius: float) -> np.ndarray:
        """By axis: the least and the most that is shown."""
        if floor := self.backdrop.floor:
            return np.array([(*floor.low, 0.0), (*floor.high, 0.0)]).T
        points = np.concatenate([self.positions.reshape(-1, 3), *self.optima])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        extent = max(float((high - low).max()), 0.5)
        margin = np.maximum(0.15 * extent, (0.6 * extent - (high - low)) / 2.0)
        margin += (0.25 * extent if self.dimension == 1 else 0.0) + radius
        return np.stack([low - margin, high + margin], axis=1)

    def team_cost(self, points: np.ndarray, time: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            costs = (cost.values(points, time) for cost in self._costs)
            return functools.reduce(
                np.maximum if self._worst else np.add,
                costs,
                np.full(points.shape[:-1], -np.inf if self._worst else 0.0),
            )

    def _last_groups(self, scenario: Scenario) -> list[list[str]]:
        running = {name for name, plan in zip(self.names, self.plans[-1]) if np.isfinite(plan).all()}
        if scenario.range:
            near = graph.within_range(
                dict(zip(self.names, map(tuple, np.nan_to_num(self.positions[-1])))), scenario.range
            )
        else:
            near = scenario.neighbours
        cuts = {frozenset(e.robots): e.action == "cut" for e in scenario.events if e.at <= self.times[-1]}
        return graph.groups_among(running, near, lambda a, b: not cuts.get(frozenset((a, b))))

    def _solve(self, scenario: Scenario, groups: list[list[str]], solves: int) -> None:
        moments = np.linspace(
            self.times[0], self.times[-1], min(solves, len(self.times)) if scenario.depends_on_time else 1
        )
        goals = np.full(self.positions.shape, np.nan)
        moving = [group for group in groups if len(group) >= scenario.team.quorum] or [list(scenario.robots)]
        for group in moving:
            found = [find_optimum(scenario, group, float(t)) for t in np.interp(moments, self.times, self.clocks)]
            if scenario.team.protocol == "search" and found[0].status == "infeasible":
                self.cut_offs += cut_offs(scenario, found[0].robots)
            if all(optimum.status == "optimal" for optimum in found):
                self.table = found[0].costs
                points = np.array([optimum.point for optimum in found])
                track = CubicSpline(moments, points)(self.times) if len(moments) > 1 else points
                self.optima.append(np.broadcast_to(track, (len(self.times), 3)))
                goals[:, np.isin(self.names, group)] = self.optima[-1][:, None]
        if self.optima:
            self.goals = goals
            self._costs = [cost for cost, name in zip(self._costs, self.names) if name in max(moving, key=len)]
