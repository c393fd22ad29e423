"""Bases and sensors that misbehave, on real DDS. test/senses has each fault of the pose and the laser in full."""

import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from lab import Base, assert_stopped, far_to_go, fill_pose
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet

BURGER = {"base": "turtlebot3_burger"}


class Laser:
    """In an empty hall."""

    def __init__(self, lab, topic="/r1/scan"):
        self.late, self.range = 0.0, math.inf
        self._publisher = lab.node.create_publisher(LaserScan, topic, qos_profile_sensor_data)
        lab.node.create_timer(0.1, self._publish)

    def _publish(self):
        scan = LaserScan(angle_increment=math.tau / 90, range_min=0.12, range_max=3.5, ranges=[self.range] * 90)
        scan.header.stamp.sec, scan.header.stamp.nanosec = divmod(int((time.time() - self.late) * 1e9), 10**9)
        self._publisher.publish(scan)


def test_a_frozen_and_then_a_flipped_tracker(lab):
    base = Base(lab, "r1")
    lab.team(far_to_go(drive="differential", max_speed=0.22))
    lab.until(lambda: base.x > 0.3)
    held = base.x, base.y, base.heading
    base.sensed = lambda: held
    lab.until_fault("r1", Kind.NO_RESPONSE)
    assert base.x < held[0] + 0.3 and lab.diagnostics["r1"]["pose"] == "in doubt"
    base.sensed = lambda: (base.x, base.y, base.heading + math.pi)
    lab.until_fault("r1", Kind.WRONG_WAY)
    assert_stopped(lab, base)
    assert math.dist((base.x, base.y), held[:2]) < 0.5


def test_a_turtlebot4_that_has_undocked(lab):
    """The recipe of docs/deployment.md. Its odometry has a half turn on it, and its laser starts late."""
    base = Base(lab, "r1", command=TwistStamped, qos=qos_profile_sensor_data, at=(-0.4, 0.0, math.pi))
    robot = {"base": "turtlebot4", "pose_origin": "first", "scan_topic": "scan", "start": [1, 1], "heading": "pi/2"}
    lab.team({"robots": {"r1": robot | {"cost": "(x - 1)^2 + (y - 1.5)^2"}}})
    lab.until_fault("r1", Kind.NO_SENSING, "scan_topic")
    assert not base.has_moved
    Laser(lab)
    lab.until_arrived("r1")
    assert math.dist((base.x, base.y), (-0.9, 0.0)) < 0.02


def test_scans_that_are_always_late_or_blind(lab):
    base, laser = Base(lab, "r1"), Laser(lab)
    laser.late = 2.0
    lab.team(far_to_go(**BURGER), kinds=["agent"])
    lab.until_fault("r1", Kind.SENSING_STALE, "scan")
    assert not base.has_moved
    laser.late = 0.0
    lab.until(lambda: base.moving)
    laser.range = 0.0
    lab.until_fault("r1", Kind.LASER_BLIND)
    assert_stopped(lab, base)


def test_a_laser_under_another_name_and_another_commander_are_told_of(lab):
    Base(lab, "r1"), Laser(lab, "/r1/front/scan")
    idle = lab.node.create_publisher(Twist, "/r1/cmd_vel", 1)
    agent = lab.team(far_to_go(**BURGER))["r1_agent"]
    lab.until(lambda: "there is one on /r1/front/scan" in lab.log(agent))
    lab.until(lambda: float(lab.diagnostics["r1"]["team clock"]) > 6)
    assert lab.diagnostics["r1"]["message"] == "driving"
    lab.node.create_timer(0.2, lambda: idle.publish(Twist()))
    lab.until_said("r1", "/lab also commands the base on /r1/cmd_vel")
    lab.node.create_publisher(Odometry, "/r1/odom", 1)
    lab.until_said("r1", "/r1/odom has 2 publishers")


def test_a_team_that_is_started_twice_stands_still(lab):
    base = Base(lab, "r1")
    lab.team(far_to_go())
    lab.until(lambda: base.moving)
    second = lab.team(far_to_go())["r1_agent"]
    lab.until_fault("r1", Kind.TWIN)
    lab.until(lambda: "started twice" in lab.log(second) and not any(c[1] for c in base.commands[-30:]))
    second.kill()  # the ROS graph goes on showing it
    lab.until(lambda: base.moving, 15)


def test_a_latched_pose_is_explained_and_not_driven_on(lab):
    base = Base(lab, "r1")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = lab.node.create_publisher(PoseWithCovarianceStamped, "/r1/amcl_pose", latched)
    publisher.publish(fill_pose(PoseWithCovarianceStamped(), 0, 0, 0))
    lab.team(far_to_go(pose_topic="amcl_pose"))
    lab.until_fault("r1", Kind.POSE_STALE, "/r1/amcl_pose is latched")
    assert not base.has_moved


def test_the_nodes_survive_a_base_that_comes_back_with_other_types(lab):
    base = Base(lab, "r1")
    children = lab.team(far_to_go(), kinds=("agent", "watchdog"))
    lab.until(lambda: base.moving)
    lab.until_state("driving", "r1")  # or the "waiting" below may be that of its start
    base.switch_off()
    lab.until_state("waiting", "r1")
    base = Base(lab, "r1", PoseStamped, TwistStamped, at=(base.x, base.y, 0.0))
    lab.until(lambda: base.moving and lab.node.count_publishers("/r1/cmd_vel") == 2)
    assert all(child.poll() is None for child in children.values())
    children["r1_agent"].kill()
    assert_stopped(lab, base)


@pytest.mark.parametrize("real_first", [True, False])
def test_a_simulated_team_never_commands_a_real_robot(lab, real_first):
    recorded = []
    lab.other_node("rosbag2_recorder").create_subscription(Twist, "/r1/cmd_vel", recorded.append, 1)
    base = Base(lab, "r1") if real_first else None
    agent = lab.team(far_to_go(), plant=True)["r1_agent"]
    if not real_first:
        lab.until(lambda: len(recorded) > 20 and recorded[-1].linear.x)
        base = Base(lab, "r1")
    lab.until_fault("r1", Kind.REAL_ROBOT, "seems to be a real robot")
    agent.terminate()
    assert agent.wait(30) == 0 and not base.commands


def test_the_plant_node_has_a_laser_and_the_flaws_that_it_is_given(lab):
    robot = {**BURGER, "start": [0, 0], "cost": "(x - 1.2)^2 + y^2", "pose_origin": "first", "max_speed": 0.4}
    plant = {"obstacles": [[0.6, 0.02, 0.1]], "odometry": [0, 0, 1.0], "nearby": False}
    odometry = lab.listen(Odometry, "/r1/odom")
    for process in fleet.processes(build({"robots": {"r1": robot}, "plant": plant}), plant=True):
        lab.start(process)
    lab.until_arrived("r1")
    track = np.array([complex(m.pose.pose.position.x, m.pose.pose.position.y) for m in list(odometry)]) * np.exp(-1j)
    assert abs(track[-1] - 1.2) < 0.02 and np.abs(track - (0.6 + 0.02j)).min() > 0.2


def test_clocks_that_are_set_back_stop_nothing(lab):
    steps = {"r1": 0.9, "r2": 3.0}
    bases, lasers = [Base(lab, name) for name in steps], [Laser(lab, f"/{name}/scan") for name in steps]
    lab.loners(**dict.fromkeys(steps, far_to_go(**BURGER)["robots"]["r1"]))

    def until_all_have_gone(metres, seconds):
        marks = [base.x + metres for base in bases]
        lab.until(lambda: all(base.x > mark for base, mark in zip(bases, marks)), seconds)

    until_all_have_gone(0.2, 90)
    for laser, step in zip(lasers, steps.values()):
        laser.late = step
    until_all_have_gone(0.4, 15)
    for base, step in zip(bases, steps.values()):
        base.clock = lambda step=step: time.time() - 2 * step
    until_all_have_gone(0.4, 15)


def test_what_was_learnt_and_the_kind_of_a_fault_are_on_diagnostics(lab):
    base = Base(lab, "r1", at=(0.0, 0.0, 2.0), pace=0.5)
    lab.team(far_to_go(drive="differential", heading=2, max_speed=1))
    lab.until(lambda: base.x > 1.5 and lab.diagnostics["r1"]["speed gain"] != "not seen yet")
    said = lab.diagnostics["r1"]
    assert (float(said["speed gain"]), float(said["turn gain"])) == pytest.approx((0.5, 0.5), abs=0.15)
    assert float(said["delay"]) <= float(said["reaction time"]) < 1.0 and "fault" not in said
    base.publishing = False
    assert lab.until_fault("r1", Kind.POSE_STALE)["remedy"]


def test_the_operator_confirms_a_restart_in_the_first_turn(lab):
    base, stop = Base(lab, "r1", at=(0.0, 0.0, 1.0)), lab.node.create_publisher(Bool, "/stop", 1)
    lab.team(far_to_go(drive="differential", pose_origin="start"))
    lab.until_fault("r1", Kind.FIRST_POSE, "restarted during")
    lab.until(stop.get_subscription_count)
    for halted in (True, False):
        assert not base.has_moved
        for _ in range(5):
            stop.publish(Bool(data=halted))
            time.sleep(0.1)
    lab.until(lambda: base.x > 0.2)
