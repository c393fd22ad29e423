"""Whether one connected group has met at its reference optimum, and since when.

That is judged from the recorded positions. docs/command-line.md has the rules.
"""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..agent import State
from ..core.body import lead_of
from ..core.linalg import Vector, vector
from ..motion.cluster import FURTHEST_FIRST, WIDEST_GAP
from ..motion.controllers import OVERRUN
from ..motion.spots import GAP
from ..problem.maps.grid import Grid
from ..problem.region import Region
from ..scenario import graph
from ..scenario.model import Scenario
from ..scenario.names import listing, metres
from ..scenario.optimum import Optimum, TooLargeError, as_good, best_of, find_optimum, team_costs
from ..sim.outcome import Outcome
from ..sim.recording import Recording
from .clearances import true_walls

_NOISE_TICKS = 20  # at the end of a run, from which a real pose's noise is taken

MET = 0.02  # metres from its place, or outside its region, within which a robot with an exact pose is there
DEVIATIONS = 3.0  # of the pose's noise, added to that

NEAR_BEST = 0.03  # of the team's cost, on a map


def steered_points(scenario: Scenario, recording: Recording, ticks: slice = slice(None)) -> np.ndarray:
    """The positions; but a flow steers a differential drive by a point ahead of its axle."""
    bodies = [scenario.robots[name].body for name in recording.names] if scenario.team.runs_a_flow else []
    leads = np.array([lead_of(dataclasses.replace(body, lever=-scenario.plant.axle)) for body in bodies])
    if not leads.any():
        return recording.positions[ticks]
    headings = recording.headings[ticks]
    return recording.positions[ticks] + leads[:, None] * np.stack(
        [np.cos(headings), np.sin(headings), 0.0 * headings], axis=-1
    )


class Evidence:
    """What a run is judged by: the recorded tracks, and how far each of them may be out.

    `positions` and `plans` are indexed by tick, by a robot's `column`, and by axis.
    """

    def __init__(self, outcome: Outcome, ticks: slice = slice(None)) -> None:
        self.outcome, self.scenario, recording = outcome, outcome.scenario, outcome.recording
        self.column = {name: index for index, name in enumerate(recording.names)}
        self.times, self.positions, self.plans = (
            recording.times[ticks],
            recording.positions[ticks],
            recording.plans[ticks],
        )
        self.steered = steered_points(outcome.scenario, recording, ticks)  # the points that are to meet
        self.clock = float(recording.clocks[ticks][-1])  # the team's, at the end
        self.time_zero = max(outcome.called_at, float(self.times[0])) if outcome.from_the_call else 0.0
        self.blur = dict.fromkeys(recording.names, 0.0) if outcome.true_positions else self._recorded_noise()
        self.errors = {  # metres by which each robot's pose may be out
            name: max(self.scenario.pose_error(name, DEVIATIONS), DEVIATIONS * blur) for name, blur in self.blur.items()
        }

    def point(self, values: np.ndarray) -> list[float] | None:
        """As the summary gives one."""
        return values[: self.scenario.dimension].tolist() if np.isfinite(values).all() else None

    def _recorded_noise(self) -> dict[str, float]:
        """The deviation of each recorded position, from its second differences, which have 6 times the variance."""
        last = np.nan_to_num(self.positions[-_NOISE_TICKS:, :, : self.scenario.dimension])
        if len(last) < _NOISE_TICKS:
            return dict.fromkeys(self.column, 0.0)
        deviations = np.sqrt((np.diff(last, 2, axis=0) ** 2).mean(axis=(0, 2)) / 6.0)
        return dict(zip(self.column, np.minimum(deviations, MET).tolist()))


class MeetingCheck:
    """Whether robots stand as a meeting. `errors` holds, for each, the metres by which its pose may be out."""

    def __init__(self, scenario: Scenario, names: Sequence[str], errors: dict[str, float], walls: Grid | None) -> None:
        self._scenario, self._names, self._walls = scenario, names, walls
        period = 1.0 / scenario.team.rate
        self._errors = errors
        self.tolerances = {name: MET + errors[name] + scenario.robots[name].body.dead_zone(period) for name in names}
        self._spread = 0.0  # with the tolerances, four: two between places, and one for each robot that stops short
        if scenario.own_places:
            tolerance = scenario.team.goal_tolerance + OVERRUN
            self.tolerances = {name: own + tolerance for name, own in self.tolerances.items()}
            self._spread = 3.0 * tolerance + GAP
        self.crowds: dict[Vector, list[str]] = defaultdict(list)  # the bodies that gather, by their offset
        for name in names:
            if scenario.gathers(name):
                self.crowds[scenario.robots[name].offset].append(name)

    def faults(
        self,
        positions: dict[str, np.ndarray],
        optimum: np.ndarray,
        clock: float,
        steered: dict[str, np.ndarray] | None = None,
    ) -> list[str]:
        """What keeps these positions from being a meeting at `optimum`, in words. `positions` has every robot's.

        `steered` has the points that must be at the places, if those are not the positions.
        """
        robots, found = self._scenario.robots, []
        if unheard := [name for name in self._names if not np.isfinite(positions[name]).all()]:
            return [f"the position of {listing(unheard)} is not known"]
        for name in self._names:
            outside = Region(robots[name].stays_within).outside(vector(positions[name].tolist()), clock)
            if outside > MET + self._errors[name]:
                found.append(f"{name} is {metres(outside)} outside its region")
            distance = float(np.linalg.norm((steered or positions)[name] - robots[name].offset - optimum))
            if not self._scenario.gathers(name) and distance > self.tolerances[name]:
                found.append(f"{name} is {metres(distance)} from its place")
        for offset, crowd in self.crowds.items():
            if apart := self._apart(crowd, positions, optimum + offset):
                found.append(f"{listing(apart)}: not in one cluster at the optimum")
        return found

    def _apart(self, crowd: list[str], positions: dict[str, np.ndarray], place: np.ndarray) -> list[str]:
        """Those that no chain of bodies, each within the largest one's width of the next, joins to the place.

        No wall may be between two links. Any body may be a link of it: one that has stopped stays in the way.
        """
        bodies, largest = self._scenario.bodies, self._scenario.largest_radius
        width = WIDEST_GAP * largest
        error = max(self.tolerances[name] for name in crowd) - MET
        points = {name: vector(positions[name].tolist()) for name in bodies if np.isfinite(positions[name]).all()}

        def touch(a: str, b: str) -> bool:
            gap = np.linalg.norm(positions[a] - positions[b]) - bodies[a].body.radius - bodies[b].body.radius
            is_near = bool(gap <= width + error + self._spread)
            return is_near and self._see(positions[a], positions[b], min(bodies[a].body.radius, bodies[b].body.radius))

        clusters = graph.groups_among(points, graph.within_range(points, 2.0 * width + error + self._spread), touch)
        near = {
            name: off for name in points if (off := math.dist(points[name], place)) <= FURTHEST_FIRST * largest + error
        }
        near = {name: off for name, off in near.items() if self._see(positions[name], place, bodies[name].body.radius)}
        central = next((c for c in clusters if min(near, key=near.__getitem__) in c), ()) if near else ()
        return [name for name in crowd if name not in central]

    def _see(self, a: np.ndarray, b: np.ndarray, radius: float) -> bool:
        """Whether no wall parts two bodies: a line between their middles, or between their sides, is free."""
        start, end = complex(*a[:2]), complex(*b[:2])
        side = 1j * radius * (end - start) / (abs(end - start) or 1.0)
        walls = self._walls
        return walls is None or any(walls.is_free_between(start + k * side, end + k * side) for k in (0.0, 0.9, -0.9))


def judge_group(evidence: Evidence, names: list[str]) -> dict[str, Any]:
    """One entry of the summary's `groups`."""
    scenario, outcome, columns = evidence.scenario, evidence.outcome, [evidence.column[name] for name in names]
    places = evidence.steered[:, columns] - [scenario.robots[name].offset for name in names]
    plans = evidence.plans[:, columns]
    if (agreed := _point_before_letting_go(outcome, names)) is not None:
        plans = np.broadcast_to(agreed, plans.shape)
    meeting = (plans if np.isfinite(plans[-1]).all() else places)[-1].mean(axis=0)
    near = vector(meeting.tolist()) if np.isfinite(meeting).all() else None
    found, optimum = _reference(evidence, names, near)

    rules = _rules_for(evidence, names)
    # On a map, cells far apart are often within a hair of the best. So the team's own counts, if it is as good.
    own_cell = near if scenario.team.protocol == "search" and found.status != "infeasible" else None
    place, excess = (meeting, _excess(found, own_cell)) if own_cell else (optimum, None)
    reasons = _faults(evidence, rules, found, place)
    if own_cell and found.costs and not _is_among_the_best(evidence, names, own_cell, excess):
        reasons.append("the meeting point is not among the best")
    reasons += _denials(outcome, names)
    return {
        "robots": names,
        "met": not reasons,
        "met_at": None if reasons else _met_at(evidence, rules, names, places, plans, place),
        "reasons": reasons,
        "meeting_point": evidence.point(meeting),
        "cost_above_best": excess,
        "optimum": evidence.point(optimum),
        "distance_to_optimum": _finite(np.linalg.norm(places[-1] - optimum, axis=-1).max()),
        "plan_error": _finite(np.linalg.norm(plans[-1] - optimum, axis=-1).max()),
    }


def _point_before_letting_go(outcome: Outcome, names: list[str]) -> np.ndarray | None:
    """An idle robot's plan is only where it stands. So an idle team's point is the last that it agreed on."""
    are_idle = all(name in outcome.statuses and outcome.statuses[name].state is State.IDLE for name in names)
    agreed = outcome.meetings[-1].appointment if are_idle and outcome.meetings and not outcome.has_requests else None
    return np.array(agreed.point) if agreed else None


def judge_appointment(evidence: Evidence, names: list[str], point: Vector) -> dict[str, Any]:
    """The same, for robots that were to meet at a station, by a deadline or with a vehicle."""
    scenario, columns, place = evidence.scenario, [evidence.column[name] for name in names], np.array(point)
    places = evidence.positions[:, columns] - [scenario.robots[name].offset for name in names]
    rules = _rules_for(evidence, names)
    reasons = rules.faults(dict(zip(evidence.column, evidence.positions[-1])), place, evidence.clock)
    reasons += _denials(evidence.outcome, names)
    return {
        "robots": names,
        "met": not reasons,
        "met_at": None if reasons else _met_at(evidence, rules, names, places, None, place),
        "reasons": reasons,
        "meeting_point": evidence.point(place),
        **dict.fromkeys(("cost_above_best", "optimum", "distance_to_optimum", "plan_error")),
    }


def _rules_for(evidence: Evidence, names: list[str]) -> MeetingCheck:
    scenario, time = evidence.scenario, evidence.times[-1] + (evidence.outcome.world_time or 0.0)
    return MeetingCheck(scenario, names, evidence.errors, true_walls(scenario, scenario.robots[names[0]], time))


def _reference(evidence: Evidence, names: list[str], near: Vector | None) -> tuple[Optimum, np.ndarray]:
    """Also returns its point, or NaN. Where many points are best, that is the team's own if it is `near` one."""
    scenario = evidence.scenario
    found = find_optimum(scenario, names, evidence.clock, near if scenario.depends_on_time else None)
    if near and found.status == "not unique" and as_good(scenario, found, near, evidence.clock):
        return found, np.array(near)
    return found, np.array(found.point) if found.status in ("optimal", "not unique") else np.full(3, np.nan)


def _faults(evidence: Evidence, rules: MeetingCheck, found: Optimum, place: np.ndarray) -> list[str]:
    if np.isfinite(place).all():
        positions, steered = (dict(zip(evidence.column, one[-1])) for one in (evidence.positions, evidence.steered))
        return rules.faults(positions, place, evidence.clock, steered)
    return ["the optimum is not known" if found.status == "unknown" else "the problem has no optimum"]


def _denials(outcome: Outcome, names: list[str]) -> list[str]:
    """What the agents say can only deny a meeting."""
    reasons = []
    if doubted := [name for name in names if name in outcome.doubted]:
        reasons.append(f"the pose of {listing(doubted)} is in doubt")
    if any(status.state is State.NO_AGREEMENT for name, status in outcome.statuses.items() if name in names):
        reasons.append("the robots do not agree")
    return reasons


def _is_among_the_best(evidence: Evidence, names: list[str], point: Vector, excess: float | None) -> bool:
    """On a map. That is known only in a simulation whose world is as mapped, but for robots that have stopped."""
    scenario = evidence.scenario
    is_known = evidence.outcome.true_positions and scenario.plant.is_as_mapped
    if not is_known or (excess is not None and excess <= NEAR_BEST):
        return True
    parked = [
        vector(evidence.positions[-1, evidence.column[name]].tolist()) for name in scenario.bodies if name not in names
    ]
    try:
        costs, _ = team_costs(scenario, names, parked) if parked else (None, [])
    except TooLargeError:
        return True
    excess = _excess(Optimum(names, "optimal", *best_of(costs), [], costs), point) if costs else None
    return excess is not None and excess <= NEAR_BEST


def _met_at(
    evidence: Evidence,
    rules: MeetingCheck,
    names: list[str],
    places: np.ndarray,
    plans: np.ndarray | None,
    optimum: np.ndarray,
) -> float:
    """Since when every robot has been at its place. A body that gathers is there once it is where it ends up."""
    scenario, tolerances = evidence.scenario, [rules.tolerances[name] for name in names]
    goals = plans.mean(axis=1, keepdims=True) if plans is not None and scenario.depends_on_time else optimum
    errors = places - goals
    for column, name in enumerate(names):
        if scenario.gathers(name):
            errors[:, column] -= errors[-1, column]
            tolerances[column] = max(MET, scenario.largest_radius) + evidence.errors[name]
    away = np.flatnonzero(~(np.linalg.norm(errors, axis=-1) <= tolerances).all(axis=1))
    return max(0.0, float(evidence.times[min(away[-1] + 1, len(places) - 1) if len(away) else 0]) - evidence.time_zero)


def _excess(best: Optimum, point: Vector) -> float | None:
    """The fraction by which the team's cost at a cell of the map is above the best.

    The cells around count too: noise in a robot's first pose moves the edge of where it may go.
    """
    if best.costs is None:
        return None
    cost = best.costs.of_cell_or_beside(point[0], point[1])
    return _finite((cost - best.cost) / max(abs(best.cost), 1e-12))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
