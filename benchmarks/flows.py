"""What an ideal run costs beside a sampled one and in a large team, and what a trigger saves on ROS."""

from __future__ import annotations

import statistics
import time
from typing import Any

import numpy as np

from distopt_ros import Scenario, build, load, simulate

_SECONDS, _SEEDS = 60.0, range(3)
_ON_ROS = 30.0  # seconds from the first message


def measure() -> dict[str, Any]:
    return times() | traffic()


def _ring(count: int, seed: int) -> Scenario:
    """Points in the plane, with random starts and unequal quadratic costs."""
    draw, robots = np.random.default_rng(seed).uniform, {}
    for i in range(count):
        cost = " + ".join(f"{draw(0.3, 1.0):.2f}*({axis} - ({draw(-3, 3):.2f}))^2" for axis in "xy")
        robots[f"r{i + 1}"] = {"start": draw(-3, 3, 2), "cost": cost}
    data = {"protocol": "private_integral", "graph": "ring", "defaults": {"max_speed": 20}, "robots": robots}
    return build(data, plugins="private_integral")


def _cpu_seconds(scenario: Scenario, ideal: bool) -> float:
    """With the check and the summary."""
    began = time.process_time()
    assert simulate(scenario, _SECONDS, ideal=ideal).summary["duration"] == _SECONDS
    return time.process_time() - began


def times() -> dict[str, Any]:
    _cpu_seconds(_ring(5, 0), ideal=True)  # so that the imports are done
    pairs = {
        "a sampled run of 5 robots, over the ideal one": ((5, False), (5, True)),
        "an ideal run of 100 robots, over one of 10": ((100, True), (10, True)),
    }
    found = {}
    for label, pair in pairs.items():
        seconds = [[_cpu_seconds(_ring(count, seed), ideal) for count, ideal in pair] for seed in _SEEDS]
        ratios = ", ".join(f"{long / short:.1f}" for long, short in seconds)
        found[label] = f"{ratios} times; the shorter takes {statistics.median(s for _, s in seconds):.2f} s"
    return found


def traffic() -> dict[str, Any]:
    seldom, always = _bytes_on_ros("triggered_integral"), _bytes_on_ros("private_integral")
    return {
        "bytes on ROS with a trigger, over those with none": f"{seldom:,} against {always:,}: {seldom / always:.2f}"
    }


def _bytes_on_ros(law: str) -> int:
    """Of the serialised messages on every robot's `nu` and `position`, which is all that robots send each other."""
    import rclpy
    from geometry_msgs.msg import PointStamped
    from std_msgs.msg import Float64MultiArray

    from distopt_ros.ros import fleet

    scenario, heard = load("four_costs", law, plugins=law), []
    rclpy.init(args=[])
    node = rclpy.create_node("bench")
    for name in scenario.robots:
        for kind, topic in ((Float64MultiArray, "nu"), (PointStamped, "position")):
            node.create_subscription(kind, f"/{name}/{topic}", lambda data: heard.append(len(data)), 100, raw=True)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    with fleet.Children(fleet.processes(scenario, plant=True, agent_processes=1), ["--log-level", "error"]):
        end = time.monotonic() + 4.0 * _ON_ROS
        while not heard and time.monotonic() < end:
            executor.spin_once(0.1)
        end = time.monotonic() + _ON_ROS
        while time.monotonic() < end:
            executor.spin_once(0.1)
    node.destroy_node()
    rclpy.shutdown()
    return sum(heard)
