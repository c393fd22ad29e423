"""Judge each meeting of a run by its own robots and candidates, at the moment when it or the run ended."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..problem.maps.scalar_field import cell_of
from ..scenario.model import Scenario
from ..scenario.names import coordinates, listing
from ..scenario.optimum import TooLargeError, can_be_solved, team_costs
from ..sim.meeting_log import LoggedMeeting
from ..sim.outcome import Outcome
from ..team.requests.record import CANCELLED, FAILED, REFUSED
from .meeting import NEAR_BEST, Evidence, judge_appointment, judge_group

MET, UNDER_WAY = "met", "under way"


class Judged(NamedTuple):
    """One meeting."""

    entry: dict[str, Any]  # of the summary's `meetings`
    group: dict[str, Any] | None  # as in its `groups`, unless the request was refused

    @property
    def is_in_order(self) -> bool:
        return self.entry["outcome"] in (MET, CANCELLED)


def judge_meeting(
    outcome: Outcome, meeting: LoggedMeeting, collisions: list[str], group: dict[str, Any] | None = None
) -> Judged:
    """`group` is the verdict on its robots, if that is already known."""
    names = [name for name in outcome.scenario.robots if name in meeting.robots]
    ending, reasons = meeting.ending, ["no robot has taken the request up"]
    if ending and ending.outcome == REFUSED:
        return Judged(entry_of(meeting, outcome.scenario.dimension, REFUSED, ending.reason), None)
    if names and group is None:
        group = _verdict(outcome, meeting, names)
    if group:
        reasons = group["reasons"]
    if failure := collisions or _lateness(outcome, meeting, names, group):
        word, reasons = FAILED, failure
    elif group and group["met"]:
        word = MET
    elif ending:
        word, reasons = ending.outcome, [ending.reason]
    else:
        word, reasons = UNDER_WAY, [*reasons, *_troubles(outcome, names)]
    entry = entry_of(meeting, outcome.scenario.dimension, word, "; ".join(reasons[:3]))
    if group and group["met"]:
        entry["met_at"] = max(group["met_at"], meeting.called_at)
        entry["point"] = entry["point"] or group["meeting_point"]  # a flow may get there without saying that it agrees
    entry["robots"] = names or entry["robots"]
    return Judged(entry, group)


def entry_of(meeting: LoggedMeeting, dimension: int, outcome: str, reason: str) -> dict[str, Any]:
    point, station, vehicle_at = meeting.appointment or (None, "", None)
    return {
        "robots": sorted(meeting.robots),
        "called_at": meeting.called_at,
        "met_at": None,
        "outcome": outcome,
        "reason": reason,
        "point": list(point[:dimension]) if point else None,
        "station": station or None,
        "eta": meeting.eta,
        "vehicle_at": vehicle_at,
        "earliest": meeting.ending.earliest if meeting.ending else None,
    }


def meeting_line(entry: dict[str, Any]) -> str:
    """One of the summary's `meetings`, in words."""
    who, point = listing(entry["robots"]) or "The team", entry["point"]
    where = f" at {coordinates(point, len(point), 3)}" if point else ""
    where = f" at {entry['station']}{where.removeprefix(' at')}" if entry["station"] else where
    if entry["outcome"] != MET:
        return f"{who}: {entry['outcome']}{where if entry['outcome'] != REFUSED else ''}: {entry['reason']}."
    times = [f"foreseen: {entry['eta']:.1f} s"] if entry["eta"] is not None else []
    times += [f"the vehicle: {entry['vehicle_at']:.1f} s"] if entry["vehicle_at"] is not None else []
    took = entry["met_at"] - entry["called_at"]
    return f"{who} met{where}, {took:.1f} s after the call{f' ({listing(times)})' if times else ''}."


def scenario_of(outcome: Outcome, meeting: LoggedMeeting) -> Scenario:
    """With the values that held at its end, and with `travel` measured from where its robots set off."""
    scenario = next((era.scenario for era in outcome.earlier if era.ended_at >= meeting.ended_at), outcome.scenario)
    return scenario.departed_from({name: at for name, at in meeting.departures.items() if name in scenario.robots})


def _verdict(outcome: Outcome, meeting: LoggedMeeting, names: list[str], until: float = math.inf) -> dict[str, Any]:
    times, until = outcome.recording.times, min(until, meeting.ended_at)
    last = max(1, int(np.searchsorted(times, until, "right")))
    first = min(int(np.searchsorted(times, meeting.called_at)), last - 1)
    as_it_was = outcome._replace(scenario=scenario_of(outcome, meeting), from_the_call=False)
    as_it_was = as_it_was if until == math.inf else as_it_was._replace(statuses={}, doubted=())
    evidence = Evidence(as_it_was, slice(first, last))
    if not meeting.request.fixes_the_point:
        return judge_group(evidence, names)
    if meeting.appointment is None:
        undecided = {"met": False, "met_at": None, "reasons": ["they have not agreed"], "meeting_point": None}
        return judge_appointment(evidence, names, (0.0, 0.0, 0.0)) | undecided
    group = judge_appointment(evidence, names, meeting.appointment.point)
    if group["met"] and (better := _better_station(evidence, meeting, names)):
        group |= {"met": False, "met_at": None, "reasons": [f"the station {better!r} is a better one"]}
    return group


def _lateness(outcome: Outcome, meeting: LoggedMeeting, names: list[str], group: dict[str, Any] | None) -> list[str]:
    """Robots that stood together in time may have moved up since."""
    due = meeting.called_at + meeting.deadline
    if group is None or due >= min(meeting.ended_at, outcome.recording.times[-1]):
        return []
    if (group["met"] and group["met_at"] <= due) or (then := _verdict(outcome, meeting, names, due))["met"]:
        return []
    what = "the vehicle" if meeting.request.intercept else "the deadline"
    return [f"{what} was missed at {meeting.deadline:.1f} s: {then['reasons'][0]}"]


def _troubles(outcome: Outcome, names: list[str]) -> list[str]:
    statuses = ((name, outcome.statuses.get(name)) for name in names)
    return [f"{name}: {one.reason if one else 'stopped'}" for name, one in statuses if one is None or one.reason]


def _better_station(evidence: Evidence, meeting: LoggedMeeting, names: list[str]) -> str:
    """Only the robots can tell which are in time. Their costs are known if they were constant, and as mapped."""
    scenario, request = evidence.scenario, meeting.request
    is_known = evidence.outcome.true_positions and scenario.plant.is_as_mapped and not evidence.outcome.earlier
    if not (request.stations and meeting.appointment and is_known) or request.within < math.inf:
        return ""
    if scenario.depends_on_time or not (costs := _costs_at(scenario, names, dict(request.stations))):
        return ""
    best, chosen = min(costs, key=costs.__getitem__), costs[meeting.appointment.station]
    return best if costs[best] + NEAR_BEST * abs(costs[best]) + 1e-9 < chosen < math.inf else ""


def _costs_at(scenario: Scenario, names: list[str], stations: dict[str, Vector]) -> dict[str, float]:
    """The team's; infinite where some robot may not go. There are none if they cannot be worked out here."""
    robots = [scenario.robots[name] for name in names]
    if any(robot.has_map for robot in robots):
        try:
            table = team_costs(scenario, names)[0] if can_be_solved(scenario, names) else None
        except TooLargeError:
            table = None
        return {name: table.of_cell(cell_of(x, y)) for name, (x, y, _) in stations.items()} if table else {}
    points, each = np.array(list(stations.values())), []
    with np.errstate(all="ignore"):
        for robot in robots:
            costs = robot.cost.values(points + robot.offset)
            is_open = [np.isfinite(costs), *(g.values(points + robot.offset) <= 0.0 for g in robot.constraints)]
            each.append(np.where(np.all(is_open, axis=0), costs, np.inf))
    merge = np.max if scenario.team.objective == "worst" else np.sum
    return dict(zip(stations, merge(each, axis=0).tolist()))
