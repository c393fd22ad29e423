import dataclasses

import pytest
import yaml
from support import ROOT

from distopt_ros import load
from distopt_ros.core.errors import InputError
from distopt_ros.ros import fleet
from distopt_ros.scenario.parameter_descriptions import DESCRIPTIONS, present_values
from distopt_ros.scenario.parameter_files import read_parameter_file
from distopt_ros.scenario.parameters import AGENT_KEYS, agent_setup, parameter_entries, read_agent_parameters


def test_every_key_is_described():
    assert not set(AGENT_KEYS) - DESCRIPTIONS.keys()


def plain(config):
    """Formulas and maps do not compare."""
    kept = {field.name: getattr(config, field.name) for field in dataclasses.fields(config)}
    return repr({name: value for name, value in kept.items() if name not in ("cost", "constraints", "map_settings")})


@pytest.mark.parametrize("file", sorted((ROOT / "config").glob("*.yaml")), ids=lambda file: file.stem)
def test_the_present_values_give_the_same_agent(file):
    scenario = load(file)
    for name in scenario.robots:
        setup = read_agent_parameters(name, parameter_entries(name, agent_setup(scenario, name).parameters), [])
        again = read_agent_parameters(name, parameter_entries(name, present_values(setup, True)), [])
        assert plain(again.config) == plain(setup.config) and again.robot.wiring == setup.robot.wiring
        assert again.robot.problem_digest == setup.robot.problem_digest
        assert present_values(again, True) == present_values(setup, True)


def read(tmp_path, **parameters):
    (tmp_path / "r1.yaml").write_text(yaml.dump({"/r1/agent": {"ros__parameters": {"cost": "x^2", **parameters}}}))
    return read_parameter_file(tmp_path / "r1.yaml", "", [])[0]


def test_a_launch_hands_the_overrides_of_a_file_on_to_the_agent_and_its_watchdog(tmp_path):
    nested = {"/r1/cmd_vel": {"publisher": {"reliability": "best_effort", "depth": 3}}}
    flat = {"qos_overrides./r1/odom.subscription.deadline": 2**63 - 1}
    setup = read(tmp_path, qos_overrides=nested, start_type_description_service=True, constraints=[], **flat)
    expected = flat | {"qos_overrides./r1/cmd_vel.publisher.reliability": "best_effort"}
    for process in (fleet.agent_process([setup]), fleet.watchdog_process([setup])):
        assert process.nodes["r1"].items() >= (expected | {"qos_overrides./r1/cmd_vel.publisher.depth": 3}).items()


@pytest.mark.parametrize(
    "name, value",
    [
        ("/scan.subscription_front.reliability", "reliable"),
        ("/stop.subscription.reliability", "reliable"),
        ("/fleet/meet.subscription.durability", "volatile"),
        ("/r1/odom.subscription.depth", 0),
        ("/r1/odom.subscription.reliability", "best_available"),
        ("/r1/odom.subscription.avoid_ros_namespace_conventions", False),
    ],
)
def test_a_file_with_an_override_that_has_no_use_here_still_opens(tmp_path, name, value):
    assert not read(tmp_path, **{f"qos_overrides.{name}": value}).qos


@pytest.mark.parametrize(
    "name, value, words",
    [
        ("/r1/odom.subscription.reliability", "reliabel", "did you mean 'reliable'"),
        ("/r1/odom.subscription.speed", 1, "is no policy"),
        ("/r1/odom.subscription.depth", -1, "at least 0"),
        ("odom.subscription.depth", 5, "the topic's full name"),
        ("/r1/odom.subscriber.depth", 5, "write it like"),
        ("/stop.subscription.reliability", "reliabel", "did you mean 'reliable'"),
    ],
)
def test_a_bad_override(tmp_path, name, value, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, **{f"qos_overrides.{name}": value})
