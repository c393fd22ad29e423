"""Judge a run against the reference optimum. docs/command-line.md lists the keys."""

from __future__ import annotations

from typing import Any

from ..agent import State
from ..scenario.names import listing
from ..sim.outcome import Outcome
from . import mishaps
from .approach import closest_to_boundary, closest_to_each_other, closest_to_obstacle
from .driven import driven
from .encounters import encounters
from .evidence import Evidence
from .group import judge_group

_OF_THE_MAIN_GROUP = "meeting_point", "cost_above_best", "optimum", "distance_to_optimum", "plan_error"


def summarise(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints."""
    scenario, evidence, people = outcome.scenario, Evidence(outcome), encounters(outcome)
    groups = [judge_group(evidence, group) for group in outcome.groups if len(group) >= scenario.team.quorum]
    # With no quorum left, the robots may still have met before their agents stopped.
    judged = groups or [judge_group(evidence, list(scenario.robots))]
    main = max(judged, key=lambda group: len(group["robots"]))
    boundary, pair = closest_to_boundary(outcome), closest_to_each_other(scenario, evidence.positions)
    obstacle = closest_to_obstacle(outcome, evidence.positions)
    collisions = [*mishaps.collisions(evidence, pair, obstacle), *people.collisions]
    reasons = collisions + _reasons(outcome, judged, len(groups))
    for group in groups if collisions else ():
        group |= {"met": False, "met_at": None}
    return {
        "met": not reasons,
        "duration": float(evidence.times[-1]) - evidence.time_zero,
        "met_at": None if reasons else max(group["met_at"] for group in judged),
        "reasons": reasons,
        "warnings": [*mishaps.warnings(evidence, boundary), *people.warnings, *outcome.warnings],
        **{key: main[key] for key in _OF_THE_MAIN_GROUP},
        "closest_to_boundary": boundary,
        "closest_to_each_other": pair,
        "closest_to_obstacle": obstacle,
        "closest_to_person": people.closest,
        "moves": _moves(outcome, evidence.time_zero),
        "groups": groups,
        "robots": {name: _robot(evidence, name) for name in scenario.robots},
    }


def _reasons(outcome: Outcome, judged: list[dict[str, Any]], quorate: int) -> list[str]:
    """Why the team has not met, of whose groups so many are `quorate`."""
    reasons = [reason for group in judged for reason in group["reasons"]]
    if not (quorate or outcome.had_quorum):
        return ["the robots were never connected in a quorum"]
    if reasons and {status.state for status in outcome.statuses.values()} == {State.IDLE}:
        return ["the team is idle; `distopt meet` calls it"]
    left_out = [name for group in outcome.groups if len(group) < outcome.scenario.team.quorum for name in group]
    return [*reasons, f"{listing(left_out)}: no quorum"] if quorate and left_out else reasons


def _robot(evidence: Evidence, name: str) -> dict[str, Any]:
    status, column = evidence.outcome.statuses.get(name), evidence.column[name]
    return {
        "state": status.state.value if status else "stopped",
        "reason": status.reason if status else "",
        "position": evidence.point(evidence.positions[-1, column]),
        "plan": evidence.point(evidence.plans[-1, column]),
        "driven": driven(evidence.positions[:, column], evidence.outcome.true_positions),
    }


def _moves(outcome: Outcome, time_zero: float) -> list[dict[str, Any]]:
    """Where several robots saw the same thing, the first one counts."""
    moves = sorted(outcome.moves)
    return [
        {"at": round(at - time_zero, 2), "robot": robot, "to": list(to[: outcome.scenario.dimension]), "reason": reason}
        for (at, robot, to, reason), before in zip(moves, [None, *moves])
        if before is None or before.to != to
    ]
