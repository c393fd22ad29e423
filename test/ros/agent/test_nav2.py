"""`navigator: nav2`, with stand-in navigators: on real DDS, or off it where only the agent is at stake."""

import itertools
import math
import signal

import pytest
from action_msgs.msg import GoalStatus
from floors import draw, partition
from geometry_msgs.msg import PoseStamped
from lab import Base, fill_pose, set_parameter
from navigator import ABORTED, CANCELLED, EXECUTING, SUCCEEDED, Driver, Navigator, OffRos
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import Bool

from distopt_ros import build
from distopt_ros.agent import State
from distopt_ros.core.fault import Kind
from distopt_ros.ros.common.messages import LATCHED
from distopt_ros.sim.simulator import Simulator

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
    lab.until_ticked("r1", 30)
    assert navigator.statuses == [EXECUTING]
    assert set_parameter(lab, "/r1/agent", "values.goal", [1.0, 1.0]).successful
    lab.until(lambda: navigator.statuses == [ABORTED, EXECUTING])
    navigator.speed = 1.0
    lab.until_arrived("r1")
    assert math.dist(navigator.position, (1, 1)) <= 0.25 and navigator.statuses == [ABORTED, SUCCEEDED]


def test_a_navigator_that_is_missing_or_gives_up_is_named(lab):
    base = Base(lab, "r1", command=None)
    lab.team(ALONE)
    lab.until_fault("r1", Kind.NAV2, "nobody listens on /r1/goal_pose")
    base.publishing = False
    navigator = Navigator(lab, "r1", (0, 0, 0))
    navigator.gives_up = True
    assert lab.until_fault("r1", Kind.NAV2, "gave up")["state"] == "waiting" and navigator.statuses == [ABORTED]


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
    lab.until_state("driving", "r1")
    lab.until(lambda: navigator.statuses == [SUCCEEDED, EXECUTING] and stop.get_subscription_count())
    navigator.take(fill_pose(PoseStamped(), -30, 0, 0))
    lab.until_fault("r1", Kind.NAV2, "replaced our goal")
    stop.publish(Bool(data=True))
    lab.until_fault("r1", Kind.HALTED)
    lab.until_ticked("r1", 20)
    assert navigator.statuses == [SUCCEEDED, ABORTED, EXECUTING] and not navigator.cancels


def test_a_success_away_from_the_place_is_sent_again(lab):
    navigator = Navigator(lab, "r1", (48, 0, 0))
    navigator.false_successes = 2
    lab.team(ALONE)
    lab.until_arrived("r1")
    assert navigator.statuses == [SUCCEEDED] * 3 and math.dist(navigator.position, (50, 0)) <= 0.25


def test_a_goal_that_cannot_be_replaced_is_named_and_waited_for(lab):
    navigator = Navigator(lab, "r1", (48, 0, 0), speed=0.0)
    navigator.take(fill_pose(PoseStamped(), 49, 0, 0), own_tree=True)
    lab.team(ALONE)
    lab.until_fault("r1", Kind.NAV2, "busy")
    navigator.speed = 1.0
    lab.until_arrived("r1")
    assert navigator.statuses == [SUCCEEDED, ABORTED, SUCCEEDED] and not navigator.cancels


def test_a_place_that_nav2_keeps_short_of_is_given_up():
    data = {"defaults": KEYS | {"cost": "x^2 + y^2"}, "robots": {"r1": {}, "r2": {}}}
    team = OffRos(data, r1=Driver((-1, 0, 0)), r2=Driver((2.5, 0, 0)))
    team.drivers["r2"].boxes = [(0.95, 0)]
    team.run_until(lambda tick: tick.state is State.ARRIVED)
    assert team.goals["r2"][0].position[:2] == pytest.approx((0.95, 0), abs=0.01)
    assert math.dist(team.goals["r2"][-1].position[:2], (0.95, 0)) > 0.4


def test_a_navigator_that_gets_nowhere_is_named():
    team = OffRos(ALONE, r1=Driver((0, 0, 0), speed=0.0))
    team.run_until(lambda tick: tick.goal and tick.fault)
    assert team.ticks["r1"].fault.kind is Kind.NO_HEADWAY and "Nav2 has the goal" in team.ticks["r1"].reason


@pytest.mark.long
def test_meet_gives_up_on_a_navigator_that_gets_nowhere(lab):
    navigator = Navigator(lab, "r1", (0, 0, 0), speed=0.0)
    lab.team(ALONE | {"on_call": True})
    lab.until_state("idle", "r1")
    meet = lab.distopt("meet", "--patience", "5")
    lab.until_fault("r1", Kind.NO_HEADWAY)
    lab.until(lambda: meet.poll() is not None and navigator.statuses == [CANCELLED])
    assert meet.returncode == 1


def behind_a_door(tmp_path):
    """A team, its starts, and the places that the simulator gives it."""
    starts = {"r1": (2, 1), "r2": (2, 3), "r3": (0.8, 2)}
    floor = draw(tmp_path, "rooms", 9, 4, *partition(4, 4, (1.55, 2.45)))
    data = {"graph": "ring", "defaults": KEYS | {"map": floor, "cost": "(x - 7.5)^2 + (y - 2)^2"}}
    data["robots"] = {name: {"start": list(start)} for name, start in starts.items()}
    simulator = Simulator(build(data))
    simulator.run(20, lambda: all(tick.meeting.place for tick in simulator.last.values()))
    return data, starts, {name: tick.meeting.place[:2] for name, tick in simulator.last.items()}


def test_robots_take_a_door_in_turn_to_the_places_of_the_simulator(tmp_path):
    data, starts, places = behind_a_door(tmp_path)
    team = OffRos(data, **{name: Driver((*start, 0), 0.4, door=(4.05, 2)) for name, start in starts.items()})
    team.run_until(lambda tick: tick.state is State.ARRIVED)
    for name, driver in team.drivers.items():
        assert team.goals[name][0].position[:2] == pytest.approx(places[name], abs=0.01)
        assert driver.position[0] > 4.5 and not driver.blocked_for


@pytest.mark.long
def test_they_do_so_as_nodes_too(lab, tmp_path):
    data, starts, places = behind_a_door(tmp_path)
    navigators = {name: Navigator(lab, name, (*start, 0), 0.4, door=(4.05, 2)) for name, start in starts.items()}
    lab.team(data)
    lab.until(lambda: all(navigator.goals for navigator in navigators.values()))
    for name, navigator in navigators.items():
        assert navigator.places[0] == pytest.approx(places[name], abs=0.01)
    lab.until(lambda: all(navigator.position[0] > 4.5 for navigator in navigators.values()))
    lab.until_arrived(*starts)
    assert not any(navigator.blocked_for for navigator in navigators.values())


def test_a_goal_that_comes_after_ours_was_lost_is_not_ours_to_cancel(lab):
    navigator = Navigator(lab, "r1", (0, 0, 0), speed=0.1)
    navigator.active = False
    lab.team(ALONE)
    lab.until_fault("r1", Kind.NAV2, "has not taken the goal")
    navigator.active = True
    navigator.take(fill_pose(PoseStamped(), -30, 0, 0))
    lab.until_fault("r1", Kind.NAV2, "busy")
    stop = lab.distopt("stop", "--patience", 4)
    assert stop.wait(60) == 1 and "NOT STOPPED: r1 (driven by Nav2, for another client)" in lab.log(stop)
    assert navigator.statuses == [EXECUTING] and not navigator.cancels


@pytest.mark.skipif("fastrtps" not in get_rmw_implementation_identifier(), reason="others do not tell Nav2's host")
def test_a_goal_that_nav2_took_just_before_ours_is_not_taken_for_ours(lab):
    class Preceded(Navigator):
        """The status of another client's goal was still under way when ours went out."""

        def take(self, pose, own_tree=False):
            earlier = GoalStatus(status=EXECUTING)
            earlier.goal_info.goal_id.uuid, earlier.goal_info.stamp.sec = [1] * 16, pose.header.stamp.sec - 1
            self.goals.append((fill_pose(PoseStamped(), -30, 0, 0), earlier))
            super().take(pose)

    navigator, stop = Preceded(lab, "r1", (0, 0, 0), speed=0.1), lab.node.create_publisher(Bool, "/stop", 1)
    lab.team(ALONE)
    lab.until(lambda: navigator.statuses == [ABORTED, EXECUTING] and stop.get_subscription_count())
    lab.until_ticked("r1", 5)
    stop.publish(Bool(data=True))
    lab.until(lambda: navigator.statuses == [ABORTED, CANCELLED], 20)
    assert bytes([1] * 16) not in navigator.cancels
