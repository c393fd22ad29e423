"""Robots among walkers, and in buildings that change. Gaps are worked out from the drawing and the walkers' rows."""

import math

import numpy as np
import pytest
from floors import draw, least_clearance, partition, people

from distopt_ros import build, simulate
from distopt_ros.analysis.result import Result
from distopt_ros.core.fault import Kind
from distopt_ros.sim.simulator import Simulator

ONE_DOOR = (7, 4, *partition(3.5, 4, (1.6, 2.4)))
NO_DOOR = (7, 4, *partition(3.5, 4))
TWO_DOORS = (7, 5, *partition(3.5, 5, (0.6, 1.4), (3.6, 4.4)))
UPPER_DOOR = (7, 5, *partition(3.5, 5, (3.6, 4.4)))
ROOM = (6, 4)


def team(tmp_path, floor, starts, cost, base="turtlebot4", **keys):
    defaults = {"base": base, "map": draw(tmp_path, "floor", *floor), "cost": cost}
    robots = {f"r{i + 1}": robot if isinstance(robot, dict) else {"start": robot} for i, robot in enumerate(starts)}
    return {"graph": "ring", "defaults": defaults, "robots": robots, **keys}


def run(data, seconds=None, seed=0):
    """The result, and each kind of fault that any robot had, with its last words."""
    simulator, said = Simulator(build(data), seed), {}
    simulator.run(seconds, lambda: said.update({t.fault.kind: t.reason for t in simulator.last.values() if t.fault}))
    return Result(simulator.outcome()), said


@pytest.mark.parametrize("on_a_map", [True, False])
@pytest.mark.parametrize("side", [1, -1])
def test_it_stops_for_somebody_who_is_about_to_cross_and_goes_on(tmp_path, on_a_map, side):
    data = team(tmp_path, (6, 8), [(1, 4)], "(x - 5)^2 + (y - 4)^2", plant={"laser": True})
    if not on_a_map:
        del data["defaults"]["map"]
    alone, _ = run(data)
    at = alone.times[np.argmax(alone.positions[:, 0, 0] > 3)]
    data["plant"] = {"people": people(tmp_path, ann=[(at - 3, 3, 4 - 3.6 * side), (at + 3, 3, 4 + 3.6 * side)])}
    result, said = run(data)
    walker = 3 + 1j * np.interp(result.times, [at - 3, at + 3], [4 - 3.6 * side, 4 + 3.6 * side], np.nan, np.nan)
    gap = np.nanmin(np.abs(result.positions[:, 0] @ [1, 1j] - walker)) - 0.2 - 0.175
    assert result.met and gap > 0 and Kind.SOMEBODY_PASSING in said
    assert result.summary["closest_to_person"] == {
        "metres": pytest.approx(gap, abs=0.01),
        "robot": "r1",
        "person": "ann",
    }
    assert result.times[-1] < alone.times[-1] + 3


@pytest.mark.parametrize("at", [6.0, 6.1])
def test_it_brakes_for_new_legs_before_it_can_tell_that_they_walk(tmp_path, at):
    data = team(tmp_path, ROOM, [(1, 2)], "(x - 5)^2 + (y - 2)^2", plant={"laser": True, "scan_rate": 5, "lag": 0.1})
    ahead = run(data, at)[0].positions[-1, 0, 0] + 1.1
    data["plant"]["people"] = people(tmp_path, di=[(at, ahead, 2), (at + 2, ahead - 2.6, 2)])
    result, _ = run(data, at + 2)
    x = result.positions[:, 0, 0]
    reached = np.argmax((result.times > at) & (ahead - 1.3 * (result.times - at) - x < 0.2 + 0.175))
    assert x[reached - 15] > x[reached - 16] + 0.01 and x[reached] == pytest.approx(x[reached - 1], abs=0.001)


@pytest.mark.parametrize("floor, y", [(ONE_DOOR, 2), (TWO_DOORS, 1)])
def test_it_waits_for_somebody_in_a_doorway(tmp_path, floor, y):
    rows = [(0, 3.55, y), (15, 3.55, y), (17, 5, y), (19, 6.5, y + 1.5)]
    data = team(
        tmp_path, floor, [(2, y), (6, y)], f"(x - 5)^2 + (y - {y})^2", plant={"people": people(tmp_path, bo=rows)}
    )
    result, said = run(data)
    assert result.met and result.summary["moves"] == [] and "somebody stands in the way at (3." in said[Kind.WAY_SHUT]
    assert np.abs(result.positions[:, 0, 1] - y).max() < 0.7 and result.positions[-1, :, 0].min() > 4


def test_it_goes_round_somebody_who_stands_in_a_room(tmp_path):
    plant = {"people": people(tmp_path, cy=[(0, 3, 2), (99, 3, 2)])}
    result, _ = run(team(tmp_path, ROOM, [(1, 2)], "(x - 5)^2 + (y - 2)^2", plant=plant))
    assert result.met and result.times[-1] < 25 and result.summary["moves"] == []
    assert np.linalg.norm(result.positions[:, 0] - (3, 2), axis=-1).min() > 0.2 + 0.175


def test_the_point_moves_for_a_door_that_stays_shut_and_back_when_it_opens(tmp_path):
    shut, opened = draw(tmp_path, "shut", *NO_DOOR), draw(tmp_path, "open", *ONE_DOOR)
    events = [{"at": 1, "world": shut}, {"at": 40, "world": opened}]
    result, _ = run(team(tmp_path, ONE_DOOR, [(2.2, 2)], "(x - 5)^2 + (y - 2)^2", events=events))
    there, back = result.summary["moves"]
    assert (
        25 < there["at"] < 32 and there["to"][0] < 3.5 and there["robot"] == "r1" and "has stood at" in there["reason"]
    )
    assert 40 < back["at"] < 45 and back["to"] == pytest.approx([5, 2], abs=0.05) and "open again" in back["reason"]
    assert result.met and result.positions[-1, 0] == pytest.approx([5, 2], abs=0.06)


def test_a_door_that_is_shut_for_a_moment_moves_nothing(tmp_path):
    events = [
        {"at": 1, "world": draw(tmp_path, "shut", *UPPER_DOOR)},
        {"at": 15, "world": draw(tmp_path, "o", *TWO_DOORS)},
    ]
    result, _ = run(team(tmp_path, TWO_DOORS, [(2, 1), (6.5, 1)], "travel^2", events=events))
    assert result.met and result.summary["moves"] == [] and result.positions[..., 1].max() < 2
    assert result.positions[result.times < 15, 0, 0].max() < 3.5 - 0.175


def test_robots_that_a_door_has_parted_meet_once_it_opens(tmp_path):
    events = [{"at": 1, "world": draw(tmp_path, "shut", *NO_DOOR)}, {"at": 50, "world": draw(tmp_path, "o", *ONE_DOOR)}]
    result, said = run(team(tmp_path, ONE_DOOR, [(2.2, 2), (6.5, 2)], "travel^2", events=events))
    assert "share no place" in said[Kind.NO_AGREEMENT] and result.met and result.summary["cost_above_best"] < 0.02


def test_it_goes_back_to_look_at_a_door_that_it_cannot_see(tmp_path):
    events = [{"at": 1, "world": draw(tmp_path, "shut", *NO_DOOR)}, {"at": 45, "world": draw(tmp_path, "o", *ONE_DOOR)}]
    data = team(tmp_path, ONE_DOOR, [(2.5, 2)], "(x - 4.5)^2 + (y - 0.3)^2", events=events)
    result, _ = run(data, 130)
    assert result.positions[np.searchsorted(result.times, 45), 0] == pytest.approx([3.25, 0.3], abs=0.15)
    assert result.positions[-1, 0] == pytest.approx([4.5, 0.3], abs=0.06)


@pytest.mark.parametrize("nearby", [True, False])
def test_a_live_teammate_in_a_doorway_is_no_wall(tmp_path, nearby):
    waits = {"start": (3.55, 1), "cost": 0}
    events = [{"at": 0, "fault": "r2", "scan_silent": True}, {"at": 40, "fault": "r2", "scan_silent": False}]
    data = team(tmp_path, TWO_DOORS, [(2, 1), waits], "(x - 5)^2 + (y - 1)^2", plant={"nearby": nearby, "laser": True})
    result, _ = run(data | {"events": events})
    assert result.met and result.summary["moves"] == []
    assert result.summary["meeting_point"] == pytest.approx([5, 1], abs=0.05)


def test_a_dead_one_is_gone_round_by_laser_alone(tmp_path):
    robots, keys = [(2, 1), {"start": (3.55, 1), "cost": 0}], {"quorum": 1, "events": [{"at": 0, "stop": "r2"}]}
    result, _ = run(team(tmp_path, TWO_DOORS, robots, "(x - 5)^2 + (y - 1)^2", plant={"nearby": False}, **keys))
    assert result.positions[-1, 0] == pytest.approx([5, 1], abs=0.06) and result.positions[:, 0, 1].max() > 3.6
    assert np.linalg.norm(result.positions[:, 0] - (3.55, 1), axis=-1).min() > 0.35


@pytest.mark.parametrize("shift", [0.1, -0.15])
def test_a_door_frame_that_is_not_where_the_map_has_it(tmp_path, shift):
    world = (7, 4, *partition(3.5, 4, (1.6 + shift, 2.4 + shift)))
    y = 2 - math.copysign(1.5, shift)
    data = team(
        tmp_path, ONE_DOOR, [(2.5, y)], f"(x - 4.5)^2 + (y - {y})^2", plant={"map": draw(tmp_path, "w", *world)}
    )
    result, _ = run(data)
    assert result.met and least_clearance(result.positions, *world) > 0.175 + 0.01


def test_a_radiator_before_a_mapped_wall(tmp_path):
    world = (*ROOM, (2, 0, 4, 0.15))
    data = team(tmp_path, ROOM, [(1, 0.25)], "(x - 5)^2 + (y - 0.25)^2", plant={"map": draw(tmp_path, "w", *world)})
    result, _ = run(data)
    assert result.met and least_clearance(result.positions, *world) > 0.175 + 0.01


def test_stray_hits_stop_nobody(tmp_path):
    data = team(tmp_path, ONE_DOOR, [(1, 1)], "(x - 6)^2 + (y - 1)^2", plant={"laser": True})
    clean, _ = run(data)
    result, said = run(data | {"plant": {"laser": True, "stray_hits": 3}})
    assert result.met and result.times[-1] < 1.15 * clean.times[-1] and Kind.WAY_SHUT not in said


@pytest.mark.parametrize("radius", [0.01, 0.03])
def test_legs_of_chairs_that_come_and_go_are_no_walkers(tmp_path, radius):
    legs = [
        (1.5 + 0.35 * i, 2 + side * (0.6 + 0.35 * j), radius) for i in range(9) for j in range(3) for side in (1, -1)
    ]
    plant = {"obstacles": legs, "lost_beams": 0.3, "range_noise": 0.01}
    result, said = run(team(tmp_path, ROOM, [(1, 2)], "(x - 5)^2 + (y - 2)^2", plant=plant))
    assert result.met and Kind.SOMEBODY_PASSING not in said


@pytest.mark.parametrize("glass", [(3, 2, 0.5), (3, 2.3, 0.5), (3, 1.9, 0.3)])
def test_glass_is_remembered(tmp_path, glass):
    result, _ = run(team(tmp_path, ROOM, [(1, 2)], "(x - 5)^2 + (y - 2)^2", plant={"glass": [glass]}))
    assert result.met and np.linalg.norm(result.positions[:, 0] - glass[:2], axis=-1).min() > glass[2] + 0.175


def test_wheels_that_spin(tmp_path):
    events = [{"at": 4, "fault": "r1", "wheels_spin": True}]
    result, said = run(
        team(tmp_path, ROOM, [(1, 2)], "(x - 5)^2 + (y - 2)^2", plant={"laser": True}, events=events), 30
    )
    assert not result.met and Kind.WHEELS_SPIN in said and said[Kind.WHEELS_SPIN] in str(result)


FURNISHED = (*ROOM, (0, 3.2, 1.5, 4), (4.5, 0, 6, 0.6), (2.8, 3, 3.2, 4))


@pytest.mark.parametrize("wrong_by", [(1.5, 0), (-1, 1), (0, -0.8)])
def test_a_localiser_that_is_wrong_and_then_corrected(tmp_path, wrong_by):
    robot = {"start": (2.5, 1.5), "pose_origin": "world"}
    events = [{"at": 0, "fault": "r1", "leap": list(wrong_by)}]
    data = team(tmp_path, FURNISHED, [robot], "(x - 4.5)^2 + (y - 2)^2", plant={"laser": True}, events=events)
    result, said = run(data, 20)
    assert f"would fit {math.hypot(*wrong_by):.1f} m from there" in said[Kind.POSE_MISFITS_MAP] and not result.met
    assert np.linalg.norm(result.positions[-1, 0] - (2.5, 1.5)) < 0.6


def test_moved_furniture_and_a_crowd_put_nothing_in_doubt(tmp_path):
    world = (*ROOM, (0, 0, 1.5, 0.8), (4.5, 3.4, 6, 4), (2.8, 0, 3.2, 1), (5.4, 0, 6, 1.5))
    crowd = {
        f"p{k}": [(t, 3 + 2.2 * math.cos(k + t / 3), 2.1 + 0.9 * math.sin(k + t / 3)) for t in range(25)]
        for k in range(10)
    }
    plant = {"map": draw(tmp_path, "w", *world), "people": people(tmp_path, **crowd)}
    result, said = run(team(tmp_path, FURNISHED, [(1.5, 2)], "(x - 4.5)^2 + (y - 2)^2", plant=plant))
    assert said.keys() <= {Kind.SOMEBODY_PASSING, Kind.BLOCKED, Kind.WAY_SHUT}
    assert result.positions[-1, 0] == pytest.approx([4.5, 2], abs=0.06)


@pytest.mark.parametrize("point", [3.05, 3.4])
@pytest.mark.long(but_every=2)
def test_robots_do_not_meet_on_the_two_sides_of_a_shut_door(tmp_path, point):
    mapped, shut = (draw(tmp_path, f"m{k}", 6, 4, *partition(3, 4, *[(0.5, 1.4), (2.8, 3.7)][k:])) for k in (0, 1))
    robots = {"a": {"start": [1, 1]}, "b": {"start": [4.5, 1]}}
    defaults = {"base": "turtlebot4", "map": mapped, "cost": f"norm(x - {point}, y - 0.95)"}
    result = simulate(build({"defaults": defaults, "robots": robots, "plant": {"map": shut}}))
    assert result.met and len(set(result.positions[-1, :, 0] > 3.05)) == 1
