"""The summary of runs with a dead robot or a second call, and the length of a noisy way."""

import numpy as np
import pytest
from floors import draw, partition

from distopt_ros import build, simulate
from distopt_ros.analysis.summary import driven, summarise
from distopt_ros.sim.simulator import Simulator

TB4 = {"base": "turtlebot4"}


def parted(tmp_path):
    return draw(tmp_path, "floor", 6, 4, *partition(3, 4, (3, 4)))


def test_the_cost_is_checked_though_a_robot_is_dead(tmp_path):
    robots = {"a": {"start": [1, 1]}, "b": {"start": [2, 1]}, "c": {"start": [5, 1]}}
    data = {"defaults": TB4 | {"map": parted(tmp_path), "cost": "1 + norm(x - 1.5, y - 2)"}, "robots": robots}
    simulator = Simulator(build(data | {"quorum": 2, "events": [{"at": 0, "stop": "c"}]}))
    simulator.run()
    outcome = simulator.outcome()
    elsewhere = build(data | {"quorum": 2, "defaults": data["defaults"] | {"cost": "1 + norm(x - 1.5, y - 3)"}})
    assert summarise(outcome)["met"]
    assert summarise(outcome._replace(scenario=elsewhere))["reasons"] == ["the meeting point is not among the best"]


def test_a_limit_on_travel_counts_from_the_last_call():
    robot = {"start": [0, 0], "values": {"g": 2}, "cost": "(x - g)^2 + y^2", "constraints": ["travel <= 2.5"]}
    events = [{"at": 0, "meet": True}, {"at": 8, "meet": False}, {"at": 9, "set": "a", "values": {"g": 0}}]
    summary = simulate(
        build({"on_call": True, "robots": {"a": robot}, "events": [*events, {"at": 10, "meet": True}]})
    ).summary
    assert summary["robots"]["a"]["driven"] == pytest.approx(4, abs=0.05) and not summary["warnings"]


def test_the_noise_of_poses_is_not_added_to_the_way():
    track = np.outer(np.linspace(0, 3, 600).clip(0, 2), [1, 0, 0]) + np.random.default_rng(0).normal(0, 0.01, (600, 3))
    assert driven(track, is_true=False) == pytest.approx(2, abs=0.1)
