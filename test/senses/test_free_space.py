"""A robot drives only where its laser has looked, however the driver packs or spoils the scans. Gaps are true ones."""

import math

import numpy as np
import pytest
from floors import draw
from support import fault_kinds, has_fault, homes, rehearsal, simulated, states

from distopt_ros.core.body import Body, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.senses.history import PoseHistory
from distopt_ros.senses.laser import Laser
from distopt_ros.senses.origin import SensorConfig
from distopt_ros.senses.scan import Mount, Scan

POST, GOAL = (3.0, 2.05, 0.15), (4.0, 2.0)
HOLONOMIC = {"drive": "holonomic", "heading": "pi"}
REAR, FRONT = [2.1, 4.2], [-0.7, 0.7]


@pytest.fixture
def past_a_post(tmp_path):
    def run(*events, plant=(), room=(6, 4), **keys):
        """Returns the run, the least gap to the post, and the kinds of fault after the first second."""
        plant = {"obstacles": [POST], "map": draw(tmp_path, "room", *room), **dict(plant)}
        keys = {"start": [2, 2], "cost": "(x - 4)^2 + (y - 2)^2", **keys}
        simulator, kinds = rehearsal(*events, plant=plant, seconds=1, **keys), set()
        simulator.run(30, lambda: kinds.update(fault_kinds(simulator)) or states(simulator) == {"arrived"})
        gaps = np.linalg.norm(simulator.recording.positions[:, 0, :2] - POST[:2], axis=-1) - POST[2] - 0.1
        return simulator, gaps.min(), kinds - {None}

    return run


@pytest.mark.parametrize(
    "plant, keys",
    [
        ({"masked": REAR}, HOLONOMIC),
        ({"masked": REAR, "no_return": 0, "lost_beams": 0.2}, HOLONOMIC),
        ({"masked": REAR}, {"heading": "pi"}),
        ({"echoes": True}, {"heading": 2}),
        ({"scan_parts": 9, "field_of_view": 4.7, "sweep": True, "scan_rate": 10}, {"heading": 2}),
        ({"scan_parts": 2}, HOLONOMIC),
        ({"no_return": 3.5, "range_noise": 0.02}, {}),
        ({"floor_at": 2.5, "range_noise": 0.005}, {}),
        ({"floor_at": -1.5}, {"heading": 1}),
    ],
    ids=str,
)
def test_it_goes_round_and_arrives_without_an_alarm(past_a_post, plant, keys):
    simulator, gap, kinds = past_a_post(plant=plant, **keys)
    assert gap > 0.03 and not kinds and math.dist(simulator.bodies["r1"].position[:2], GOAL) < 0.03


def test_a_sector_that_goes_blank_on_the_way_is_no_longer_driven_into(past_a_post):
    events = {"at": 0, "halt": True}, {"at": 1, "fault": "r1", "masked": REAR}, {"at": 5, "halt": False}
    simulator, gap, _ = past_a_post(*events, **HOLONOMIC)
    assert gap > 0.03 and states(simulator) == {"arrived"} and math.cos(simulator.bodies["r1"].heading) > 0


def test_a_differential_drive_that_is_blind_ahead_looks_round_and_then_says_so(past_a_post):
    simulator, _, _ = past_a_post(plant={"masked": FRONT})
    assert has_fault(simulator, Kind.LASER_BLIND, "ahead") and not simulator.bodies["r1"].driven


@pytest.mark.parametrize("keys", [{}, {"drive": "holonomic"}], ids=str)
def test_a_laser_that_says_zero_for_nothing_turns_to_prove_the_way_and_goes_on(keys):
    simulator = rehearsal(plant={"no_return": 0, "obstacles": [[-1.2, 0.3, 0.1]]}, start=[0, 0.3], **keys)
    assert states(simulator) == {"arrived"} and np.abs(simulator.recording.headings).max() > 2


@pytest.mark.parametrize("plant", [{}, {"no_return": 3.5, "range_noise": 0.01}, {"no_return": 3}], ids=str)
def test_an_open_hall_is_driven(plant):
    simulator = rehearsal(plant={"laser": True, **plant}, seconds=15)
    assert states(simulator) == {"arrived"} and math.dist(simulator.bodies["r1"].position, (2, 0.5, 0)) < 0.03


@pytest.mark.parametrize("plant", [{"one_range": 0.12}, {"one_range": 0.125, "range_noise": 0.005}, {"one_range": 1}])
def test_one_short_range_all_round_is_a_failed_laser(past_a_post, plant):
    simulator, _, kinds = past_a_post(plant=plant, base="turtlebot4")
    assert kinds == {Kind.LASER_BLIND} and not simulator.bodies["r1"].driven


def test_two_robots_lasers_on_one_topic_are_named(tmp_path):
    plant = {"shared_scan": True, "map": draw(tmp_path, "room", 6, 4)}
    simulator = simulated(homes((1, 1), (4, 3), plant=plant, defaults={"base": "turtlebot4"}), 5)
    assert all(has_fault(simulator, Kind.LASER_MOUNT, "two lasers", name) for name in ("r1", "r2"))
    assert max(body.driven for body in simulator.bodies.values()) < 0.1


def test_two_lasers_that_tf_places_make_one_view():
    laser, poses = Laser(SensorConfig(), Body(radius=0.3)), PoseHistory(1.0)
    poses.add(Pose((0.0, 0.0, 0.0), 0.0, 0.0))
    ranges = np.where(np.abs(np.arange(221) - 110) < 5, 1.0, np.inf)
    half = Scan(ranges, math.radians(-110), math.radians(1), 0.1, 8.0, 0.0)
    front, rear = (
        half._replace(mount=Mount(x + 0j, yaw, False), frame=str(x)) for x, yaw in ((0.2, 0), (-0.2, math.pi))
    )
    laser.update([front, rear], poses, 0j)
    assert laser.sight.view is None and laser.fault(0.0) is None
    assert sorted({round(point.real, 1) for point in laser.sight.segments.points}) == [-1.2, 1.2]
