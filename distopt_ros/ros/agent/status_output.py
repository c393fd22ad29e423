"""Say what an agent is doing and why: on `report`, on /diagnostics and in the log."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Float64MultiArray

from ...agent import Agent, State
from ...agent.config import STARTING
from ...core.fault import Fault, Kind
from ...protocol.links import Link
from ...scenario.names import coordinates
from ...senses.response import Response
from ..common.limits import on_localhost
from ..common.messages import OFFERED, Report, put_stamp
from ..common.node import BaseNode
from .echo import Echo

_REPEAT = 5.0  # seconds between log lines about one trouble
_CHANGE = 0.9  # seconds between log lines about a trouble that changes
_RATE_WINDOW = 1.9  # seconds over which ticks are counted
_LOSSY = 1.15  # messages sent for each that arrives; one lost message stays below it
_GRACE = 3.0  # seconds after the start in which waiting is no news


class StatusOutput:
    """`report` goes out on every tick; the diagnostics and the log when the node asks."""

    def __init__(self, node: BaseNode) -> None:
        self.state = State.WAITING
        self.fault: Fault | None = STARTING
        self.met = False
        self._node = node
        self._reports = node.create_publisher(Float64MultiArray, "report", OFFERED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._echo = Echo(node, self._reports.topic_name)
        self._status = DiagnosticStatus(name=node.get_fully_qualified_name(), hardware_id=node.robot_name)
        self._message, self._pairs = DiagnosticArray(status=[self._status]), defaultdict[str, Any](KeyValue)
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

    def diagnose(self, agent: Agent, warnings: list[str], disagreement: float, more: dict[str, str]) -> None:
        now, member, state, reason = time.monotonic(), agent.member, self.state, str(self.fault or "")
        if now - self._counted_at > _RATE_WINDOW:
            self._rate, self._counted_at, self._ticks = self._ticks / (now - self._counted_at), now, 0
        values = {"state": state.value, "reason": reason, "ticks a second": f"{self._rate:.1f}", **more}
        values["met"] = str(self.met).lower()
        if self.fault:
            values |= {"fault": self.fault.kind.value, "cause": self.fault.cause, "remedy": self.fault.remedy}
        if not agent.config.hands_over:
            values |= _learnt(agent.senses.response)
        if agent.plan:
            values["plan"] = coordinates(agent.plan, agent.config.dimension)
            values["metres from neighbours' plans"] = f"{disagreement:.3g}"
        if member:
            links = member.links.by_name.values()
            values |= {
                "robots connected": str(member.census.head_count),
                "team clock": f"{member.clock:.1f}",
                "dropped": str(sum(member.links.dropped.values())),
                **{f"dropped: {why}": str(count) for why, count in member.links.dropped.items()},
                **{f"link {link.name}": _health(link) for link in links},
            }
            if now - self._started_at > _GRACE:
                warnings = warnings + _link_warnings(agent, [link.name for link in links if not link.alive])
        words = state.value + (f": {reason}" if reason else "")
        if member and state is State.ARRIVED and not any(member.law.velocity):
            words += f" at {coordinates(member.law.plan, agent.config.dimension, 3)}"
        words = "; ".join([words, *warnings])
        troubled = bool(warnings) or state is State.WAITING or (state is State.IDLE and bool(reason))
        status = self._status
        level = status.ERROR if state is State.NO_AGREEMENT else status.WARN if troubled else status.OK
        self._publish(level, words, values)
        self._log(now, words, level != status.OK)

    def _publish(self, level: bytes, words: str, values: dict[str, str]) -> None:
        """The message's objects are kept, since they are slow to make."""
        status, pairs = self._status, [self._pairs[key] for key in values]
        for pair, (key, value) in zip(pairs, values.items()):
            pair.key, pair.value = key, value
        status.level, status.message, status.values = level, words, pairs
        put_stamp(self._message.header, self._node.ros_time())
        self._diagnostics.publish(self._message)

    def _log(self, now: float, words: str, troubled: bool) -> None:
        since = now - self._logged_at
        if troubled and now - self._started_at > _GRACE and since > (_REPEAT if words == self._logged else _CHANGE):
            self._node.get_logger().warning(words)
        elif not troubled and words != self._logged:
            self._node.get_logger().info(words)
        else:
            return
        self._logged, self._logged_at = words, now


def _learnt(response: Response) -> dict[str, str]:
    figures = {
        "delay": response.delay if response.has_learnt else math.nan,
        "reaction time": response.body.reaction_time,
        "speed gain": response.speed_gain,
        "turn gain": response.turn_gain,
        "pose ahead of axle": response.body.lever,
    }
    return {name: "not seen yet" if math.isnan(value) else f"{value:.2f}" for name, value in figures.items()}


def _health(link: Link) -> str:
    if not link.alive:
        return "one way" if link.heard else "silent"
    return "lossy" if link.spacing > _LOSSY else "good"


def _link_warnings(agent: Agent, silent: list[str]) -> list[str]:
    if not silent:
        return []
    words = f"no link to {', '.join(silent)}: is it running, on this ROS_DOMAIN_ID, and with this robot as a neighbour?"
    dropped = agent.member.links.dropped if agent.member else {}
    foreign = [why for why in dropped if why.startswith("other")]
    if foreign:
        return [f"{words} Messages were dropped: {', '.join(foreign)}"]
    if on_localhost():
        return [f"{words} Discovery is on localhost alone, where it finds no more than 32 processes"]
    return [f"{words} Discovery over Wi-Fi can take minutes"]
