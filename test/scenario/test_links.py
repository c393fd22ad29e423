"""Weights and switching graphs, in scenarios and as parameters; and what else `check` asks of a flow's team."""

import pytest
from flows import Clocked, burgers, four
from support import shipped

from distopt_ros import InputError, build, check, simulate
from distopt_ros.scenario.parameters import agent_setup, parameter_entries, read_agent_parameters

SWITCH = {"switch": [[["r1", "r2", 0.5]], [["r2", "r3"], ["r3", "r4"]]], "every": 0.5}


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ([["r1", "r2", 0]], "weight: must be at least"),
        ([["r1", "r2", "heavy"]], "is not a number"),
        ([["r1", "r2", "r3"]], "a link is two robots"),
        ([["r1", "r2", 2], ["r2", "r1", 3]], "two weights"),
        ({"switch": ["ring"]}, "go together"),
        ({"switch": [], "every": 1}, "one graph at least"),
        ({"switch": [["r1", "r2"]], "every": 1}, "each graph is a shape or a list of links"),
        ({"switch": ["ring"], "every": 0}, "must be at least"),
        ({"switch": [{"range": 2}], "every": 1}, "unknown key 'range'"),
    ],
)
def test_a_bad_graph_is_refused(graph, words):
    with pytest.raises(InputError, match=words):
        four(Clocked, graph=graph)


@pytest.mark.parametrize("protocol", ["tree", "paper", "gradient_tracking"])
@pytest.mark.parametrize(("graph", "words"), [([["r1", "r2", 2]], "weight"), (SWITCH, "'switch'")])
def test_other_protocols_refuse_them_by_name(protocol, graph, words):
    with pytest.raises(InputError, match=f"'{protocol}' cannot use .*{words}"):
        build(shipped("four_costs", protocol=protocol, graph=graph), plugins="gradient_tracking")


def test_a_node_is_told_its_own_weights_and_only_if_it_has_any():
    scenario = four(Clocked, graph=SWITCH)
    assert scenario.neighbours["r2"] == ["r1", "r3"] and scenario.mean_weight("r1", "r2") == 0.25
    for name in scenario.robots:
        setup = agent_setup(scenario, name)
        read = read_agent_parameters(name, parameter_entries(name, setup.parameters), [], scenario.team.plugins)
        assert read.config.weights == scenario.config_of(name).weights and read.weights.every == 0.5
    assert not {"weights", "switch_every"} & agent_setup(four(Clocked), "r2").parameters.keys()
    assert "k" not in agent_setup(build(shipped("four_agents")), "r1").parameters["gains"]


def test_bodies_need_an_offset_each_but_an_ideal_run_has_none():
    data = burgers()
    assert not check(build(data, plugins="shared_integral")).errors
    data["robots"]["r2"]["offset"] = data["robots"]["r1"]["offset"]
    scenario = build(data, plugins="shared_integral")
    assert "r1, r2 onto the same spot; give each an 'offset'" in check(scenario).errors[0]
    assert simulate(scenario, ideal=True).met


def test_nav2_cannot_drive_for_a_flow():
    scenario = build(burgers(defaults={"base": "turtlebot3_burger", "navigator": "nav2"}), plugins="shared_integral")
    assert any("Nav2 cannot drive" in error for error in check(scenario).errors)


@pytest.mark.parametrize(("beta1", "meets"), [(20, True), (32, False)])
def test_the_papers_gains_are_warned_of_only_if_they_fail(beta1, meets):
    scenario = build(shipped("four_agents", gains={"beta1": beta1}))
    assert simulate(scenario, 12).met == meets == (not check(scenario).warnings)
