"""Whether one connected group has met at its reference optimum, and since when."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..agent import State
from ..core.linalg import Vector, vector
from ..problem.maps.scalar_field import cell_of, cells_around
from ..scenario.map_optimum import TooLargeError, best_of, team_costs
from ..scenario.names import listing
from ..scenario.optimum import Optimum, as_good, find_optimum
from ..sim.outcome import Outcome
from .approach import true_walls
from .evidence import Evidence
from .meeting import MET, MeetingCheck

NEAR_BEST = 0.03  # of the team's cost, on a map


def judge_group(evidence: Evidence, names: list[str]) -> dict[str, Any]:
    """One entry of the summary's `groups`."""
    scenario, outcome, columns = evidence.scenario, evidence.outcome, [evidence.column[name] for name in names]
    places = evidence.positions[:, columns] - [scenario.robots[name].offset for name in names]
    plans = evidence.plans[:, columns]
    meeting = (plans if np.isfinite(plans[-1]).all() else places)[-1].mean(axis=0)
    near = vector(meeting.tolist()) if np.isfinite(meeting).all() else None
    found, optimum = _reference(evidence, names, near)

    walls = true_walls(scenario, scenario.robots[names[0]], evidence.times[-1] + (outcome.world_time or 0.0))
    rules = MeetingCheck(scenario, names, evidence.errors, walls)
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


def _reference(evidence: Evidence, names: list[str], near: Vector | None) -> tuple[Optimum, np.ndarray]:
    """Also returns its point, or NaN. Where many points are best, that is the team's own if it is `near` one."""
    scenario = evidence.scenario
    found = find_optimum(scenario, names, evidence.clock, near if scenario.depends_on_time else None)
    if near and found.status == "not unique" and as_good(scenario, found, near, evidence.clock):
        return found, np.array(near)
    return found, np.array(found.point) if found.status in ("optimal", "not unique") else np.full(3, np.nan)


def _faults(evidence: Evidence, rules: MeetingCheck, found: Optimum, place: np.ndarray) -> list[str]:
    if np.isfinite(place).all():
        return rules.faults(dict(zip(evidence.column, evidence.positions[-1])), place, evidence.clock)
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
    plans: np.ndarray,
    optimum: np.ndarray,
) -> float:
    """Since when every robot has been at its place. A body that gathers is there once it is where it ends up."""
    scenario, tolerances = evidence.scenario, [rules.tolerances[name] for name in names]
    goals = plans.mean(axis=1, keepdims=True) if scenario.depends_on_time else optimum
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
    cost = best.costs.of_cell(cell_of(point[0], point[1]))
    if cost == math.inf:
        cost = min(map(best.costs.of_cell, cells_around(point[0], point[1])))
    return _finite((cost - best.cost) / max(abs(best.cost), 1e-12))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
