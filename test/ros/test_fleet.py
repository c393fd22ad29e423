"""What the launch files and `distopt run` start. None of it needs ROS."""

import os

import pytest
from support import homes

from distopt_ros import InputError, build, load
from distopt_ros.ros import discovery, fleet
from distopt_ros.ros.common.runtime import MOST_ON_LOCALHOST


def labels(name, **options):
    return [process.label for process in fleet.processes(load(name), **options)]


def test_which_processes_start():
    agents = ["r1_agent", "r2_agent", "r3_agent", "r4_agent"]
    assert labels("four_agents", plant=True) == [*agents, "plant"]
    assert labels("turtlebots", plant=False) == [*agents, "r1_r4_watchdog", "proximity"]
    assert labels("turtlebots", plant=False, only=["2"]) == ["r2_agent", "r2_watchdog"]


def test_only_its_own_agent_is_told_a_robots_cost():
    scenario = load("turtlebots")
    processes = fleet.processes(scenario, plant=True)
    for name, robot in scenario.robots.items():
        assert [p.label for p in processes if robot.cost.text in str(p.nodes)] == [f"{name}_agent"]


@pytest.mark.parametrize("plant, topic", [(True, "cmd_vel"), (False, "/fleet/r1/drive")])
def test_a_simulated_team_keeps_off_the_real_robots_topics(plant, topic):
    scenario = build(homes((0, 0), defaults={"cmd_vel_topic": "/fleet/{name}/drive"}))
    assert fleet.processes(scenario, plant=plant)[0].nodes["r1"]["cmd_vel_topic"] == topic


def test_a_large_fleet_shares_processes_or_is_refused(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    scenario = build(homes(*[(i, 0) for i in range(64)]))
    *agents, _ = fleet.processes(scenario, plant=True)
    assert len(agents) <= MOST_ON_LOCALHOST and [n for p in agents for n in p.nodes] == list(scenario.robots)
    with pytest.raises(InputError, match="links go missing"):
        fleet.processes(scenario, plant=True, agent_processes=64)


def test_simulator_settings_are_not_ignored_in_silence():
    assert len(fleet.unused_settings(load("lossy_failure"), plant=True)) == 2


def test_a_simulated_team_does_not_seek_out_other_machines(monkeypatch):
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        monkeypatch.setenv(variable, "robot.invalid")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    discovery.keep_on_this_machine()
    assert "robot.invalid" not in os.environ.values() and os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
