"""A real agent on wheel odometry: killed, ended in order, and told where it is."""

import math
import os
import signal
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped
from lab import Base, fill_pose

from distopt_ros.core.fault import Kind

TEAM = {"robots": {"r1": {"pose_origin": "first", "start": [1, 1], "cost": "(x - 2)^2 + (y - 1)^2", "max_speed": 0.4}}}
ODOMETRY = (5.0, -3.0, 0.0)  # as the robot stands at its start


def frame_files():
    return list(Path(os.environ["ROS_HOME"]).glob("distopt_ros/frame_r1_*.json"))


def start(lab):
    lab.diagnostics.clear()
    (agent,) = lab.team(TEAM, kinds=("agent",)).values()
    return agent


def kill_on_the_way(lab, base):
    agent = start(lab)
    lab.until(lambda: base.x > 5.3 and frame_files())
    agent.kill()
    agent.wait(30)
    base.commands.append((0.0, 0.0, 0.0, 0.0))  # the watchdog's zero


def test_a_killed_agent_goes_on_in_its_frame_and_an_orderly_end_forgets_it(lab):
    base = Base(lab, "r1", at=ODOMETRY)
    kill_on_the_way(lab, base)
    agent = start(lab)
    lab.until_arrived("r1")
    assert math.dist((base.x, base.y), (6, -3)) < 0.02
    agent.send_signal(signal.SIGTERM)
    assert agent.wait(30) == 0 and not frame_files()


def test_with_a_spoilt_file_it_stands_until_a_sound_initialpose_comes(lab):
    base = Base(lab, "r1", at=ODOMETRY)
    kill_on_the_way(lab, base)
    frame_files()[0].write_text("{")
    agent, stood_at = start(lab), len(base.commands)
    lab.until_fault("r1", Kind.FIRST_POSE, "initialpose")
    publisher = lab.node.create_publisher(PoseWithCovarianceStamped, "/r1/initialpose", 1)
    lab.until(publisher.get_subscription_count)

    def tell(frame, x):
        message = fill_pose(PoseWithCovarianceStamped(), x, 1.0, 0.0)
        message.header.frame_id = frame
        publisher.publish(message)

    lab.until(lambda: tell("odom", 1.0) or "its frame is 'odom', not 'world'" in lab.log(agent))
    lab.until(lambda: tell("world", math.nan) or "not finite" in lab.log(agent))
    lab.until_ticked("r1", 5)
    assert not any(any(command[1:]) for command in base.commands[stood_at:])
    tell("world", base.x - 4)
    lab.until_arrived("r1")
    assert math.dist((base.x, base.y), (6, -3)) < 0.02


def test_an_agent_that_is_restarted_in_order_on_the_way_does_not_take_that_spot_for_its_start(lab):
    base = Base(lab, "r1", at=ODOMETRY)
    agent = start(lab)
    lab.until(lambda: base.x > 5.3)
    agent.send_signal(signal.SIGTERM)
    assert agent.wait(30) == 0
    agent = start(lab)
    lab.until_fault("r1", Kind.FIRST_POSE, "ended while driving")
    stood_at = base.x
    lab.until_ticked("r1", 10)
    assert base.x == stood_at
    agent.send_signal(signal.SIGTERM)
    assert agent.wait(30) == 0 and not frame_files()
