"""Teams in buildings that the tests draw. Gaps to the walls are worked out from the drawing, not from the map."""

import itertools
import math

import numpy as np
import pytest
from floors import draw, least_clearance, partition

from distopt_ros import build, check, load, simulate
from distopt_ros.scenario.model import Event
from distopt_ros.sim.simulator import Simulator

BURGER, WAFFLE = {"base": "turtlebot3_burger"}, {"base": "turtlebot3_waffle"}
ONE_DOOR = (8, 4, *partition(4, 4, (1.65, 2.35)))
TWO_DOORS = (8, 6, *partition(4, 6, (1, 1.7), (4.3, 5.3)))


def team(tmp_path, floor, robots, cost="travel", **keys):
    robots = {f"r{i + 1}": robot if isinstance(robot, dict) else {"start": robot} for i, robot in enumerate(robots)}
    defaults = BURGER | {"map": draw(tmp_path, "floor", *floor), "cost": cost}
    return {"graph": "ring", "defaults": defaults, "robots": robots, **keys}


def assert_met(data, floor, seed=0):
    scenario = build(data)
    result, radii = simulate(scenario, seed=seed), [robot.body.radius for robot in scenario.robots.values()]
    assert result.met, result
    assert (least_clearance(result.positions, *floor) > radii).all()
    for a, b in itertools.combinations(range(len(radii)), 2):
        assert np.linalg.norm(result.positions[:, a] - result.positions[:, b], axis=-1).min() > radii[a] + radii[b]
    return result


def crossing(result, robot, x=4.05):
    """The y at which the robot last went through the partition."""
    track = result.positions[:, robot]
    return track[np.flatnonzero(np.diff(track[:, 0] > x))[-1], 1]


def test_the_office():
    scenario = load("office")
    result = simulate(scenario)
    assert not check(scenario).warnings
    assert (
        result.met and result.summary["cost_above_best"] < 0.01 and result.summary["closest_to_obstacle"]["metres"] > 0
    )


@pytest.mark.long
def test_sixteen_burgers_through_one_door(tmp_path):
    starts = [(0.8 + 0.7 * (i % 4), 0.95 + 0.7 * (i // 4)) for i in range(16)]
    result = assert_met(team(tmp_path, ONE_DOOR, starts, "(x - 6.5)^2 + (y - 2)^2"), ONE_DOOR)
    assert result.positions[-1, :, 0].min() > 5 and result.times[-1] < 90


@pytest.mark.long
def test_robots_from_both_ends_of_a_corridor(tmp_path):
    floor = (9, 2, (1.5, 0, 7.5, 0.75), (1.5, 1.25, 7.5, 2))
    starts = [(x, y) for x in (0.6, 8.4) for y in (0.4, 1, 1.6)]
    result = assert_met(team(tmp_path, floor, starts, objective="worst"), floor)
    assert result.summary["meeting_point"] == pytest.approx([4.5, 1], abs=0.15)


def test_a_formation_whose_robots_must_pass_in_a_corridor(tmp_path):
    floor = (7, 2, (2, 0, 5, 0.75), (2, 1.25, 5, 2))
    robots = [{"start": (1, 1), "offset": (2.6, 0)}, {"start": (6, 1), "offset": (-2.6, 0)}]
    data = team(tmp_path, floor, robots)
    for robot, x in zip(robots, (6.1, 0.9)):
        robot["cost"] = f"(x - {x})^2 + (y - 1)^2"
    assert_met(data, floor)


def test_a_dead_robot_in_a_doorway(tmp_path):
    robots = [(2.5, 1.3), (2.5, 2), {"start": (4.05, 1.35), "cost": 0}]
    data = team(tmp_path, TWO_DOORS, robots, "(x - 6)^2 + (y - 1.4)^2", quorum=2, events=[{"at": 0, "stop": "r3"}])
    result = assert_met(data, TWO_DOORS)
    assert crossing(result, 0) > 4 and result.summary["meeting_point"] == pytest.approx([6, 1.4], abs=0.3)


def test_a_box_that_the_map_lacks(tmp_path):
    world = (*ONE_DOOR, (2, 1.4, 2.6, 2.6))
    data = team(
        tmp_path, ONE_DOOR, [(0.6, 2), (7, 2)], "(x - 6)^2 + (y - 2)^2", plant={"map": draw(tmp_path, "world", *world)}
    )
    assert assert_met(data, world).times[-1] < 45


def test_a_shut_door_makes_them_take_another(tmp_path):
    world = (8, 6, *partition(4, 6, (4.3, 5.3)))
    data = team(
        tmp_path,
        TWO_DOORS,
        [(2, 1.3), (7, 1.3)],
        "(x - 6)^2 + (y - 1.3)^2",
        plant={"map": draw(tmp_path, "world", *world)},
    )
    assert crossing(assert_met(data, world), 0) > 4


def test_a_blocked_way_moves_the_meeting_point(tmp_path):
    world = (8, 4, *partition(4, 4))
    data = team(
        tmp_path, ONE_DOOR, [(1, 2), (2, 3)], "(x - 6)^2 + (y - 2)^2", plant={"map": draw(tmp_path, "world", *world)}
    )
    assert 3.4 < assert_met(data, world).summary["meeting_point"][0] < 4


def test_a_door_that_only_the_small_robot_fits(tmp_path):
    floor = (8, 6, *partition(4, 6, (1, 1.4), (4.3, 5.3)))
    result = assert_met(
        team(tmp_path, floor, [(3, 1.2), WAFFLE | {"start": (2, 1.2)}], "(x - 6)^2 + (y - 1.2)^2"), floor
    )
    assert crossing(result, 0) < 2 and crossing(result, 1) > 4


def test_a_formation_in_a_room(tmp_path):
    offsets = [(0, 0), (-0.6, 0.6), (-0.6, -0.6), (-1.2, 0)]
    robots = [{"start": (1, 0.8 + 0.8 * i), "offset": offset} for i, offset in enumerate(offsets)]
    result = assert_met(team(tmp_path, ONE_DOOR, robots, "-x + 0.1(y - 2)^2"), ONE_DOOR)
    assert result.positions[-1] - result.positions[-1, 0] == pytest.approx(np.array(offsets), abs=0.02)
    assert result.positions[-1, 0, 0] > 7.7


def test_loss_noise_lag_and_a_restart_of_every_robot(tmp_path):
    events = [{"at": 3 + 2 * i, "start": f"r{i + 1}"} for i in range(3)]
    faults = {"network": {"loss": 0.3}, "plant": {"noise": 0.01, "lag": 0.1}, "events": events, "objective": "worst"}
    data = team(tmp_path, TWO_DOORS, [(0.5, 0.5), (7.5, 3), (0.5, 5.5)], **faults)
    best, result = check(build(data)).optima[0], assert_met(data, TWO_DOORS)
    assert best.costs.at(*result.summary["meeting_point"]) < 1.03 * best.cost  # measured from the first starts


def test_a_region_that_is_not_convex_and_a_robot_that_starts_outside_its_own(tmp_path):
    robots = [
        {"start": (0.5, 2), "constraints": "norm(x - 2, y - 2) >= 1"},
        {"start": (0.5, 3.3), "constraints": ["x >= 4.5", "travel <= 6"]},
    ]
    result = assert_met(team(tmp_path, ONE_DOOR, robots, "-x"), ONE_DOOR)
    assert np.linalg.norm(result.positions[:, 0] - (2, 2), axis=-1).min() >= 1
    assert result.summary["meeting_point"][0] == pytest.approx(6.25, abs=0.1)


def test_each_robot_may_have_its_own_map_or_none(tmp_path):
    robots = {
        "a": {"start": (1, 1), "map": draw(tmp_path, "a", *ONE_DOOR)},
        "b": {"start": (1, 3), "map": draw(tmp_path, "b", 3, 4)},
        "c": {"start": (-2, 2)},
    }
    result = simulate(build({"defaults": BURGER | {"cost": "(x - 6)^2 + (y - 2)^2"}, "robots": robots}))
    assert result.met and result.summary["meeting_point"][0] == pytest.approx(2.85, abs=0.06)


def test_the_search_follows_a_changed_cost_and_holds_still_otherwise(tmp_path):
    simulator = Simulator(build(team(tmp_path, ONE_DOOR, [(1, 1), (7, 3)])))
    simulator.run(4)
    first = simulator.last["r1"].plan  # any point of the way between two is as good as another
    for name in ("r1", "r2"):
        simulator.apply(Event(simulator.time, "start", (name,)))
        simulator.run(simulator.time + 4)
    assert [tick.plan for tick in simulator.last.values()] == [first, first]
    lazy = build(team(tmp_path, ONE_DOOR, [(1, 1), (7, 3)], "5travel")).robots["r1"]
    simulator.agents["r1"].set_problem(lazy.cost, [])
    simulator.run(simulator.time + 5)
    assert math.dist(simulator.last["r2"].plan, (1, 1, 0)) < 0.1


def test_each_group_with_a_quorum_searches_for_itself(tmp_path):
    starts = [(1, 1), (1, 3), (7, 1), (7, 3)]
    data = team(
        tmp_path, ONE_DOOR, starts, objective="worst", graph="path", quorum=2, events=[{"at": 1, "cut": ["r2", "r3"]}]
    )
    groups = assert_met(data, ONE_DOOR).summary["groups"]
    assert [group["meeting_point"] for group in groups] == [pytest.approx(p, abs=0.15) for p in ([1, 2], [7, 2])]


def test_robots_that_share_no_place_are_told_so(tmp_path):
    scenario = build(team(tmp_path, (8, 4, *partition(4, 4)), [(1, 1), (7, 3)]))
    (error,) = check(scenario).errors
    result = simulate(scenario, check=False)
    assert "r2 shares no reachable place with r1" in error and "share no place" in str(result)
    assert not result.met and np.ptp(result.positions, axis=0).max() == 0.0


def test_messages_fit_a_datagram_whatever_the_team_and_the_map(tmp_path):
    def longest(count, width):
        simulator, sizes = Simulator(build(team(tmp_path, (width, 4), [(0.5 + i / 2, 2) for i in range(count)]))), []
        simulator.run(4, lambda: sizes.extend(len(tick.message) for tick in simulator.last.values()))
        return 8 * max(sizes)

    large = longest(14, 40)
    assert longest(4, 4) == pytest.approx(large, abs=32) and large < 1400
