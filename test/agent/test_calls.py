"""On call, places of their own and changing values, in the simulator."""

import itertools
import math

import numpy as np
import pytest
from floors import draw, least_clearance
from support import has_fault, homes, shipped, simulated

from distopt_ros import InputError, build, check, simulate
from distopt_ros.agent import State
from distopt_ros.analysis.summary import summarise
from distopt_ros.core.fault import Kind
from distopt_ros.problem import formula
from distopt_ros.scenario.model import Event
from distopt_ros.scenario.parameters import agent_setup, body_parameters


def team(*starts, **keys):
    robots = {f"r{i + 1}": {"start": start} for i, start in enumerate(starts)}
    return {"graph": "path", "defaults": {"cost": "travel^2", **keys}, "robots": robots}


def places(simulator):
    return np.array([body.position[:2] for body in simulator.bodies.values()])


@pytest.mark.parametrize("on_a_map", [False, True])
def test_each_call_measures_from_where_the_robots_then_stand(tmp_path, on_a_map):
    keys = {"map": draw(tmp_path, "hall", 12, 6)} if on_a_map else {}
    events = [
        {"at": 2, "meet": True},
        {"at": 12, "meet": False},
        {"at": 13, "fault": "r1", "carried": [2, 0]},
        {"at": 16, "fault": "r1", "carried": [0, 0]},
        {"at": 18, "meet": True},
    ]
    data = team([1, 1], [3, 1], [2, 4], **keys) | {"on_call": True, "events": events, "network": {"loss": 0.2}}
    simulator = simulated(data, 1.9)
    assert {tick.state for tick in simulator.last.values()} == {State.IDLE} and places(simulator)[0].tolist() == [1, 1]
    simulator.run(11.9)
    assert np.allclose(places(simulator), [2, 2], atol=0.15) and all(
        tick.meeting.met for tick in simulator.last.values()
    )
    simulator.run(17.9)
    assert all((tick.state, tick.fault) == (State.IDLE, None) for tick in simulator.last.values())
    assert not any(tick.meeting.met for tick in simulator.last.values())
    simulator.run()
    assert (
        np.allclose(places(simulator), [4, 2], atol=0.3 if on_a_map else 0.01) and summarise(simulator.outcome())["met"]
    )


def test_a_robot_that_restarts_learns_of_the_call_and_of_its_departure():
    events = [{"at": 1, "meet": True}, {"at": 4, "stop": "r3"}, {"at": 6, "start": "r3"}]
    simulator = simulated(team([0, 0], [3, 0], [9, 0]) | {"on_call": True, "events": events})
    assert np.allclose(places(simulator), [4, 0], atol=0.02)


def test_a_call_and_its_end_spread_from_one_robot():
    simulator = simulated(team([0, 0], [3, 0], [9, 0]) | {"on_call": True, "events": [{"at": 99, "meet": True}]}, 1)
    simulator.agents["r1"].meet(True)
    simulator.run(3)
    assert {tick.state for tick in simulator.last.values()} == {State.DRIVING}
    assert not any(tick.meeting.met for tick in simulator.last.values())
    simulator.agents["r3"].meet(False)
    simulator.run(3.5)
    assert {tick.state for tick in simulator.last.values()} == {State.IDLE}


def test_a_robot_with_no_pose_when_it_is_called_is_waited_for():
    events = [{"at": 1, "fault": "r2", "pose_rate": 0}, {"at": 3, "meet": True}]
    simulator = simulated(team([0, 0], [3, 0]) | {"on_call": True, "events": events}, 8)
    assert has_fault(simulator, Kind.NO_QUORUM, "waiting for r2") and places(simulator).tolist() == [[0, 0], [3, 0]]
    simulator.apply(Event(8, "fault", ("r2",), {"pose_rate": 20}))
    simulator.run()
    assert np.allclose(places(simulator), [1.5, 0], atol=0.02)


def test_odometry_that_is_reset_while_idle_is_not_believed():
    events = [{"at": 0, "meet": True}, {"at": 8, "meet": False}, {"at": 9, "fault": "r1", "reset": True}]
    data = team([1, 1], pose_origin="start", cost="(x - 3)^2 + (y - 1)^2")
    data |= {"on_call": True, "plant": {"odometry": [0, 0, 0]}, "events": [*events, {"at": 11, "meet": True}]}
    simulator = simulated(data, 15)
    assert has_fault(simulator, Kind.POSE_RESET) and np.allclose(places(simulator), [3, 1], atol=0.02)


def assert_places_of_their_own(simulator, radius):
    booked = [tick.meeting.place[:2] for tick in simulator.last.values()]
    assert min(math.dist(a, b) for a, b in itertools.combinations(booked, 2)) > 2 * (radius + 0.25)
    assert summarise(simulator.outcome())["met"]
    return np.array(booked)


def test_places_allow_for_nav2s_tolerance_and_keep_inside_the_regions():
    starts = [[-3 - i % 3, 1.5 * (i // 3) - 1.5] for i in range(8)]
    keys = {"base": "turtlebot4", "navigator": "nav2", "cost": "(x - 1)^2 + y^2", "constraints": ["x <= 0"]}
    booked = assert_places_of_their_own(simulated(team(*starts, **keys) | {"network": {"loss": 0.3}}), 0.175)
    assert booked[:, 0].max() <= -0.25 + 1e-5 and np.linalg.norm(booked, axis=1).max() < 2.5


def test_places_in_a_corridor_are_a_queue_on_this_side_of_its_walls(tmp_path):
    walls = [(0, 1, 12, 1.1)]
    keys = {"base": "turtlebot3_burger", "navigator": "nav2", "map": draw(tmp_path, "corridor", 12, 3, *walls)}
    simulator = simulated(team([1, 0.5], [3, 0.5], [8, 0.5], [11, 0.5], **keys))
    assert least_clearance(assert_places_of_their_own(simulator, 0.1)[None], 12, 1).min() > 0.1


def test_values_change_by_event_and_nothing_is_compiled_again(monkeypatch):
    data = homes([0, 0], [4, 0], events=[{"at": 6, "set": "r1", "values": {"Battery": 0.1, "home": [0, 0.5]}}])
    data["robots"]["r1"] |= {"values": {"battery": 1, "home": [0, 0]}, "cost": "(x - home.x)^2 + (y - home.y)^2"}
    data["robots"]["r1"]["constraints"] = ["x <= 10*battery"]
    simulator = simulated(data, 5.9)
    assert np.allclose(places(simulator), [2, 0], atol=0.01)
    monkeypatch.setattr(formula, "compile_jet", None)
    simulator.run()
    assert np.allclose(places(simulator), [1, 0.25], atol=0.01)
    summary = summarise(simulator.outcome())
    assert summary["met"] and not summary["warnings"]


def test_a_value_moves_the_meeting_point_on_a_map(tmp_path):
    data = team([1, 1], [7, 1], map=draw(tmp_path, "hall", 8, 2), values={"battery": 1})
    data["robots"]["r1"]["constraints"] = ["travel <= 5*battery"]
    result = simulate(build(data | {"events": [{"at": 3, "set": "r1", "values": {"battery": 0.2}}]}))
    assert result.met and np.allclose(result.positions[-1], [2, 1], atol=0.15)


def test_a_limit_that_binds_nowhere_changes_without_a_new_search(tmp_path):
    keys = {"map": draw(tmp_path, "hall", 4, 2), "values": {"battery": 1}, "constraints": ["travel <= 50*battery"]}
    events = [{"at": 6, "set": "r1", "values": {"battery": 0.9}}]
    simulator, met = simulated(team([1, 1], [3, 1], **keys) | {"events": events}, 5.9), []
    simulator.run(10, lambda: met.append(simulator.last["r2"].meeting.met))
    assert all(met)


@pytest.mark.parametrize(
    "text",
    [
        "w*x^2 + y^2/w",
        "(x + 2)^w",
        "w^x + exp(w*y)",
        "sqrt(w)*norm(x - p.x, y - p.y, w)",
        "max(w, x, y*p.y)",
        "|w|*travel",
    ],
)
def test_a_formula_with_values_is_the_one_with_their_numbers(text):
    def jet(cost, **keys):
        found = build(team([0, 0], cost=cost, **keys)).robots["r1"].cost.jet((0.7, 1.3, 0.0), 0.0, 0.01)
        return [found.value, *found.gradient, *found.hessian]

    written = text.replace("w", "2.5").replace("p.x", "1").replace("p.y", "3")
    assert jet(text, values={"w": 2.5, "p": [1, 3]}) == pytest.approx(jet(written), abs=1e-3)


def test_values_stay_with_their_robot():
    scenario = build(shipped("nav2_fleet") | {"defaults": {"cost": 0}, "robots": {"a": {"values": {"v": 7}}, "b": {}}})
    assert "values" in agent_setup(scenario, "a").parameters
    assert "values" not in str([agent_setup(scenario, "b").parameters, body_parameters(scenario)])


@pytest.mark.parametrize(
    "keys, more, words",
    [
        ({"values": {"pi": 3}}, {}, "already has a meaning"),
        ({"values": {"a b": 3}}, {}, "cannot name a value"),
        ({"values": {"p": [1, 2]}, "cost": "p"}, {}, "it is a point, so write p.x"),
        ({"follow": {"w": "topic"}}, {}, "not among the 'values'"),
        ({"values": {"w": 1}}, {"events": [{"at": 1, "set": "r1", "values": {"w": [1, 2]}}]}, "must stay one"),
        (
            {"values": {"w": 1}, "cost": "w*x^2"},
            {"events": [{"at": 1, "set": "r1", "values": {"w": -1}}]},
            "set at 1 s",
        ),
        ({}, {"events": [{"at": 1, "meet": True}]}, "needs a team that is 'on_call'"),
        ({"pose_frame": "base_link", "pose_origin": "start"}, {}, "in the 'world_frame' already"),
        ({"pose_frame": "world"}, {}, "name the robot's own frame"),
        ({}, {"robots": {"r1": {"pose_origin": "first"}}}, "needs a 'start'"),
        ({}, {"robots": {"r1": {"start": [0, 0]}, "r2": {}}}, "r2: 'start' is missing"),
        ({"navigator": "nav2"}, {"robots": {"r1": {"start": [0, 0, 0]}}}, "Nav2 needs"),
    ],
)
def test_bad_keys_are_named(keys, more, words):
    with pytest.raises(InputError, match=words):
        simulate(build(team([0, 0], **keys) | more))


def test_a_team_with_no_starts_is_checked_as_far_as_it_can_be():
    data = {"defaults": {"radius": 0.2, "cost": "(x - 1)^2 + y^2"}, "robots": {"r1": {}, "r2": {}}}
    findings = check(build(data))
    assert not findings.errors and findings.optima[0].point == pytest.approx((1, 0, 0), abs=1e-4)
    data["robots"]["r2"] = {"constraints": ["x >= 100", "travel <= 5"]}
    findings = check(build(data))
    assert not findings.errors and findings.optima[0].status == "unknown"
    data["robots"]["r1"] = {"start": [0, 0, 1]}
    assert agent_setup(build(data), "r2").config.dimension == 3
