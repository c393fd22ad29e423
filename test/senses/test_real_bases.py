"""Healthy bases as they really are, in the simulator. None is stopped for good, and none rams what throws it back."""

import math

import numpy as np
import pytest
from support import homes, least_distance, rehearsal, simulated, states

from benchmarks.bases import ROBOTS, meeting
from benchmarks.senses import healthy_run
from distopt_ros.core.fault import Kind
from distopt_ros.senses.lateness import Lateness, always_late

GOAL = (2.0, 0.5, 0.0)
NOISY = {"noise": 0.01, "pose_rate": 10}
WARTHOG = {"lag": 0.9, "slip": 0.08, "turn_slip": 0.66, "pose_rate": 8}


def fault(at, **keys):
    return {"at": at, "fault": "r1", **keys}


def watched(*events, seconds=60, **keys):
    """Returns the simulator, and each of its robot's ticks."""
    simulator, ticks = rehearsal(*events, seconds=0.05, **keys), []
    simulator.run(seconds, lambda: ticks.append(simulator.last["r1"]))
    return simulator, ticks


def kinds(ticks):
    return {tick.fault.kind for tick in ticks if tick.fault}


def has_arrived(simulator):
    return states(simulator) == {"arrived"} and math.dist(simulator.bodies["r1"].position, GOAL) < 0.03


@pytest.mark.parametrize("noise", [{}, NOISY], ids=["exact", "noisy"])
@pytest.mark.parametrize(
    "plant, keys",
    [
        (WARTHOG, {"base": "turtlebot4", "max_speed": 1}),
        ({"lag": 1.4}, {}),
        ({"acceleration": 0.5, "turn_acceleration": 1}, {"base": "turtlebot4"}),
        ({"acceleration": 0.2, "turn_acceleration": 0.5, "lag": 0.2}, {}),
        ({"acceleration": 0.3, "lag": 0.2}, {"drive": "holonomic", "max_speed": 1}),
        ({"slip": 0.72}, {}),
        ({"axle": 0.1}, {"base": "turtlebot4"}),
        ({"axle": -0.15}, {"base": "turtlebot4"}),
        ({"turn_acceleration": 1, "odometry": [0, 0, 0]}, {"pose_origin": "start"}),
    ],
    ids=str,
)
@pytest.mark.long(but_every=5)
def test_it_arrives_without_an_alarm(plant, keys, noise):
    simulator, ticks = watched(plant=plant | noise, heading=3, **keys)
    assert has_arrived(simulator) and not kinds(ticks)


@pytest.mark.parametrize("noise", [{}, NOISY], ids=["exact", "noisy"])
def test_it_learns_the_delay_the_gains_and_the_axle(noise):
    simulator = rehearsal(plant=WARTHOG | {"axle": 0.1} | noise, heading=3, base="turtlebot4")
    response = simulator.last["r1"].senses.learnt
    learnt = response.delay, response.speed_gain, response.turn_gain, response.lever
    assert learnt == pytest.approx((0.9, 0.92, 0.31, -0.1), abs=0.06) and 0.9 <= response.reaction_time <= 1.1


def test_a_given_reaction_time_is_raised_but_never_lowered():
    for given, lag, expected in ((0.15, 0.9, 0.9), (0.6, 0.1, 0.6)):
        simulator = rehearsal(plant={"lag": lag}, reaction_time=given, heading=1, seconds=40)
        assert has_arrived(simulator) and simulator.last["r1"].own.base.body.reaction_time == pytest.approx(expected)


def test_slow_robots_that_start_face_to_face_do_not_touch():
    data = homes(
        (0, 0), (0.9, 0), plant={"lag": 0.9}, defaults={"drive": "differential", "radius": 0.1, "max_speed": 1}
    )
    data["robots"]["r2"]["heading"] = "pi"
    simulator = simulated(data)
    assert states(simulator) == {"arrived"} and least_distance(simulator.recording.positions) > 0.22


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_team_of_each_measured_robot_meets_untold(robot):
    run = meeting(robot, seed=1)
    assert run.met and run.least_gap > 0.03 and not run.stopped_for_good


@pytest.mark.parametrize("slip", [0.72, 0.9])
def test_a_slow_zone_is_crept_through_and_not_worked_against(slip):
    simulator, ticks = watched(fault(3, slip=slip), fault(20, slip=0), heading=2, max_speed=0.15)
    assert has_arrived(simulator) and not kinds(ticks) and max(tick.command.linear[0] for tick in ticks) <= 0.15


@pytest.mark.parametrize("noise", [{}, NOISY], ids=["exact", "noisy"])
@pytest.mark.parametrize("guard, kind", [("motors_off", Kind.NO_RESPONSE), ("held", Kind.HELD)])
def test_a_guard_is_waited_for_and_tried_gently(guard, kind, noise):
    simulator, ticks = watched(fault(3, **{guard: True}), fault(45, **{guard: False}), plant=noise, seconds=None)
    waiting = ticks[8 * 20 : 44 * 20]
    assert has_arrived(simulator) and kinds(waiting) == {kind} and not any(t.fault and t.fault.for_good for t in ticks)
    speeds = np.array([tick.command.linear[0] for tick in waiting])
    assert speeds.max() <= 0.1 + 1e-9 and np.count_nonzero(speeds) < 0.25 * len(speeds)


def test_on_dead_odometry_the_tries_add_up_to_little():
    simulator, ticks = watched(fault(3, position_frozen=True), seconds=600)
    driven = np.linalg.norm(simulator.recording.positions[:, 0] - simulator.recording.positions[3 * 20, 0], axis=-1)
    assert ticks[-1].fault.kind is Kind.HELD and driven[60 * 20] < 0.45 and driven[-1] < 0.9


def test_a_try_does_not_drive_into_what_the_laser_sees():
    plant = {"obstacles": [[0.5, 0.38, 0.15]]}
    simulator, _ = watched(fault(2.5, position_frozen=True), plant=plant, seconds=300)
    assert np.linalg.norm(simulator.recording.positions[:, 0, :2] - (0.5, 0.38), axis=-1).min() > 0.27


@pytest.mark.parametrize("plant", [{}, {"lag": 0.3, "pose_rate": 10}, {"odometry": [0, 0, 0]}], ids=str)
def test_it_does_not_ram_what_throws_it_back(plant):
    events = fault(70, bumps=[]), {"at": 71, "halt": True}, {"at": 72, "halt": False}
    simulator, ticks = watched(*events, plant={"bumps": [[1, 0.4, 0.1]], **plant}, pose_origin="start", seconds=69)
    steps = np.diff(simulator.recording.positions[:, 0, 0])
    moves = steps[steps != 0]
    bumps = np.count_nonzero((moves[:-1] > 0) & (moves[1:] < 0))
    assert bumps <= 3 and ticks[-1].fault.kind is Kind.THROWN_BACK and "/stop" in ticks[-1].fault.remedy
    simulator.run(95)
    assert has_arrived(simulator)


def test_one_bump_does_not_stop_it():
    simulator, ticks = watched(fault(3, carried=[-0.15, 0]), fault(3.4, carried=[0, 0]))
    assert has_arrived(simulator) and not kinds(ticks)


def test_a_restart_in_the_first_turn_is_named_and_can_be_confirmed():
    events = {"at": 0.9, "start": "r1"}, {"at": 5, "halt": True}, {"at": 6, "halt": False}
    simulator = rehearsal(*events, plant={"odometry": [0, 0, 0]}, pose_origin="start", heading=3, seconds=4)
    refusal = simulator.last["r1"].fault
    assert refusal.kind is Kind.FIRST_POSE and "restarted" in refusal.cause and "/stop" in refusal.remedy
    simulator.run(30)
    assert has_arrived(simulator)


def test_a_halt_from_before_the_refusal_confirms_nothing():
    events = {"at": 0, "halt": True}, {"at": 2, "halt": False}
    simulator = rehearsal(*events, plant={"odometry": [0, 0, 1.2]}, pose_origin="start", seconds=5)
    assert simulator.last["r1"].fault.kind is Kind.FIRST_POSE and not simulator.bodies["r1"].driven


def test_odometry_that_is_taken_for_the_world_cannot_be_confirmed():
    simulator = rehearsal({"at": 1, "halt": True}, {"at": 2, "halt": False}, plant={"odometry": [0, 0, 0]}, seconds=5)
    assert simulator.last["r1"].fault.kind is Kind.FIRST_POSE and not simulator.bodies["r1"].driven


@pytest.mark.parametrize("step", [-3600, -3, -0.9, -0.1, 0.9, 3600])
def test_a_clock_that_steps_makes_no_message_late(step):
    lateness = Lateness()
    late = [lateness.of(1e9 + k / 30 + step * (k > 30), k / 30) for k in range(90)]
    assert max(late) < 0.01 and always_late(-step, lateness.set_back, 0.0) < 0.01


def test_messages_that_queue_up_are_late():
    lateness = Lateness()
    late = [lateness.of(1e9 + k / 30, k / 30 + 0.9 * (k > 30)) for k in range(40)]
    assert late[-1] > 0.85 and not lateness.set_back


@pytest.mark.parametrize("braking, heading", [(0.8, 1.3), (1.2, -2), (1.5, 2.5), (1.5, -2)])
def test_the_inner_wheel_of_a_base_that_still_brakes_from_a_turn_is_not_taken_for_dead(braking, heading):
    simulator, ticks = watched(plant={"turn_acceleration": braking}, heading=heading)
    assert has_arrived(simulator) and not kinds(ticks)


@pytest.mark.parametrize("seed", [9, 11, 45])
def test_a_robot_that_is_lifted_from_its_place_is_not_taken_for_miswired(seed):
    assert healthy_run("carried", seed) == ""
