"""The ways in which set-ups with real robots go wrong. Each works, or names its cause and its remedy."""

import math
import sys
import time

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from lab import Base, SimulatedClock
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data

from distopt_ros.core.fault import Kind

SIM_TIME = ("-p", "use_sim_time:=true")


def alone(**keys):
    return {"robots": {"r1": {"start": [0, 0], "cost": "(x - 0.5)^2 + (y - 0.2)^2", **keys}}}


def assert_arrives(lab, base, place=(0.5, 0.2), name="r1"):
    lab.until(
        lambda: math.dist((base.x, base.y), place) < 0.02 and lab.diagnostics.get(name, {}).get("state") == "arrived"
    )


def agent_with_file(lab, text, *ros_arguments):
    (lab.folder / "r1.yaml").write_text(text)
    arguments = ["--ros-args", "--params-file", lab.folder / "r1.yaml", *ros_arguments]
    return lab.spawn(sys.executable, "-m", "distopt_ros.ros", "agent", *arguments)


def test_types_are_found_from_the_graph_with_any_qos(lab):
    kinds = {
        "r1": (Odometry, TwistStamped, qos_profile_sensor_data),
        "r2": (PoseStamped, Twist, qos_profile_sensor_data),
        "r3": (PoseWithCovarianceStamped, TwistStamped, 10),
    }
    lab.loners(**dict.fromkeys(kinds, alone(drive="differential")["robots"]["r1"]))
    for name in kinds:
        lab.until_fault(name, Kind.NO_POSE, f"nothing publishes on /{name}/odom")
    for name, base in {name: Base(lab, name, *kind) for name, kind in kinds.items()}.items():
        assert_arrives(lab, base, name=name)


def test_nobody_listens_on_cmd_vel(lab):
    Base(lab, "r1", command=None)
    lab.team(alone())
    assert "cmd_vel_topic" in lab.until_fault("r1", Kind.NO_BASE, "nobody listens on /r1/cmd_vel")["remedy"]


def test_odometry_that_reads_zero(lab):
    base = Base(lab, "r1")
    lab.team(alone(start=[1, 1]))
    lab.until_fault("r1", Kind.FIRST_POSE, "pose_origin: start")
    lab.until(lambda: len(base.commands) > 20)
    assert not base.has_moved


def test_pose_origin_start(lab):
    base = Base(lab, "r1")
    lab.team(alone(start=[1, 1], heading="pi/2", pose_origin="start", max_speed=2))
    assert_arrives(lab, base, (-0.8, 0.5))


def test_a_base_on_another_clock_still_takes_the_commands(lab):
    base = Base(lab, "r1", command=TwistStamped, clock=lambda: time.time() + 1000)
    lab.team(alone())
    assert_arrives(lab, base)
    assert "use_sim_time" in lab.diagnostics["r1"]["message"]


def test_sim_time_waits_for_a_clock_and_says_so(lab):
    base = Base(lab, "r1", command=TwistStamped, clock=lambda: 0.0, pace=0.7)
    lab.team(alone(), ros_arguments=SIM_TIME)
    lab.until_fault("r1", Kind.CLOCK_STILL)
    assert not base.has_moved
    base.clock = SimulatedClock(lab, rate=0.7).read
    assert_arrives(lab, base)


def test_whole_numbers_are_taken_as_parameters(lab):
    base = Base(lab, "r1")
    text = "/r1/agent:\n  ros__parameters: {start: [0, 0], max_speed: 2, rate: 20, cost: (x - 1)^2 + y^2}"
    agent_with_file(lab, text, "-r", "__ns:=/r1")
    assert_arrives(lab, base, (1, 0))


@pytest.mark.parametrize(
    "key, parameters, words",
    [
        ("agent", "{start: [0], cost: x^2}", "must be the node's full name"),
        ("/r1/agent", "{start: [0, 1.5], cost: x^2}", "write [0.0, 1.5]"),
        ("/r1/agent", "{start: [0], cost: x^2, max_sped: 1}", "did you mean 'max_speed'"),
        ("/r1/agent", "{start: [0], cost: -x^2}", "not convex"),
    ],
)
def test_a_bad_parameter_file_is_refused(lab, key, parameters, words):
    agent = agent_with_file(lab, f"{key}:\n  ros__parameters: {parameters}", "-r", "__ns:=/r1")
    assert agent.wait(60) == 2 and words in lab.log(agent)


def test_cost_and_constraints_change_while_running(lab):
    base = Base(lab, "r1")
    lab.team(alone(max_speed=2))
    client = lab.node.create_client(SetParameters, "/r1/agent/set_parameters")
    assert_arrives(lab, base)

    def change(name, value):
        lab.until(client.service_is_ready)
        answer = client.call_async(SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()]))
        lab.until(answer.done)
        return answer.result().results[0]

    assert change("cost", "(x - 2)^2 + y^2").successful and change("constraints", "x < 1").successful
    for name, value, cause in [
        ("cost", "x +", "expected"),
        ("constraints", ["norm(x, y) >= 1"], "not convex"),
        ("constraints", ["x <= 0", "x >= 1"], "no common point"),
        ("max_speed", 9.0, "read-only"),
        ("reaction_time", 1.0, "only at the start"),
        ("cots", "x^2", "did you mean 'cost'"),
    ]:
        result = change(name, value)
        assert not result.successful and cause in result.reason
    assert_arrives(lab, base, (1, 0))
    assert change("constraints", ["x <= 1.5", "y >= 1"]).successful
    assert_arrives(lab, base, (1.5, 1))
    assert change("neighbours", ["r7"]).successful
    lab.until_said("r1", "no link to r7")
    assert lab.node.count_subscribers("/r7/nu") == 1 and change("neighbours", "").successful
    lab.until(lambda: lab.node.count_subscribers("/r7/nu") == 0 and "r7" not in lab.diagnostics["r1"]["message"])
