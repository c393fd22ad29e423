import pytest
from support import shipped

from distopt_ros import InputError, build
from distopt_ros.scenario.parameter_files import parameter_file, read_parameter_file
from distopt_ros.scenario.parameters import agent_setup, parameter_entries, read_agent_parameters


@pytest.mark.parametrize("name", ["four_agents", "formation", "drones", "turtlebots", "moving_target"])
def test_a_share_survives_its_parameter_file(name, tmp_path):
    scenario = build(shipped(name))
    for robot in scenario.robots:
        setup, notes = agent_setup(scenario, robot), []
        (tmp_path / "robot.yaml").write_text(parameter_file({f"/{robot}/agent": setup.parameters}))
        read, sim_time = read_parameter_file(tmp_path / "robot.yaml", "", notes)
        assert read.parameters == setup.parameters and read.robot.body == setup.robot.body
        assert not sim_time and not notes


@pytest.mark.parametrize(
    "key, name", [("/r1/agent:", ""), ("r1/agent:", "r1"), ("r1:\n agent:", ""), ("/**:", "r1"), ("agent:", "r1")]
)
def test_the_keys_that_people_write(key, name, tmp_path):
    (tmp_path / "f").write_text(f"{key}\n  ros__parameters: {{start: [0, 1.5], cost: y, use_sim_time: true}}")
    setup, sim_time = read_parameter_file(tmp_path / "f", name, [])
    assert (setup.robot.name, setup.robot.start, setup.robot.cost.text, sim_time) == ("r1", (0, 1.5, 0), "y", True)


@pytest.mark.parametrize(
    "key, name, words", [("agent", "", "misses the robot's namespace"), ("/r2/agent", "r1", "of r2")]
)
def test_a_key_that_does_not_say_whose_it_is(key, name, words, tmp_path):
    (tmp_path / "f").write_text(f"{key}:\n  ros__parameters: {{start: [0], cost: x^2}}")
    with pytest.raises(InputError, match=words):
        read_parameter_file(tmp_path / "f", name, [])


@pytest.mark.parametrize(
    "given, words",
    [({"max_sped": 1}, "did you mean 'max_speed'"), ({"gains.gamma": 1}, "unknown key"), ({"cost": True}, "in quotes")],
)
def test_parameters_get_the_errors_that_files_get(given, words):
    with pytest.raises(InputError, match=f"parameters of /r1/agent: .*{words}"):
        read_agent_parameters("r1", parameter_entries("/r1/agent", {"start": [0, 0], "cost": 0} | given), [])
