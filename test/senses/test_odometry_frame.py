"""A robot on wheel odometry keeps its frame through a crash, or stands until it is told where it is."""

import math

import pytest
from support import has_fault, rehearsal, states

from distopt_ros.core.fault import Kind
from distopt_ros.scenario.model import Event

GOAL, START = (2, 0.5, 0), (-0.5, 0.3, 0)
FIRST = {"pose_origin": "first", "heading": 1.2, "plant": {"odometry": [0.4, -0.2, 3.0]}}
FROM_ZERO = {"pose_origin": "start", "heading": 1.2, "plant": {"odometry": [0, 0, 0]}}


def crash(at, seconds):
    return {"at": at, "stop": "r1"}, {"at": at + seconds, "start": "r1"}


def fault(at, **keys):
    return {"at": at, "fault": "r1", **keys}


def arrives_truly(simulator):
    simulator.run(simulator.time + 40, lambda: states(simulator) == {"arrived"})
    return states(simulator) == {"arrived"} and math.dist(simulator.bodies["r1"].position, GOAL) < 0.02


def stands(simulator, seconds=3):
    driven = simulator.bodies["r1"].driven
    simulator.run(simulator.time + seconds)
    return simulator.bodies["r1"].driven == driven


def tell_where_it_is(simulator):
    body = simulator.bodies["r1"]
    simulator.agents["r1"].set_pose(body.position, body.heading)


def release(simulator):
    for halted in (True, False):
        simulator.apply(Event(simulator.time, "halt", (), halted))
        simulator.run(simulator.time + 0.2)


@pytest.mark.parametrize("keys", [FIRST, FIRST | {"plant": FROM_ZERO["plant"]}])
@pytest.mark.parametrize("events", [crash(5, 0), crash(5, 10), crash(0.3, 1), (*crash(3, 1), *crash(7, 1))])
def test_after_a_short_crash_it_goes_on_in_the_same_frame(keys, events):
    assert arrives_truly(rehearsal(*events, seconds=events[-1]["at"] + 0.1, **keys))


LOST = {
    "a long crash": crash(5, 20),
    "a reset meanwhile": (*crash(5, 2), fault(6, reset=True)),
    "a reset before": (fault(5, reset=True), *crash(6, 1)),
    "a second restart": (*crash(5, 20), *crash(26, 0)),
}


@pytest.mark.parametrize("events", LOST.values(), ids=LOST)
def test_when_the_frame_may_be_wrong_it_stands_until_it_is_told(events):
    simulator = rehearsal(*events, seconds=max(event["at"] for event in events) + 0.1, **FIRST)
    assert stands(simulator) and has_fault(simulator, Kind.FIRST_POSE, "initialpose")
    tell_where_it_is(simulator)
    assert arrives_truly(simulator)


def test_or_until_it_has_been_put_at_its_start_and_released():
    simulator = rehearsal(*crash(5, 20), seconds=26, **FIRST | {"drive": "holonomic"})
    way = [(start - now) / 2 for start, now in zip(START, simulator.bodies["r1"].position)]
    simulator.apply(Event(26, "fault", ("r1",), {"carried": tuple(way)}))
    simulator.run(28)
    simulator.apply(Event(28, "fault", ("r1",), {"carried": (0.0, 0.0, 0.0)}))
    assert stands(simulator) and has_fault(simulator, Kind.FIRST_POSE)
    release(simulator)
    assert arrives_truly(simulator)


def test_one_that_has_never_left_its_start_needs_nobody():
    events = {"at": 0, "halt": True}, *crash(1, 60)
    assert arrives_truly(rehearsal(*events, seconds=61.1, **FIRST))


@pytest.mark.parametrize("keys", [FIRST, FROM_ZERO])
def test_to_be_told_where_it_is_ends_a_reset_and_outlasts_a_crash(keys):
    simulator = rehearsal(fault(5, reset=True), *crash(11, 1), seconds=7, **keys)
    assert has_fault(simulator, Kind.POSE_RESET)
    tell_where_it_is(simulator)
    assert stands(simulator, 1) and has_fault(simulator, Kind.POSE_LEAPT)
    assert arrives_truly(simulator) and simulator.time > 12


def test_it_mends_a_wrong_start_in_mid_drive():
    simulator = rehearsal(seconds=0.05, **FIRST)
    simulator.agents["r1"].set_pose((0.5, 1.0, 0.0), 0.0)
    simulator.run(5)
    tell_where_it_is(simulator)
    assert arrives_truly(simulator)


def test_it_clears_no_fault_that_waits_for_a_person():
    simulator = rehearsal(fault(2, leap=[0.5, 0]), seconds=4, **FIRST)
    assert simulator.last["r1"].fault.for_good
    tell_where_it_is(simulator)
    assert stands(simulator)
    release(simulator)
    assert arrives_truly(simulator)


def test_a_robot_with_a_localiser_takes_no_notice():
    simulator = rehearsal(seconds=2)
    simulator.agents["r1"].set_pose((9.0, 9.0, 0.0), 0.0)
    assert arrives_truly(simulator) and simulator.last["r1"].senses.frame is None
