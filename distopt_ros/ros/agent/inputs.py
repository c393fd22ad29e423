"""What an agent node reads of its own robot: the pose, the sensing, the map and followed values."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

from ...agent import Tick
from ...core.body import Discs, Pose
from ...core.fault import Fault
from ...problem.maps.grid import Grid
from ...scenario.parameters import AgentSetup
from ...senses.scan import Scan
from ..common.node import BaseNode
from .pose_input import PoseInput
from .sensing_input import MapInput, SensingInput
from .settings import FollowedValue
from .tf_input import TfInput

_LASER_GRACE = 0.5  # seconds after setting off, by which a laser that is there has been heard


class Inputs:
    """The ports that the robot's keys ask for."""

    def __init__(
        self, node: BaseNode, setup: AgentSetup, set_map: Callable[[Grid], None], last: Callable[[], Tick]
    ) -> None:
        robot = setup.robot
        tf = TfInput(node, robot) if robot.wiring.pose_frame else None
        in_world = tf.in_world if tf else None
        senses = robot.body.radius and not setup.hands_over
        self.poses = tf or PoseInput(node, robot)
        self.sensing = SensingInput(node, setup, self.poses, self._pose_at) if senses else None
        self._map = MapInput(node, robot, set_map, in_world) if robot.wiring.map_topic else None
        self.followed = [FollowedValue(node, robot, name, in_world) for name in robot.follow]
        self._last = last
        self._laser_due: float | None = None

    def take(self, is_idle: bool) -> tuple[Pose | None, Discs | None, Sequence[Scan]]:
        """The latest reading of each kind."""
        self.poses.take()
        if self.sensing is None:
            return self.poses.pose, None, ()
        if not is_idle:
            self.sensing.take()
        return self.poses.pose, self.sensing.nearby, self.sensing.scans

    def poll_graph(self) -> None:
        for port in (*self.followed, self.poses, self._map):
            if port:
                port.poll_graph()
        if self.sensing:
            self.sensing.take()  # an idle tick does not

    @property
    def reason_to_hold(self) -> Fault | None:
        reasons = [port.fault for port in (self._map, self.sensing) if port]
        return next(filter(None, [*reasons, *(followed.reason_to_hold for followed in self.followed)]), None)

    def explained(self, fault: Fault) -> Fault:
        """The agent knows only that there is no pose. The port may know why."""
        why = self.poses.fault
        return fault._replace(cause=f"{fault.cause}: {why.cause}", remedy=why.remedy) if why else fault

    def laser_note(self, has_set_off: bool) -> str:
        """Once, soon after the robot has set off, if it does so without its laser."""
        if self._laser_due is None and has_set_off:
            self._laser_due = time.monotonic() + _LASER_GRACE
        if not (self.sensing and self._laser_due and time.monotonic() > self._laser_due):
            return ""
        self._laser_due = math.inf
        return self.sensing.unheard_laser()

    def _pose_at(self, time: float) -> Pose | None:
        return self._last().senses.pose_at(time, self.poses.pose)
