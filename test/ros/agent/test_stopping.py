"""Whatever happens, the last command that the base hears is zero."""

import math
import signal
import sys
import time

import pytest
from geometry_msgs.msg import PoseArray
from lab import Base, assert_stopped, far_to_go
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet


@pytest.mark.parametrize(
    "number, times",
    [
        (signal.SIGINT, 1),
        (signal.SIGTERM, 1),
        (signal.SIGHUP, 1),
        pytest.param(signal.SIGINT, 20, marks=pytest.mark.long),
        pytest.param(signal.SIGTERM, 2, marks=pytest.mark.long),
    ],
)
def test_the_last_command_after_a_signal_is_zero(lab, number, times):
    base = Base(lab, "r1")
    for _ in range(times):
        agent = lab.team(far_to_go())["r1_agent"]
        lab.until(lambda: base.moving)
        agent.send_signal(number)
        agent.send_signal(number)  # as a terminal and `ros2 launch` both do
        assert agent.wait(30) == 0, lab.log(agent)
        assert_stopped(lab, base)


FAULTY = """
import sys
from distopt_ros.agent import Agent
from distopt_ros.ros.__main__ import main
tick = Agent.tick
Agent.tick = lambda self, *inputs: last if (last := tick(self, *inputs)).team.clock <= 3 else 1 / 0
sys.exit(main())
"""


def test_an_exception_ends_with_zero(lab):
    base = Base(lab, "r1")
    command = fleet.processes(build(far_to_go()), plant=False)[0].command(lab.folder, ())
    agent = lab.spawn(sys.executable, "-c", FAULTY, *command[3:])
    assert agent.wait(60) == 1 and "ZeroDivisionError" in lab.log(agent) and base.has_moved
    assert_stopped(lab, base)


@pytest.mark.parametrize("qos", [10, qos_profile_sensor_data])
def test_stop_halts_and_lets_go(lab, qos):
    base, stop = Base(lab, "r1"), lab.node.create_publisher(Bool, "/stop", qos)
    lab.team(far_to_go())
    lab.until(lambda: base.moving and stop.get_subscription_count())
    lab.until(lambda: stop.publish(Bool(data=True)) or not base.moving)
    lab.until_fault("r1", Kind.HALTED)
    assert_stopped(lab, base)
    lab.until(lambda: stop.publish(Bool(data=False)) or base.moving)


def test_a_latched_stop_reaches_an_agent_that_starts_later(lab):
    Base(lab, "r1")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    lab.node.create_publisher(Bool, "/stop", latched).publish(Bool(data=True))
    lab.team(far_to_go())
    assert lab.until_fault("r1", Kind.HALTED)["state"] == "waiting"


def test_zero_while_the_pose_or_the_sensing_is_in_doubt(lab):
    base, nearby = Base(lab, "r1"), lab.node.create_publisher(PoseArray, "/r1/nearby", 1)
    sensor = lab.node.create_timer(0.05, lambda: nearby.publish(PoseArray()))
    lab.team(far_to_go(radius=0.1), kinds=["agent"])
    frozen = time.time() + 1e4
    for spoil, mend, kind in [
        (lambda: setattr(base, "publishing", False), lambda: setattr(base, "publishing", True), Kind.POSE_STALE),
        (sensor.cancel, sensor.reset, Kind.SENSING_STALE),
        (lambda: setattr(base, "y", math.nan), lambda: setattr(base, "y", 0.0), Kind.POSE_INVALID),
        (lambda: setattr(base, "clock", lambda: frozen), lambda: None, Kind.POSE_STALE),
    ]:
        lab.until(lambda: base.moving)
        spoil()
        lab.until_fault("r1", kind)
        assert_stopped(lab, base)
        mend()
    assert all(math.isfinite(sum(command)) for command in base.commands)
