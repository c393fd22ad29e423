"""An SROS2 access policy for a team: what each of our nodes may publish, subscribe to and call, and nothing more."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .model import Scenario
from .robot import NAV2_ACTION, Robot

_OWN_SERVICES = (
    *("describe_parameters", "get_parameter_types", "get_parameters", "list_parameters"),
    *("set_parameters", "set_parameters_atomically", "get_type_description"),
)
_CALLS = "meet", "meet_request"
# Topics whose types hold a uint8[]. For each, Lyrical's rmw_fastrtps opens TOPIC/_buf_cpu too, or fails.
_WITH_BYTES = ("/markers", "/region", "/in_the_way", "/parameter_events", "/_action/status")


def policy(scenario: Scenario, namespace: str) -> str:
    """Each robot's agent and watchdog share the enclave /NAME/distopt. The tools have /distopt_operator."""
    root = Element("policy", version="0.2.0")
    enclaves = SubElement(root, "enclaves")
    for name, robot in scenario.robots.items():
        profiles = _enclave(enclaves, f"{namespace}/{name}/distopt")
        _agent(_Profile(profiles, f"{namespace}/{name}", "agent"), scenario, robot, namespace)
        if robot.wiring.navigator == "own":
            watchdog = _Profile(profiles, f"{namespace}/{name}", "watchdog")
            watchdog.allow("publish", [robot.wiring.cmd_vel_topic])
            watchdog.allow("subscribe", ["report"])
    _operator(_enclave(enclaves, f"{namespace}/distopt_operator"), scenario, namespace)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


class _Profile:
    """One node's rules, beginning with those that every rclpy node needs."""

    def __init__(self, profiles: Element, namespace: str, node: str) -> None:
        self._namespace, self._element = namespace, SubElement(profiles, "profile", ns=namespace or "/", node=node)
        self.allow("publish", ["/rosout", "/parameter_events"])
        self.allow("subscribe", ["/clock"])
        self.allow("reply", [f"{node}/{service}" for service in _OWN_SERVICES])

    def allow(self, verb: str, names: Iterable[str]) -> None:
        kind = "topic" if verb in ("publish", "subscribe") else "service"
        if full := [name if name.startswith("/") else f"{self._namespace}/{name}" for name in names if name]:
            full += [f"{name}/_buf_cpu" for name in full if name.endswith(_WITH_BYTES)]
            rules = SubElement(self._element, f"{kind}s", {verb: "ALLOW"})
            for name in dict.fromkeys(full):
                SubElement(rules, kind).text = name


def _enclave(enclaves: Element, path: str) -> Element:
    return SubElement(SubElement(enclaves, "enclave", path=path), "profiles")


def _agent(profile: _Profile, scenario: Scenario, robot: Robot, namespace: str) -> None:
    wiring = robot.wiring
    neighbours = ["*"] if scenario.range else scenario.neighbours[robot.name]  # any robot may come into range
    publish = ["nu", "position", "report", "path", "place", "met", "signals", "team_keys", "/diagnostics"]
    publish += ["route"] if robot.has_map else ["region"] if wiring.publish_region else []
    publish += ["in_the_way"] if robot.body.radius else []
    publish += ["relay"] if scenario.team.may_rest else []
    theirs = ["nu", "position", "team_keys", *(["relay"] if scenario.team.may_rest else [])]
    subscribe = [f"{namespace}/{other}/{topic}" for other in neighbours for topic in theirs]
    subscribe += ["/stop", "report", wiring.map_topic, *robot.follow.values()]
    subscribe += [wiring.tf_topic, f"{wiring.tf_topic}_static"] if wiring.pose_frame else [wiring.pose_topic]
    subscribe += [f"{at}/{topic}" for at in ("", namespace) for topic in _CALLS] if scenario.team.on_call else []
    subscribe += ["initialpose"] if wiring.pose_origin != "world" else []
    subscribe += ["in_range"] if scenario.range else []
    if wiring.navigator == "nav2":
        publish.append("goal_pose")
        subscribe.append(f"{NAV2_ACTION}/status")
        profile.allow("request", [f"{NAV2_ACTION}/cancel_goal"])
    else:  # it listens to its own commands, to notice a rival
        publish.append(wiring.cmd_vel_topic)
        subscribe += [wiring.cmd_vel_topic, *(["nearby", wiring.scan_topic or "scan"] if robot.body.radius else [])]
    profile.allow("publish", publish)
    profile.allow("subscribe", subscribe)


def _operator(profiles: Element, scenario: Scenario, namespace: str) -> None:
    def of_each(*topics: str) -> list[str]:
        return [f"{name}/{topic}" for name in scenario.robots for topic in topics]

    monitor = _Profile(profiles, namespace, "monitor")
    monitor.allow("publish", ["/markers", "/distopt/map", "/distopt/cost", "/tf_static"])
    monitor.allow(
        "subscribe",
        ["/diagnostics", "plant/truth", "plant/time", *of_each("report", "region", "route", "in_the_way", "signals")],
    )
    monitor.allow("request", of_each("agent/get_parameters"))

    caller = _Profile(profiles, namespace, "caller")
    caller.allow("publish", [*_CALLS, *(f"/{topic}" for topic in _CALLS), "/stop"])
    caller.allow(
        "publish", [f"{r.name}/initialpose" for r in scenario.robots.values() if r.wiring.pose_origin != "world"]
    )
    caller.allow("subscribe", ["/diagnostics"])
    # Rules hold for a whole enclave, so these serve `distopt stop` and `status`, and the ros2 command. Their nodes
    # offer services under their own names, and `ros2 param get` needs a client for each of the agent's.
    tools = "stopper", "status", "/_ros2cli_*"
    caller.allow("reply", [f"{node}/{service}" for node in tools for service in _OWN_SERVICES])
    caller.allow("request", of_each(*(f"agent/{service}" for service in _OWN_SERVICES)))

    if scenario.team.on_call:
        server, action = _Profile(profiles, namespace, "meet_server"), "rendezvous/_action"
        services = [f"{action}/{service}" for service in ("send_goal", "cancel_goal", "get_result")]
        server.allow("publish", [*_CALLS, f"{action}/feedback", f"{action}/status"])
        server.allow("subscribe", ["/diagnostics"])
        server.allow("reply", services)
        caller.allow("request", services)  # for `ros2 action send_goal`
        caller.allow("subscribe", [f"{action}/feedback", f"{action}/status"])

    proximity = _Profile(profiles, namespace, "proximity")
    poses = [(name, robot.wiring.pose_topic) for name, robot in scenario.robots.items() if not robot.wiring.pose_frame]
    proximity.allow("publish", of_each("nearby", "in_range"))
    proximity.allow("subscribe", [*of_each("report"), *(t if t.startswith("/") else f"{n}/{t}" for n, t in poses)])
