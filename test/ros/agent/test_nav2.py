"""`navigator: nav2`, with stand-in navigators on real DDS."""

import itertools
import math
import signal
import time

import pytest
from geometry_msgs.msg import PoseStamped
from lab import Base, fill_pose, set_parameter
from navigator import ABORTED, CANCELLED, EXECUTING, SUCCEEDED, Navigator
from std_msgs.msg import Bool

from distopt_ros.ros.common.messages import LATCHED

KEYS = {"base": "turtlebot4", "navigator": "nav2", "world_frame": "map"}
ALONE = {"robots": {"r1": KEYS | {"values": {"goal": [50, 0]}, "cost": "norm(x - goal.x, y - goal.y)^2"}}}


def test_four_robots_get_places_of_their_own_and_arrive(lab):
    starts = {"r1": (-2, 0, 0), "r2": (3, 0.2, 0), "r3": (3, -0.6, 0), "r4": (0, 2.4, 0)}
    navigators = {name: Navigator(lab, name, at) for name, at in starts.items()}
    mets, places = lab.listen(Bool, "/r4/met", LATCHED), lab.listen(PoseStamped, "/r2/place", LATCHED)
    lab.team({"defaults": KEYS | {"cost": "travel^2"}, "robots": {name: {} for name in starts}})
    lab.until(lambda: mets and mets[-1].data)
    positions = [navigator.position for navigator in navigators.values()]
    assert all(navigator.statuses[-1] == SUCCEEDED and len(navigator.goals) <= 2 for navigator in navigators.values())
    goals = [(n.goals[-1][0].pose.position.x, n.goals[-1][0].pose.position.y) for n in navigators.values()]
    assert min(math.dist(a, b) for a, b in itertools.combinations(goals, 2)) > 2 * (0.175 + 0.25)
    assert (
        min(math.dist(goal, (1, 0.5)) for goal in goals) < 0.01 and max(math.dist(p, (1, 0.5)) for p in positions) < 1.3
    )
    assert places[-1].pose == navigators["r2"].goals[-1][0].pose and places[-1].header.frame_id == "map"
    assert not any(lab.node.count_publishers(f"/{name}/cmd_vel") for name in starts)


def test_a_goal_is_replaced_only_when_the_place_has_really_moved(lab):
    navigator = Navigator(lab, "r1", (0, 0, 0), speed=0.1)
    lab.team(ALONE)
    lab.until(lambda: navigator.goals)
    assert set_parameter(lab, "/r1/agent", "values.goal", [50.03, 0.0]).successful
    lab.until(lambda: lab.diagnostics["r1"].get("plan") == "(50.03, 0)")
    time.sleep(1.5)
    assert navigator.statuses == [EXECUTING]
    assert set_parameter(lab, "/r1/agent", "values.goal", [1.0, 1.0]).successful
    lab.until(lambda: navigator.statuses == [ABORTED, EXECUTING])
    navigator.speed = 1.0
    lab.until_arrived("r1")
    assert math.dist(navigator.position, (1, 1)) <= 0.25 and navigator.statuses == [ABORTED, SUCCEEDED]


def test_a_navigator_that_is_missing_inactive_or_gives_up_is_named(lab):
    base = Base(lab, "r1", command=None)
    lab.team(ALONE)
    lab.until_said("r1", "Nav2 is missing: nobody listens on /r1/goal_pose")
    base.publishing = False
    navigator = Navigator(lab, "r1", (0, 0, 0))
    navigator.active, navigator.gives_up = False, True
    lab.until_said("r1", "Nav2 has not taken the goal")
    navigator.active = True
    assert "waiting" in lab.until_said("r1", "Nav2 gave up") and navigator.statuses == [ABORTED]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_stop_and_the_nodes_end_cancel_our_goal(lab, ending):
    navigator, stop = Navigator(lab, "r1", (0, 0, 0)), lab.node.create_publisher(Bool, "/stop", 1)
    (agent,) = lab.team(ALONE).values()
    lab.until(lambda: navigator.goals and stop.get_subscription_count())
    stop.publish(Bool(data=True))
    lab.until(lambda: navigator.statuses == [CANCELLED])
    stop.publish(Bool(data=False))
    lab.until(lambda: navigator.statuses == [CANCELLED, EXECUTING])
    agent.send_signal(ending)
    assert agent.wait(30) == 0 and navigator.statuses == [CANCELLED, CANCELLED]
    assert set(navigator.cancels) == {bytes(status.goal_info.goal_id.uuid) for _, status in navigator.goals}


def test_other_clients_goals_are_left_alone(lab):
    navigator, stop = Navigator(lab, "r1", (0, 0, 0), speed=0.1), lab.node.create_publisher(Bool, "/stop", 1)
    navigator.take(fill_pose(PoseStamped(), 0.1, 0, 0))  # an earlier one, which stays on the latched status
    lab.team(ALONE)
    lab.until_said("r1", "driving")
    lab.until(lambda: navigator.statuses == [SUCCEEDED, EXECUTING] and stop.get_subscription_count())
    navigator.take(fill_pose(PoseStamped(), -30, 0, 0))
    lab.until_said("r1", "another client has replaced our goal")
    stop.publish(Bool(data=True))
    lab.until_said("r1", "halted")
    time.sleep(1.0)
    assert navigator.statuses == [SUCCEEDED, ABORTED, EXECUTING] and not navigator.cancels
