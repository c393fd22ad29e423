"""Where the robots of a crowd come to stand, judged by their true positions."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
import pytest
from floors import draw, partition
from support import simulated, states

from benchmarks import bases, people, places
from benchmarks.teams import grid
from distopt_ros import build, load, simulate
from distopt_ros.motion import allocators
from distopt_ros.sim.simulator import Simulator
from distopt_ros.team.gossip import Reservations

TB4 = {"base": "turtlebot4"}
NAV2 = TB4 | {"navigator": "nav2"}


def team(starts, cost="x^2 + y^2", **keys):
    robots = {f"r{i + 1}": start if isinstance(start, dict) else {"start": start} for i, start in enumerate(starts)}
    return {"graph": "ring", "defaults": TB4 | {"cost": cost, **keys}, "robots": robots}


def met(data, seed=0):
    result = simulate(build(data), seed=seed)
    assert result.met, result
    assert all(robot["state"] in ("arrived", "stopped") for robot in result.summary["robots"].values()), result
    return result


def extra_way(result):
    straight = np.linalg.norm(result.positions[-1] - result.positions[0], axis=1)
    return max(robot["driven"] - line for robot, line in zip(result.summary["robots"].values(), straight))


@pytest.mark.parametrize("spread", [1.5, math.tau])
@pytest.mark.long(but_every=2)
def test_nobody_circles_the_crowd(spread):
    rng = random.Random(1)
    starts = [[(3 + i % 3) * f(spread * i / 9) for f in (math.cos, math.sin)] for i in range(9)]
    bases = ["turtlebot4", "turtlebot3_burger", "turtlebot3_waffle"]
    assert extra_way(met(team([{"start": start, "base": rng.choice(bases)} for start in starts]))) < 0.5


@pytest.mark.parametrize("keys", [{}, NAV2])
def test_in_a_corridor_each_side_keeps_its_side_and_its_order(tmp_path, keys):
    xs = [0.6, 2.2, 4.4, 8.5, 11]
    result = met(
        team([[x, 0.45] for x in xs], "norm(x - 6, y - 0.45)", map=draw(tmp_path, "corridor", 12, 0.9), **keys)
    )
    assert (np.diff(result.positions[:, :, 0], axis=1) > 0.35).all() and extra_way(result) < 0.3


def test_a_fast_robot_behind_a_slow_one_takes_the_outer_place(tmp_path):
    robots = [{"start": [2.5, 0.35], "max_speed": 0.12}, [1, 0.35]]
    result = met(team(robots, "(x - 6)^2", map=draw(tmp_path, "corridor", 7, 0.7)))
    assert abs(result.positions[-1, 0, 0] - 6) < 0.3 < abs(result.positions[-1, 1, 0] - 6)


@pytest.mark.parametrize("keys", [{}, NAV2])
def test_the_first_goes_furthest_into_a_region_that_begins_in_a_corridor(tmp_path, keys):
    floor = {"map": draw(tmp_path, "corridor", 10, 0.9), "constraints": ["x >= 5"]}
    result = met(team([[3.5, 0.45], [2.2, 0.45], [0.8, 0.45]], "travel", **floor, **keys))
    assert (np.diff(result.positions[-1, :, 0]) < 0).all() and result.positions[-1, :, 0].min() >= 5


def test_a_place_is_within_the_robots_range(tmp_path):
    robots = [{"start": [1, 1], "constraints": ["travel <= 3"]}, [4.5, 1.2], [4.5, 2], [5.5, 1]]
    result = met(team(robots, "travel", map=draw(tmp_path, "hall", 7, 3)))
    assert result.summary["robots"]["r1"]["driven"] <= 3 and not result.summary["warnings"]


def test_a_dead_robot_on_the_point_is_part_of_the_crowd():
    result = met(team([[2, 0], [2.5, 1], [-3, 0], [0, 0]]) | {"quorum": 3, "events": [{"at": 0, "stop": "r4"}]})
    assert extra_way(result) < 0.3


def test_a_place_with_a_post_on_it_is_given_up():
    result = met(team([[-2, 0], [3, 0]]) | {"plant": {"obstacles": [[0.5, 0, 0.15]]}})
    assert extra_way(result) < 1.0


def test_the_others_close_up_when_the_first_dies_on_its_way():
    result = met(team([[2, 0], [-3, 0], [-4, 1]]) | {"quorum": 2, "events": [{"at": 2, "stop": "r1"}]})
    assert np.linalg.norm(result.positions[-1, 1]) < 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.long(but_every=3)
def test_robots_that_hear_no_bookings_gather_by_what_they_see(monkeypatch, seed):
    """As where releases that pass no bookings on stand between them."""
    monkeypatch.setattr(Reservations, "_hear", lambda *_: None)
    rng = random.Random(seed)
    met(team([[rng.uniform(2, 3) * f(k) for f in (math.cos, math.sin)] for k in range(5)]), seed)


@pytest.mark.parametrize(
    "starts, cost, constraints",
    [
        ([[2], [3], [-2]], "x^2", []),
        ([[2, 0, 1], [0, 2, -1], [0, 0, 3]], "x^2 + y^2 + z^2", []),
        ([[0, 0, 1], [0, 0, 2], [0, 0, 3]], "x^2 + y^2 + z^2", ["x == 0", "y == 0"]),
    ],
)
def test_bodies_gather_on_a_line_and_in_space(starts, cost, constraints):
    data = team(starts)
    met(data | {"defaults": {"radius": 0.15, "cost": cost, "constraints": constraints}})


def test_a_crowd_keeps_its_places_behind_a_moving_point():
    simulator = simulated(team([[2, 0], [0, 2], [-2, 0], [0, -2]], "(x - 0.05*t)^2 + y^2"), 40)
    around = simulator.recording.positions[-200:] - simulator.recording.plans[-200:]
    assert states(simulator) == {"arrived"} and np.ptp(around, axis=0).max() < 0.05


def test_robots_that_nav2_drives_take_a_door_in_turn(tmp_path):
    floor = draw(tmp_path, "rooms", 9, 4, *partition(4, 4, (1.55, 2.45)))
    result = met(team([[2, 1], [2, 3], [1, 2]], "(x - 7.5)^2 + (y - 2)^2", map=floor, **NAV2))
    in_the_door = np.linalg.norm(result.positions - (4.05, 2), axis=-1) < 0.45
    assert in_the_door.sum(axis=1).max() == 1 and result.summary["closest_to_each_other"]["metres"] > 0.3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long(but_every=3)
def test_no_route_leads_by_the_place_of_one_that_is_there_first(seed):
    verdict = places.run(seed)
    assert verdict.met and verdict.least_gap > places.BY


def test_places_depend_neither_on_the_network_nor_on_the_digits_of_the_resolution(tmp_path):
    def booked(resolution, seed, **keys):
        floor = Path(draw(tmp_path, f"rooms{seed}", 9, 4, *partition(4, 4, (1.55, 2.45))))
        floor.write_text(floor.read_text().replace("0.05\n", f"{resolution}\n"))
        data = team([[1, 1], [1.5, 3], [8, 1], [7, 3.2]], "travel^2", map=str(floor), **NAV2)
        simulator = Simulator(build(data | keys), seed)
        simulator.run(20, lambda: all(tick.meeting.place for tick in simulator.last.values()))
        return np.array([tick.meeting.place for tick in simulator.last.values()])

    assert booked(0.05, 0) == pytest.approx(booked(float(np.float32(0.05)), 1, network={"delay": 0.05, "loss": 0.1}))


def test_the_robots_of_nav2_fleet_stay_well_apart():
    simulator = Simulator(load("nav2_fleet"))
    simulator.run()
    pairs = itertools.combinations(simulator.recording.positions.swapaxes(0, 1), 2)
    assert states(simulator) == {"arrived"} and min(np.linalg.norm(a - b, axis=1).min() for a, b in pairs) > 0.7


def test_a_robot_that_is_held_up_does_not_stay_beside_those_who_choose_after_it():
    """At rest it would not count them, find itself apart from the crowd, and set off again."""
    assert bases.meeting("TurtleBot 2", 6).met


@pytest.mark.long
def test_a_team_too_large_to_book_comes_to_rest():
    result = simulate(build(grid(81, radius=0.1)), duration=25)
    assert result.met and np.ptp(result.positions[-60:], axis=0).max() == 0.0
    assert np.linalg.norm(result.positions[-1] - result.summary["meeting_point"], axis=1).max() < 3 * 0.1 * 9


def test_without_bookings_the_last_to_come_do_not_scatter_those_at_rest(monkeypatch):
    monkeypatch.setattr(allocators, "MOST_RESERVATIONS", 2)
    result = met(grid(16, radius=0.1) | {"plant": {"laser": True}})
    still = np.linalg.norm(result.positions - result.positions[-1], axis=-1) < 0.01
    most_stand_from = np.flatnonzero((~still).sum(axis=1) > 4)[-1]
    assert result.times[most_stand_from] < 15


@pytest.mark.long
@pytest.mark.parametrize("body", [{"radius": 0.1}, {"base": "turtlebot3_burger"}])
def test_without_bookings_the_last_to_come_do_not_circle_the_others(monkeypatch, body):
    monkeypatch.setattr(allocators, "MOST_RESERVATIONS", 2)
    assert simulate(build(grid(25, **body) | {"plant": {"laser": True}}), duration=25).met


@pytest.mark.parametrize("on_a_map", [False, True])
def test_without_bookings_a_queue_forms_in_a_corridor(tmp_path, monkeypatch, on_a_map):
    monkeypatch.setattr(allocators, "MOST_RESERVATIONS", 2)
    narrow = {"map": draw(tmp_path, "floor", 8, 0.7)} if on_a_map else {"constraints": ["0.3 <= y <= 0.4"]}
    result = met(team([[3 + 0.9 * i, 0.35] for i in range(5)], "(x - 1)^2 + (y - 0.35)^2", **narrow))
    ends = result.positions[-1, :, 0]
    assert abs(ends[0] - 1) < 0.1 and np.diff(ends).min() > 0.35 and np.diff(ends).max() < 0.7


@pytest.mark.long
def test_robots_on_both_sides_of_a_door_that_has_shut_at_the_meeting_point_go_round_and_meet():
    verdict = people.run(117)
    assert verdict.gathered and verdict.said_met and verdict.moves
