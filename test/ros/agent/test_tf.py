"""Poses from TF, through the real tf2_ros."""

import cmath
import importlib.util
import math
import time

import pytest
from geometry_msgs.msg import PointStamped, TransformStamped
from lab import Base, assert_stopped
from sensor_msgs.msg import LaserScan

from distopt_ros.core.fault import Kind
from distopt_ros.ros.common.messages import LATCHED, put_stamp

HAS_TF = bool(importlib.util.find_spec("tf2_ros"))
needs_tf = pytest.mark.skipif(not HAS_TF, reason="tf2_ros is not here; source a ROS 2 installation")
LAYOUTS = {"namespaced": ("tf", ""), "global": ("/tf", "{name}/"), "namespaced and prefixed": ("tf", "{name}/")}


class Localised:
    """A base whose odometry is on TF, under an AMCL that dates its correction 1 s ahead, five times a second."""

    def __init__(self, lab, name, at, topic="tf", prefix=""):
        from tf2_msgs.msg import TFMessage

        self.base, self._message = Base(lab, name, at=at), TFMessage
        self.base.publishing = False
        self.error = 0j  # of the localiser
        self.silent = set()
        self._prefix, topic = prefix.replace("{name}", name), topic if topic[0] == "/" else f"/{name}/{topic}"
        self._origin, self._yaw = complex(*at[:2]) + 3, at[2] + 1.0  # of the odometry
        self._changing = lab.node.create_publisher(TFMessage, topic, 100)
        self._static = lab.node.create_publisher(TFMessage, f"{topic}_static", LATCHED)
        self.fix()
        lab.node.create_timer(0.04, self._odometry)
        lab.node.create_timer(0.2, self._amcl)

    def fix(self, *more):
        self._static.publish(self._message(transforms=[self.link("base_footprint", "base_link", 0j, 0.0), *more]))

    def link(self, parent, child, place, yaw, ahead=0.0):
        link = TransformStamped(child_frame_id=self._prefix + child)
        link.header.frame_id = parent if parent == "map" else self._prefix + parent
        put_stamp(link.header, int((time.time() + ahead) * 1e9))
        link.transform.translation.x, link.transform.translation.y = place.real, place.imag
        link.transform.rotation.z, link.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return link

    def _odometry(self):
        place = (complex(self.base.x, self.base.y) - self._origin) * cmath.exp(-1j * self._yaw)
        self._send("odometry", self.link("odom", "base_footprint", place, self.base.heading - self._yaw))

    def _amcl(self):
        self._send("amcl", self.link("map", "odom", self._origin + self.error, self._yaw, ahead=1.0))

    def _send(self, source, link):
        if source not in self.silent:
            self._changing.publish(self._message(transforms=[link]))


def keys(topic="tf", prefix="", **more):
    return {"pose_frame": f"{prefix}base_link", "world_frame": "map", "tf_topic": topic, **more}


@needs_tf
@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_robots_meet_across_a_correction_that_leaps(lab, layout):
    robots = [Localised(lab, name, at, *LAYOUTS[layout]) for name, at in (("r1", (-2, 0, 0)), ("r2", (4, 2, 2)))]
    robots[0].error, plans = 0.6j, lab.listen(PointStamped, "/r1/position")
    defaults = keys(*LAYOUTS[layout], cost="(x - 1)^2 + (y - 1)^2", base="turtlebot4")
    lab.team({"defaults": defaults, "robots": {"r1": {"offset": [-0.4, 0]}, "r2": {"offset": [0.4, 0]}}})
    lab.until(lambda: robots[0].base.x > -1.5)
    robots[0].error = 0j
    lab.until_arrived("r1", "r2")
    assert all(math.dist((r.base.x, r.base.y), (x, 1)) < 0.03 for r, x in zip(robots, (0.6, 1.4)))
    assert plans[-1].header.frame_id == "map" and lab.diagnostics["r1"]["message"] == "arrived at (1, 1)"


@needs_tf
def test_a_stale_link_anywhere_is_a_stale_pose(lab):
    robot = Localised(lab, "r1", (0, 0, 0))
    robot.silent = {"amcl"}
    lab.team({"robots": {"r1": keys(cost="(x - 500)^2 + y^2")}})
    lab.until_fault("r1", Kind.NO_POSE, "TF leads from 'base_link' to 'odom', but not to 'map'")
    for source, link in (("amcl", "from 'map' to 'odom'"), ("odometry", "from 'odom' to 'base_footprint'")):
        robot.silent = set()
        lab.until_state("driving", "r1")
        lab.until(lambda: robot.base.moving)
        robot.silent = {source}
        assert_stopped(lab, robot.base)
        lab.until_fault("r1", Kind.POSE_STALE, f"the transform {link} on /r1/tf has stopped")


@needs_tf
def test_the_lasers_mounting_and_a_followed_point_come_through_tf(lab):
    robot, scans = Localised(lab, "r1", (0, 0, 0)), lab.node.create_publisher(LaserScan, "/r1/scan", 1)
    clicks, click = lab.node.create_publisher(PointStamped, "/r1/goal", 1), PointStamped()

    def scan():  # of a wall at x = 1.5, by a laser that looks left, upside down, from 0.1 m ahead
        ahead = 1.5 - robot.base.x - 0.1 * math.cos(robot.base.heading)
        slopes = [math.cos(robot.base.heading + math.pi / 2 - math.radians(beam)) for beam in range(360)]
        message = LaserScan(angle_increment=math.radians(1), range_min=0.05, range_max=5.0)
        message.header.frame_id, message.ranges = "laser", [ahead / s if s > 0.9 else math.inf for s in slopes]
        scans.publish(message)

    lab.node.create_timer(0.1, scan)
    follows = {"values": {"goal": [0, 0]}, "follow": {"goal": "goal"}, "cost": "(x - goal.x)^2 + (y - goal.y)^2"}
    lab.team({"robots": {"r1": keys(radius=0.2, scan_topic="scan", **follows)}})
    lab.until_fault("r1", Kind.LASER_MOUNT, "'laser'")
    mount = robot.link("base_link", "laser", 0.1 + 0j, 0.0)
    mount.transform.rotation.x = mount.transform.rotation.y = math.sqrt(0.5)
    mount.transform.rotation.w = 0.0
    robot.fix(mount)
    lab.until_arrived("r1")
    click.header.frame_id, click.point.x = "laser", 0.7  # to the robot's left
    clicks.publish(click)
    lab.until(lambda: math.dist((robot.base.x, robot.base.y), (0.1, 0.7)) < 0.03)
    click.header.frame_id, click.point.x, click.point.y = "map", 1.45, 0.7
    clicks.publish(click)
    lab.until_said("r1", "blocks the way")
    assert 1.0 < robot.base.x < 1.3


@pytest.mark.skipif(HAS_TF, reason="tf2_ros is here")
def test_without_tf2_ros_the_node_says_so(lab):
    (agent,) = lab.team({"robots": {"r1": keys(cost="x^2")}}).values()
    assert agent.wait(60) == 2 and "pose_frame: needs tf2_ros" in lab.log(agent)


@needs_tf
@pytest.mark.parametrize("ahead, words", [(2.5, "dated ahead"), (600, "check the clocks")])
def test_a_localiser_that_dates_its_link_ahead_is_not_taken_for_a_wrong_clock(lab, ahead, words):
    robot = Localised(lab, "r1", (0, 0, 0))
    robot.silent = {"amcl"}
    lab.team({"robots": {"r1": keys(cost="x^2 + y^2")}})
    lab.until_said("r1", "but not to")
    lab.node.create_timer(0.1, lambda: robot._send("early", robot.link("map", "odom", 0j, 0.0, ahead=ahead)))
    lab.until_fault("r1", Kind.NO_POSE, words)
