"""What the launch files and `distopt run` start, and the files that they write. None of it needs ROS."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml
from support import homes, shipped

from distopt_ros import InputError, build, load
from distopt_ros.ros import discovery, fleet, gazebo
from distopt_ros.ros.view import rviz
from distopt_ros.ros.view.trail import LONGEST, TIME_AXIS, Trail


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
    assert len(agents) <= discovery.MOST_ON_LOCALHOST and [n for p in agents for n in p.nodes] == list(scenario.robots)
    with pytest.raises(InputError, match="links go missing"):
        fleet.processes(scenario, plant=True, agent_processes=64)


def test_simulator_settings_are_not_ignored_in_silence():
    assert len(fleet.unused_settings(load("lossy_failure"), plant=True)) == 2


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_trail_is_bounded(dimension):
    trail = Trail(dimension)
    for tick in range(10_000):
        trail.add(tick / 20, (tick / 100, 0.0, 0.0))
    assert 100 < len(trail.points()) <= LONGEST + 1
    assert trail.points()[-1] == pytest.approx((99.99, TIME_AXIS * (dimension == 1), 0.0))


@pytest.mark.parametrize("name, view", [("four_agents", "TopDownOrtho"), ("drones", "Orbit")])
def test_the_rviz_view_suits_the_dimension(name, view):
    manager = yaml.safe_load(rviz.configuration(load(name), (1.0, 0.0, 0.0)))["Visualization Manager"]
    assert manager["Views"]["Current"]["Class"] == f"rviz_default_plugins/{view}"
    assert manager["Global Options"]["Fixed Frame"] == "world"


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_every_bridged_topic_is_one_that_a_model_uses(distribution):
    scenario, names = load("turtlebots"), gazebo.names_for(distribution)
    world = ElementTree.fromstring(gazebo.world(scenario, names))
    used = [e.text for e in world.iter() if e.tag in ("topic", "odom_topic")]
    bridged = [argument.partition("@")[0] for argument in gazebo.bridge_arguments(scenario, names)]
    assert len(used) == len(set(used)) and set(bridged) - set(used) == {"/clock"} and len(bridged) == 9
    assert world.find(".//model[@name='r2']/pose").text.startswith("1.5 -1.5 ")


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_libsdformat_accepts_the_world(distribution, tmp_path):
    def verdict(tool, text):
        (tmp_path / "world.sdf").write_text(text)
        return subprocess.run([tool, "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True)

    tools = [tool for tool in ("gz", "ign") if shutil.which(tool)]
    tools = [tool for tool in tools if "Valid" in verdict(tool, '<sdf version="1.8"><world name="w"/></sdf>').stdout]
    if not tools:
        pytest.skip("libsdformat's checker (gz sdf or ign sdf) is not installed")
    world = gazebo.world(load("turtlebots"), gazebo.names_for(distribution))
    accepted = verdict(tools[0], world)
    assert "Valid" in accepted.stdout and "Warning" not in accepted.stderr
    assert "Valid" not in verdict(tools[0], world.replace("<child>left_wheel", "<child>nothing")).stdout


def test_gazebo_needs_wheeled_bodies():
    with pytest.raises(InputError, match="robot r1: .*differential drives with a radius"):
        gazebo.world(build(shipped("regions")), gazebo.HARMONIC)
