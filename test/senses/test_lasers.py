"""Lasers as they are, in the simulator. Every gap is a true one."""

import math

import numpy as np
import pytest
from support import fault_kinds, has_fault, homes, least_distance, rehearsal, simulated, states, swap

from distopt_ros.core.fault import Kind
from distopt_ros.senses.scan import Scan

POST = (0.7, 0.45, 0.15)
RADII = {"turtlebot3_burger": 0.1, "turtlebot3_waffle": 0.22, "turtlebot4": 0.175}


def past_a_post(*events, plant=(), radius=0.1, seconds=35, **keys):
    """Returns the run, and the least gap to the post."""
    simulator = rehearsal(*events, plant={"obstacles": [POST], **dict(plant)}, seconds=seconds, **keys)
    gap = np.linalg.norm(simulator.recording.positions[:, 0, :2] - POST[:2], axis=-1).min() - POST[2] - radius
    return simulator, gap


@pytest.mark.parametrize(
    "plant, keys",
    [
        ({}, {}),
        ({"sweep": True, "noise": 0.01, "lag": 0.1}, {"heading": 3}),
        ({"scan_delay": 0.25}, {}),
        ({}, {"scan_upside_down": True}),
        ({"deck_posts": True}, {"base": "turtlebot3_waffle", "radius": 0.22}),
        ({"field_of_view": "pi"}, {"drive": "holonomic", "heading": 2.5}),
        ({"field_of_view": 1.0}, {"drive": "holonomic", "heading": -2}),
        ({"field_of_view": 1.0}, {}),
    ],
)
def test_it_goes_round(plant, keys):
    simulator, gap = past_a_post(plant=plant, seconds=None, **keys)
    assert states(simulator) == {"arrived"} and fault_kinds(simulator) == {None} and simulator.time <= 35
    assert gap > 0.03 and math.dist(simulator.bodies["r1"].position, (2, 0.5, 0)) < 0.05


@pytest.mark.parametrize(
    "keys, kind, detail",
    [
        ({"blind": True}, Kind.LASER_BLIND, "no valid range"),
        ({"scan_silent": True}, Kind.SENSING_STALE, ""),
        ({"scan_delay": 2}, Kind.SENSING_STALE, "come late"),
        ({"scan_frozen": True}, Kind.LASER_FROZEN, ""),
        ({"upside_down": True}, Kind.LASER_MOUNT, "scan_upside_down: true"),
        ({"laser_turned": "pi"}, Kind.LASER_MOUNT, "correct 'scan_pose'"),
    ],
)
@pytest.mark.parametrize("at", [0, 1])
def test_it_stops_and_says_why(keys, kind, detail, at):
    simulator, gap = past_a_post({"at": at, "fault": "r1", **keys})
    has_never_scanned = at == 0 and "scan_silent" in keys
    assert gap > 0.03 and has_fault(simulator, Kind.NO_SENSING if has_never_scanned else kind, detail)


def test_a_differential_drive_whose_laser_looks_back_stays_put():
    simulator, gap = past_a_post(plant={"field_of_view": "pi"}, scan_pose=[0, 0, "pi"])
    assert has_fault(simulator, Kind.LASER_MOUNT, "does not look ahead")
    assert gap == pytest.approx(math.dist((-0.5, 0.3), POST[:2]) - 0.25)


def test_what_the_laser_sees_is_not_called_other_bodies():
    simulator = rehearsal(plant={"obstacles": [[2, 0.5, 0.2]]}, seconds=0.1)
    simulator.run(120, lambda: simulator.last["r1"].fault)
    assert has_fault(simulator, Kind.NO_HEADWAY, "the laser sees") and "other bodies" not in simulator.last["r1"].reason


@pytest.mark.parametrize("bases", [*([base] * 3 for base in RADII), list(RADII)], ids=lambda bases: bases[-1])
def test_turtlebots_that_see_only_turrets_do_not_touch(bases):
    data = homes((-1.2, -1), (1.2, -1), (0, 1.3), plant={"nearby": False, "sweep": True})
    for robot, base in zip(data["robots"].values(), bases):
        robot["base"] = base
    simulator, radii = simulated(data), [RADII[base] for base in bases]
    for a, b in [(0, 1), (0, 2), (1, 2)]:
        assert least_distance(simulator.recording.positions[:, [a, b]]) > radii[a] + radii[b] + 0.02
    assert states(simulator) == {"arrived"}


def test_a_swap_by_laser_alone():
    simulator = simulated(swap(4, plant={"nearby": False, "sweep": True}))
    assert states(simulator) == {"arrived"} and least_distance(simulator.recording.positions) > 0.22


def test_what_each_special_range_means():
    ranges = np.array([1.0, np.inf, 9.0, -np.inf, np.nan, 0.0, 0.05])
    expected = [1.0, np.inf, np.inf, 0.12, np.nan, np.nan, np.nan]
    assert np.array_equal(Scan(ranges, 0.0, 0.1, 0.12, 3.5, 0.0).returns(), expected, equal_nan=True)


REAL = {"uneven_scans": True, "lost_beams": 0.2, "stray_hits": 0.1, "empty_scans": 0.03, "near_sector": 0.16}
ROOM = [[2.2 * math.cos(k) + 0.7, 1.9 * math.sin(k) + 0.4, 0.2] for k in range(0, 44, 2)]


@pytest.mark.parametrize("heading", [0, 3])
def test_real_scans_raise_no_alarm(heading):
    simulator, faults = rehearsal(plant=REAL | {"obstacles": [POST, *ROOM]}, heading=heading, seconds=1), set()
    simulator.run(35, lambda: faults.add(simulator.last["r1"].fault))
    gap = np.linalg.norm(simulator.recording.positions[:, 0, :2] - POST[:2], axis=-1).min() - POST[2] - 0.1
    assert states(simulator) == {"arrived"} and faults == {None} and gap > 0.02


@pytest.mark.parametrize(
    "keys, kind, detail",
    [
        ({"upside_down": True}, Kind.LASER_MOUNT, "scan_upside_down: true"),
        ({"laser_turned": "pi"}, Kind.LASER_MOUNT, "'scan_pose'"),
        ({"scan_frozen": True}, Kind.LASER_FROZEN, ""),
    ],
)
def test_a_fault_shows_in_real_scans(keys, kind, detail):
    simulator, gap = past_a_post({"at": 0, "fault": "r1", **keys}, plant=REAL | {"obstacles": [POST, *ROOM]}, heading=1)
    assert has_fault(simulator, kind, detail) and gap > 0.03


@pytest.mark.parametrize("bearing", [0.0, 0.6, -1.0])
def test_what_is_too_near_to_measure_is_not_driven_into_and_does_not_hold_the_robot(bearing):
    thing = -0.5 + 0.315 * math.cos(bearing), 0.3 + 0.315 * math.sin(bearing), 0.2
    simulator = rehearsal(plant={"near_sector": 0.16, "obstacles": [thing, *ROOM]}, seconds=None)
    gaps = np.linalg.norm(simulator.recording.positions[:, 0, :2] - thing[:2], axis=-1) - 0.3
    assert states(simulator) == {"arrived"} and gaps.min() > 0.01 and simulator.time <= 40
