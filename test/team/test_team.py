"""Robots that die and come back, links that break and mend, and the quorum."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import random_faults, random_scenario
from support import homes, optimum_of, plan_error, simulated, states, trespass_in

from distopt_ros import build
from distopt_ros.scenario.model import Event
from distopt_ros.sim.simulator import Simulator

LINE = [(0, 0), (2, 0), (4, 2), (6, 2)]


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), network=st.sampled_from([{}, {}, {"loss": 0.4, "delay": 0.15, "jitter": 0.1}]))
def test_any_faults_that_end_connected(seed, network):
    simulator = simulated(random_faults(random_scenario(seed), seed) | {"network": network}, seed=seed)
    assert states(simulator) == {"arrived"} and plan_error(simulator, optimum_of(simulator)) < 1e-3
    assert trespass_in(simulator) < 1e-6


@pytest.mark.parametrize("pause", [0, 0.1, 3])
@pytest.mark.parametrize("name", ["r1", "r2", "r3", "r4"])
def test_a_restart_of_any_robot_and_so_of_the_root(name, pause):
    simulator = simulated(homes(*LINE, events=[{"at": 1, "stop": name}, {"at": 1 + pause, "start": name}]))
    assert states(simulator) == {"arrived"} and plan_error(simulator, (3, 1, 0)) < 1e-3


def test_no_robot_is_ever_counted_twice():
    data = random_faults(random_scenario(3, size=6, graph="complete"), 3) | {"network": {"loss": 0.3, "jitter": 0.2}}
    simulator = Simulator(build(data))
    for _ in range(600):
        simulator.step()
        assert all(tick.team.head_count <= 6 for tick in simulator.last.values())


@pytest.mark.parametrize("protocol", ["tree", "paper"])
def test_below_the_quorum_robots_hold_still_and_say_whom_they_wait_for(protocol):
    simulator = simulated(homes(*LINE, protocol=protocol, events=[{"at": 1, "stop": "r4"}]), 8)
    positions = simulator.recording.positions
    assert (positions[60:] == positions[60]).all() and states(simulator) == {"waiting"}
    assert all("3 of the 4" in tick.reason and "waiting for r4" in tick.reason for tick in simulator.last.values())


def test_each_group_with_a_quorum_meets_at_its_own_optimum():
    simulator = simulated(homes(*LINE, quorum=2, events=[{"at": 1, "cut": ["r2", "r3"]}]))
    assert plan_error(simulator, (1, 0, 0), ["r1", "r2"]) < 1e-3
    assert plan_error(simulator, (5, 2, 0), ["r3", "r4"]) < 1e-3


def test_a_range_graph_follows_the_bodies():
    data = homes((0, 0), (1, 0), (5, 0), graph={"range": 1.5}, quorum=2)
    data["robots"]["r1"]["cost"] = "(x - 7)^2 + y^2"  # the pair heads for x = 4, and picks up r3 on the way
    simulator = simulated(data)
    assert states(simulator) == {"arrived"} and plan_error(simulator, (13 / 3, 0, 0)) < 1e-3


def test_a_halt_spreads_to_robots_that_missed_it_or_restart():
    simulator = Simulator(build(homes(*LINE)))
    simulator.run(1)
    simulator.agents["r1"].halt(True)
    simulator.run(2)
    simulator.apply(Event(2, "start", ("r3",)))
    simulator.run(5)
    positions = simulator.recording.positions
    assert (positions[30:] == positions[30]).all() and all("/stop" in t.reason for t in simulator.last.values())
    simulator.agents["r1"].halt(False)
    simulator.run(15)
    assert states(simulator) == {"arrived"}
