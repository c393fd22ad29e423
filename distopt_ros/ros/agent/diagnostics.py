"""Say what an agent is doing and why: on `report`, on /diagnostics and in the log."""

from __future__ import annotations

import json
import math
import time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import Float64MultiArray

from ...agent import State, Tick
from ...core import VERSION
from ...core.body import STOP
from ...core.fault import MAY_PASS_FOR, Fault, Kind
from ...core.state import STARTING
from ...laws.user.timing import Timekeeper
from ...scenario.names import coordinates
from ...scenario.parameters import AgentSetup
from ...senses.estimator import Learnt
from ...sim.diagnosis import NOT_OPEN
from ...team.links import Link
from ..common.messages import NOWHERE, OFFERED, Report
from ..common.node import BaseNode
from ..common.packing import packed_diagnostics
from ..common.runtime import on_localhost
from .echo import Echo
from .inputs import Inputs
from .neighbourhood import Neighbourhood
from .outputs import Actuator
from .team_keys import TeamKeys

_REPEAT = 5.0  # seconds between log lines about one trouble
_CHANGE = 0.9  # seconds between log lines about a trouble that changes
_RATE_WINDOW = 1.9  # seconds over which ticks are counted
_LOSSY = 1.15  # messages sent for each that arrives; one lost message stays below it
_GRACE = 3.0  # seconds after the start in which waiting is no news


class ReportOutput:
    """`report` goes out on every tick. So it also shows the rate of the ticks, and whether a twin reports too."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._reports = node.create_publisher(Float64MultiArray, "report", OFFERED)
        self._echo = Echo(node, self._reports.topic_name)
        self._sent = self._counted = 0
        self._rate, self._counted_at = 0.0, time.monotonic()

    def publish(self, tick: Tick) -> None:
        position, heading, _, _ = tick.own.pose
        report = Report(tick.team.clock, tick.state, tick.command != STOP, position, heading, tick.plan or NOWHERE)
        self._reports.publish(report._replace(sent=tick.meeting.setpoint.sent).packed())
        self._sent += 1

    def rate(self) -> float:
        """Ticks a second."""
        if (seconds := time.monotonic() - self._counted_at) > _RATE_WINDOW:
            self._rate = (self._sent - self._counted) / seconds
            self._counted, self._counted_at = self._sent, self._counted_at + seconds
        return self._rate

    def twin(self) -> Fault | None:
        """A fault if another agent runs under this robot's name. To be called about once a second."""
        publishers = self._node.graph.publishers(self._reports.topic_name, self._node.graph.routine)
        if self._echo.others_publish(Float64MultiArray, self._sent, len(publishers) > 1):
            cause = f"another agent runs as {self._node.robot_name}: was the team started twice?"
            return Fault(Kind.TWIN, cause, "end one of them", for_good=True)
        return None


class NodeParts(NamedTuple):
    """Those that have something to say."""

    inputs: Inputs
    neighbourhood: Neighbourhood
    actuator: Actuator
    reports: ReportOutput
    keeper: Timekeeper | None
    keys: TeamKeys


class Diagnostics:
    """Gathers what the last tick and the node's parts have to say, for /diagnostics and the log."""

    def __init__(self, node: BaseNode, parts: NodeParts) -> None:
        self.state = State.WAITING
        self._fault: Fault | None = STARTING
        self._met = self._has_logged_the_assumption = False
        self._node, self._parts = node, parts
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._started_at = time.monotonic()
        self._logged, self._logged_at = "", -math.inf
        self._private = ""  # the present fault in full, if others may not hear that
        self._told: object = None  # of meetings
        self._troubled_since = math.inf  # by faults that need a person if they last

    def set(self, state: State, fault: Fault | None, met: bool) -> bool:
        """Return whether that is a change. Of a cause that shows a formula, only the public words are kept."""
        self._private = str(fault) if fault and fault.public_cause else ""
        fault = fault and fault.in_public()
        is_troubled = fault and fault.may_come_to_need_a_person and state is not State.IDLE
        self._troubled_since = min(self._troubled_since, self._node.now()) if is_troubled else math.inf
        before, self.state, self._fault, self._met = (self.state, self._fault, self._met), state, fault, met
        return before != (state, fault, met)

    def has_news(self, tick: Tick) -> bool:
        """Of meetings, since the last call. A point that creeps is none."""
        own, ended = tick.requests.own, [(one.id, one.ending) for one in tick.requests.ended]
        before, self._told = self._told, (own and (own.id, own.robots, own.eta, own.is_late), ended)
        return before != self._told

    def restart(self) -> None:
        self._has_logged_the_assumption = False

    def log_notes(self, tick: Tick) -> None:
        """What is assumed and may well be right is said once, and leaves the diagnostics' level alone."""
        if tick.senses.assumption and not self._has_logged_the_assumption:
            self._has_logged_the_assumption = True
            self._node.get_logger().warning(tick.senses.assumption)
        if note := self._parts.inputs.laser_note(has_set_off=self.state not in (State.WAITING, State.IDLE)):
            self._node.get_logger().warning(note)

    def publish(self, tick: Tick, setup: AgentSetup, is_halted: bool) -> None:
        now, node, dimension = time.monotonic(), self._node, setup.robot.dimension
        warnings = self._warnings(tick, now)
        level, words = self._level(bool(warnings)), "; ".join([self._words(tick, dimension), *warnings])
        texts = node.get_fully_qualified_name(), words, node.robot_name
        values = self._own_values(tick, setup, is_halted) | self._team_values(tick, dimension)
        values |= _meeting_values(tick, setup) | ({"warnings": "; ".join(warnings)} if warnings else {})
        self._publisher.publish(packed_diagnostics(node.ros_time(), level, texts, values))
        self._log(now, words, level != DiagnosticStatus.OK)

    def _warnings(self, tick: Tick, now: float) -> list[str]:
        inputs, _, actuator, _, keeper, keys = self._parts
        warnings = [*inputs.poses.warnings(), actuator.warning, *(followed.warning for followed in inputs.followed)]
        warnings += [*keys.warnings, *([keeper.warning()] if keeper else [])]
        if tick.has_joined and now - self._started_at > _GRACE:
            links = tick.requests.fleet.links.by_name.values()
            warnings += _link_warnings([link for link in links if not (link.alive or link.keeps_restarting)])
            warnings += [link.trouble for link in links if link.keeps_restarting and link.trouble not in tick.reason]
        return list(filter(None, warnings))

    def _level(self, has_warnings: bool) -> bytes:
        """As in REP 107, a warning is for what may pass, and an error for what needs a person."""
        has_lasted = self._node.now() - self._troubled_since > MAY_PASS_FOR
        if self.state is State.NO_AGREEMENT or has_lasted or (self._fault and self._fault.for_good):
            return DiagnosticStatus.ERROR
        is_troubled = has_warnings or self.state is State.WAITING or self._fault
        return DiagnosticStatus.WARN if is_troubled else DiagnosticStatus.OK

    def _words(self, tick: Tick, dimension: int) -> str:
        words, setpoint = self.state.value + (f": {self._fault}" if self._fault else ""), tick.meeting.setpoint
        if self.state is State.ARRIVED and not any(setpoint.velocity):
            words += f" at {coordinates(setpoint.point, dimension, 3)}"
        return words

    def _own_values(self, tick: Tick, setup: AgentSetup, is_halted: bool) -> dict[str, str]:
        fault, rate, sensing = self._fault, self._parts.reports.rate(), self._parts.inputs.sensing
        values = {"state": self.state.value, "reason": str(fault or ""), "ticks a second": f"{rate:.1f}"}
        values |= {"pose": "in doubt" if tick.pose_fault else "trusted", "problem": setup.robot.problem_digest}
        values |= {"halted": str(is_halted).lower(), "release": VERSION}
        if driver := self._parts.actuator.other_driver:
            values["driven by"] = driver
        if setup.team.on_call:
            values["on call"] = "true"
        if tick.plan:
            values["departure"] = " ".join(map(repr, tick.meeting.problem.departure))
        for at, (x, y, _), reason in tick.meeting.path.moves[-1:]:
            values["move"] = f"{at!r} {x!r} {y!r} {reason}"
        if sensing:
            values["laser"] = "heard" if sensing.scans else "not heard"
        if not setup.hands_over:
            values |= _learnt_values(tick.senses.learnt)
        values["met"] = str(self._met).lower()
        if fault:
            values |= {"fault": fault.kind.value, "cause": fault.cause, "remedy": fault.remedy}
        return values

    def _team_values(self, tick: Tick, dimension: int) -> dict[str, str]:
        values, disagreement = {}, self._parts.neighbourhood.disagreement(tick.plan or NOWHERE)
        if tick.plan:
            values["plan"] = coordinates(tick.plan, dimension)
            values["metres from neighbours' plans"] = f"{disagreement:.3g}"
        if tick.has_joined:
            links = tick.requests.fleet.links
            values |= {
                "robots connected": str(tick.team.head_count),
                "team clock": f"{tick.team.clock:.1f}",
                "dropped": str(sum(links.dropped.values())),
                **{f"dropped: {why}": str(count) for why, count in links.dropped.items()},
                **{f"link {link.name}": _health(link) for link in links.by_name.values()},
            }
        else:  # so that an onlooker still learns of its neighbours
            values |= {f"link {name}": NOT_OPEN for name in self._parts.neighbourhood.names}
        return values

    def _log(self, now: float, words: str, troubled: bool) -> None:
        since = now - self._logged_at
        if troubled and now - self._started_at > _GRACE and since > (_REPEAT if words == self._logged else _CHANGE):
            self._node.get_logger().warning(words)
            if self._private:
                self._node.tell_the_owner(self._private)
        elif not troubled and words != self._logged:
            self._node.get_logger().info(words)
        else:
            return
        self._logged, self._logged_at = words, now


def _meeting_values(tick: Tick, setup: AgentSetup) -> dict[str, str]:
    requests, now, dimension = tick.requests, tick.own.now, setup.robot.dimension
    values = {"dimension": str(dimension)} if setup.team.on_call else {}
    if not setup.team.meeting.is_empty:
        values["default request"] = json.dumps(setup.team.meeting.as_data(dimension))
    if requests.own:
        values["meeting"] = json.dumps(requests.own.as_data(now))
    if math.isfinite(seconds := requests.seconds_to_go()):
        values["seconds to go"] = f"{seconds:.1f}"
    if requests.ended:
        values["ended meetings"] = json.dumps([one.as_data(now) for one in requests.ended])
    return values


def _learnt_values(learnt: Learnt) -> dict[str, str]:
    figures = dict(zip(("delay", "reaction time", "speed gain", "turn gain", "pose ahead of axle"), learnt))
    return {name: "not seen yet" if math.isnan(value) else f"{value:.2f}" for name, value in figures.items()}


def _health(link: Link) -> str:
    if not link.alive:
        return "one way" if link.heard else "silent"
    return "lossy" if link.spacing > _LOSSY else "good"


def _link_warnings(silent: list[Link]) -> list[str]:
    if not silent:
        return []
    names = ", ".join(link.name for link in silent)
    words = f"no link to {names}: is it running, on this ROS_DOMAIN_ID, and with this robot as a neighbour?"
    foreign = dict.fromkeys(f"other {link.differs_in}" for link in silent if link.differs_in)
    if foreign:
        return [f"{words} Messages were dropped: {', '.join(foreign)}"]
    if on_localhost():
        return [f"{words} Discovery is set to localhost: it finds no other computer, and at most 32 processes"]
    return [f"{words} Discovery over Wi-Fi can take minutes"]
