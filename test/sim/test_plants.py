"""One suite for both plants. Gazebo's half is skipped where Gazebo is missing."""

import contextlib
import math
import random

import numpy as np
import pytest
from floors import draw, partition, people
from support import homes, needs_gazebo, shipped

import distopt_ros
from distopt_ros import InputError, build
from distopt_ros.core.body import STOP, Command
from distopt_ros.sim.plants import GazeboOptions, world_of
from distopt_ros.sim.simulator import Simulator

BURGER, TB4 = {"base": "turtlebot3_burger"}, {"base": "turtlebot4"}


@pytest.fixture(params=[None, pytest.param(GazeboOptions(), marks=needs_gazebo)], ids=["kinematic", "gazebo"])
def make(request):
    with contextlib.ExitStack() as worlds:

        def world(robots, **keys):
            scenario = build({"robots": {name: {"cost": "0", **own} for name, own in robots.items()}, **keys})
            made = world_of(list(scenario.robots.values()), scenario.plant, random.Random(0), 0.0, request.param)
            return worlds.enter_context(contextlib.closing(made))

        yield world


def drive(world, seconds, begin=0.0, /, **commands):
    for name, (linear, turn) in commands.items():
        world.bodies[name].command(begin, Command(linear, turn))
    for tick in range(1, round(20 * seconds) + 1):
        for name, body in world.bodies.items():
            body.advance(begin + tick / 20)
            world.scans(name, begin + tick / 20)


def range_towards(scan, angle):
    return scan.ranges[np.argmin(np.abs(np.angle(np.exp(1j * (scan.angles - angle)))))]


def test_every_kind_of_body_follows_its_command(make):
    robots = {
        "world": {"start": [0, 0], **BURGER},  # a name that SDF keeps for itself
        "cart": {"start": [0, 3], "drive": "differential", "radius": 0.4},
        "omni": {"start": [0, 6], "radius": 0.2, "heading": math.pi / 2},
        "point": {"start": [0, 9]},
    }
    world, arc = make(robots), ((0.1, 0, 0), 0.25)
    drive(world, 4, world=arc, cart=arc, omni=((0.1, 0.2, 0), 0), point=((-0.3, 0.1, 0), 0))
    on_the_arc = 0.4 * math.sin(1), 0.4 * (1 - math.cos(1))
    ends = {"world": on_the_arc, "cart": (on_the_arc[0], 3 + on_the_arc[1]), "omni": (-0.8, 6.4), "point": (-1.2, 9.4)}
    for name, end in ends.items():
        assert world.bodies[name].position[:2] == pytest.approx(end, abs=0.015), name
    assert world.bodies["world"].heading == pytest.approx(1, abs=0.03) and not world.contacts()


def test_a_body_flies_in_three_dimensions(make):
    world = make({"drone": {"start": [0, 0, -1], "radius": 0.2}})
    drive(world, 2, drone=((0.1, 0, 0.4), 0))
    assert world.bodies["drone"].position == pytest.approx((0.2, 0, -0.2), abs=0.005)


def test_the_flaws_of_a_base_hold_and_can_change(make):
    world = make({"r1": {"start": [0, 0], **TB4}}, plant={"lag": 0.5, "slip": 0.5, "odometry": [1, 2, 0]})
    drive(world, 2.5, r1=((0.2, 0, 0), 0))
    assert world.bodies["r1"].position[0] == pytest.approx(0.2, abs=0.005)
    assert world.trackers["r1"].read(2.5).position == pytest.approx((1.2, 2, 0), abs=0.005)
    world.change("r1", 2.5, {"odometry_scale": 2.0})
    drive(world, 1, 2.5)
    assert world.trackers["r1"].read(3.5).position[0] == pytest.approx(1.4, abs=0.005)
    world.bodies["r1"].halt(3.5)
    drive(world, 1, 3.5)
    assert world.bodies["r1"].position[0] == pytest.approx(0.3, abs=0.005)


def test_a_laser_sees_walls_posts_turrets_legs_and_a_door_that_shuts(make, tmp_path):
    open_, shut = (
        draw(tmp_path, name, 8, 4, *partition(3, 4, *doors)) for name, doors in (("a", [(1.5, 2.5)]), ("b", []))
    )
    walker = people(tmp_path, **{"Ann <b> & co": [(0.5, 1, 1), (0.9, 1, 1)]})
    robots = {"r1": {"start": [2.032, 2], **BURGER}, "r2": {"start": [2.032, 3], **BURGER}}
    plant = {"map": open_, "obstacles": [[1, 2, 0.1]], "people": walker}
    world, views = make(robots, plant=plant, events=[{"at": 1, "world": shut}]), []
    for begin in (0.0, 0.4, 0.8):
        drive(world, 0.4, begin)
        scan = world.scans("r1", begin + 0.4)[-1]
        assert begin + 0.15 <= scan.at <= begin + 0.4 + 1e-9 and len(scan.ranges) == 360
        views.append([range_towards(scan, angle) for angle in (0, math.pi, math.pi / 2, -0.6, math.atan2(-0.9, -1))])
    (door, post, turret, wall, nobody), (*_, leg), (shut_door, *_, gone) = views
    assert door == math.inf and (post, turret, wall) == pytest.approx((0.9, 0.965, 1 / math.cos(0.6)), abs=0.02)
    assert leg == pytest.approx(math.hypot(1, 0.9) - 0.06, abs=0.03) and min(nobody, gone) > 2
    assert shut_door == pytest.approx(1, abs=0.02)


@needs_gazebo
def test_gazebo_feels_contacts_and_lets_wheels_slip(tmp_path):
    room = draw(tmp_path, "room", 4, 4, (2, 0, 2.1, 2))
    robots = {"r1": {"start": [1.5, 1]}, "r2": {"start": [1, 3]}, "r3": {"start": [1.6, 3]}, "r4": {"start": [3, 1]}}
    data = {"defaults": {"cost": "0", "map": room, **BURGER}, "robots": robots, "plant": {"odometry": [0, 0, 0]}}
    with contextlib.closing(Simulator(build(data), gazebo=GazeboOptions())) as simulator:
        world, ahead = simulator.world, ((0.2, 0, 0), 0)
        drive(world, 3, r1=ahead, r2=ahead, r4=STOP)
        felt = {(robot, other): at for at, robot, other in world.contacts()}
        assert felt == pytest.approx({("r1", "a wall or an obstacle"): 2, ("r2", "r3"): 2}, abs=0.05)
        assert world.bodies["r1"].position[0] < 1.905 and world.trackers["r1"].read(3).position[0] > 0.58
        summary = distopt_ros.Result(simulator.outcome()).summary
    assert not summary["met"] and "contact: r2 touched r3 at 2.0 s" in summary["reasons"]


@needs_gazebo
def test_a_team_meets_in_gazebo_and_a_seed_fixes_the_run():
    data = homes((0, 0), (1.5, 0.3), defaults={"heading": 2, "scan_topic": "scan", **TB4}, plant={"range_noise": 0.01})
    first, again, ours = (
        distopt_ros.simulate(build(data), seed=3, simulator=name) for name in ("gazebo", "gazebo", None)
    )
    assert first.met and first.summary["contacts"] == [] and np.array_equal(first.positions, again.positions)
    assert first.summary["met_at"] == pytest.approx(ours.summary["met_at"], rel=0.1)


@needs_gazebo
@pytest.mark.parametrize("heading", [math.pi, -2.0, 1.0])
@pytest.mark.long(but_every=3)
def test_burgers_on_their_wheels_end_where_they_believe(heading):
    data = shipped("turtlebots", plant={"odometry": [0, 0, 0]})
    for robot, turns in zip(data["robots"].values(), range(4)):
        robot["heading"] = heading + turns * math.pi / 2
    with contextlib.closing(Simulator(build(data), gazebo=GazeboOptions())) as simulator:
        simulator.run()
    for name, tick in simulator.last.items():
        assert (
            tick.state.value == "arrived" and math.dist(tick.own.pose.position, simulator.bodies[name].position) < 0.05
        )


@needs_gazebo
@pytest.mark.parametrize(
    "keys, named",
    [({"plant": {"sweep": True}}, "sweep"), ({"events": [{"at": 1, "fault": "r1", "carried": [1, 0]}]}, "carried")],
)
def test_a_key_that_gazebo_cannot_honour_is_refused_by_name(keys, named):
    with pytest.raises(InputError, match=f"{named}: Gazebo cannot honour"):
        distopt_ros.simulate(build(shipped("turtlebots", **keys)), simulator="gazebo")


@pytest.mark.parametrize("command", ["simulate", "compare", "run"])
def test_without_gazebo_the_flag_says_how_to_get_it(distopt, monkeypatch, command):
    monkeypatch.setenv("DISTOPT_GAZEBO_PYTHON", "/no/such/python")
    status, _, errors = distopt(command, "turtlebots", "--simulator", "gazebo")
    assert status == 2 and "make gazebo" in errors


def test_a_film_needs_gazebo(distopt):
    assert distopt("simulate", "turtlebots", "--film", "a.gif")[::2] == (
        2,
        "distopt: --film: needs --simulator gazebo\n",
    )
