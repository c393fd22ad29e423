import math
import random

import numpy as np
import pytest
from support import homes, shipped, simulated

import distopt_ros
from distopt_ros import build
from distopt_ros.core.body import Command
from distopt_ros.scenario.model import Network
from distopt_ros.scenario.plant import Plant
from distopt_ros.scenario.shipped import config_folder
from distopt_ros.sim.network import FaultyNetwork
from distopt_ros.sim.plant import KinematicBody


def test_a_seed_fixes_the_run():
    first, again, other = (simulated(shipped("lossy_failure"), 3, seed).recording.plans for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_the_network_loses_and_delays_what_it_is_told_to():
    network = FaultyNetwork(Network(loss=0.3, delay=0.1, jitter=0.05), random.Random(0))
    for _ in range(2000):
        network.send(0.0, "a", ["b"], [])
    assert not network.collect(0.1, "b")
    assert len(network.collect(0.151, "b")) == pytest.approx(1400, abs=60)


def test_a_body_saturates_lags_and_follows_its_arc():
    robot = build(homes((0, 0), defaults={"drive": "differential", "max_speed": 1})).robots["r1"]
    body = KinematicBody(robot, Plant(lag=0.1))
    body.command(0.0, Command((5.0, 5.0, 0.0), 1.0))
    assert body.advance(0.1) == (0.0, 0.0, 0.0)
    assert body.advance(0.1 + math.pi) == pytest.approx((0.0, 2.0, 0.0))


# test_buildings.py runs the office, and asks more of it.
SHIPPED = sorted((file for file in config_folder().glob("*.yaml") if file.stem != "office"), reverse=True)


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
@pytest.mark.long(but_every=3)
def test_every_shipped_scenario_is_sound_and_meets(file):
    scenario = distopt_ros.load(file)
    assert not distopt_ros.check(scenario).warnings and distopt_ros.simulate(scenario).met


def test_the_api_gives_arrays():
    result = distopt_ros.simulate(distopt_ros.build(homes(np.zeros(2), (2, 0), (1, 3))), 10, seed=1)
    assert result.names == ["r1", "r2", "r3"] and result.times.shape == (201,) and result.times[-1] == 10
    assert result.positions.shape == result.plans.shape == (201, 3, 2) and result.headings.shape == (201, 3)
    assert result.met and np.allclose(result.positions[-1], (1, 1), atol=1e-3) and "met at (1, 1)" in str(result)


def test_the_api_checks_first():
    scenario = distopt_ros.build({"robots": {"r1": {"start": [0], "cost": "x"}}})
    with pytest.raises(distopt_ros.InputError, match="no minimum"):
        distopt_ros.simulate(scenario)
    assert not distopt_ros.simulate(scenario, check=False).met


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", ["y - exp(x)", "(x - 1)/2.5*1e308"])
def test_costs_that_overflow_leave_the_run_finite(cost):
    robots = {"a": {"start": [1, 2], "cost": cost}, "b": {"start": [3, 0], "cost": "x^2 + y^2"}}
    result = distopt_ros.simulate(distopt_ros.build({"protocol": "paper", "robots": robots}), 1, check=False)
    assert not result.met and np.isfinite(result.positions).all()
