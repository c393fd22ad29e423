"""`distopt meet`: call a running team or make a request of it, and wait for the meeting; or let robots go."""

from __future__ import annotations

import json
import sys
import time
from argparse import Namespace
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..agent import State
from ..analysis.progress import StatusLine, describe_states
from ..analysis.requests import MET, entry_of, meeting_line
from ..analysis.summary import summarise
from ..core.errors import InputError, shorten
from ..ros.common.runtime import Runtime
from ..scenario.entry import Entry
from ..scenario.links import RobotNames
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.names import listing
from ..scenario.requests import read_submission, timetable_rows
from ..scenario.robot_keys import read_name
from ..team.requests.request import PRESENT, Request
from .common import report, ros_arguments, warn
from .signals import Signals

if TYPE_CHECKING:
    from ..ros.nodes.monitor import MonitorNode
    from ..ros.nodes.requester import Inquiry, RequesterNode

_REPEAT_EVERY = 0.2  # seconds


def meet_command(arguments: Namespace, stop: Signals) -> int:
    """Robots that have met stay called, and hold their places. Those that cannot meet are let go."""
    scenario = load(arguments.file, plugins=arguments.plugin) if arguments.file else None
    request = request_in(arguments, scenario)
    if arguments.let_go and request._replace(robots=()) != Request():
        raise InputError("--let-go: it goes with no other part of a request than the names of --robots")
    with stop.deferred(), Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.monitor import MonitorNode, RunLimits
        from ..ros.nodes.requester import RequesterNode  # after Runtime has found rclpy

        if arguments.let_go and request.robots:
            return _let_some_go(runtime, runtime.add(RequesterNode()), request, arguments.patience, stop)
        monitor = runtime.add(MonitorNode(scenario, None, RunLimits())) if scenario and not arguments.let_go else None
        is_a_call = request.is_empty and (arguments.let_go or not arguments.json)
        if is_a_call and (status := _call(runtime, arguments, scenario, monitor, stop)) is not None:
            return status
        requester = runtime.add(RequesterNode("requester" if is_a_call else "caller"))
        inquiry = _follow(runtime, requester, requester.ask(request, arguments.patience), stop)
        entry = _judged(inquiry, requester, monitor)
    if inquiry.is_malformed:
        raise InputError(inquiry.reason)
    if arguments.json:
        print(json.dumps(entry, allow_nan=False))
    if entry["outcome"] != MET or not arguments.json:
        print(meeting_line(entry), file=sys.stdout if entry["outcome"] == MET else sys.stderr)
    return 0 if entry["outcome"] == MET else 1


def request_in(arguments: Namespace, scenario: Scenario | None) -> Request:
    """Raises InputError. Each flag is read as the key of that name in a scenario."""
    keys: dict[str, Any] = {"within": arguments.within, "if_cut_off": arguments.if_cut_off}
    if arguments.robots is not None:
        names = arguments.robots.replace(",", " ").split()
        keys["robots"] = PRESENT if [name.lower() for name in names] == [PRESENT] else names
    for words in arguments.station:
        name, is_named, place = words.rpartition("=")
        if not is_named or name.strip() in keys.setdefault("stations", {}):
            raise InputError(f"--station: {shorten(words)} must be a name of its own and a place, as in dock=2,4.4")
        keys["stations"][name.strip()] = place.strip(" ()[]").split(",")
    if arguments.intercept:
        keys["intercept"] = timetable_rows(arguments.intercept)
    entry = Entry.of({key: value for key, value in keys.items() if value is not None}, "the request")
    if scenario:
        return read_submission(entry, scenario.dimension, RobotNames(scenario.robots).one_or_stranger).request
    return read_submission(entry, None, read_name).request


def _call(
    runtime: Runtime, arguments: Namespace, scenario: Scenario | None, monitor: MonitorNode | None, stop: Signals
) -> int | None:
    """On /meet, as every release knows it. Returns the exit status, or None if the team goes by requests."""
    from ..ros.nodes.remote_control import CallerNode

    caller = runtime.add(CallerNode(not arguments.let_go, arguments.patience, scenario.robots if scenario else ()))
    with closing(StatusLine()) as line:
        has_told_of_a_halt = False
        while not (caller.finished or stop.requested):
            runtime.spin()
            has_told_of_a_halt = has_told_of_a_halt or _tell_of_a_halt(caller.halted)
            if line.is_due():
                line.show(describe_states(caller.statuses))
    if caller.meets_requests:
        return None
    if caller.failure or not caller.finished:
        caller.let_go()
        subject = "The team was not let go" if arguments.let_go else "The team did not meet, and is let go"
        print(f"{subject}:\n  {caller.failure or 'interrupted'}", file=sys.stderr)
        return 1
    if monitor:
        outcome = monitor.last_outcome()
        outcome = outcome._replace(from_the_call=True, meetings=outcome.meetings[-1:])
        return report(Namespace(json=False, plot=None), outcome, stop)
    print("The team is idle." if arguments.let_go else f"The team met at {caller.meeting_point}.")
    return 0


def _tell_of_a_halt(halted: list[str]) -> bool:
    warn([f"{listing(halted)}: halted by /stop, so the call waits for `distopt stop --go`"] if halted else [])
    return bool(halted)


def _follow(runtime: Runtime, requester: RequesterNode, inquiry: Inquiry, stop: Signals) -> Inquiry:
    with closing(StatusLine()) as line:
        has_told_of_a_halt = False
        while not (inquiry.outcome or stop.requested):
            runtime.spin()
            robots = inquiry.its_robots(requester.running)
            has_told_of_a_halt = has_told_of_a_halt or _tell_of_a_halt([n for n in robots if robots[n].is_halted])
            if line.is_due():
                to_go = max((word.seconds_to_go for word in robots.values() if word.seconds_to_go > 0.0), default=0.0)
                states = describe_states({name: word.status for name, word in robots.items()})
                line.show(states + (f"; about {to_go:.0f} s to go" if to_go else ""))
    requester.cancel(inquiry, "interrupted")
    while requester.is_cancelling and not stop.requested:
        runtime.spin()
    return inquiry


def _judged(inquiry: Inquiry, requester: RequesterNode, monitor: MonitorNode | None) -> dict[str, Any]:
    """By the agents' word; but with the scenario, a meeting of which they say "met" is judged by the positions."""
    meeting, reason = inquiry.meeting, inquiry.reason
    if requester.not_on_call and not requester.running:
        reason = f"{listing(sorted(requester.not_on_call))}: not on call; set 'on_call: true'"
    elif inquiry.is_given_up and inquiry.is_taken_up:
        reason += "; the robots are let go"
    if monitor and inquiry.outcome == MET:
        outcome = monitor.last_outcome()
        if same := [one for one in outcome.meetings if one.id == meeting.id]:
            return summarise(outcome._replace(meetings=same))["meetings"][0]
    entry = entry_of(meeting, requester.dimension, inquiry.outcome, reason)
    return entry | {"called_at": 0.0, "met_at": inquiry.met_at and inquiry.met_at - meeting.called_at}


def _let_some_go(runtime: Runtime, requester: RequesterNode, request: Request, patience: float, stop: Signals) -> int:
    deadline, sent_at, left = time.monotonic() + patience, 0.0, list(request.robots)
    while left and time.monotonic() < deadline and not stop.requested:
        runtime.spin()
        running = requester.running
        left = [name for name in left if name not in running or running[name].status.state is not State.IDLE]
        if left and time.monotonic() - sent_at > _REPEAT_EVERY:
            sent_at = time.monotonic()
            requester.send({"let_go": left})
    if left:
        words = [f"{name} {'is still called' if name in requester.running else 'is not heard'}" for name in left]
        print(f"Not all were let go: {listing(words)}.", file=sys.stderr)
        return 1
    print(f"{listing(request.robots)}: idle.")
    return 0
