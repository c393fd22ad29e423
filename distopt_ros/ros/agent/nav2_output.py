"""Give Nav2 its goal, follow that goal's status, and cancel it. None of it needs nav2_msgs."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from ...agent import Tick
from ...core.body import Pose
from ...core.fault import Fault, Kind
from ...motion.interfaces import Navigation
from ...scenario.robot import NAV2_ACTION
from ..common.graph import is_onlooker, is_ours, on_one_host
from ..common.messages import LATCHED, OFFERED, pose_stamped, stamp_seconds
from ..common.node import BaseNode

_ACTIVE = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING
# All in seconds.
_BACKLOG = 0.7  # for the latched list of earlier goals to come. With less, one of those is taken for ours
_ANSWER = 3.0  # for Nav2 to take a goal. Less blames a busy robot; more is slow to show a Nav2 that is not active
_RETRY = 10.0  # after Nav2 gave up. Less tries while the way is still blocked; more keeps the team waiting
_TRIES = 3  # for one place. Fewer give up on a passer-by; more keep a stuck robot at its recoveries
_CANCEL_AGAIN = 0.5  # while a goal that we have cancelled is still active
_LAST_WORDS = 1.5  # that an ending node waits to see its goal cancelled


class Nav2Output:
    """The `Actuator` for a robot that Nav2 drives. It sends a goal again if that fails, and says why it has failed."""

    warning = ""

    def __init__(self, node: BaseNode) -> None:
        self.fault: Fault | None = Fault(Kind.NAV2, "looking for Nav2")
        self.navigation = Navigation()
        self._action = _NavigateAction(node)
        self._goal: Pose | None = None  # the last that was sent
        self._id: bytes | None = None  # of that goal, once it is known
        self._outcome = GoalStatus.STATUS_UNKNOWN
        self._tries, self._replaced = 0, False
        self._found_at, self._changed_at = math.inf, -math.inf

    @property
    def other_driver(self) -> str:
        if self._action.others_are_active():
            return "Nav2, for another client"
        return "Nav2, which has yet to cancel our goal" if self._goal is None and self._action.ours_active() else ""

    def send(self, tick: Tick) -> None:
        self.navigation = self._follow(tick.goal)

    def poll_graph(self) -> None:
        if lack := self._action.lack():
            self.fault = Fault(Kind.NAV2, f"Nav2 is missing: {lack}", "start it in this robot's namespace")
            self._found_at = math.inf
        else:
            self._found_at = min(self._found_at, time.monotonic())
            settled = time.monotonic() - self._found_at > _BACKLOG
            self.fault = None if settled else Fault(Kind.NAV2, "Nav2 has only just been found")

    def hold(self) -> None:
        self._follow(None)

    def say_last(self) -> None:
        self._follow(None, is_urgent=True)

    def await_delivery(self) -> None:
        deadline = time.monotonic() + _LAST_WORDS
        while (self._action.unanswered or self._action.ours_active()) and time.monotonic() < deadline:
            time.sleep(0.02)
            self._follow(None)

    def _follow(self, goal: Pose | None, is_urgent: bool = False) -> Navigation:
        """`goal` is the one that Nav2 should have."""
        now = time.monotonic()
        self._read_status(now)
        if goal is None:
            self._goal, self._replaced = None, False
            self._action.cancel_ours(now, is_urgent)
            return Navigation()
        if goal is not self._goal and not self._replaced:
            self._tries = 0
            self._send(goal, now)
        elif self._is_turned_away(now):
            self._tries, self._changed_at = 0, -math.inf  # it is asked again as soon as it is free
        elif self._has_failed(now) and self._tries < _TRIES and now - self._changed_at > _RETRY:
            self._send(goal, now)
        return Navigation(self._goal if self._outcome == GoalStatus.STATUS_SUCCEEDED else None, self._fault(now))

    def _send(self, goal: Pose, now: float) -> None:
        self._action.send(goal, now)
        self._goal, self._id, self._outcome = goal, None, GoalStatus.STATUS_UNKNOWN
        self._tries, self._changed_at = self._tries + 1, now

    def _read_status(self, now: float) -> None:
        action = self._action
        if (new_goals := action.read(now)) is None:
            return
        for new in new_goals:
            if new in action.ours:
                self._id = new
            elif self._goal and self._id:  # or else there was no goal of ours to replace
                self._replaced = True
        if self._id and not action.unanswered and self._outcome != GoalStatus.STATUS_SUCCEEDED:
            forgotten = GoalStatus.STATUS_ABORTED if self._outcome in _ACTIVE else self._outcome  # Nav2 has restarted
            if (outcome := action.statuses.get(self._id, forgotten)) != self._outcome:
                self._outcome, self._changed_at = outcome, now
        if self._outcome in _ACTIVE and not action.others_are_active():  # Nav2 has turned the other client away
            self._replaced = False

    def _is_turned_away(self, now: float) -> bool:
        """Nav2 aborts a new goal at once while it has one with a behaviour tree of its own. Or it never took ours."""
        return self._has_failed(now) and self._action.others_are_active()

    def _has_failed(self, now: float) -> bool:
        unanswered = self._id is None and now - self._action.sent_at > _ANSWER
        return not self._replaced and (unanswered or self._outcome == GoalStatus.STATUS_ABORTED)

    def _fault(self, now: float) -> Fault | None:
        anew = "let the team go and call it again, or publish true and then false on /stop"
        if self._replaced:  # which ends ours as aborted too
            return Fault(Kind.NAV2, "another client has replaced our goal at Nav2, and is left alone", anew, True)
        if self._outcome in (GoalStatus.STATUS_CANCELING, GoalStatus.STATUS_CANCELED):
            return Fault(Kind.NAV2, "another client has cancelled our goal at Nav2", anew, for_good=True)
        if self._is_turned_away(now):
            busy = "another client's goal, which ours cannot replace" if self._id else "a goal that may be another's"
            cause = f"Nav2 is busy with {busy}"
            return Fault(Kind.NAV2, cause, "ours is sent again when that has ended")
        if not self._has_failed(now):
            return None
        cause = "Nav2 gave up: it aborted the goal" if self._id else "Nav2 has not taken the goal: is it active?"
        if self._tries < _TRIES:
            return Fault(Kind.NAV2, cause, "it will be asked again")
        return Fault(Kind.NAV2, cause, f"see its log; then {anew}", for_good=True)


class _Sent(NamedTuple):
    """When a goal went out."""

    at: float  # by the steady clock
    stamp: float  # by the clock that messages are stamped by


class _NavigateAction:
    """A goal on `goal_pose` gets its id from Nav2, and the status does not say whose it is.

    A goal is ours only if it can be the answer to one that we have sent: Nav2 took it after that, and within the time
    that it has for an answer. Only those ids are ever cancelled: a zero id would cancel every client's goals.
    """

    def __init__(self, node: BaseNode) -> None:
        self.statuses: dict[bytes, int] = {}  # of every client's goals, oldest first
        self.ours: set[bytes] = set()
        self.unanswered: list[_Sent] = []  # goals whose ids have yet to come, oldest first
        self._shares_our_clock = False
        self.sent_at = self._cancelled_at = -math.inf
        self._node = node
        self._goals = node.create_publisher(PoseStamped, "goal_pose", OFFERED)
        self._status = node.create_polled_subscription(GoalStatusArray, f"{NAV2_ACTION}/status", LATCHED)
        self._cancel = node.create_client(CancelGoal, f"{NAV2_ACTION}/cancel_goal")
        self._requests: list[Any] = []

    def lack(self) -> str:
        """Words for what the ROS graph does not show of Nav2, if anything."""
        node, topic, status = self._node, self._goals.topic_name, self._status.topic_name
        listeners = [info for info in node.graph.subscribers(topic) if not is_onlooker(info)]
        if not (listeners and self._goals.get_subscription_count()):
            return f"nobody listens on {topic}"
        if not (servers := node.graph.publishers(status)):
            return f"nothing publishes {status}, so no goal could be followed or cancelled"
        own = [info for info in node.graph.publishers(topic) if is_ours(info, node.get_namespace())]
        is_here = any(all(on_one_host(mine, server) for server in servers) for mine in own)
        self._shares_our_clock = is_here and not node.sim_time  # each node gets /clock at another moment
        return ""

    def send(self, goal: Pose, now: float) -> None:
        self.unanswered.append(_Sent(now, self._node.ros_time() / 1e9))
        self._goals.publish(pose_stamped(self._node, goal.position, goal.heading))
        self.sent_at = now

    def read(self, now: float) -> list[bytes] | None:
        """The ids that are new on the status, oldest first; None if no status has come."""
        self.unanswered = [sent for sent in self.unanswered if now - sent.at <= _RETRY]
        message = self._node.poll(self._status)
        if message is None:
            return None
        listed = sorted(message.status_list, key=lambda entry: stamp_seconds(entry.goal_info.stamp))
        before, self.statuses = self.statuses, {bytes(e.goal_info.goal_id.uuid): e.status for e in listed}
        self.ours &= self.statuses.keys()
        new_goals = []
        for info in (entry.goal_info for entry in listed):
            if (goal_id := bytes(info.goal_id.uuid)) not in before:
                new_goals.append(goal_id)
                self._claim(goal_id, stamp_seconds(info.stamp), now)
        return new_goals

    def _claim(self, goal_id: bytes, taken_at: float, now: float) -> None:
        """Nav2 takes our goals in order, so those before the one that it answers are lost."""
        for count, sent in enumerate(self.unanswered, start=1):
            after = taken_at - sent.stamp
            if not (self._shares_our_clock and abs(after) < _RETRY):  # its stamps may be in simulated time
                after = now - sent.at
            if 0.0 <= after <= _ANSWER:
                self.ours.add(goal_id)
                del self.unanswered[:count]
                return

    def ours_active(self) -> list[bytes]:
        return [goal_id for goal_id in self.ours if self.statuses[goal_id] in _ACTIVE]

    def others_are_active(self) -> bool:
        return any(status in _ACTIVE and goal_id not in self.ours for goal_id, status in self.statuses.items())

    def cancel_ours(self, now: float, is_urgent: bool) -> None:
        if not self.ours_active() or (now - self._cancelled_at < _CANCEL_AGAIN and not is_urgent):
            return
        self._cancelled_at = now
        while self._requests:  # the status tells the result; answers that never come must not pile up
            if not (request := self._requests.pop()).done():
                self._cancel.remove_pending_request(request)
        for goal_id in self.ours_active():
            request = CancelGoal.Request()
            request.goal_info.goal_id.uuid = list(goal_id)
            self._requests.append(self._cancel.call_async(request))
