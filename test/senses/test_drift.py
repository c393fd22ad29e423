"""The laser as a witness against the odometry. A robot's miss is taken from its true position."""

import math

import pytest
from floors import draw, people
from support import has_fault, rehearsal, states

from distopt_ros.core.fault import Kind

ODOMETRY = {"odometry": [0, 0, 0]}
REAL = {"range_noise": 0.01, "lost_beams": 0.2, "uneven_scans": True, "sweep": True, "lag": 0.15}


@pytest.fixture
def drive(tmp_path):
    def run(*events, plant=(), room=(6, 4), start=(1.5, 1.5), goal=(4.5, 2), seconds=25, **keys):
        """Returns the run, and how far the robot is from its place."""
        plant = {"map": draw(tmp_path, "room", *room), **dict(plant)}
        keys = {"base": "turtlebot4", "heading": 1.5, "pose_origin": "start", "start": list(start), **keys}
        cost = f"(x - {goal[0]})^2 + (y - {goal[1]})^2"
        simulator = rehearsal(*events, plant=plant, cost=cost, seconds=0.05, **keys)
        simulator.run(seconds, lambda: states(simulator) == {"arrived"})
        return simulator, math.dist(simulator.bodies["r1"].position[:2], goal)

    return run


@pytest.mark.parametrize("sensors", [{}, ODOMETRY | REAL], ids=["exact", "real"])
@pytest.mark.parametrize(
    "flaw",
    [{"odometry_scale": scale} for scale in (0.5, 0.85, 1.2, 1.8)]
    + [{"odometry_turn_scale": scale} for scale in (0.8, 1.26)],
    ids=str,
)
@pytest.mark.long(but_every=3)
def test_odometry_that_is_scaled_wrongly_is_named_and_never_arrives(drive, flaw, sensors):
    simulator, _ = drive(plant=flaw | sensors)
    assert states(simulator) == {"waiting"} and has_fault(simulator, Kind.POSE_DRIFTED, "odometry")


@pytest.mark.parametrize(
    "plant",
    [
        ODOMETRY | REAL | {"odometry_scale": 1.02, "odometry_turn_scale": 0.98},
        ODOMETRY | REAL | {"laser_turned": 0.08},
        REAL | {"noise": 0.02, "pose_rate": 5},
        REAL | {"corrections": 0.2},
    ],
    ids=str,
)
def test_a_pose_that_is_nearly_right_arrives(drive, plant):
    simulator, miss = drive(plant=plant)
    assert states(simulator) == {"arrived"} and miss < 0.25


@pytest.mark.parametrize("plant", [{}, {"floor_at": 2.5}], ids=str)
def test_a_corridor_shows_nothing_of_the_way_along_it(drive, plant):
    keys = {"room": (16, 1.6), "start": (6, 0.8), "goal": (10, 0.8), "heading": 0}
    simulator, miss = drive(plant=ODOMETRY | {"range_noise": 0.01} | plant, **keys)
    assert states(simulator) == {"arrived"} and miss < 0.03


@pytest.mark.parametrize("at", [0, 4])
def test_wheels_that_spin_are_named_also_from_the_start(drive, at):
    event = {"at": at, "fault": "r1", "wheels_spin": True}
    simulator, _ = drive(event, plant={"range_noise": 0.005}, start=(1.5, 2), heading=0, seconds=8)
    assert has_fault(simulator, Kind.WHEELS_SPIN)


def test_somebody_who_walks_alongside_is_no_landmark(drive, tmp_path):
    walker = people(tmp_path, ann=[(0, 8.5, 0.8), (14, 12.7, 0.8)])
    simulator, miss = drive(plant=ODOMETRY | {"people": walker}, room=(20, 1.6), start=(6, 0.8), goal=(10, 0.8))
    assert states(simulator) == {"arrived"} and miss < 0.03


def test_told_where_it_is_it_drives_the_rest(drive):
    simulator, miss = drive(plant=ODOMETRY | {"odometry_scale": 1.2})
    body = simulator.bodies["r1"]
    simulator.agents["r1"].set_pose(body.position, body.heading)
    simulator.run(35)
    assert miss > 0.4 and states(simulator) == {"arrived"} and math.dist(body.position[:2], (4.5, 2)) < 0.12
