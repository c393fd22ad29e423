import numpy as np
import pytest
import yaml
from problems import random_scenario
from support import (
    ANSWERS,
    ROOT,
    case,
    has_fault,
    homes,
    optimum_of,
    plan_error,
    shipped,
    simulated,
    states,
    trespass_in,
)

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.core.linalg import vector
from distopt_ros.problem.formula import parse_constraint, parse_cost
from distopt_ros.sim.simulator import Simulator

BAD_NETWORK = {"loss": 0.4, "delay": 0.15, "jitter": 0.1}


@pytest.mark.parametrize("name", ANSWERS)
@pytest.mark.long(but_every=7)
def test_published_cases(name):
    data = case(name)
    data["defaults"]["max_speed"] = 5
    simulator, optimum = simulated(data), vector(ANSWERS[name]["optimum"])
    assert states(simulator) == {"arrived"} and plan_error(simulator, optimum) < 1e-3
    assert np.linalg.norm(simulator.recording.positions[-1] - optimum, axis=-1).max() < 0.01
    assert trespass_in(simulator) < 1e-6


@pytest.mark.parametrize("seed", range(100, 140))
@pytest.mark.long(but_every=4)
def test_any_problem_on_any_graph(seed):
    network = BAD_NETWORK if seed % 3 == 2 else {}
    simulator = simulated(random_scenario(seed) | {"network": network}, seed=seed)
    assert states(simulator) == {"arrived"} and plan_error(simulator, optimum_of(simulator)) < 1e-3
    assert trespass_in(simulator) < 1e-6


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_cost_changes_nothing(unit):
    data = shipped("regions")
    plain = simulated(data, 2).recording.plans
    for robot in data["robots"].values():
        robot["cost"] = f"{unit}*({robot['cost']})"
    assert simulated(data, 2).recording.plans == pytest.approx(plain, abs=1e-5)


def test_an_optimum_on_a_kink():
    data = shipped("least_distance")
    data["robots"]["r4"]["cost"] = "10*norm(x - 1, y - 5)"
    assert plan_error(simulated(data, 4), (1, 5, 0)) < 1e-3


@pytest.mark.parametrize("bounds", [["x <= 1", "x >= 0.999"], ["x <= 1", "x >= 1"], ["1 <= x <= 1.0001", "x <= 5"]])
def test_regions_that_barely_overlap(bounds):
    data = homes((0, 0), (4, 2))
    data["robots"]["r1"]["constraints"], data["robots"]["r2"]["constraints"] = bounds
    simulator = simulated(data)
    assert states(simulator) == {"arrived"} and plan_error(simulator, (1, 1, 0)) < 1e-3


def test_six_robots_on_a_path_follow_a_moving_optimum():
    recording = simulated(shipped("moving_target"), 60).recording
    t = recording.times[300:, None]
    target = np.stack([2 * np.cos(t / 20), 2 * np.sin(t / 20), 0 * t], axis=-1)
    assert np.linalg.norm(recording.positions[300:] - target, axis=-1).max() < 0.02


def test_a_ring_follows_a_fast_optimum_onto_a_boundary_and_off_it():
    recording = simulated(yaml.safe_load((ROOT / "benchmarks/peers/problems/circling.yaml").read_text()), 12).recording
    t = recording.times[100:, None]
    optimum = np.stack([5 * np.cos(t), np.minimum(5 * np.sin(t), 2), 0 * t], axis=-1)
    errors = np.linalg.norm(recording.positions[100:] - optimum, axis=-1)
    assert np.median(errors) < 0.02 and errors.max() < 0.45


@pytest.mark.parametrize(("name", "rounds"), [("n16_ring_distance", 65), ("n16_path_quadratic", 70)])
def test_plans_are_within_a_millimetre_in_few_rounds(name, rounds):
    simulator = Simulator(build(case(name)), aligned=True)
    simulator.run(rounds / 20)
    assert plan_error(simulator, vector(ANSWERS[name]["optimum"])) < 1e-3


def test_a_moving_boundary_pushes_the_team_along():
    data = homes(*[(i, i % 2) for i in range(6)])
    data["robots"]["r6"]["constraints"] = ["x >= 3 + 0.1t"]
    simulator = simulated(data, 30)
    assert np.abs(simulator.recording.positions[-1] - (6.0, 0.5, 0.0)).max() < 0.02
    assert trespass_in(simulator) < 1e-6


def test_a_change_of_cost_and_constraints_while_running():
    simulator = Simulator(build(homes((0, 0), (2, 0), (4, 0))))
    simulator.run()
    simulator.agents["r1"].set_problem(parse_cost("x^2 + (y - 9)^2"), parse_constraint("x <= 1"))
    simulator.run(simulator.time + 15)
    assert states(simulator) == {"arrived"} and plan_error(simulator, (1, 3, 0)) < 1e-3


@pytest.mark.parametrize("network", [{}, BAD_NETWORK])
@pytest.mark.parametrize("bounds", [("x <= 1", "x >= 3"), ("norm(x, y) <= 1", "norm(x - 3, y) <= 1.9")])
def test_with_no_common_point_robots_stop_inside_and_say_so(bounds, network):
    data = homes((2, 1), (2, 3), (4, 0), network=network)
    data["robots"]["r1"]["constraints"], data["robots"]["r3"]["constraints"] = bounds
    simulator = simulated(data)
    assert states(simulator) == {"no agreement"} and trespass_in(simulator) == 0.0
    assert all(has_fault(simulator, Kind.NO_AGREEMENT, "no common point", name) for name in simulator.agents)
    simulator.run(simulator.time + 20)
    assert np.ptp(simulator.recording.positions[-400:], axis=0).max() == 0.0


@pytest.mark.parametrize("cost", ["x", "x + y^2", "-log(x + 10) + y^2"])
def test_with_no_minimum_robots_stop_and_say_so(cost):
    data = {"robots": {"r1": {"start": [0, 0], "cost": cost}, "r2": {"start": [1, 1], "cost": 0}}}
    simulator = simulated(data, 30)
    assert np.ptp(simulator.recording.positions[-100:], axis=0).max() == 0.0
    assert states(simulator) == {"no agreement"} and has_fault(simulator, Kind.NO_AGREEMENT, "no minimum", "r2")


@pytest.mark.long
def test_the_size_of_a_message_does_not_depend_on_the_size_of_the_team():
    def longest(count):
        simulator = simulated(homes(*[(i / count, 0) for i in range(count)], graph="ring"), 0.1)
        sizes = []
        simulator.run(20, lambda: sizes.extend(len(tick.message or ()) for tick in simulator.last.values()))
        return max(sizes)

    assert longest(5) == longest(50)


def test_at_the_fixed_point_nothing_is_worked_out_until_something_changes():
    data = shipped("regions")
    data["robots"]["r4"] |= {"values": {"w": 2}, "cost": "w*((x + 3)^2 + (y - 3)^2)"}
    simulator, steps = simulated(data, 3), []
    law = simulator.agents["r2"].meeting.law
    take_a_step = law._take_a_step
    law._take_a_step = lambda *inputs: steps.append(simulator.time) or take_a_step(*inputs)
    simulator.run(5)
    assert not steps and plan_error(simulator, optimum_of(simulator)) < 1e-5
    simulator.agents["r4"].set_values({"$w": 0.5})
    simulator.run(7)
    data["robots"]["r4"]["values"]["w"] = 0.5
    assert steps and plan_error(simulator, optimum_of(simulated(data, 0.1))) < 1e-5


@pytest.mark.parametrize("cost", ["x + y", "(x - 5)^2 + y^2"], ids=["no optimum", "another optimum"])
def test_what_a_part_of_the_team_works_out_while_it_waits_moves_no_plan_and_misleads_nobody(cost):
    data = homes((0, 0), (1, 0), (2, 3), events=[{"at": 0, "stop": "r3"}, {"at": 20, "start": "r3"}])
    data["robots"]["r1"]["cost"] = data["robots"]["r2"]["cost"] = cost
    simulator = simulated(data, 19)
    assert [tick.plan for tick in simulator.last.values()] == [(0, 0, 0), (1, 0, 0)]
    simulator.run(22)
    assert plan_error(simulator, optimum_of(simulator)) < 1e-4


def test_a_plan_that_waits_for_its_quorum_stays_in_a_region_that_a_value_moves():
    events = [{"at": 0, "stop": "r3"}]
    data = homes((0, 0), (4, 0), (2, 3), events=events)
    data["robots"]["r1"] |= {"values": {"edge": -1}, "constraints": "x >= edge"}
    simulator = simulated(data, 2)
    simulator.agents["r1"].set_values({"$edge": 0.5})
    simulator.run(3)
    assert simulator.last["r1"].plan == pytest.approx((0.5, 0, 0), abs=1e-6)
