"""A flow's command, through the limits and the safety filter."""

import numpy as np
import pytest
from flows import Clocked, burgers
from support import has_fault, least_distance, needs_gazebo, simulated, trespass_in

from distopt_ros import Flow, build, check, simulate
from distopt_ros.core.body import LOOK_AHEAD
from distopt_ros.core.fault import Kind


def drifting(velocity, seconds, plant=(), events=(), **keys):
    robot = {"start": [0, 0], "cost": "x^2 + y^2", **keys}
    data = {"protocol": Clocked, "gains": {"velocity": velocity}, "robots": {"r1": robot}}
    return simulated(data | {"plant": dict(plant), "events": list(events)}, seconds)


def steered(positions, headings):
    return positions[..., :2] + LOOK_AHEAD * np.stack([np.cos(headings), np.sin(headings)], axis=-1)


@pytest.mark.parametrize("heading", [0, 1.5, 3])
def test_a_differential_drive_moves_the_point_ahead_of_its_axle_as_told(heading):
    recording = drifting([0.06, 0], 4, base="turtlebot3_burger", heading=heading).recording
    points = steered(recording.positions[:, 0], recording.headings[:, 0])
    assert points[-1] - points[0] == pytest.approx([0.06 * 3.9, 0], abs=0.015)
    assert recording.plans[:, 0, :2] == pytest.approx(points, abs=2e-3)


def test_the_limits_keep_the_commands_direction():
    positions = drifting([30, 40], 2, max_speed=1, max_acceleration=2).recording.positions[:, 0]
    speeds = np.linalg.norm(np.diff(positions, axis=0), axis=1) * 20
    assert speeds.max() == pytest.approx(1) and np.diff(speeds).max() <= 2 / 20 + 1e-9
    assert positions[-1, 1] / positions[-1, 0] == pytest.approx(4 / 3)


class HeadOn(Flow):
    def rates(self, t, state, neighbours):
        return {"x": [1 if self.name == "r1" else -1, 0]}


@pytest.mark.parametrize("keys", [{"radius": 0.1}, {"base": "turtlebot3_burger"}], ids=["holonomic", "burger"])
def test_bodies_that_are_steered_into_each_other_stop_short_and_say_so(keys):
    robots = {
        "r1": {"start": [-0.4, 0], "offset": [1, 0], "cost": "x^2 + y^2"},
        "r2": {"start": [0.4, 0], "heading": np.pi, "cost": "x^2 + y^2"},
    }
    simulator = simulated({"protocol": HeadOn, "defaults": keys, "robots": robots}, 12)
    assert 0.22 < least_distance(simulator.recording.positions) < 0.35
    assert has_fault(simulator, Kind.NO_HEADWAY, "other bodies")


def test_a_body_stays_in_its_region():
    robots = {
        "r1": {"start": [0, 0], "cost": "x^2 + y^2", "constraints": "x <= 0.3"},
        "r2": {"start": [0, 1], "cost": 0},
    }
    simulator = simulated({"protocol": HeadOn, "robots": robots}, 8)
    assert trespass_in(simulator) <= 0 and simulator.recording.positions[-1, 0, 0] > 0.29
    assert has_fault(simulator, Kind.NO_HEADWAY, "its own region")


def test_a_robot_with_a_laser_stops_before_a_post():
    simulator = drifting([0.2, 0], 6, {"obstacles": [[0.7, 0, 0.1]], "laser": True}, base="turtlebot3_burger")
    assert 0.11 < np.linalg.norm(simulator.recording.positions[:, 0, :2] - [0.7, 0], axis=1).min() - 0.1 < 0.4


def test_a_pose_that_freezes_stops_the_robot_and_the_laws_time():
    events = [{"at": 2, "fault": "r1", "frozen": True}]
    simulator = drifting([0.15, 0], 6, events=events, base="turtlebot3_burger")
    assert simulator.last["r1"].pose_fault and simulator.last["r1"].signals()["t"] < 5
    assert simulator.recording.positions[-1, 0, 0] < 0.6


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"plant": {"noise": 0.005, "lag": 0.1, "laser": True}}, marks=pytest.mark.long),
        pytest.param({"simulator": "gazebo"}, marks=[needs_gazebo, pytest.mark.long]),
    ],
    ids=["kinematic", "noisy", "gazebo"],
)
def test_burgers_meet_in_their_formation(options):
    data = burgers(plant=options.get("plant", {}))
    scenario = build(data, plugins="shared_integral")
    run = simulate(scenario, simulator=options.get("simulator"))
    places = np.array(check(scenario).optima[0].point[:2]) + [robot["offset"] for robot in data["robots"].values()]
    assert run.met and steered(run.positions[-1], run.headings[-1]) == pytest.approx(places, abs=0.02)
    assert {robot["state"] for robot in run.summary["robots"].values()} == {"arrived"}
