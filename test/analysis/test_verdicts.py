"""The summary's verdicts on made-up recordings, in which every agent says that it has arrived."""

import numpy as np
import pytest
from floors import draw, partition, people
from support import homes

from distopt_ros import build
from distopt_ros.agent import State
from distopt_ros.analysis.result import Result
from distopt_ros.sim.outcome import Outcome, Status
from distopt_ros.sim.recording import Recording

TB4 = {"base": "turtlebot4"}


def judged(data, *places, plan, seconds=4):
    """All robots go straight from their starts through each row of `places` at even times, and then stand for 1 s."""
    scenario = build(data)
    names = list(scenario.robots)
    rows = np.array([[robot.start[:2] for robot in scenario.robots.values()], *places], float)
    recording, moments = Recording(names), np.linspace(0, seconds, len(rows))
    for time in (np.arange(20 * (seconds + 1) + 1) / 20).tolist():
        points = [[np.interp(time, moments, axis) for axis in track.T] for track in rows.swapaxes(0, 1)]
        recording.add(time, [(*point, 0.0, 0.0, *plan, 0.0) for point in points])
    statuses = dict.fromkeys(names, Status(State.ARRIVED, ""))
    return Result(Outcome(scenario, recording, statuses, [names]))


def one(cost, **keys):
    return {"robots": {"a": {"start": [0, 0], "cost": cost, **keys}}}


def test_when_they_met():
    result = judged(homes((0, 0), (3, 0)), [(1.5, 0), (1.5, 0)], plan=(1.5, 0))
    assert result.met and result.summary["met_at"] == 3.95  # the first tick within 2 cm


def test_a_robot_is_judged_by_where_it_is_and_not_by_what_it_says():
    summary = judged(one("(x - 2)^2 + y^2"), [(2, -0.5)], plan=(2, 0)).summary
    assert summary["robots"]["a"]["state"] == "arrived" and summary["reasons"] == ["a is 0.50 m from its place"]


def test_robots_that_keep_to_a_plan_behind_a_moving_optimum_have_not_met():
    summary = judged(one("(x - 0.1t)^2 + y^2"), [(0.3, 0)], plan=(0.3, 0)).summary
    assert not summary["met"] and summary["distance_to_optimum"] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("nearest, met", [(0.21, True), (0.15, False)])
def test_a_collision_on_the_way_is_named_and_is_no_success(nearest, met):
    data = homes((-1, 0), (1, 0), defaults={"radius": 0.1})
    result = judged(data, [(-nearest / 2, 0), (nearest / 2, 0)], [(-0.12, 0), (0.12, 0)], plan=(0, 0))
    assert result.met is met and ("collision: r1 and r2" in str(result)) is not met
    assert result.summary["closest_to_each_other"]["metres"] == pytest.approx(nearest - 0.2)


@pytest.mark.parametrize("furthest, warns", [(1.004, False), (1.2, True)])
def test_a_trespass_on_the_way_is_a_warning(furthest, warns):
    result = judged(one("(x - 0.5)^2 + y^2", constraints="x <= 1"), [(furthest, 0)], [(0.5, 0)], plan=(0.5, 0))
    assert result.met and ("trespass: a was" in str(result)) is warns
    assert result.summary["closest_to_boundary"]["metres"] == pytest.approx(1 - furthest)


@pytest.mark.parametrize("x, met", [(0.275, False), (0.12, True)])
def test_bodies_near_the_optimum_must_form_one_cluster(x, met):
    result = judged(homes((-0.3, 0), (0.3, 0), defaults={"radius": 0.1}), [(-x, 0), (x, 0)], plan=(0, 0))
    assert result.met is met and ("not in one cluster" in str(result)) is not met


def parted(tmp_path):
    return draw(tmp_path, "floor", 6, 4, *partition(3, 4, (3, 4)))


def test_robots_with_a_wall_between_them_have_not_met(tmp_path):
    defaults = TB4 | {"map": parted(tmp_path), "cost": "norm(x - 2.75, y - 1)"}
    data = {"defaults": defaults, "robots": {"a": {"start": [2, 1]}, "b": {"start": [3.32, 1]}}}
    summary = judged(data, [(2.75, 1), (3.32, 1)], plan=(2.75, 1)).summary
    assert summary["reasons"] == ["b: not in one cluster at the optimum"]


def test_a_robot_with_no_map_collides_with_its_teammates_wall(tmp_path):
    robots = {"a": {"start": [1, 1], "map": parted(tmp_path), "cost": "10*travel"}, "b": {"start": [4, 1]}}
    data = {"defaults": TB4 | {"cost": "travel"}, "robots": robots}
    assert "collision: b ran" in judged(data, [(1, 1), (1.4, 1)], plan=(1, 1)).summary["reasons"][0]


@pytest.mark.parametrize("aside, overruns", [(0.0, False), (0.8, True)])
def test_a_way_that_overruns_a_limit_on_travel_is_named(aside, overruns):
    data = one("(x - 3)^2 + y^2", constraints=["travel <= 3.1"], **TB4)
    result = judged(data, [(1.5, aside)], [(3, 0)], plan=(3, 0))
    assert result.met and result.summary["robots"]["a"]["driven"] == pytest.approx(2 * np.hypot(1.5, aside))
    assert ("more than its 'travel <= 3.1' allows" in str(result)) is overruns


@pytest.mark.parametrize(
    "walk, met, words",
    [
        ([(0, 2, 0), (99, 2, 0)], False, "collision: a drove into di"),
        ([(0, 4, -1.7), (16, 4, -1.7), (19, 4, 1.7)], True, "di walked into a"),
    ],
)
def test_whoever_walks_into_a_robot_is_a_warning_and_one_that_it_drives_into_is_a_collision(tmp_path, walk, met, words):
    data = one("(x - 4)^2 + y^2", **TB4) | {"plant": {"people": people(tmp_path, di=walk)}}
    result = judged(data, [(2, 0)], [(4, 0)], [(4, 0)], plan=(4, 0), seconds=21)
    assert result.met is met and words in str(result)
