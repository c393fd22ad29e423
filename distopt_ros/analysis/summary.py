"""Judge a run against the reference optimum. docs/command-line.md lists the keys.

A collision on the way denies a meeting. Lesser things are warnings.
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..agent import State
from ..core.linalg import vector
from ..scenario.hazards import starts_in_degrees
from ..scenario.names import listing, metres
from ..scenario.robot import Robot
from ..sim.outcome import Outcome
from .clearances import closest_to_boundary, closest_to_each_other, closest_to_obstacle, encounters
from .meeting import DEVIATIONS, MET, Evidence, judge_group
from .requests import Judged, judge_meeting, meeting_line

Group = dict[str, Any]

_OF_THE_MAIN_GROUP = "meeting_point", "cost_above_best", "optimum", "distance_to_optimum", "plan_error"

TRESPASS = 0.005  # metres outside, beyond the pose's error, that are worth a word; a thin region needs a little

POSE_STEP = 0.1  # metres, in which a way is added up from poses. Less adds their noise too; more cuts corners


def summarise(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints."""
    scenario, evidence, people = outcome.scenario, Evidence(outcome), encounters(outcome)
    boundary, pair = closest_to_boundary(outcome), closest_to_each_other(scenario, evidence.positions)
    obstacle = closest_to_obstacle(outcome, evidence.positions)
    collisions = [*_collisions(evidence, pair, obstacle), *people.collisions]
    contacts = _contacts(outcome, evidence.time_zero)
    collisions += [f"contact: {one['robot']} touched {one['with']} at {one['at']:.1f} s" for one in contacts or ()]
    judge = _judge_requests if outcome.has_requests else _judge_the_team
    meetings, groups, judged, reasons = judge(evidence, collisions)
    main = max(judged, key=lambda group: len(group["robots"])) if judged else dict.fromkeys(_OF_THE_MAIN_GROUP)
    reasons = collisions + reasons
    degrees = starts_in_degrees(scenario, [vector(main["optimum"])] if main["optimum"] else [])
    for group in groups if collisions else ():
        group |= {"met": False, "met_at": None}
    return {
        "met": not reasons,
        "duration": float(evidence.times[-1]) - evidence.time_zero,
        "met_at": None if reasons else max((group["met_at"] for group in judged if group["met"]), default=None),
        "reasons": reasons,
        "warnings": [*_warnings(evidence, boundary), *people.warnings, *degrees, *outcome.warnings],
        **{key: main[key] for key in _OF_THE_MAIN_GROUP},
        "closest_to_boundary": boundary,
        "closest_to_each_other": pair,
        "closest_to_obstacle": obstacle,
        "closest_to_person": people.closest,
        **({} if contacts is None else {"contacts": contacts}),
        "moves": _moves(outcome, evidence.time_zero),
        "groups": groups,
        "meetings": [meeting.entry for meeting in meetings],
        "robots": {name: _robot(evidence, name) for name in scenario.robots},
    }


class Verdict(NamedTuple):
    """On a whole run."""

    meetings: list[Judged]
    groups: list[Group]  # for the summary
    judged: list[Group]  # the largest of which speaks for the run
    reasons: list[str]  # why it has not met


def _judge_the_team(evidence: Evidence, collisions: list[str]) -> Verdict:
    """A run with no other request than /meet is judged by how it ends."""
    outcome, scenario = evidence.outcome, evidence.scenario
    groups = [judge_group(evidence, group) for group in outcome.groups if len(group) >= scenario.team.quorum]
    # With no quorum left, the robots may still have met before their agents stopped.
    judged = groups or [judge_group(evidence, list(scenario.robots))]
    reasons = _reasons(outcome, judged, len(groups))
    met_at = None if reasons else max(group["met_at"] for group in judged) + evidence.time_zero
    at_the_end = {"met": not reasons, "met_at": met_at, "reasons": reasons, "meeting_point": judged[0]["meeting_point"]}
    meetings = [judge_meeting(outcome, one, collisions, None if one.ending else at_the_end) for one in outcome.meetings]
    return Verdict(meetings, groups, judged, reasons)


def _judge_requests(evidence: Evidence, collisions: list[str]) -> Verdict:
    outcome = evidence.outcome
    meetings = [
        judge_meeting(outcome, one, [words for words in collisions if one.robots & set(re.findall(r"\w+", words))])
        for one in outcome.meetings
    ]
    groups = [one.group for one in meetings if one.group and one.entry["outcome"] != "cancelled"]
    for group in groups:
        group["met_at"] = group["met_at"] and max(0.0, group["met_at"] - evidence.time_zero)
    return Verdict(meetings, groups, groups, [meeting_line(one.entry) for one in meetings if not one.is_in_order])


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
        "sent": evidence.outcome.sent.get(name),
    }


def _moves(outcome: Outcome, time_zero: float) -> list[dict[str, Any]]:
    """Where several robots saw the same thing, the first one counts."""
    moves = sorted(outcome.moves)
    return [
        {"at": round(at - time_zero, 2), "robot": robot, "to": list(to[: outcome.scenario.dimension]), "reason": reason}
        for (at, robot, to, reason), before in zip(moves, [None, *moves])
        if before is None or before.to != to
    ]


def _contacts(outcome: Outcome, time_zero: float) -> list[dict[str, Any]] | None:
    if outcome.contacts is None:
        return None
    return [{"at": round(at - time_zero, 3), "robot": robot, "with": other} for at, robot, other in outcome.contacts]


def _collisions(evidence: Evidence, pair: dict[str, Any] | None, obstacle: dict[str, Any] | None) -> list[str]:
    found, blur = [], evidence.blur
    if pair and pair["metres"] < -2.0 * DEVIATIONS * max(blur[name] for name in pair["robots"]):
        found.append(f"collision: {' and '.join(pair['robots'])} overlapped by {metres(-pair['metres'])}")
    if obstacle and obstacle["metres"] < -2.0 * DEVIATIONS * blur[obstacle["robot"]]:
        found.append(f"collision: {obstacle['robot']} ran {metres(-obstacle['metres'])} into a wall or an obstacle")
    return found


def _warnings(evidence: Evidence, boundary: dict[str, Any] | None) -> list[str]:
    found = []
    if boundary and boundary["metres"] < -TRESPASS - evidence.errors[boundary["robot"]]:
        found.append(f"trespass: {boundary['robot']} was {metres(-boundary['metres'])} outside its region")
    outcome, since_the_call = evidence.outcome, evidence.times >= evidence.outcome.called_at
    for name, index in evidence.column.items():
        track, robot = evidence.positions[since_the_call, index], evidence.scenario.robots[name]
        if any(g.uses_travel for g in robot.constraints) and len(track):
            way = driven(track, outcome.true_positions)
            found += filter(None, [_overrun(robot, way, MET + evidence.errors[name], track[-1], evidence.clock)])
    if evidence.scenario.bodies and outcome.real_robots:
        found.append("contacts are judged from the robots' poses, which may be wrong: they can have touched unseen")
    if evidence.scenario.depends_on_time and evidence.outcome.ended_itself:
        found.append("the formulas depend on t, and the run ended at the first chance; --duration would show more")
    return found


def driven(track: np.ndarray, is_true: bool) -> float:
    """The length of a track of true positions, or of poses."""
    track = track[np.isfinite(track).all(axis=1)]
    if not is_true and len(track):
        kept = [track[0].tolist()]
        for point in track.tolist():
            kept += [point] if math.dist(point, kept[-1]) >= POSE_STEP else []
        track = np.array([*kept, track[-1]])
    return float(np.linalg.norm(np.diff(track, axis=0), axis=1).sum())


def _overrun(robot: Robot, way: float, error: float, place: np.ndarray, clock: float) -> str | None:
    """A warning, if a constraint that would hold here for a shorter `way` does not hold for this one."""
    for limit in (g for g in robot.constraints if g.uses_travel):
        at_first, at_last = limit.values(np.array([place, place]), clock, np.array([0.0, max(0.0, way - error)]))
        if at_last > max(0.0, at_first):
            return f"overrun: {robot.name} drove {metres(way)}, which is more than its '{limit.text}' allows"
    return None
