"""No robot says "driving" for long without getting nearer."""

import math

import numpy as np
import pytest
from floors import draw, partition
from support import simulated

from distopt_ros import build, simulate
from distopt_ros.core.body import Body
from distopt_ros.core.fault import Kind
from distopt_ros.motion.progress import ProgressChecker
from distopt_ros.sim.simulator import Simulator

BURGER = {"base": "turtlebot3_burger"}


def lost_after(position_at):
    """Seconds until a body on this track, bound for the origin, has lost its headway."""
    headway = ProgressChecker(0.05)
    for tick in range(2400):
        position = (*position_at(tick / 20), 0.0)
        headway.update(Body(radius=0.1, max_speed=0.2), position, math.hypot(*position), False, 0.05)
        if headway.is_lost:
            return tick / 20
    return math.inf


@pytest.mark.parametrize(
    "position_at, least, most",
    [
        (lambda t: (2, 0), 5, 15),
        (lambda t: (2 + 0.3 * math.sin(t), 0), 5, 20),
        (lambda t: (0.5 * math.cos(0.4 * t), 0.5 * math.sin(0.4 * t)), 5, 20),
        (lambda t: (2 - 0.01 * t, 0), math.inf, math.inf),
        (lambda t: (2, 0.2 * t), math.inf, math.inf),  # along a wall, over new ground
        (lambda t: (max(0.1, 0.1 + 0.6 * min(t, 3) - 0.06 * t), 0), 30, 45),  # carried off, and back after 30 s
    ],
)
def test_to_stand_shuffle_or_circle_is_no_headway(position_at, least, most):
    assert least <= lost_after(position_at) <= most


def words_of(data, seconds, name="r1"):
    """What the robot says on each tick, and its true track."""
    simulator, ticks = Simulator(build(data)), []
    simulator.run(seconds, lambda: ticks.append(simulator.last[name]))
    return ticks, simulator.recording.positions[:, list(simulator.agents | simulator.bodies).index(name), :2]


def test_a_robot_waits_at_a_body_on_its_place_and_says_so():
    robots = {"r1": {"start": [2, 0], "cost": "x^2 + y^2"}, "r2": {"start": [0, 0], "offset": [0, 3], "cost": 0}}
    ticks, track = words_of(
        {"defaults": BURGER, "robots": robots, "quorum": 1, "events": [{"at": 0, "stop": "r2"}]}, 80
    )
    assert ticks[600].fault.kind is Kind.NO_HEADWAY and "other bodies" in ticks[600].fault.cause
    assert ticks[-1].fault.kind is Kind.BLOCKED and np.linalg.norm(np.diff(track, axis=0), axis=1).sum() < 2.2


def test_stops_that_come_and_go_do_not_hide_a_stall():
    robots = {"r1": {"start": [1, 0], "cost": "x^2 + y^2"}, "r2": {"start": [0, 0], "offset": [0, 3], "cost": 0}}
    events = [{"at": 0, "stop": "r2"}, *({"at": t, "halt": t % 5 == 4} for t in range(4, 40) if t % 5 in (4, 0))]
    ticks, _ = words_of({"defaults": BURGER, "robots": robots, "quorum": 1, "events": events}, 39)
    assert "driving" not in {tick.state.value for tick in ticks[-200:]}


def across_a_partition(tmp_path, **keys):
    floor = draw(tmp_path, "floor", 6, 3.5, *partition(3, 3.5, (2.6, 3.5)))
    defaults = BURGER | {"map": floor, "cost": "norm(x - 4.5, y - 0.5)"}
    return {
        "graph": {"range": 2},
        "defaults": defaults,
        "robots": {"r1": {"start": [2.4, 0.5]}, "r2": {"start": [4, 0.5]}},
        **keys,
    }


def test_a_teammate_keeps_a_robot_company_round_a_wall(tmp_path):
    result = simulate(build(across_a_partition(tmp_path)))
    assert result.met and np.linalg.norm(result.positions[:, 0] - result.positions[:, 1], axis=1).max() <= 2


def test_a_robot_that_a_link_holds_says_so(tmp_path):
    ticks, _ = words_of(across_a_partition(tmp_path, events=[{"at": 0, "fault": "r2", "motors_off": True}]), 40)
    assert ticks[-1].fault.kind is Kind.NO_HEADWAY and "radio link" in ticks[-1].fault.cause


@pytest.mark.parametrize("axle", [0.04, 0.08])
def test_a_robot_that_must_swing_over_its_boundary_to_turn_round_does_so(axle):
    """Its pose is behind its axle, so to face into its region is to back further out of it."""
    robot = {"base": "turtlebot3_waffle", "start": [0.1, 0], "heading": 0.3, "cost": "(x + 1)^2 + y^2"}
    simulator = simulated({"robots": {"r1": robot | {"constraints": "x <= 0.09"}}, "plant": {"axle": axle}}, 25)
    assert math.dist(simulator.bodies["r1"].position, (-1, 0, 0)) < 0.03
    assert simulator.recording.positions[:, 0, 0].max() < 0.1 + 2 * axle + 0.01


def test_on_a_line_robots_that_block_each_other_are_never_sent_sideways():
    robots = {
        "a": {"start": [0], "cost": "(x - 2)^2", "offset": [1]},
        "b": {"start": [2], "cost": "x^2", "offset": [-1]},
    }
    simulator = Simulator(build({"network": {"delay": 1}, "defaults": {"radius": 0.1}, "robots": robots}))
    simulator.run(40, lambda: any(tick.command.linear[1] for tick in simulator.last.values()))
    assert simulator.time == 40 and not any(tick.pose_fault for tick in simulator.last.values())
