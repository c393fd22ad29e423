"""Listen to what agents say of themselves on /diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ...sim.diagnosis import Diagnosis, KnownRobots, diagnoses_in
from ...sim.state_log import StateLog
from ..common.node import BaseNode

_MISS_EVERY = 0.5  # seconds between looks for robots that have fallen silent


def subscribe_to_diagnostics(node: BaseNode, receive: Callable[[Diagnosis], None], depth: int = 100) -> None:
    """Call `receive` for every agent on this ROS domain, whatever its team."""

    def hear(message: Any) -> None:
        for diagnosis in diagnoses_in(message):
            receive(diagnosis)

    node.create_subscription(DiagnosticArray, "/diagnostics", hear, depth)


def record_states(node: BaseNode, names: Collection[str], log: StateLog) -> None:
    """Of these robots under the node's namespace, by the wall clock."""
    known, homes = KnownRobots(), {node.home(name): name for name in names}

    def hear(diagnosis: Diagnosis) -> None:
        if name := homes.get(diagnosis.namespace):
            known.hear(time.monotonic(), diagnosis._replace(namespace=name))
            log.note(time.time(), {name: diagnosis.state} if "state" in diagnosis.values else {})

    def miss_the_silent() -> None:
        for name in names if known.diagnoses else ():
            known.expect(time.monotonic(), name)
        log.note(time.time(), known.states(time.monotonic()))

    subscribe_to_diagnostics(node, hear, 100 + len(names))
    node.every(_MISS_EVERY, miss_the_silent, real_time=True)


class StatusNode(BaseNode):
    """For `distopt status`: it keeps track of the agents under its namespace, and commands nothing."""

    def __init__(self) -> None:
        super().__init__("status", "")
        self.known = KnownRobots()
        self.newcomer_at = time.monotonic()  # when a robot was last heard for the first time
        subscribe_to_diagnostics(self, self._hear)

    def _hear(self, diagnosis: Diagnosis) -> None:
        if diagnosis.namespace.startswith(self.home("")):
            now, count = time.monotonic(), len(self.known.diagnoses)
            self.known.hear(now, diagnosis)
            self.newcomer_at = now if len(self.known.diagnoses) > count else self.newcomer_at
