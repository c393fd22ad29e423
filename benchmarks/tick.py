"""The CPU of one agent tick, and the bytes that it sends."""

from __future__ import annotations

import statistics
import time
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.serialization import serialize_message

from distopt_ros import build, load
from distopt_ros.agent import Agent
from distopt_ros.ros.common.messages import packed_nu
from distopt_ros.sim.simulator import Simulator

from .teams import TIMING


def measure() -> dict[str, Any]:
    return {
        "tick seconds": statistics.median(_tick_seconds() for _ in range(30)),
        "bytes": {str(count): _bytes(count) for count in (10, 1000)},
    }


def _tick_seconds() -> float:
    """The mean over the first 100 ticks, in which the team agrees and drives. They are replayed to time them alone."""
    simulator, calls = Simulator(load(TIMING)), []

    def noting(name: str, agent: Agent) -> None:
        tick = agent.tick
        agent.tick = lambda *inputs: calls.append((name, inputs)) or tick(*inputs)

    for name, agent in simulator.agents.items():
        noting(name, agent)
    simulator.run(5.0)
    fresh = Simulator(simulator.scenario).agents
    began = time.process_time()
    for name, inputs in calls:
        fresh[name].tick(*inputs)
    return (time.process_time() - began) / len(calls)


def _bytes(count: int) -> int:
    """The most that any robot on a ring puts on `nu` and `position` in one tick, once the team has its quorum."""
    robots = {f"r{i}": {"start": [i / count, 0], "cost": f"(x - {i / count})^2 + y^2"} for i in range(count)}
    simulator = Simulator(build({"graph": "ring", "robots": robots}))
    simulator.run(3600.0, lambda: all(agent.member and agent.member.quorate for agent in simulator.agents.values()))
    position = PointStamped()
    position.header.frame_id = "world"
    longest = max((tick.message or [] for tick in simulator.last.values()), key=len)
    return len(packed_nu(longest)) + len(serialize_message(position))
