"""A stand-in for Nav2's bt_navigator, on its real topics and with its habits."""

import math
import time
import uuid

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from lab import Base

from distopt_ros.ros.common.messages import LATCHED

EXECUTING, SUCCEEDED, CANCELLED, ABORTED = 2, 4, 5, 6


class Navigator:
    """It stops as soon as it is within 0.25 m, a new goal aborts the old one, and a zero id cancels every goal."""

    def __init__(self, lab, name, at, speed=1.0):
        self.base, self.speed = Base(lab, name, command=None, at=at), speed
        self.goals, self.cancels = [], []  # each goal's pose and status; the ids that were asked to be cancelled
        self.gives_up, self.active = False, True
        self._node, action = lab.node, f"/{name}/navigate_to_pose/_action"
        self._status = lab.node.create_publisher(GoalStatusArray, f"{action}/status", LATCHED)
        lab.node.create_subscription(PoseStamped, f"/{name}/goal_pose", self.take, 10)
        lab.node.create_service(CancelGoal, f"{action}/cancel_goal", self._cancel)
        self._stepped_at = time.monotonic()
        lab.node.create_timer(0.05, self._step)

    @property
    def position(self):
        return self.base.x, self.base.y

    @property
    def statuses(self):
        return [status.status for _, status in self.goals]

    def take(self, pose):
        if self.active:
            status = GoalStatus(status=EXECUTING)
            status.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
            status.goal_info.stamp = self._node.get_clock().now().to_msg()
            self.goals.append((pose, status))
            self._tell()
            if self.statuses[-2:-1] == [EXECUTING]:
                self._end(self.goals[-2][1], ABORTED)

    def _cancel(self, request, response):
        wanted = bytes(request.goal_info.goal_id.uuid)
        self.cancels.append(wanted)
        for _, status in self.goals:
            if status.status == EXECUTING and wanted in (bytes(16), bytes(status.goal_info.goal_id.uuid)):
                self._end(status, CANCELLED)
        return response

    def _step(self):
        seconds, self._stepped_at = time.monotonic() - self._stepped_at, time.monotonic()
        if self.statuses[-1:] == [EXECUTING]:
            pose, status = self.goals[-1]
            x, y = pose.pose.position.x - self.base.x, pose.pose.position.y - self.base.y
            if self.gives_up or math.hypot(x, y) <= 0.25:
                return self._end(status, ABORTED if self.gives_up else SUCCEEDED)
            step = min(self.speed * seconds, 0.1) / math.hypot(x, y)
            self.base.x, self.base.y = self.base.x + step * x, self.base.y + step * y

    def _end(self, status, outcome):
        status.status = outcome
        self._tell()

    def _tell(self):
        self._status.publish(GoalStatusArray(status_list=[status for _, status in self.goals]))
