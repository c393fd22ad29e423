"""`distopt explain`: each recorded meeting as a timeline. It tells what the robots said, and judges no positions."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ...core.errors import listing
from ...core.state import State
from ...sim.state_log import RobotState, StateChange
from .hold_ups import HoldUp, MeetingKey, States, hold_ups, meetings_among, printable

# Seconds in all, below which a hold-up that has passed is left out. Less lists the counting of the team with which
# every meeting begins; more hides a robot that waits for a passer-by.
WORTH_TELLING = 1.0
_WALL_CLOCK = 1e9, 1e11  # a time between these is taken for seconds since 1970


@dataclass
class Delay:
    """All the times that the same robots held one meeting up with the same kind of fault."""

    cause: HoldUp
    began_at: float
    seconds: float = 0.0
    times: int = 0
    since: float | None = None  # while it lasts


@dataclass
class Timeline:
    key: MeetingKey
    called_at: float
    robots: set[str] = field(default_factory=set)
    agreed_at: float | None = None
    arrivals: dict[str, float] = field(default_factory=dict)  # the last of each robot, until all have arrived
    met_at: float | None = None
    ended_at: float | None = None
    ending: str = ""
    delays: dict[tuple[str, str], Delay] = field(default_factory=dict)

    def update(self, time: float, robots: list[str], states: States) -> None:
        running = {name: states[name].state for name in robots if not states[name].is_absent}
        causes = hold_ups(self.key, robots, states)
        self.robots |= running.keys()
        self._note_delays(time, causes)
        if self.agreed_at is None and {State.DRIVING.value, State.ARRIVED.value} & {*running.values()}:
            self.agreed_at = time
        if self.met_at is None:
            arrived = [name for name, state in running.items() if state == State.ARRIVED]
            self.arrivals = {name: self.arrivals.get(name, time) for name in arrived}
            self.met_at = time if len(arrived) == len(running) and not causes else None

    def end(self, time: float, states: States) -> None:
        self._note_delays(time, [])
        left = [states[name] for name in sorted(self.robots)]
        told = [one.reason for one in left if one.state == State.IDLE and one.reason and not one.fault]
        self.ended_at = time
        self.ending = told[0] if told else "its agents are gone" if all(one.is_absent for one in left) else "let go"

    def _note_delays(self, time: float, causes: list[HoldUp]) -> None:
        present = {(one.who, one.fault): one for one in causes}
        for key, delay in self.delays.items():
            if delay.since is not None and key not in present:
                delay.seconds, delay.since = delay.seconds + time - delay.since, None
        for key, cause in present.items():
            delay = self.delays.setdefault(key, Delay(cause, time))
            if delay.since is None:
                delay.times, delay.since = delay.times + 1, time
            delay.cause = cause


def timelines(changes: Sequence[StateChange]) -> list[Timeline]:
    """The changes must be in the order of time."""
    states: dict[str, RobotState] = {}
    under_way: dict[MeetingKey, Timeline] = {}
    found: list[Timeline] = []
    for time, together in itertools.groupby(changes, key=lambda change: change.time):
        states |= {change.robot: change.to for change in together}
        meetings = meetings_among(states)
        for key in [key for key in under_way if key not in meetings]:
            timeline = under_way.pop(key)
            heir = next((new for new in meetings if new.team == key.team and new.is_for_all), None)
            if heir and key.is_for_all and not (key.id and heir.id) and heir not in under_way:
                timeline.key, under_way[heir] = max(timeline.key, heir), timeline  # only some robots tell its id
            else:
                timeline.end(time, states)
        for key, robots in meetings.items():
            if key not in under_way:
                found.append(under_way.setdefault(key, Timeline(key, time)))
            under_way[key].update(time, robots, states)
    return found


def explain(changes: Sequence[StateChange], end: float) -> dict[str, Any]:
    """As plain data. Times count from the recording's start, which is `began_at` if it has the wall clock."""
    is_wall_clock = _WALL_CLOCK[0] < changes[0].time < _WALL_CLOCK[1]
    zero = changes[0].time if is_wall_clock else 0.0
    meetings = [_as_data(timeline, zero, end) for timeline in timelines(changes)]
    return {"began_at": zero if is_wall_clock else None, "meetings": meetings}


def _as_data(timeline: Timeline, zero: float, end: float) -> dict[str, Any]:
    def at(time: float | None) -> float | None:
        return None if time is None else round(time - zero, 2)

    held_up = [
        {"who": delay.cause.who, **delay.cause._asdict(), "from": at(delay.began_at), "seconds": round(seconds, 2)}
        | {"times": delay.times, "to_the_end": delay.since is not None}
        for delay in timeline.delays.values()
        for seconds in [delay.seconds + (0.0 if delay.since is None else end - delay.since)]
        if seconds >= WORTH_TELLING or delay.since is not None
    ]
    return {
        **{"team": timeline.key.team, "meeting": timeline.key.id, "robots": sorted(timeline.robots)},
        **{"called_at": at(timeline.called_at), "agreed_at": at(timeline.agreed_at), "held_up_by": held_up},
        "arrivals": {name: at(time) for name, time in sorted(timeline.arrivals.items(), key=lambda pair: pair[1])},
        **{"met_at": at(timeline.met_at), "ended_at": at(timeline.ended_at), "ending": timeline.ending},
    }


def as_text(explanation: dict[str, Any]) -> str:
    lines = []
    if began_at := explanation["began_at"]:
        lines += [f"Times count from {datetime.fromtimestamp(began_at).astimezone():%Y-%m-%d %H:%M:%S %Z}.", ""]
    for meeting in explanation["meetings"]:
        key = str(MeetingKey(meeting["team"], meeting["meeting"]))
        lines.append(f"{key[0].upper()}{key[1:]}, with {listing(meeting['robots'])}")
        lines += [f"{time:9.1f} s  {words}" for time, words in sorted(_events(meeting), key=lambda event: event[0])]
        if meeting["met_at"] is None and meeting["ended_at"] is None:
            lines.append("  They had not met when the recording ended.")
        lines.append("")
    return "\n".join(map(printable, lines[:-1] if explanation["meetings"] else ["No robot was in a meeting."]))


def _events(meeting: dict[str, Any]) -> list[tuple[float, str]]:
    events = [(meeting["called_at"], "called")]
    events += [
        (one["from"], f"held up by {one['who']} {_how_long(one)}: {one['reason']}") for one in meeting["held_up_by"]
    ]
    events.append((meeting["agreed_at"], "the robots agree on the meeting point"))
    if arrivals := list(meeting["arrivals"].items()):
        (first, first_at), (last, _) = arrivals[0], arrivals[-1]
        if first_at != meeting["met_at"]:
            events.append((first_at, f"{first} is the first to arrive"))
        events.append((meeting["met_at"], f"all have arrived; {last} was the last"))
    events.append((meeting["ended_at"], f"ended: {meeting['ending']}"))
    return [(time, words) for time, words in events if time is not None]


def _how_long(delay: dict[str, Any]) -> str:
    times = f" in {delay['times']} spells" if delay["times"] > 1 else ""
    if not delay["to_the_end"]:
        return f"for {delay['seconds']:.1f} s{times}"
    return "until the recording ended" + (f", at least {delay['seconds']:.1f} s{times}" if delay["seconds"] else "")
