"""Say what an agent is doing and why: on `report`, on /diagnostics and in the log."""

from __future__ import annotations

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import Float64MultiArray

from ...agent import State, Tick
from ...core.fault import Fault, Kind
from ...core.state import STARTING
from ...scenario.names import coordinates
from ...senses.estimator import Learnt
from ...team.links import Link
from ..common.messages import OFFERED, Report
from ..common.node import BaseNode
from ..common.packing import packed_diagnostics
from ..common.runtime import on_localhost
from .echo import Echo

_REPEAT = 5.0  # seconds between log lines about one trouble
_CHANGE = 0.9  # seconds between log lines about a trouble that changes
_RATE_WINDOW = 1.9  # seconds over which ticks are counted
_LOSSY = 1.15  # messages sent for each that arrives; one lost message stays below it
_GRACE = 3.0  # seconds after the start in which waiting is no news


class StatusOutput:
    """`report` goes out on every tick; the diagnostics and the log when the node asks."""

    def __init__(self, node: BaseNode, dimension: int) -> None:
        self.state = State.WAITING
        self._fault: Fault | None = STARTING
        self._met = False
        self._node, self._dimension = node, dimension
        self._reports = node.create_publisher(Float64MultiArray, "report", OFFERED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._echo = Echo(node, self._reports.topic_name)
        self._started_at = self._counted_at = time.monotonic()
        self._ticks = 0
        self._rate = 0.0
        self._logged, self._logged_at = "", -math.inf

    def report(self, report: Report) -> None:
        self._ticks += 1
        self._echo.sent += 1
        self._reports.publish(report.packed())

    def twin(self) -> Fault | None:
        """A fault if another agent runs under this robot's name. To be called about once a second."""
        publishers = self._node.graph.publishers(self._reports.topic_name, self._node.graph.routine)
        if self._echo.others_publish(Float64MultiArray, len(publishers) > 1):
            cause = f"another agent runs as {self._node.robot_name}: was the team started twice?"
            return Fault(Kind.TWIN, cause, "end one of them")
        return None

    def set(self, state: State, fault: Fault | None, met: bool) -> bool:
        """Return whether that is a change."""
        before, self.state, self._fault, self._met = (self.state, self._fault, self._met), state, fault, met
        return before != (state, fault, met)

    def diagnose(self, tick: Tick, warnings: list[str], disagreement: float, more: dict[str, str]) -> None:
        now, node = time.monotonic(), self._node
        if now - self._counted_at > _RATE_WINDOW:
            self._rate, self._counted_at, self._ticks = self._ticks / (now - self._counted_at), now, 0
        if tick.has_joined and now - self._started_at > _GRACE:
            warnings = warnings + _link_warnings([link for link in tick.team.links.by_name.values() if not link.alive])
        level, words = self._level(bool(warnings)), "; ".join([self._words(tick), *warnings])
        texts = node.get_fully_qualified_name(), words, node.robot_name
        values = self._values(tick, disagreement, more)
        self._diagnostics.publish(packed_diagnostics(node.ros_time(), level, texts, values))
        self._log(now, words, level != DiagnosticStatus.OK)

    def _level(self, has_warnings: bool) -> bytes:
        if self.state is State.NO_AGREEMENT:
            return DiagnosticStatus.ERROR
        is_troubled = has_warnings or self.state is State.WAITING or (self.state is State.IDLE and self._fault)
        return DiagnosticStatus.WARN if is_troubled else DiagnosticStatus.OK

    def _words(self, tick: Tick) -> str:
        words, setpoint = self.state.value + (f": {self._fault}" if self._fault else ""), tick.meeting.setpoint
        if self.state is State.ARRIVED and not any(setpoint.velocity):
            words += f" at {coordinates(setpoint.point, self._dimension, 3)}"
        return words

    def _values(self, tick: Tick, disagreement: float, more: dict[str, str]) -> dict[str, str]:
        fault = self._fault
        values = {"state": self.state.value, "reason": str(fault or ""), "ticks a second": f"{self._rate:.1f}", **more}
        values["met"] = str(self._met).lower()
        if fault:
            values |= {"fault": fault.kind.value, "cause": fault.cause, "remedy": fault.remedy}
        if tick.plan:
            values["plan"] = coordinates(tick.plan, self._dimension)
            values["metres from neighbours' plans"] = f"{disagreement:.3g}"
        if tick.has_joined:
            values |= {
                "robots connected": str(tick.team.head_count),
                "team clock": f"{tick.team.clock:.1f}",
                "dropped": str(sum(tick.team.links.dropped.values())),
                **{f"dropped: {why}": str(count) for why, count in tick.team.links.dropped.items()},
                **{f"link {link.name}": _health(link) for link in tick.team.links.by_name.values()},
            }
        return values

    def _log(self, now: float, words: str, troubled: bool) -> None:
        since = now - self._logged_at
        if troubled and now - self._started_at > _GRACE and since > (_REPEAT if words == self._logged else _CHANGE):
            self._node.get_logger().warning(words)
        elif not troubled and words != self._logged:
            self._node.get_logger().info(words)
        else:
            return
        self._logged, self._logged_at = words, now


def learnt_values(learnt: Learnt) -> dict[str, str]:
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
        return [f"{words} Discovery is on localhost alone, where it finds no more than 32 processes"]
    return [f"{words} Discovery over Wi-Fi can take minutes"]
