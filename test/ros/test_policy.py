"""The SROS2 policy, held against the endpoints that the nodes really make; and teams under a namespace."""

import fnmatch
import importlib.util
import sys
from xml.etree import ElementTree

import yaml
from floors import draw
from lab import Base
from navigator import Navigator
from std_msgs.msg import Float32

from distopt_ros.core.fault import Kind

VERBS = {
    "publish": "get_publisher_names_and_types_by_node",
    "subscribe": "get_subscriber_names_and_types_by_node",
    "reply": "get_service_names_and_types_by_node",
    "request": "get_client_names_and_types_by_node",
}


def rules_of(path):
    """The names that each node is allowed, by verb."""
    return {
        (profile.get("node"), profile.get("ns")): {
            verb: [name.text for rules in profile if rules.get(verb) == "ALLOW" for name in rules] for verb in VERBS
        }
        for profile in ElementTree.parse(path).iter("profile")
    }


def who_may(rules, verb, topic):
    return {
        f"{ns}/{node}" for (node, ns), own in rules.items() if any(fnmatch.fnmatchcase(topic, n) for n in own[verb])
    }


def test_a_team_under_a_namespace_keeps_within_its_policy(lab):
    robots = {
        "r1": {"scan_topic": "lidar", "values": {"w": 1}, "follow": {"w": "weight"}, "publish_region": True},
        "r2": {"navigator": "nav2", "map": draw(lab.folder, "room", 4, 4), "map_topic": "/map"},
        "r3": {"cmd_vel_topic": "base/cmd", "pose_frame": "base_link"},
    }
    if not importlib.util.find_spec("tf2_ros"):
        del robots["r3"]["pose_frame"]
    team, folder = lab.folder / "team.yaml", lab.folder / "robots"
    team.write_text(yaml.safe_dump({"on_call": True, "defaults": {"radius": 0.1, "cost": "travel"}, "robots": robots}))
    assert lab.distopt("split", team, folder, "--namespace", "fleet").wait(60) == 0
    rules = rules_of(folder / "policy.xml")
    for topic in ("nu", "position", "relay", "team_keys"):
        assert who_may(rules, "subscribe", f"/fleet/r1/{topic}") == {"/fleet/r2/agent"}
        assert who_may(rules, "subscribe", f"/fleet/r2/{topic}") == {"/fleet/r1/agent", "/fleet/r3/agent"}
    assert who_may(rules, "publish", "/fleet/r3/base/cmd") == {"/fleet/r3/agent", "/fleet/r3/watchdog"}
    assert not who_may(rules, "publish", "/fleet/r2/cmd_vel")

    (
        Base(lab, "fleet/r1"),
        Navigator(lab, "fleet/r2", (1, 1, 0)),
        lab.node.create_publisher(Float32, "/fleet/r1/weight", 1),
    )
    for kind, namespace in rules:
        if kind in ("agent", "watchdog"):
            own = ["-r", f"__ns:={namespace}", "--params-file", folder / f"{namespace.rpartition('/')[2]}.yaml"]
            lab.spawn(sys.executable, "-m", "distopt_ros.ros", kind, "--ros-args", *own)
    if importlib.util.find_spec("distopt_interfaces"):
        lab.spawn(sys.executable, "-m", "distopt_ros.ros", "meet_server", "--ros-args", "-r", "__ns:=/fleet")
    else:  # the server cannot start
        del rules["meet_server", "/fleet"]
    lab.distopt("watch", team, "--namespace", "/fleet", "--proximity")
    lab.distopt("meet", "--namespace", "/fleet", "--patience", 90)
    lab.until(lambda: rules.keys() <= set(lab.node.get_node_names_and_namespaces()))
    assert lab.until_fault("r1", Kind.NO_SENSING, "scan_topic")["state"] == "waiting"
    lab.until(
        lambda: lab.node.count_subscribers("/fleet/r1/weight") and lab.node.count_publishers("/fleet/r1/cmd_vel") == 2
    )
    made = {
        (node, verb, name)
        for node in rules
        for verb, method in VERBS.items()
        for name, _ in getattr(lab.node, method)(*node)
    }
    assert len(made) > 100 and not {(node, verb, name) for node, verb, name in made if name not in rules[node][verb]}


def test_the_operators_enclave_lets_the_ros2_command_and_lyricals_topics_through(distopt, tmp_path):
    assert distopt("split", "nav2_fleet", "robots")[0] == 0
    rules = rules_of(tmp_path / "robots/policy.xml")
    needed = [
        ("reply", "/_ros2cli_4711/get_type_description"),
        ("reply", "/stopper/get_parameters"),
        ("publish", "/stop"),
    ]
    needed += [("request", f"/r1/agent/{service}") for service in ("get_parameters", "set_parameters_atomically")]
    assert all("//caller" in who_may(rules, verb, name) for verb, name in needed)
    assert who_may(rules, "publish", "/r1/in_the_way/_buf_cpu") == {"/r1/agent"}
    assert (
        who_may(rules, "subscribe", "/r1/in_the_way/_buf_cpu")
        == who_may(rules, "publish", "/markers/_buf_cpu")
        == {"//monitor"}
    )
