"""The summary among walls, with dead robots, and with limits on the way driven."""

import numpy as np
import pytest
from floors import draw, partition

from distopt_ros import build, simulate
from distopt_ros.analysis.summary import driven, summarise
from distopt_ros.sim.simulator import Simulator

TB4 = {"base": "turtlebot4"}


def parted(tmp_path):
    return draw(tmp_path, "floor", 6, 4, *partition(3, 4, (3, 4)))


def test_robots_with_a_wall_between_them_have_not_met(tmp_path):
    defaults = TB4 | {"map": parted(tmp_path), "cost": "norm(x - 2.75, y - 1)"}
    robots = {"a": {"start": [2, 1]}, "b": {"start": [3.32, 1]}}
    events = [{"at": 0, "fault": "b", "motors_off": True}]
    summary = simulate(build({"defaults": defaults, "robots": robots, "events": events}), 10).summary
    assert summary["reasons"] == ["b: not in one cluster at the optimum"]


def test_a_robot_with_no_map_collides_with_its_teammates_wall(tmp_path):
    robots = {"a": {"start": [1, 1], "map": parted(tmp_path), "cost": "10*travel"}, "b": {"start": [4, 1]}}
    data = {"defaults": TB4 | {"cost": "travel"}, "robots": robots}
    assert "collision: b ran" in simulate(build(data)).summary["reasons"][0]


def test_the_cost_is_checked_though_a_robot_is_dead(tmp_path):
    robots = {"a": {"start": [1, 1]}, "b": {"start": [2, 1]}, "c": {"start": [5, 1]}}
    data = {"defaults": TB4 | {"map": parted(tmp_path), "cost": "1 + norm(x - 1.5, y - 2)"}, "robots": robots}
    simulator = Simulator(build(data | {"quorum": 2, "events": [{"at": 0, "stop": "c"}]}))
    simulator.run()
    outcome = simulator.outcome()
    elsewhere = build(data | {"quorum": 2, "defaults": data["defaults"] | {"cost": "1 + norm(x - 1.5, y - 3)"}})
    assert summarise(outcome)["met"]
    assert summarise(outcome._replace(scenario=elsewhere))["reasons"] == ["the meeting point is not among the best"]


@pytest.mark.parametrize("obstacles, overruns", [([], False), ([[1.5, 0, 0.6]], True)])
def test_a_way_that_overruns_a_limit_on_travel_is_named(obstacles, overruns):
    robot = TB4 | {"start": [0, 0], "cost": "(x - 3)^2 + y^2", "constraints": ["travel <= 3.1"]}
    result = simulate(build({"robots": {"a": robot}, "plant": {"obstacles": obstacles}}))
    way = np.linalg.norm(np.diff(result.positions[:, 0], axis=0), axis=1).sum()
    assert result.met and result.summary["robots"]["a"]["driven"] == pytest.approx(way)
    assert ("more than its 'travel <= 3.1' allows" in str(result)) is overruns is bool(way > 3.1)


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
