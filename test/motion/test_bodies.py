"""Teams of bodies: no contact, no trespass, and rest at the end."""

import math

import numpy as np
import pytest
from problems import random_scenario
from support import ANSWERS, case, homes, least_distance, shipped, simulated, states, swap, trespass_in

from distopt_ros import build, check
from distopt_ros.sim.simulator import Simulator

FLAWED = {"noise": 0.01, "lag": 0.1}


def burgers(name, **keys):
    return case(name) | {"defaults": {"base": "turtlebot3_burger"}, **keys}


PLANAR = [name for name, answer in ANSWERS.items() if len(answer["optimum"]) == 2 and len(case(name)["robots"]) <= 16]
APART = [
    name for name in PLANAR if least_distance(np.array([[r["start"] for r in case(name)["robots"].values()]])) > 0.2
]


def assert_gathered(simulator, point, radius=0.1):
    positions = simulator.recording.positions
    assert states(simulator) == {"arrived"} and least_distance(positions) > 2 * radius
    furthest = np.linalg.norm(positions[-1, :, : len(point)] - point, axis=-1).max()
    assert furthest < 3 * radius * math.sqrt(positions.shape[1])


def assert_at_rest(simulator):
    simulator.run(simulator.time + 6)
    assert np.ptp(simulator.recording.positions[-100:], axis=0).max() == 0.0
    assert np.ptp(simulator.recording.headings[-100:], axis=0).max() == 0.0


@pytest.mark.parametrize("name", APART)
@pytest.mark.long(but_every=13)
def test_published_cases_as_burgers(name):
    simulator = simulated(burgers(name))
    assert_gathered(simulator, ANSWERS[name]["optimum"])
    assert trespass_in(simulator) < 1e-3
    assert_at_rest(simulator)


@pytest.mark.parametrize("name", APART[::4])
@pytest.mark.long(but_every=7)
def test_with_noise_and_lag(name):
    simulator = simulated(burgers(name, plant=FLAWED))
    assert_gathered(simulator, ANSWERS[name]["optimum"])
    assert trespass_in(simulator) < 0.02
    assert_at_rest(simulator)


@pytest.mark.parametrize("count, plant", [(2, {}), (8, {}), (4, {}), (16, {}), (8, FLAWED)])
@pytest.mark.long(but_every=2)
def test_a_swap_through_the_centre(count, plant):
    simulator = simulated(swap(count, plant=plant))
    positions = simulator.recording.positions
    assert states(simulator) == {"arrived"} and least_distance(positions) > 0.2
    assert np.linalg.norm(positions[-1] + positions[0], axis=-1).max() < (0.04 if plant else 0.02)
    assert_at_rest(simulator)


def test_noise_does_not_walk_a_robot_out_of_its_region():
    simulator = simulated(shipped("formation", plant=FLAWED))
    assert states(simulator) == {"arrived"} and trespass_in(simulator) < 0.02


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_a_dead_robot_in_the_way_is_driven_around(drive):
    data = homes((-2, 0), (0, 0), (3, 0), graph="ring", quorum=2, events=[{"at": 0, "stop": "r2"}])
    data["robots"]["r1"]["cost"] = "(x - 3)^2 + y^2"
    simulator = simulated(data | {"defaults": {"radius": 0.2, "drive": drive}})
    positions = simulator.recording.positions
    assert states(simulator) == {"arrived"} and least_distance(positions) > 0.4 and positions[-1, 0, 0] > 2.0


def test_bodies_in_space():
    simulator = simulated(shipped("drones"))
    assert_gathered(simulator, check(simulator.scenario).optima[0].point, radius=0.15)
    assert trespass_in(simulator) < 1e-3


def test_a_differential_drive_goes_forwards_within_its_limits():
    data = homes((0, 0), (3, 1), defaults={"base": "turtlebot4", "heading": 3})
    simulator, commands = Simulator(build(data)), []
    simulator.run(watch=lambda: commands.append(simulator.last["r1"].command))
    speeds, sideways, _ = np.transpose([command.linear for command in commands])
    assert speeds.min() == 0.0 and speeds.max() == pytest.approx(0.306) and not sideways.any()
    assert np.diff(speeds).max() <= 0.9 / 20 + 1e-12
    assert max(abs(command.turn) for command in commands) == pytest.approx(1.9)


def test_commands_are_in_the_bodys_frame():
    simulator = simulated(homes((0, 0), (4, 0), defaults={"heading": "pi/2"}), 2)
    assert simulator.last["r1"].command.linear == pytest.approx((0.0, -0.5, 0.0), abs=1e-3)


def test_a_robot_that_starts_outside_drives_in_and_stays_in():
    data = homes((-3, 0), (3, 0), defaults={"base": "turtlebot3_burger"})
    data["robots"]["r1"]["constraints"] = ["norm(x, y - 2) <= 1"]
    simulator = simulated(data)
    assert_gathered(simulator, (0, 1))
    assert trespass_in(simulator) < 1e-3


@pytest.mark.parametrize("seed", [12, 16, 52, 60])
@pytest.mark.long(but_every=4)
def test_one_that_meets_the_crowd_before_its_region_goes_on_until_it_is_in(seed):
    simulator = simulated(random_scenario(seed, dimension=2) | {"defaults": {"base": "turtlebot3_burger"}}, seed=seed)
    assert states(simulator) == {"arrived"} and trespass_in(simulator) < 1e-3


@pytest.mark.parametrize("lag, metres", [(0.45, 1.33), (0.5, 0.7), (0.6, 2.65)])
def test_a_late_base_that_rolls_far_past_its_place_does_not_rest_there(lag, metres):
    robot = {"start": [0, 0], "cost": f"(x - {metres})^2 + y^2", "max_speed": 1, "reaction_time": 0.15}
    simulator = simulated({"plant": {"lag": lag}, "robots": {"r1": robot}}, 20)
    assert states(simulator) == {"arrived"} and abs(simulator.bodies["r1"].position[0] - metres) < 0.065


@pytest.mark.parametrize("nearby", [False, True])
@pytest.mark.parametrize("base, radius", [("turtlebot3_burger", 0.1), ("turtlebot4", 0.175)])
@pytest.mark.long(but_every=3)
def test_two_that_drive_abreast_keep_apart_though_each_sees_the_others_turret_behind(base, radius, nearby):
    robots = {"a": {"start": [1.3, 1.7]}, "b": {"start": [1.3, 2.3]}}
    defaults = {"base": base, "cost": "(x - 7)^2 + (y - 2)^2"}
    simulator = simulated({"defaults": defaults, "robots": robots, "plant": {"laser": True, "nearby": nearby}}, 45, 1)
    assert least_distance(simulator.recording.positions) > 2.3 * radius and states(simulator) == {"arrived"}
