"""`objective: worst` and `travel`, without a map."""

import random

import pytest
from problems import random_scenario
from support import optimum_of, plan_error, simulated, states, trespass_in


def soonest(seed):
    rng = random.Random(seed)
    data = random_scenario(seed, costs="distance") | {"objective": "worst"}
    for robot in data["robots"].values():
        robot |= {"cost": "travel/max_speed", "max_speed": rng.uniform(1, 4)}
    return data


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.long(but_every=4)
def test_the_worst_cost_is_least(seed):
    data = soonest(seed) if seed % 2 else random_scenario(seed, costs="quadratic") | {"objective": "worst"}
    simulator = simulated(data | {"network": {"loss": 0.3 if seed % 3 == 0 else 0}}, seed=seed)
    assert states(simulator) == {"arrived"} and plan_error(simulator, optimum_of(simulator)) < 1e-3
    assert trespass_in(simulator) < 1e-6


def test_a_fast_robot_drives_further_unless_its_battery_forbids():
    robots = {"a": {"start": [0], "max_speed": 3}, "b": {"start": [8], "max_speed": 1}}
    data = {"objective": "worst", "defaults": {"cost": "travel/max_speed"}, "robots": robots}
    assert plan_error(simulated(data), (6, 0, 0)) < 1e-3
    robots["a"]["constraints"] = "travel <= 5"
    assert plan_error(simulated(data), (5, 0, 0)) < 1e-3


def test_travel_is_still_measured_from_the_first_start_after_a_restart():
    robots = {"a": {"start": [0, 0]}, "b": {"start": [8, 0]}}
    data = {"objective": "worst", "defaults": {"cost": "travel"}, "robots": robots, "events": [{"at": 4, "start": "a"}]}
    assert plan_error(simulated(data), (4, 0, 0)) < 1e-3
