"""Judge a run against the reference optimum. docs/command-line.md lists the keys."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..agent import State
from ..core.linalg import vector
from ..motion.progress import GATHERED
from ..problem.region import Region
from ..record.outcome import Outcome
from ..scenario.optimum import as_good, find_optimum
from .approach import closest_to_boundary, closest_to_each_other

MET = 0.02  # metres from its place within which a robot is there


def summarise(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints."""
    scenario, statuses, judge = outcome.scenario, outcome.statuses, _Judge(outcome)
    quorate = [group for group in outcome.groups if len(group) >= scenario.team.quorum]
    groups = [judge.group(group) for group in quorate]
    met = bool(groups) and len(quorate) == len(outcome.groups) and all(group["met"] for group in groups)
    # With no quorum left, the robots may still have met before their agents stopped.
    main = max(groups, key=lambda group: len(group["robots"])) if groups else judge.group(list(scenario.robots))
    met = met or (not groups and main["met"])
    return {
        "met": met,
        "duration": float(judge.times[-1]),
        "met_at": max(group["met_at"] for group in groups or [main]) if met else None,
        **{key: main[key] for key in ("meeting_point", "optimum", "distance_to_optimum", "plan_error")},
        "closest_to_boundary": closest_to_boundary(outcome),
        "closest_to_each_other": closest_to_each_other(scenario, judge.positions),
        "groups": groups,
        "robots": {
            name: {
                "state": statuses[name].state.value if name in statuses else "stopped",
                "reason": statuses[name].reason if name in statuses else "",
                "position": judge.point(judge.positions[-1, index]),
                "plan": judge.point(judge.plans[-1, index]),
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

    def point(self, values: np.ndarray) -> list[float] | None:
        return values[: self._scenario.dimension].tolist() if np.isfinite(values).all() else None

    def _inside(self, name: str) -> bool:
        position = vector(self.positions[-1, self._index[name]].tolist())
        return Region(self._scenario.robots[name].constraints).outside(position, self._clock) <= MET

    def group(self, names: list[str]) -> dict[str, Any]:
        scenario, columns = self._scenario, [self._index[name] for name in names]
        places = self.positions[:, columns] - [scenario.robots[name].offset for name in names]
        plans = self.plans[:, columns]
        planned = np.isfinite(plans[-1]).all()
        meeting = (plans if planned else places)[-1].mean(axis=0)
        found = find_optimum(scenario, names, self._clock)
        optimum = np.array(found.point) if found.status in ("optimal", "not unique") else np.full(3, np.nan)
        if found.status == "not unique" and as_good(scenario, found, vector(meeting.tolist()), self._clock):
            optimum = meeting
        crowd = GATHERED * scenario.largest_radius * math.sqrt(len(names))
        tolerances = [max(MET, crowd) if scenario.gathers(name) else MET for name in names]

        distances = np.linalg.norm(places[-1] - optimum, axis=-1)
        states = [self._outcome.statuses[name].state if name in self._outcome.statuses else None for name in names]
        believed = not set(names) & set(self._outcome.doubted)
        met = (
            believed
            and State.NO_AGREEMENT not in states
            and all(
                state is State.ARRIVED or (distance <= tolerance and self._inside(name))
                for name, state, distance, tolerance in zip(names, states, distances, tolerances)
            )
        )
        if scenario.depends_on_time:
            goals = plans.mean(axis=1, keepdims=True)
        elif any(map(scenario.gathers, names)):  # bodies have met once each is where it ends up
            goals, tolerances = places[-1], [max(MET, scenario.largest_radius)]
        else:
            goals = optimum if math.dist(optimum, meeting) <= MET else meeting
        away = np.flatnonzero(~(np.linalg.norm(places - goals, axis=-1) <= tolerances).all(axis=1))
        return {
            "robots": names,
            "met": met,
            "met_at": float(self.times[min(away[-1] + 1, len(places) - 1) if len(away) else 0]) if met else None,
            "meeting_point": self.point(meeting),
            "optimum": self.point(optimum),
            "distance_to_optimum": _finite(distances.max()),
            "plan_error": _finite(np.linalg.norm(plans[-1] - optimum, axis=-1).max()),
        }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
