"""Judge a run against the reference optimum. docs/command-line.md lists the keys."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..agent import State
from ..core.linalg import Vector, vector
from ..maps.lattice import cell_of, cells_around
from ..record.outcome import Outcome
from ..scenario.map_optimum import TooLargeError, best_of, team_costs
from ..scenario.names import listing
from ..scenario.optimum import Optimum, as_good, find_optimum
from .approach import closest_to_boundary, closest_to_each_other, closest_to_obstacle, true_walls
from .driven import driven, overrun
from .encounters import encounters
from .meeting import DEVIATIONS, MET, Meeting
from .units import metres

TRESPASS = 0.005  # metres outside, beyond the pose's error, that are worth a word; a thin region needs a little
NEAR_BEST = 0.03  # of the team's cost, on a map
_OF_THE_MAIN_GROUP = "meeting_point", "cost_above_best", "optimum", "distance_to_optimum", "plan_error"
_NOISE_TICKS = 20  # at the end of a run, from which a real pose's noise is taken


def summarise(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints."""
    scenario, statuses, judge = outcome.scenario, outcome.statuses, _Judge(outcome)
    quorate = [group for group in outcome.groups if len(group) >= scenario.team.quorum]
    groups = [judge.group(group) for group in quorate]
    # With no quorum left, the robots may still have met before their agents stopped.
    main = max(groups, key=lambda group: len(group["robots"])) if groups else judge.group(list(scenario.robots))
    reasons = [reason for group in groups or [main] for reason in group["reasons"]]
    if not (groups or outcome.had_quorum):
        reasons = ["the robots were never connected in a quorum"]
    elif reasons and {status.state for status in statuses.values()} == {State.IDLE}:
        reasons = ["the team is idle; `distopt meet` calls it"]
    elif groups and len(quorate) < len(outcome.groups):
        reasons.append(f"{listing([n for group in outcome.groups if group not in quorate for n in group])}: no quorum")
    people = encounters(outcome)
    closest = {
        "closest_to_boundary": closest_to_boundary(outcome),
        "closest_to_each_other": closest_to_each_other(scenario, judge.positions),
        "closest_to_obstacle": closest_to_obstacle(outcome, judge.positions),
        "closest_to_person": people.closest,
    }
    collisions = judge.collisions(closest["closest_to_each_other"], closest["closest_to_obstacle"])
    collisions += people.collisions
    met = not reasons and not collisions
    for group in groups if collisions else ():
        group |= {"met": False, "met_at": None}
    return {
        "met": met,
        "duration": float(judge.times[-1]) - judge.time_zero,
        "met_at": max(group["met_at"] for group in groups or [main]) if met else None,
        "reasons": collisions + reasons,
        "warnings": [*judge.warnings(closest["closest_to_boundary"]), *people.warnings, *outcome.warnings],
        **{key: main[key] for key in _OF_THE_MAIN_GROUP},
        **closest,
        "moves": _moves(outcome, judge.time_zero),
        "groups": groups,
        "robots": {
            name: {
                "state": statuses[name].state.value if name in statuses else "stopped",
                "reason": statuses[name].reason if name in statuses else "",
                "position": judge.point(judge.positions[-1, index]),
                "plan": judge.point(judge.plans[-1, index]),
                "driven": driven(judge.positions[:, index], outcome.true_positions),
            }
            for index, name in enumerate(scenario.robots)
        },
    }


class _Judge:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._scenario, recording = outcome, outcome.scenario, outcome.recording
        self._index = {name: index for index, name in enumerate(recording.names)}
        self.times, self.positions, self.plans = recording.times, recording.positions, recording.plans
        self._clock = float(recording.clocks[-1])
        self.time_zero = max(outcome.called_at, float(self.times[0])) if outcome.from_the_call else 0.0
        self._blur = dict.fromkeys(recording.names, 0.0) if outcome.true_positions else self._recorded_noise()
        self._errors = {
            name: max(self._scenario.pose_error(name, DEVIATIONS), DEVIATIONS * blur)
            for name, blur in self._blur.items()
        }

    def point(self, values: np.ndarray) -> list[float] | None:
        return values[: self._scenario.dimension].tolist() if np.isfinite(values).all() else None

    def group(self, names: list[str]) -> dict[str, Any]:
        scenario, outcome, columns = self._scenario, self._outcome, [self._index[name] for name in names]
        places = self.positions[:, columns] - [scenario.robots[name].offset for name in names]
        plans = self.plans[:, columns]
        meeting = (plans if np.isfinite(plans[-1]).all() else places)[-1].mean(axis=0)
        near = vector(meeting.tolist()) if np.isfinite(meeting).all() else None
        found = find_optimum(scenario, names, self._clock, near if scenario.depends_on_time else None)
        optimum = np.array(found.point) if found.status in ("optimal", "not unique") else np.full(3, np.nan)
        if near and found.status == "not unique" and as_good(scenario, found, near, self._clock):
            optimum = meeting

        walls = true_walls(scenario, scenario.robots[names[0]], self.times[-1] + (outcome.world_time or 0.0))
        rules, positions = Meeting(scenario, names, self._errors, walls), dict(zip(self._index, self.positions[-1]))
        # On a map, cells far apart are often within a hair of the best. So the team's own counts, if it is as good.
        place, excess = optimum, None
        if scenario.team.protocol == "search" and near and found.status != "infeasible":
            place, excess = meeting, _excess(found, near)
            reasons = rules.faults(positions, place, self._clock)
            if found.costs and not self._is_among_the_best(names, near, excess):
                reasons.append("the meeting point is not among the best")
        elif np.isfinite(optimum).all():
            reasons = rules.faults(positions, optimum, self._clock)
        else:
            reasons = ["the optimum is not known" if found.status == "unknown" else "the problem has no optimum"]
        # What the agents say can only deny a meeting.
        if doubted := [name for name in names if name in outcome.doubted]:
            reasons.append(f"the pose of {listing(doubted)} is in doubt")
        if any(status.state is State.NO_AGREEMENT for name, status in outcome.statuses.items() if name in names):
            reasons.append("the robots do not agree")
        return {
            "robots": names,
            "met": not reasons,
            "met_at": None if reasons else self._met_at(rules, names, places, plans, place),
            "reasons": reasons,
            "meeting_point": self.point(meeting),
            "cost_above_best": excess,
            "optimum": self.point(optimum),
            "distance_to_optimum": _finite(np.linalg.norm(places[-1] - optimum, axis=-1).max()),
            "plan_error": _finite(np.linalg.norm(plans[-1] - optimum, axis=-1).max()),
        }

    def collisions(self, pair: dict[str, Any] | None, obstacle: dict[str, Any] | None) -> list[str]:
        found, blur = [], self._blur
        if pair and pair["metres"] < -2.0 * DEVIATIONS * max(blur[name] for name in pair["robots"]):
            found.append(f"collision: {' and '.join(pair['robots'])} overlapped by {metres(-pair['metres'])}")
        if obstacle and obstacle["metres"] < -2.0 * DEVIATIONS * blur[obstacle["robot"]]:
            found.append(f"collision: {obstacle['robot']} ran {metres(-obstacle['metres'])} into a wall or an obstacle")
        return found

    def warnings(self, boundary: dict[str, Any] | None) -> list[str]:
        found = []
        if boundary and boundary["metres"] < -TRESPASS - self._errors[boundary["robot"]]:
            found.append(f"trespass: {boundary['robot']} was {metres(-boundary['metres'])} outside its region")
        outcome, since_the_call = self._outcome, self.times >= self._outcome.called_at
        for name, index in self._index.items():
            track, robot = self.positions[since_the_call, index], self._scenario.robots[name]
            if any(g.uses_travel for g in robot.constraints) and len(track):
                way = driven(track, outcome.true_positions)
                found += filter(None, [overrun(robot, way, MET + self._errors[name], track[-1], self._clock)])
        if self._scenario.bodies and outcome.real_robots:
            found.append("contacts are judged from the robots' poses, which may be wrong: they can have touched unseen")
        if self._scenario.depends_on_time and self._outcome.ended_itself:
            found.append("the formulas depend on t, and the run ended at the first chance; --duration would show more")
        return found

    def _is_among_the_best(self, names: list[str], point: Vector, excess: float | None) -> bool:
        """On a map. That is known only in a simulation whose world is as mapped, but for robots that have stopped."""
        scenario = self._scenario
        if not (self._outcome.true_positions and scenario.plant.is_as_mapped) or (
            excess is not None and excess <= NEAR_BEST
        ):
            return True
        parked = [
            vector(self.positions[-1, self._index[name]].tolist()) for name in scenario.bodies if name not in names
        ]
        try:
            costs, _ = team_costs(scenario, names, parked) if parked else (None, [])
        except TooLargeError:
            return True
        excess = _excess(Optimum(names, "optimal", *best_of(costs), [], costs), point) if costs else None
        return excess is not None and excess <= NEAR_BEST

    def _met_at(
        self, rules: Meeting, names: list[str], places: np.ndarray, plans: np.ndarray, optimum: np.ndarray
    ) -> float:
        """Since when every robot has been at its place. A body that gathers is there once it is where it ends up."""
        scenario, tolerances = self._scenario, [rules.tolerances[name] for name in names]
        goals = plans.mean(axis=1, keepdims=True) if scenario.depends_on_time else optimum
        errors = places - goals
        for column, name in enumerate(names):
            if scenario.gathers(name):
                errors[:, column] -= errors[-1, column]
                tolerances[column] = max(MET, scenario.largest_radius) + self._errors[name]
        away = np.flatnonzero(~(np.linalg.norm(errors, axis=-1) <= tolerances).all(axis=1))
        return max(0.0, float(self.times[min(away[-1] + 1, len(places) - 1) if len(away) else 0]) - self.time_zero)

    def _recorded_noise(self) -> dict[str, float]:
        """The deviation of each recorded position, from its second differences, which have 6 times the variance."""
        last = np.nan_to_num(self.positions[-_NOISE_TICKS:, :, : self._scenario.dimension])
        if len(last) < _NOISE_TICKS:
            return dict.fromkeys(self._index, 0.0)
        deviations = np.sqrt((np.diff(last, 2, axis=0) ** 2).mean(axis=(0, 2)) / 6.0)
        return dict(zip(self._index, np.minimum(deviations, MET).tolist()))


def _moves(outcome: Outcome, time_zero: float) -> list[dict[str, Any]]:
    """Where several robots saw the same thing, the first one counts."""
    moves = sorted(outcome.moves)
    return [
        {"at": round(at - time_zero, 2), "robot": robot, "to": list(to[: outcome.scenario.dimension]), "reason": reason}
        for (at, robot, to, reason), before in zip(moves, [None, *moves])
        if before is None or before.to != to
    ]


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
