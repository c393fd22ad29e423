import pytest
from support import homes, least_distance, shipped

from distopt_ros import build, simulate

LINE = [(0, 0), (2, 0), (4, 2), (6, 2)]


def test_the_figures_match_the_recording():
    result = simulate(build(shipped("formation")))
    summary = result.summary
    assert summary["meeting_point"] == pytest.approx([0.9, 0.0], abs=1e-3) == summary["optimum"]
    assert summary["closest_to_each_other"]["metres"] == pytest.approx(least_distance(result.positions) - 0.2)
    closest = summary["closest_to_boundary"]
    assert closest["robot"] == "tip" and closest["metres"] == pytest.approx(1.5 - result.positions[:, 0, 0].max())


@pytest.mark.parametrize(
    "keys, duration, met",
    [
        ({}, 1, False),
        ({"events": [{"at": 1, "stop": "r4"}]}, None, False),
        ({"events": [{"at": 1, "stop": "r4"}], "quorum": 3}, None, True),
        ({"events": [{"at": 1, "stop": "r3"}], "quorum": 2}, None, False),
        ({"events": [{"at": 1, "cut": ["r2", "r3"]}], "quorum": 2}, None, True),
        ({"events": [{"at": 0, "stop": f"r{i}"} for i in (1, 2, 3, 4)]}, None, False),
    ],
)
def test_what_counts_as_met(keys, duration, met):
    result = simulate(build(homes(*LINE, **keys)), duration)
    assert result.met is met and ("did not meet" in str(result)) is not met


def test_any_of_many_best_points_is_the_optimum():
    robots = {"a": {"start": [0, 0], "cost": "norm(x, y)"}, "b": {"start": [3, 0], "cost": "norm(x - 3, y)"}}
    summary = simulate(build({"robots": robots})).summary
    assert summary["met"] and summary["plan_error"] < 1e-3


def one(cost, **keys):
    return {"robots": {"a": {"start": [0, 0], "cost": cost, **keys}}}


def test_a_trespass_is_named():
    result = simulate(build(one("x^2 + y^2", constraints="x >= t - 1", max_speed=0.5)), 4)
    assert not result.met and "trespass: a was" in str(result)


def test_robots_that_never_connected_have_not_met_wherever_they_stand():
    data = homes((0, 0), (0, 0), network={"loss": 1})
    assert "never connected" in str(simulate(build(data)))


def test_a_robot_whose_pose_lies_is_judged_by_where_it_is():
    summary = simulate(build(one("(x - 2)^2 + y^2") | {"plant": {"leap": [0, 0.5]}})).summary
    assert summary["robots"]["a"]["state"] == "arrived" and summary["reasons"] == ["a is 0.50 m from its place"]


def test_a_moving_optimum_is_judged_at_the_last_instant():
    summary = simulate(build(one("(x - 2t)^2 + y^2", max_speed=5)), 10).summary
    assert summary["optimum"] == pytest.approx([20, 0], abs=1e-5) and summary["distance_to_optimum"] < 1e-3
    assert summary["met_at"] < 1


def test_a_run_that_depends_on_t_says_that_there_is_more():
    scenario = build(one("(x - 2tanh(10(t - 10)))^2 + y^2"))
    assert "--duration" in str(simulate(scenario)) and "--duration" not in str(simulate(scenario, 20))


@pytest.mark.parametrize(
    "data",
    [
        {
            "network": {"delay": 1},
            "defaults": {"radius": 0.1, "cost": "(x - 1)^2"},
            "robots": {"a": {"start": [0], "offset": [1]}, "b": {"start": [2], "offset": [-1]}},
        },
        one("(x - t)^2 + y^2"),
        homes((0, 0), (4, 2), protocol="paper", rate=5, gains={"beta1": 20}),
    ],
    ids=["blocked", "outrun", "oscillating"],
)
def test_a_run_that_cannot_meet_ends_within_about_a_minute(data):
    result = simulate(build(data))
    assert not result.met and result.times[-1] < 100


def test_a_team_that_was_let_go_has_met_at_its_point_and_not_amid_its_bodies():
    robots = {"r1": {"start": [0, 0], "cost": "travel^2"}, "r2": {"start": [2, 0], "heading": 3, "cost": "3*travel^2"}}
    events = [{"at": 1, "meet": True}, {"at": 15, "meet": False}]
    data = {"on_call": True, "defaults": {"base": "turtlebot3_burger"}, "robots": robots, "events": events}
    result = simulate(build(data), duration=17)
    assert abs(result.positions[-1, :, 0].mean() - 1.5) > 0.05 and result.summary["robots"]["r1"]["state"] == "idle"
    assert result.met and result.summary["meeting_point"] == pytest.approx([1.5, 0], abs=0.005)
