"""A stand-in for Nav2's bt_navigator, on its real topics and with its habits."""

import cmath
import math
import time
import types
import uuid

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from lab import Base

from distopt_ros import build
from distopt_ros.agent import Agent, Readings
from distopt_ros.core.body import Pose
from distopt_ros.core.jobs import do_at_once
from distopt_ros.motion.interfaces import Navigation
from distopt_ros.ros.common.messages import LATCHED
from distopt_ros.scenario.parameters import agent_setup
from distopt_ros.team.wire import Packet

EXECUTING, CANCELLING, SUCCEEDED, CANCELLED, ABORTED = 2, 3, 4, 5, 6
RADIUS, TOLERANCE, PLANNERS_TOLERANCE, TURN_RATE = 0.175, 0.25, 0.5, 6.0


class Driver:
    """A TurtleBot 4 that drives straight to its goal, or by the `door`, and then turns to the goal's heading.

    - It stops as soon as it is within 0.25 m. If a box is on the goal, it succeeds up to 0.5 m short of it.
    - It does not get past the other drivers' robots: it stands behind one, and goes on executing.
    """

    def __init__(self, at, speed=1.0, door=None):
        self.base = types.SimpleNamespace(x=at[0], y=at[1], heading=at[2])
        self.speed, self.door, self.boxes, self.others = speed, door, [], []
        self.blocked_for = 0.0  # seconds, by other robots

    @property
    def position(self):
        return self.base.x, self.base.y

    def approach(self, goal, heading, seconds):
        """Returns whether it has succeeded."""
        here = complex(*self.position)
        is_blocked = any(abs(goal - complex(*box)) < RADIUS for box in self.boxes)
        if abs(goal - here) <= (PLANNERS_TOLERANCE if is_blocked else TOLERANCE):
            return self._turn(heading, seconds)
        self._drive(here, goal, seconds)
        return False

    def _drive(self, here, goal, seconds):
        if self.door and (here.real - self.door[0]) * (goal.real - self.door[0]) < 0:
            goal = complex(self.door[0] + math.copysign(0.1, goal.real - here.real), self.door[1])
        step = cmath.rect(self.speed * seconds, cmath.phase(goal - here))
        others = [complex(*other.position) for other in self.others if other is not self]
        if any(abs(here + step - other) < min(2.0 * RADIUS + 0.05, abs(here - other)) for other in others):
            self.blocked_for += seconds
        else:
            self.base.x, self.base.y = (here + step).real, (here + step).imag

    def _turn(self, heading, seconds):
        error = math.remainder(heading - self.base.heading, math.tau)
        self.base.heading += max(-TURN_RATE * seconds, min(TURN_RATE * seconds, error))
        return abs(error) < 0.25


class OffRos:
    """Agents and their drivers, by name, in simulated time."""

    def __init__(self, data, **drivers):
        self.drivers, self.ticks, self.goals = drivers, {}, {name: [] for name in drivers}
        scenario = build(data)
        self._setups = {name: agent_setup(scenario, name) for name in drivers}
        self._agents = {name: Agent(setup.config, 1.0) for name, setup in self._setups.items()}
        self._reached = dict.fromkeys(drivers)
        for driver in drivers.values():
            driver.others = list(drivers.values())

    def run_until(self, condition, period=0.05):
        """Until it holds of every robot's tick."""
        for step in range(round(90 / period)):
            self.ticks = {name: self._tick(name, step * period, period) for name in self.drivers}
            if all(map(condition, self.ticks.values())):
                return
        raise AssertionError({name: (tick.state, tick.reason) for name, tick in self.ticks.items()})

    def _tick(self, name, now, period):
        driver, goals = self.drivers[name], self.goals[name]
        heard = {other: self.ticks[other].message for other in self._setups[name].neighbours if self.ticks}
        inbox = [Packet(other, message, now) for other, message in heard.items() if message]
        pose = Pose((*map(float, driver.position), 0.0), driver.base.heading, now)
        tick = self._agents[name].tick(now, inbox, Readings(pose, navigation=Navigation(self._reached[name])))
        for job in tick.jobs:
            do_at_once(job)
        if (goal := tick.goal) and goal not in goals:
            goals.append(goal)
        if goal and goal is not self._reached[name]:
            self._reached[name] = goal if driver.approach(complex(*goal.position[:2]), goal.heading, period) else None
        return tick


class Navigator(Driver):
    """A `Driver` on ROS.

    - A new goal aborts the old one; but if that has a behaviour tree of its own, the new one is aborted.
    - A cancel passes through CANCELING, and a zero id cancels every goal.
    """

    def __init__(self, lab, name, at, speed=1.0, door=None):
        super().__init__(at, speed, door)
        self.base = Base(lab, name, command=None, at=at)
        self.goals, self.cancels = [], []  # each goal's pose and status; the ids that were asked to be cancelled
        self.gives_up, self.active, self.false_successes = False, True, 0
        self.ignored = 0  # goals that came while it was not active
        self.others = lab.__dict__.setdefault("navigators", [])
        self.others.append(self)
        self._node, action = lab.node, f"/{name}/navigate_to_pose/_action"
        self._status = lab.node.create_publisher(GoalStatusArray, f"{action}/status", LATCHED)
        lab.node.create_subscription(PoseStamped, f"/{name}/goal_pose", self.take, 10)
        lab.node.create_service(CancelGoal, f"{action}/cancel_goal", self._cancel)
        self._stepped_at, self._with_own_tree = time.monotonic(), None
        lab.node.create_timer(0.05, self._step)

    @property
    def statuses(self):
        return [status.status for _, status in self.goals]

    @property
    def places(self):
        return [(pose.pose.position.x, pose.pose.position.y) for pose, _ in self.goals]

    def take(self, pose, own_tree=False):
        self.ignored += not self.active
        if self.active:
            status, old = GoalStatus(status=EXECUTING), self._executing()
            status.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
            status.goal_info.stamp = self._node.get_clock().now().to_msg()
            self.goals.append((pose, status))
            self._tell()
            if old:
                self._end(status if own_tree or old[1] is self._with_own_tree else old[1], ABORTED)
            elif own_tree:
                self._with_own_tree = status

    def _executing(self):
        return next((goal for goal in self.goals if goal[1].status == EXECUTING), None)

    def _cancel(self, request, response):
        wanted = bytes(request.goal_info.goal_id.uuid)
        self.cancels.append(wanted)
        for _, status in self.goals:
            if status.status == EXECUTING and wanted in (bytes(16), bytes(status.goal_info.goal_id.uuid)):
                self._end(status, CANCELLING)
        return response

    def _step(self):
        seconds, self._stepped_at = min(time.monotonic() - self._stepped_at, 0.1), time.monotonic()
        for _, status in self.goals:
            if status.status == CANCELLING:
                self._end(status, CANCELLED)
        if not self._executing():
            return
        pose, status = self._executing()
        goal, turn = complex(pose.pose.position.x, pose.pose.position.y), pose.pose.orientation
        if self.gives_up or self.false_successes:
            self.false_successes = max(0, self.false_successes - 1)
            self._end(status, ABORTED if self.gives_up else SUCCEEDED)
        elif self.approach(goal, 2.0 * math.atan2(turn.z, turn.w), seconds):
            self._end(status, SUCCEEDED)

    def _end(self, status, outcome):
        status.status = outcome
        self._tell()

    def _tell(self):
        self._status.publish(GoalStatusArray(status_list=[status for _, status in self.goals]))
