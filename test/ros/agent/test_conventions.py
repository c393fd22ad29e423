"""What ROS's tools expect of any node: described parameters, a dump that loads, overrides of QoS, and REP 107."""

import sys
import time

import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist
from lab import Base, SimulatedClock, far_to_go
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import ReliabilityPolicy

from distopt_ros.core.fault import MAY_PASS_FOR, Kind


def start(lab, name, parameters, kind="agent"):
    file = lab.folder / f"{name}.yaml"
    file.write_text(yaml.dump({f"/{name}/agent": {"ros__parameters": parameters}}, default_flow_style=False))
    own = ["--ros-args", "-r", f"__ns:=/{name}", "--params-file", file]
    return lab.spawn(sys.executable, "-m", "distopt_ros.ros", kind, *own)


def ask(lab, kind, service, **request):
    """A reply is lost if the node has not yet discovered the client, so it asks again."""
    client, answers = lab.node.create_client(kind, service), []

    def answered():
        if client.service_is_ready():
            answers.append(client.call_async(kind.Request(**request)))
            time.sleep(0.2)
        return next((answer.result() for answer in answers if answer.done()), None)

    return lab.until(answered)


def dump(lab, name):
    names = ask(lab, ListParameters, f"/{name}/agent/list_parameters").result.names
    values = ask(lab, GetParameters, f"/{name}/agent/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values)))


def test_the_parameters_are_described_and_their_dump_gives_the_same_node(lab):
    given = {"cost": "w*x^2", "values": {"w": 2}, "base": "turtlebot4", "Rate": 10, "heading": "pi/2"}
    start(lab, "r1", given | {"qos_overrides./r1/path.publisher.depth": 4})
    lab.until_fault("r1", Kind.NO_POSE)
    dumped = dump(lab, "r1")
    assert None not in dumped.values() and (dumped["rate"], dumped["constraints"], dumped["radius"]) == (10, [], 0.175)

    names = [*dumped.keys() - {"use_sim_time", "start_type_description_service"}, "reaction_time"]
    found = ask(lab, DescribeParameters, "/r1/agent/describe_parameters", names=names).descriptors
    described = {one.name: one for one in found}
    assert described.keys() == set(names) and all(one.description for one in found)
    assert {one.name for one in found if not one.read_only} == {"cost", "constraints", "neighbours", "values.w"}
    ranges = described["rate"].floating_point_range[0], described["occupied_from"].integer_range[0]
    assert [(one.from_value, one.to_value) for one in ranges] == [(1, 10_000), (1, 100)]

    start(lab, "r2", dumped)
    lab.until_fault("r2", Kind.NO_POSE)
    assert dump(lab, "r2") == dumped


def test_the_quality_of_service_can_be_overridden_and_the_robot_still_drives(lab):
    overrides = {"/r1/cmd_vel": {"publisher": {"reliability": "best_effort"}}}
    overrides["/r1/odom"] = {"subscription": {"reliability": "reliable", "depth": 5}}
    for kind in ("agent", "watchdog"):
        start(lab, "r1", far_to_go()["robots"]["r1"] | {"qos_overrides": overrides}, kind)
    Base(lab, "r1", command=None)
    listeners = lab.until(lambda: lab.node.get_subscriptions_info_by_topic("/r1/odom"))
    assert {one.qos_profile.reliability for one in listeners} == {ReliabilityPolicy.RELIABLE}
    heard = lab.listen(Twist, "/r1/cmd_vel")
    lab.until(lambda: any(one.linear.x > 0 for one in list(heard)))
    lab.until(lambda: lab.node.count_publishers("/r1/cmd_vel") == 2)
    publishers = lab.node.get_publishers_info_by_topic("/r1/cmd_vel")
    assert {one.qos_profile.reliability for one in publishers} == {ReliabilityPolicy.BEST_EFFORT}


def test_a_bad_override_ends_the_node_with_its_cause(lab):
    agent = start(lab, "r1", {"cost": "x^2", "qos_overrides./r1/odom.subscription.reliability": "yes please"})
    assert agent.wait(60) == 2 and "best_effort" in lab.log(agent) and "Traceback" not in lab.log(agent)


def level_of(messages, name):
    return next((s.level for message in list(messages)[::-1] for s in message.status if s.hardware_id == name), None)


def test_a_fault_that_needs_a_person_is_an_error_at_once(lab):
    messages, base = lab.listen(DiagnosticArray, "/diagnostics"), Base(lab, "r1")
    base.sensed = lambda: (-base.x, -base.y, base.heading)
    lab.team(far_to_go(), kinds=("agent",))
    lab.until(lambda: "/stop to go on" in lab.diagnostics.get("r1", {}).get("remedy", ""))
    lab.until(lambda: level_of(messages, "r1") == DiagnosticStatus.ERROR, 10)


def test_a_fault_that_may_pass_is_a_warning_until_it_has_lasted_but_waiting_for_a_teammate_stays_one(lab):
    messages, clock = lab.listen(DiagnosticArray, "/diagnostics"), SimulatedClock(lab, rate=0.2, start=1.0)
    start(lab, "r1", {"cost": "x^2", "use_sim_time": True})
    start(lab, "r2", {"cost": "x^2", "use_sim_time": True, "neighbours": ["r9"]})
    Base(lab, "r2", clock=clock.read, pace=0.2)
    lab.until_fault("r1", Kind.NO_POSE)
    lab.until_fault("r2", Kind.NO_QUORUM)
    lab.until(lambda: level_of(messages, "r1") == DiagnosticStatus.WARN)

    clock.zero -= 2 * MAY_PASS_FOR / clock.rate
    lab.until(lambda: level_of(messages, "r1") == DiagnosticStatus.ERROR)
    lab.until_fault("r2", Kind.NO_QUORUM)
    lab.until(lambda: level_of(messages, "r2") == DiagnosticStatus.WARN)
    Base(lab, "r1", clock=clock.read, pace=0.2)
    lab.until(lambda: level_of(messages, "r1") == DiagnosticStatus.OK)
