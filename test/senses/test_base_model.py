"""Bases that are wired wrongly or answer late. The model of the base names each, and the true positions judge."""

import math

import pytest
from floors import draw
from support import has_fault, rehearsal, states

from distopt_ros.core.fault import Kind
from distopt_ros.core.state import State

GOAL = (2.0, 0.5, 0.0)
NOISY = {"noise": 0.005, "pose_rate": 10, "lag": 0.15}
DETOUR = {"drive": "holonomic", "radius": 0.2, "max_speed": 0.4, "heading": 0.8}


def fault(at, **keys):
    return {"at": at, "fault": "r1", **keys}


def watched(*events, seconds=60, **keys):
    """Returns the simulator, and each tick with the true position after it."""
    simulator, ticks = rehearsal(*events, seconds=0.05, **keys), []
    simulator.run(seconds, lambda: ticks.append((simulator.last["r1"], simulator.bodies["r1"].position)))
    return simulator, ticks


@pytest.mark.parametrize("sensors", [{}, NOISY], ids=["exact", "noisy"])
@pytest.mark.parametrize("base, heading", [("turtlebot4", 1.6), ("turtlebot3_burger", 0.1)])
@pytest.mark.parametrize("gain, words", [(-1, "runs backwards"), (0, "is dead")])
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.long(but_every=3)
def test_a_motor_that_is_reversed_or_dead_is_named(side, gain, words, base, heading, sensors):
    simulator = rehearsal(plant={f"{side}_motor": gain} | sensors, base=base, heading=heading, seconds=15)
    assert has_fault(simulator, Kind.MOTOR, f"{side} wheel {words}") and simulator.bodies["r1"].driven < 0.3


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_motor_that_dies_on_the_way_is_named(side):
    simulator = rehearsal(fault(6, **{f"{side}_motor": 0}), base="turtlebot4", seconds=15)
    assert has_fault(simulator, Kind.MOTOR, f"{side} wheel is dead")


@pytest.mark.parametrize("gain, words", [(-1, "is reversed"), (0, "does not move sideways")])
def test_sideways_motion_that_is_reversed_or_missing_is_named(gain, words):
    simulator = rehearsal(plant={"sideways": gain}, seconds=15, **DETOUR | {"heading": 1.0})
    assert has_fault(simulator, Kind.WRONG_WAY, words) and simulator.bodies["r1"].driven < 0.3


@pytest.mark.parametrize("heading", [0.6, 2.0, -1.0])
def test_a_pose_whose_heading_never_changes_is_named(heading):
    simulator = rehearsal(plant={"heading_frozen": True}, base="turtlebot3_burger", heading=heading, seconds=40)
    assert states(simulator) == {"waiting"} and "heading" in simulator.last["r1"].reason
    assert simulator.bodies["r1"].driven < 0.5


def test_a_quaternion_that_is_no_rotation_is_named():
    simulator = rehearsal(plant={"no_rotation": True}, seconds=3)
    assert has_fault(simulator, Kind.POSE_INVALID, "no rotation") and simulator.bodies["r1"].driven == 0


@pytest.mark.parametrize("base", ["turtlebot3_burger", "turtlebot4"])
@pytest.mark.parametrize("lag", [2, 3, 4])
@pytest.mark.long(but_every=3)
def test_a_late_base_is_learnt_and_stays_in_its_region(base, lag):
    region = ["-3 <= x <= 3", "-1 <= y <= 1"]
    simulator, ticks = watched(plant={"lag": lag}, base=base, heading=1, constraints=region, seconds=120)
    assert states(simulator) == {"arrived"} and math.dist(simulator.bodies["r1"].position, GOAL) < 0.05
    assert all(abs(x) <= 3 and abs(y) <= 1 for _, (x, y, _) in ticks)


def test_a_delay_that_grows_on_the_way_is_not_taken_for_wiring():
    simulator, ticks = watched(fault(1, lag=2), base="turtlebot4", heading=3, seconds=90)
    assert states(simulator) == {"arrived"} and math.dist(simulator.bodies["r1"].position, GOAL) < 0.05
    assert not any(tick.fault.for_good for tick, _ in ticks if tick.fault)


def test_the_first_moves_fit_the_room_on_every_side(tmp_path):
    """It is told to turn, and so drives backwards, at a wall that is 0.2 m behind it."""
    plant = {"map": draw(tmp_path, "room", 6, 4), "left_motor": -1, "lag": 0.5}
    keys = {"base": "turtlebot4", "start": [1.5, 0.375], "heading": math.pi / 2, "cost": "(x - 4)^2 + (y - 0.6)^2"}
    simulator, ticks = watched(plant=plant, seconds=15, **keys)
    assert has_fault(simulator, Kind.MOTOR, "left") and min(y for _, (_, y, _) in ticks) > 0.175


@pytest.mark.parametrize("plant", [{"held": True}, {"lag": 2}, {"min_speed": 0.2}, {"frozen": True}], ids=str)
def test_a_robot_that_says_waiting_is_not_told_to_leave_its_spot(plant):
    _, ticks = watched(plant=plant, base="turtlebot3_burger", heading=1, seconds=40)
    assert any(any(tick.command.linear) for tick, _ in ticks) or plant == {"frozen": True}
    assert not any(any(tick.command.linear) for tick, _ in ticks if tick.state is State.WAITING)


@pytest.mark.parametrize("heading", [2.2, 2.6, 3, -2.2, -2.6])
@pytest.mark.parametrize("lag", [0.7, 0.9])
def test_a_base_that_spins_on_since_its_commands_come_late_has_no_dead_motor(heading, lag):
    simulator, ticks = watched(fault(0.9, lag=lag), plant={"lag": 0.05}, base="turtlebot4", heading=heading, seconds=5)
    assert not [tick.fault for tick, _ in ticks if tick.fault and tick.fault.for_good]
