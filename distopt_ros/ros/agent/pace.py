"""When the agent node wakes up: at its rate, or seldom while it may doze."""

from __future__ import annotations

from collections.abc import Callable

from ...team.outbox import HEARTBEAT_INTERVAL
from ..common.node import BaseNode

_SURVEY = 0.25  # seconds between looks at the ROS graph, while something is missing


class TickTimer:
    """Most of an idle node's CPU would go to waking up, so one slow timer then does all its work."""

    def __init__(self, node: BaseNode, period: float, tick: Callable[[], None], survey: Callable[[], None]) -> None:
        def both() -> None:
            tick()
            survey()

        ticks, surveys = node.every(period, tick), node.every(_SURVEY, survey, real_time=True)
        self._awake = [ticks] if node.sim_time else [ticks, surveys]  # a survey must notice if /clock stands still
        self._dozing = [node.every(max(period, HEARTBEAT_INTERVAL), both)]
        self._dozing[0].cancel()
        self._dozes = False

    def set(self, dozes: bool) -> None:
        if dozes != self._dozes:
            self._dozes = dozes
            for timer in self._awake if dozes else self._dozing:
                timer.cancel()
            for timer in self._dozing if dozes else self._awake:
                timer.reset()
