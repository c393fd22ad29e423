"""The claims of Adibzadeh et al., and the case in which their law as printed fails."""

import functools

import numpy as np
import pytest
from support import has_fault, homes, optimum_of, plan_error, shipped, simulated, states, trespass_in

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.sim.simulator import Simulator


def example(**changes):
    return shipped("four_agents", **changes)


@functools.cache
def plans_of_the_example():
    """For 80 s, at 20 ticks a second."""
    return simulated(example(), 80).recording.plans


def laws(simulator):
    return [agent.meeting.law for agent in simulator.agents.values()]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("loss", [0.0, 0.3])
@pytest.mark.long(but_every=5)
def test_the_four_robots_meet_at_one(loss, seed):
    simulator = simulated(example(network={"loss": loss}), 25, seed)
    assert np.abs(simulator.recording.positions[-1, :, 0] - 1.0).max() < 0.02
    assert trespass_in(simulator) == 0.0


@pytest.mark.parametrize("order", ["r1 r2 r3 r4", "r4 r2 r1 r3"])
def test_they_meet_when_they_start_seconds_apart(order):
    events = [{"at": 0, "stop": name} for name in order.split()]
    events += [{"at": 3 * i, "start": name} for i, name in enumerate(order.split())]
    simulator = simulated(example(events=events), 34)
    positions = simulator.recording.positions
    assert (positions[: 9 * 20] == positions[0]).all()
    assert np.abs(positions[-1, :, 0] - 1.0).max() < 0.02 and trespass_in(simulator) == 0.0


def test_the_newton_law_tracks_a_moving_minimiser():
    robot = {"start": [3, -2], "cost": "(x - sin(t))^2 + 2(y - t/2)^2", "max_speed": "inf"}
    recording = simulated({"protocol": "paper", "rate": 200, "robots": {"r1": robot}}, 12).recording
    t = recording.times[-400:]
    assert np.abs(recording.plans[-400:, 0, :2] - np.transpose([np.sin(t), t / 2])).max() < 0.01


def test_the_sum_of_kappa_stays_zero_through_loss_and_a_restart():
    """On a network the sum is off by what is under way, which the running totals account for exactly."""
    simulator = Simulator(build(example(network={"loss": 0.3}, events=[{"at": 5, "start": "r2"}])))
    for tick in range(600):
        simulator.step()
        if tick in (80, 300):
            under_way = 0.0
            for name, last in simulator.last.items():
                for link in last.team.links.by_name.values():
                    law, links = simulator.agents[link.name].meeting.law, simulator.last[link.name].team.links
                    under_way += law.estimator.total(links.by_name[name]) - link.message.edge
            assert np.abs(sum(law.estimator.kappa for law in laws(simulator)) + under_way).max() < 1e-8
    kappas = np.array([law.estimator.kappa for law in laws(simulator)])
    assert (np.abs(kappas.sum(axis=0)) <= 0.02 * np.abs(kappas).max(axis=0)).all()


def test_nu_reaches_the_teams_mean():
    simulator = simulated(homes((0, 0), (4, 1), (2, 5), (-3, 2), protocol="paper"), 20)
    own = np.array([law.own for law in laws(simulator)])
    assert np.ptp(own, axis=0).max() > 1.0
    for law in laws(simulator):
        assert law.nu == pytest.approx(own.mean(axis=0), abs=1e-4)


def test_the_distributed_law_follows_the_centralized_one():
    centralized = simulated(example(protocol="centralized"), 20).recording.plans
    distributed = plans_of_the_example()[: len(centralized)]
    apart = np.abs(distributed - centralized).max(axis=(1, 2))
    assert apart[100:].max() < 0.02 and apart[-1] < 0.001


def test_the_cost_gap_falls_as_alpha_over_t_plus_one():
    plans = plans_of_the_example()[:, :, 0].mean(axis=1)
    for t in (20, 40, 80):
        x = plans[20 * t]
        gap = (x + 2) ** 2 + x**2 + (x - 10) ** 2 + (x - 2) ** 2 - 92
        assert gap == pytest.approx(2 / (t + 1), rel=0.1)  # one constraint binds


def test_as_printed_leaves_the_set():
    simulator = simulated(example(gains={"as_printed": True}), 25)
    assert simulator.time < 25 and simulator.last["r1"].plan[0] > 1.0
    assert has_fault(simulator, Kind.NO_AGREEMENT, "feasible set: x <= 1")


@pytest.mark.parametrize("starts", [[(0, 0), (4, 1), (2, 5)], [(0, 0, 1), (4, 1, 0), (2, 5, 3)]])
def test_in_the_plane_and_in_space(starts):
    data = homes(*starts, protocol="paper", defaults={"max_speed": 3})
    data["robots"]["r1"]["constraints"] = ["x^2 + y^2 <= 2", "x <= 0.5"]
    simulator = simulated(data, 60)
    assert plan_error(simulator, optimum_of(simulator)) < 0.02 and trespass_in(simulator) == 0.0


def test_a_group_with_its_quorum_meets_at_its_own_optimum():
    simulator = simulated(example(quorum=2, events=[{"at": 5, "cut": ["r2", "r3"]}]), 90)
    assert plan_error(simulator, (-1, 0, 0), ["r1", "r2"]) < 0.02
    assert plan_error(simulator, (4, 0, 0), ["r3", "r4"]) < 0.02
    assert states(simulator) == {"arrived"}
