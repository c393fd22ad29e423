"""Poses and bases that lie, injected by the simulator and judged by the true positions."""

import math

import numpy as np
import pytest
from support import has_fault, rehearsal, states

from benchmarks.senses import FAULTS, HEALTHY, fault_run, healthy_run
from distopt_ros.core.body import Body, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.senses.estimator import StateEstimator
from distopt_ros.senses.origin import SensorConfig

GOAL = (2.0, 0.5, 0.0)
WORDS = {
    "frozen": "frozen tracker",
    "leap": "leapt by",
    "reset": "leapt to zero",
    "tilted": "y up",
    "mirrored": "mirrored",
    "reversed": "x axis is not forwards",
    "turned": "off the commanded direction",
    "motors off": "motors that are off",
}


def fault(at, **keys):
    return {"at": at, "fault": "r1", **keys}


def miss(simulator):
    return math.dist(simulator.bodies["r1"].position, GOAL)


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("condition, seed", [("clean", 3), ("clean", 4), ("1 cm, 100 ms", 5)])
def test_a_fault_at_a_random_moment_stops_the_robot_and_is_named(kind, condition, seed):
    run = fault_run(kind, condition, seed)
    assert run.first_stop < 0.3 and (kind == "leap" or run.furthest < 0.3)
    assert not run.false_arrival and WORDS[kind] in run.reason


@pytest.mark.parametrize("kind", HEALTHY)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long(but_every=3)
def test_no_false_alarm(kind, seed):
    assert healthy_run(kind, seed) == ""


@pytest.mark.parametrize("seed", [27, 108, 187])
def test_a_carried_robot_drives_back_whatever_it_has_learnt_on_the_way(seed):
    assert healthy_run("carried", seed) == ""


@pytest.mark.parametrize(
    "plant", [{"slip": 0.55}, {"lag": 0.35}, {"command_step": 0.01}, {"min_turn_rate": 0.3}, {"min_speed": 0.02}]
)
def test_a_base_that_is_only_poor_still_arrives(plant):
    simulator = rehearsal(plant=plant, seconds=40)
    assert states(simulator) == {"arrived"} and miss(simulator) < 0.03


@pytest.mark.parametrize("key", ["frozen", "motors_off"])
def test_it_goes_on_by_itself_once_the_pose_follows_again(key):
    simulator = rehearsal(fault(3, **{key: True}), fault(12, **{key: False}), seconds=35)
    positions = simulator.recording.positions
    assert (positions[5 * 20 : 12 * 20] == positions[5 * 20]).all()
    assert states(simulator) == {"arrived"} and miss(simulator) < 0.01


def test_a_pose_that_moves_the_wrong_way_holds_until_stop_has_gone_true_and_false():
    events = [fault(3, turned="pi"), fault(8, turned=0), {"at": 20, "halt": True}, {"at": 21, "halt": False}]
    simulator = rehearsal(*events, seconds=19)
    assert has_fault(simulator, Kind.WRONG_WAY, "/stop")
    assert np.ptp(simulator.recording.positions[-200:], axis=0).max() == 0.0
    simulator.run(40)
    assert states(simulator) == {"arrived"} and miss(simulator) < 0.01


def test_a_reset_outlasts_stop():
    events = [fault(4, reset=True), {"at": 6, "halt": True}, {"at": 7, "halt": False}]
    simulator = rehearsal(*events, plant={"odometry": [0, 0, 0]}, pose_origin="start")
    assert has_fault(simulator, Kind.POSE_RESET) and simulator.bodies["r1"].driven < 1.0


def test_a_reset_at_rest_is_no_reason_to_drive_again():
    simulator = rehearsal(fault(20, reset=True), plant={"odometry": [0, 0, 0]}, pose_origin="start", seconds=30)
    assert has_fault(simulator, Kind.POSE_RESET) and miss(simulator) < 0.01


def test_wheel_odometry_that_leaps_is_not_followed():
    simulator = rehearsal(fault(4, leap=[0, 1]), plant={"odometry": [0, 0, 0]}, pose_origin="start")
    assert has_fault(simulator, Kind.POSE_LEAPT, "wheel odometry") and simulator.bodies["r1"].driven < 1.0


def test_a_pose_that_keeps_leaping_is_given_up():
    simulator = rehearsal(*(fault(3 + 2 * i, leap=[0, 1 - i % 2]) for i in range(4)))
    assert has_fault(simulator, Kind.POSE_LEAPT, "again and again") and simulator.last["r1"].fault.for_good


@pytest.mark.parametrize(
    "plant, keys, kind, detail",
    [
        ({"odometry": [0, 0, 1.2]}, {"pose_origin": "start"}, Kind.FIRST_POSE, "1.20"),
        (
            {"odometry": [30, -4, 0]},
            {"pose_origin": "start", "constraints": "x <= 3"},
            Kind.FIRST_POSE,
            "did not begin at zero",
        ),
        ({"odometry": [0, 0, 0]}, {}, Kind.FIRST_POSE, "pose_origin: start"),
        ({"tilted": True}, {"heading": 1}, Kind.POSE_TILTED, "y up"),
    ],
)
def test_a_first_pose_that_cannot_be_true_moves_nothing(plant, keys, kind, detail):
    simulator = rehearsal(plant=plant, seconds=3, **keys)
    assert has_fault(simulator, kind, detail)
    assert not simulator.bodies["r1"].driven and not simulator.last["r1"].message


def test_pose_origin_first():
    simulator = rehearsal(plant={"odometry": [-0.4, 0.1, 3.0]}, pose_origin="first", heading=1)
    assert states(simulator) == {"arrived"} and miss(simulator) < 0.01


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_a_dead_band_is_named_or_driven_through(drive):
    dead_band = {"min_speed": 0.13, "min_turn_rate": 0.3}
    told = rehearsal(plant=dead_band, drive=drive, **dead_band)
    assert states(told) == {"arrived"} and miss(told) < 0.03
    untold = rehearsal(plant={"min_speed": 0.2, "min_turn_rate": 0.3}, drive=drive)
    assert has_fault(untold, Kind.HELD, "'min_speed'")


@pytest.mark.parametrize("origin", [{}, {"odometry": [1, 2, 0.5]}])
def test_commands_in_the_worlds_frame(origin):
    keys = {"drive": "holonomic", "heading": 2, "pose_origin": "first", "plant": {"command_frame": "world", **origin}}
    told, untold = rehearsal(command_frame="world", **keys), rehearsal(**keys | {"plant": {"command_frame": "world"}})
    assert states(told) == {"arrived"} and miss(told) < 0.01
    assert has_fault(untold, Kind.WRONG_WAY, "'command_frame'") and untold.bodies["r1"].driven < 0.3


def test_a_holonomic_base_in_a_frame_whose_up_is_y():
    simulator = rehearsal(plant={"tilted": True}, drive="holonomic", cost="x^2 + (y - 3)^2", start=[0, 0])
    assert states(simulator) == {"waiting"} and simulator.bodies["r1"].driven < 0.35


def test_a_pose_between_two_readings_is_interpolated():
    senses = StateEstimator(SensorConfig(), Body(), (), 2)
    senses.update(1.0, Pose((1.0, 0.0, 0.0), 3.1, 1.0))
    position, heading, *_ = senses.pose_at(1.075, Pose((1.2, 0.0, 0.0), -3.1, 1.1))
    assert position == pytest.approx((1.15, 0.0, 0.0)) and heading == pytest.approx(-3.1 - (math.tau - 6.2) / 4)
