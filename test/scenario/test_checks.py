import math
import re

import pytest
from support import homes, shipped

from distopt_ros import InputError, build, check
from distopt_ros.problem import convexity
from distopt_ros.scenario import checks


def findings(*keys_of_each, **team):
    data = homes((0, 0), (4, 0), (2, 3), **team)
    for robot, keys in zip(data["robots"].values(), keys_of_each):
        robot.update(keys)
    return check(build(data))


def test_only_the_robots_in_conflict_are_named():
    (error,) = findings({"constraints": "x <= 1"}, {"constraints": "y <= 9"}, {"constraints": "x >= 2"}).errors
    assert "the regions of r1, r3 conflict" in error and "r2" not in error


@pytest.mark.parametrize("cost", ["x", "exp(-x) + y^2", "-log(x + 1) + y^2"])
def test_a_cost_with_no_minimum(cost):
    assert "no minimum" in findings({"cost": cost}, {"cost": 0}, {"cost": 0}).errors[0]


def test_a_keep_out_circle_comes_with_points_that_show_it():
    (error,) = findings({"constraints": "norm(x - 2, y - 1) >= 1"}).errors
    assert "robot r1, constraints" in error and "not convex" in error
    points = [tuple(map(float, p)) for p in re.findall(r"\((-?[\d.]+), (-?[\d.]+)\)", error)]
    assert [math.dist(point, (2, 1)) >= 1 for point in points] == [True, True, False]


@pytest.mark.parametrize("cost", ["-x^2", "x*y", "sin(x) + y^2", "sqrt(abs(x))", "(x^2 - 1)^2"])
def test_a_cost_that_is_not_convex(cost):
    assert re.search(r"robot r2, cost: .* is not convex: at \(", findings({}, {"cost": cost}).errors[0])


def test_a_cost_need_only_be_convex_in_its_robots_region():
    assert not findings({"cost": "x^3", "constraints": "x >= 0"}).errors


def test_a_disconnected_graph_is_an_error_unless_a_group_has_its_quorum():
    assert "disconnected, into [r1, r2], [r3]" in findings(graph=[["r1", "r2"]]).errors[0]
    allowed = findings(graph=[["r1", "r2"]], quorum=2)
    assert not allowed.errors and "disconnected" in allowed.warnings[0]


def test_bodies_that_start_in_contact():
    assert "r1 and r2 start in contact" in findings({"radius": 2}, {"radius": 2.1}, {"radius": 0.1}).errors[0]


def test_gains_that_cannot_work_at_the_rate():
    assert not check(build(shipped("four_agents"))).warnings
    assert "cannot work at a rate of 3" in check(build(shipped("four_agents", rate=3))).warnings[0]


def test_gains_are_not_ignored_in_silence():
    assert "gains: not used" in findings(gains={"alpha": 1}).warnings[0]


def test_a_cost_that_is_undefined_in_the_middle_of_the_team():
    found = findings({"start": [1, 0], "cost": "x - log(x)"}, {"start": [-9, 0], "cost": "x^2 + y^2"}, {"cost": 0})
    assert not found.errors and math.dist(found.optima[0].point, (0.5, 0, 0)) < 1e-5


def test_costs_with_no_common_domain():
    assert "cost is defined" in findings({"cost": "-log(1 - x)"}, {"cost": "-log(x - 3)"}).errors[0]


@pytest.mark.parametrize(
    "keys, team, words",
    [
        ({"radius": 0.1}, {"plant": {"lag": 0.3}}, "above the 'reaction_time' of r1"),
        ({"radius": 0.1}, {"plant": {"noise": 0.03}}, "above the clearance of r1"),
        ({}, {"plant": {"min_speed": 0.1}}, "dead band"),
        ({}, {"plant": {"pose_rate": 1}}, "too seldom"),
        ({}, {"network": {"loss": 1}}, "every message is lost"),
        ({}, {"events": [{"at": 1, "stop": "r1"}]}, "too few robots"),
        ({"constraints": "x >= 0.3t - 9"}, {}, "region of r1 moves at over half its speed"),
        ({"cost": "(x - 3t)^2"}, {}, "the optimum moves at 1 m/s"),
        ({"offset": [9, 0]}, {"graph": {"range": 5}}, "out of each other's range"),
    ],
)
def test_what_will_go_wrong_is_warned_of(keys, team, words):
    assert any(words in warning for warning in findings(keys, **team).warnings)


def test_a_region_with_two_sheets_is_refused():
    assert "not convex" in findings({"constraints": ["x*y >= 1", "x <= 9"]}).errors[0]


@pytest.mark.parametrize(
    "change, tried",
    [({"w": 2.0}, ["cost"]), ({"edge": 3.0}, ["x <= edge", "norm(x, y) <= 9"]), ({"w": 1.0}, [])],
    ids=["the cost", "the region", "nothing"],
)
def test_a_changed_value_tries_only_the_formulas_that_it_can_spoil(monkeypatch, change, tried):
    keys = {"start": [0, 0], "values": {"w": 1, "edge": 2}, "cost": "w*x^2 + y^2"}
    before = build({"robots": {"r1": keys | {"constraints": ["x <= edge", "y <= 1", "norm(x, y) <= 9"]}}}).robots["r1"]
    texts, real = [], convexity.find_witness
    monkeypatch.setattr(checks, "find_witness", lambda *given: texts.append(given[0].text) or real(*given))
    checks.require_sound_alone(before.with_values(change), before=before)
    assert texts == [keys["cost"] if text == "cost" else text for text in tried]


def test_a_value_that_widens_the_region_to_where_the_cost_is_not_convex_is_refused():
    keys = {"start": [1, 0], "values": {"edge": 0.1}, "cost": "x^3 + y^2", "constraints": "x >= edge"}
    before = build({"robots": {"r1": keys}}).robots["r1"]
    checks.require_sound_alone(before, 5.0)
    with pytest.raises(InputError, match="not convex"):
        checks.require_sound_alone(before.with_values({"edge": -3.0}), 5.0, before)


@pytest.mark.parametrize(
    "first, third",
    [
        ({"cmd_vel_topic": "/cmd_vel"},) * 2,
        ({"pose_topic": "/odom"},) * 2,
        ({}, {"cmd_vel_topic": "/r1/cmd_vel"}),
        ({"pose_topic": "/r3/odom"}, {}),
        ({"pose_frame": "base_link"},) * 2,
    ],
)
def test_a_shared_command_or_pose_is_refused(first, third):
    (error,) = findings(first, {}, third).errors
    assert next(iter(first | third)) in error and "r1, r3 share" in error


@pytest.mark.parametrize(
    "keys",
    [
        {"cmd_vel_topic": "/{name}/cmd_vel", "pose_topic": "/mocap/{name}"},
        {"cmd_vel_topic": "base/cmd_vel"},
        {"pose_frame": "base_link", "tf_topic": "tf", "pose_topic": "/unused"},
        {"pose_frame": "{name}/base_link"},
        {"navigator": "nav2", "radius": 0.1, "cmd_vel_topic": "/unused"},
    ],
)
def test_topics_that_only_look_alike_are_sound(keys):
    assert not findings(keys, keys, keys).errors
