"""Whole meetings in which robots die and come back, and links break. test_membership.py has the `Team` alone."""

import pytest
from problems import random_faults, random_scenario
from support import fault_kinds, homes, optimum_of, plan_error, simulated, states, trespass_in

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.scenario.model import Event
from distopt_ros.sim.simulator import Simulator

LINE = [(0, 0), (2, 0), (4, 2), (6, 2)]


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.long(but_every=7)
def test_any_faults_that_end_connected(seed):
    network = {"loss": 0.4, "delay": 0.15, "jitter": 0.1} if seed % 3 == 2 else {}
    simulator = simulated(random_faults(random_scenario(seed), seed) | {"network": network}, seed=seed)
    assert states(simulator) == {"arrived"} and plan_error(simulator, optimum_of(simulator)) < 1e-3
    assert trespass_in(simulator) < 1e-6


@pytest.mark.parametrize("pause", [0, 0.1, 3])
@pytest.mark.parametrize("name", ["r1", "r2", "r3", "r4"])
@pytest.mark.long(but_every=5)
def test_a_restart_of_any_robot_and_so_of_the_root(name, pause):
    events = [{"at": 1, "stop": name}, {"at": 1 + pause, "start": name}]
    simulator = simulated(homes(*LINE, events=events, defaults={"max_speed": 2}))
    assert states(simulator) == {"arrived"} and plan_error(simulator, (3, 1, 0)) < 1e-3


@pytest.mark.parametrize("protocol", ["tree", "paper"])
def test_below_the_quorum_robots_hold_still(protocol):
    simulator = simulated(homes(*LINE, protocol=protocol, events=[{"at": 1, "stop": "r4"}]), 8)
    positions = simulator.recording.positions
    assert (positions[60:] == positions[60]).all() and states(simulator) == {"waiting"}
    assert fault_kinds(simulator) == {Kind.NO_QUORUM}


def test_each_group_with_a_quorum_meets_at_its_own_optimum():
    simulator = simulated(homes(*LINE, quorum=2, events=[{"at": 1, "cut": ["r2", "r3"]}]))
    assert plan_error(simulator, (1, 0, 0), ["r1", "r2"]) < 1e-3
    assert plan_error(simulator, (5, 2, 0), ["r3", "r4"]) < 1e-3


def test_a_range_graph_follows_the_bodies():
    data = homes((0, 0), (1, 0), (5, 0), graph={"range": 1.5}, quorum=2)
    data["robots"]["r1"]["cost"] = "(x - 7)^2 + y^2"  # the pair heads for x = 4, and picks up r3 on the way
    simulator = simulated(data)
    assert states(simulator) == {"arrived"} and plan_error(simulator, (13 / 3, 0, 0)) < 1e-3


def test_a_halt_holds_every_body_through_a_restart_until_it_ends():
    simulator = Simulator(build(homes(*LINE)))
    simulator.run(1)
    simulator.agents["r1"].halt(True)
    simulator.run(2)
    simulator.apply(Event(2, "start", ("r3",)))
    simulator.run(5)
    positions = simulator.recording.positions
    assert (positions[30:] == positions[30]).all() and fault_kinds(simulator) == {Kind.HALTED}
    simulator.agents["r1"].halt(False)
    simulator.run()
    assert states(simulator) == {"arrived"}
