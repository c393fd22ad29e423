"""`distopt inspect`, on bags of simulated robots whose flaws are known."""

import cmath
import json
import math
import random
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.bags import joystick_drive, write_bag
from distopt_ros import build, simulate
from distopt_ros.core.body import Command, Pose


@pytest.fixture(autouse=True)
def needs_rosbags():
    pytest.importorskip("rosbags", reason="reading bags needs the extra 'bags'")


@pytest.fixture
def inspect(distopt):
    def run(messages, *flags, **options):
        status, out, err = distopt("inspect", write_bag(Path("bag"), messages, **options), "--json", *flags)
        assert status in (0, 1), err
        found = json.loads(out)
        assert found["drivable"] == (status == 0)
        return found

    return run


def under(namespace, messages):
    return [(at, namespace + topic, value) for at, topic, value in messages]


def together(*drives):
    return sorted((message for drive in drives for message in drive), key=lambda message: message[0])


@pytest.mark.parametrize(
    "lag, slip, turn_slip, rate, options",
    [(0.15, 0.06, 0.1, 20, {}), (0.37, 0.06, 0.1, 5, {"storage": "SQLITE3"}), (0.9, 0.08, 0.66, 8, {"stamped": True})],
)
def test_a_healthy_robot(inspect, lag, slip, turn_slip, rate, options):
    plant = {"lag": lag, "slip": slip, "turn_slip": turn_slip, "pose_rate": rate, "noise": 0.002}
    found = inspect(joystick_drive(40, plant), **options)
    assert found["drivable"] and not found["stops"] and found["delay"] == pytest.approx(lag, abs=0.04)
    assert (found["speed_gain"], found["turn_gain"]) == pytest.approx(
        (1 - slip, (1 - slip) * (1 - turn_slip)), abs=0.03
    )
    assert lag <= found["keys"]["reaction_time"] <= 1.2 * lag + 0.15
    assert set(found["keys"]) == {"drive", "reaction_time", "scan_pose", "scan_upside_down"}


def test_the_printed_keys_drive_the_robot_and_the_plot_is_drawn(distopt):
    plant = {"lag": 0.3, "min_speed": 0.1, "laser_turned": "pi"}
    status, out, _ = distopt("inspect", write_bag(Path("bag"), joystick_drive(60, plant)), "--plot", "drive.png")
    keys = yaml.safe_load(out.split("Robot keys:")[1].split("\n\n")[0])
    assert status == 0 and 0.08 < keys["min_speed"] <= 0.12 and Path("drive.png").stat().st_size > 10_000
    robot = {"start": [0, 0], "cost": "(x - 2)^2 + y^2", "radius": 0.1, **keys}
    assert simulate(build({"robots": {"r1": robot}, "plant": {"lag": 0.3, "min_speed": 0.1, "laser": True}})).met


@pytest.mark.parametrize("yaw, upside_down", [(0, True), (math.pi, False), (math.pi / 2, True), (0.7, False)])
def test_the_lasers_mounting(inspect, yaw, upside_down):
    flaws = {"uneven_scans": True, "lost_beams": 0.2, "stray_hits": 1, "empty_scans": 0.02}
    found = inspect(joystick_drive(40, flaws, scan_pose=[0.06, 0, yaw], scan_upside_down=upside_down))
    x, y, found_yaw = found["keys"]["scan_pose"]
    assert abs(math.remainder(found_yaw - yaw, math.tau)) < 0.05 and math.hypot(x - 0.06, y) < 0.05
    assert found["keys"]["scan_upside_down"] is upside_down and found["drivable"]


def test_a_straight_drive_does_not_show_whether_the_laser_is_upside_down(inspect):
    found = inspect(joystick_drive(9, speeds=(0.1,), turns=(0.0,)))
    assert "scan_upside_down" not in found["keys"] and found["keys"]["scan_pose"][2] == 0


def test_a_wheel_limit_is_found_and_the_stops_that_it_caused_are_explained(inspect):
    found = inspect(joystick_drive(40, speeds=(0.0, 0.1, 0.22), turns=(-0.6, 0.0, 0.0, 0.6)))
    assert (found["keys"]["max_wheel_speed"], found["keys"]["wheel_separation"]) == (0.2097, 0.16)
    assert (
        found["drivable"] and found["stops"] and all("outside the base's limits" in s["reason"] for s in found["stops"])
    )


def slowing_base(limit, separation, speeds, turns):
    """It slows both wheels alike to keep each under the limit, and they take time to speed up."""
    rng, place, heading, wheels = random.Random(2), 0j, 0.0, np.zeros(2)
    for step in range(2000):
        if step % 150 == 0:
            speed, turn = speeds[step // 150 % len(speeds)], rng.choice([-1, 1]) * rng.uniform(*turns)
        asked = speed + np.array([-0.5, 0.5]) * separation * turn
        wheels += np.clip(asked * limit / max(limit, *abs(asked)) - wheels, -0.01, 0.01)
        place += wheels.mean() * np.exp(1j * heading) / 50
        heading += (wheels[1] - wheels[0]) / separation / 50
        if step % 5 == 0:
            yield step / 50, "/cmd_vel", Command((speed, 0.0, 0.0), turn)
            yield step / 50, "/odom", Pose((place.real, place.imag, 0.0), heading, step / 50)


@pytest.mark.parametrize(
    "limit, separation, speeds, turns",
    [(0.3, 0.245, [0.5], (1, 3)), (0.27, 0.233, [0.5, 0.1], (0.2, 1)), (0.3, 0.4, [1.2], (0.5, 3))],
)
def test_a_wheel_limit_is_never_overstated(inspect, limit, separation, speeds, turns):
    keys = inspect(slowing_base(limit, separation, speeds, turns))["keys"]
    assert 0.9 * limit < keys["max_wheel_speed"] <= limit


def test_a_base_that_is_always_at_its_limit_on_a_straight_line(inspect):
    found = inspect(slowing_base(0.3, 0.25, [0.5, 0.0], (0, 0)))
    assert "max_wheel_speed" not in found["keys"] and any("at a limit all the time" in note for note in found["notes"])


def test_a_base_that_saturates(inspect):
    keys = inspect(joystick_drive(40, speeds=(0.0, 0.05, 0.1, 0.2), max_speed=0.12))["keys"]
    assert keys["max_speed"] == pytest.approx(0.12, abs=0.015) and "max_wheel_speed" not in keys


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_mirrored_pose_on_long_straights_with_brief_corrections_and_a_sound_one(inspect, mirror):
    messages, at, heading = [], 0j, 0.0
    for tick in range(1200):
        now = tick / 20
        turn, done = (0.3 * (moment % 6 > 5) for moment in (now, now - 0.2))
        heading += mirror * done / 20
        at += cmath.rect(0.2 / 20, heading)
        messages.append((now, "/odom", Pose((at.real, at.imag, 0.0), heading, now)))
        messages.append((now, "/cmd_vel", Command((0.2, 0.0, 0.0), turn)))
    assert {stop["kind"] for stop in inspect(messages)["stops"]} == ({"mirrored"} if mirror < 0 else set())


def test_a_mirrored_pose_on_gentle_turns(inspect):
    found = inspect(joystick_drive(30, {"mirrored": True}, turns=(-0.25, 0.25)))
    assert not found["drivable"] and "scan_upside_down" not in found["keys"]
    assert found["stops"][0]["for_good"] and found["stops"][0]["kind"] == "mirrored"


@pytest.mark.parametrize(
    "fault, kind, for_good",
    [
        ({"frozen": True}, "no_response", False),
        ({"leap": (0, 1, 0)}, "pose_leapt", True),
        ({"blind": True}, "laser_blind", False),
    ],
)
def test_each_stop_has_its_time_and_its_reason(inspect, fault, kind, for_good):
    stop = inspect(joystick_drive(24, faults={16: fault}, speeds=(0.15,), turns=(-0.5, 0.5)))["stops"][0]
    assert (stop["kind"], stop["for_good"]) == (kind, for_good) and 15.9 < stop["at"] < 19


def test_a_pose_that_never_moves_cannot_be_driven(inspect):
    found = inspect(joystick_drive(20, {"frozen": True}, speeds=(0.15,)))
    assert not found["drivable"] and found["delay"] is None and found["keys"]["reaction_time"] == 1


def test_gaps_raise_the_timeout_but_a_long_one_is_a_stop(inspect):
    heard = [m for m in joystick_drive() if m[1] != "/odom" or not (8 < m[0] < 8.7 or 20 < m[0] < 24)]
    found = inspect(heard)
    assert 0.7 < found["keys"]["sensor_timeout"] <= 1 and [s["kind"] for s in found["stops"]] == ["pose_stale"]


def test_a_clock_that_is_set_back_is_no_stop(inspect):
    drive = [(t, n, v._replace(at=v.at - 0.9) if t > 10 and n != "/cmd_vel" else v) for t, n, v in joystick_drive()]
    assert not inspect(drive)["stops"]


def test_a_joystick_that_falls_silent_instead_of_sending_zero(inspect):
    found = inspect(
        [m for m in joystick_drive(60, turns=(0.0, 0.0, 0.5)) if m[1] != "/cmd_vel" or any(m[2].linear) or m[2].turn]
    )
    assert not found["stops"] and any("stops by itself" in note for note in found["notes"])


def test_one_of_several_robots(distopt):
    bag = write_bag(
        Path("bag"), together(under("/r1", joystick_drive(15)), under("/r2", joystick_drive(15, {"lag": 0.4})))
    )
    status, _, err = distopt("inspect", bag)
    assert status == 2 and "several robots: /r1/cmd_vel, /r2/cmd_vel" in err and "--cmd-vel-topic" in err
    for flags in (["--cmd-vel-topic", "/r2/cmd_vel"], ["--pose-topic", "r2/odom"]):
        found = json.loads(distopt("inspect", bag, "--json", *flags)[1])
        assert found["delay"] == 0.4 and found["topics"]["scans"] == "/r2/scan"


def test_another_robots_topics_are_not_taken(distopt):
    ours, theirs = list(under("/r1", joystick_drive(15))), under("/r2", joystick_drive(15))
    bag = write_bag(
        Path("bag"), together([m for m in ours if m[1] != "/r1/scan"], [m for m in theirs if "cmd" not in m[1]])
    )
    assert json.loads(distopt("inspect", bag, "--json")[1])["topics"] == {"commands": "/r1/cmd_vel", "pose": "/r1/odom"}


def test_the_usual_topics_are_preferred_to_nav2s_others(inspect):
    drive = list(joystick_drive(15))
    others = [
        (t, {"/cmd_vel": "/cmd_vel_nav", "/odom": "/amcl_pose"}.get(n, "/camera"), b"jpeg" if n == "/scan" else v)
        for t, n, v in drive
    ]
    found = inspect(together(drive, others))
    assert found["topics"] == {"commands": "/cmd_vel", "pose": "/odom", "scans": "/scan"}
    assert any("/amcl_pose" in note for note in found["notes"])


@pytest.mark.parametrize("storage, suffix", [("MCAP", "mcap"), ("SQLITE3", "db3")])
def test_a_bags_file_alone_is_read_and_one_that_is_cut_short_is_named(distopt, storage, suffix):
    file = write_bag(Path("bag"), joystick_drive(15), storage) / f"bag.{suffix}"
    assert distopt("inspect", file)[0] == 0
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    for path in (file, file.parent):
        status, _, err = distopt("inspect", path)
        assert status == 2 and "cut short" in err
    Path("bag/metadata.yaml").unlink()
    assert "cut short" in distopt("inspect", "bag")[2]


@pytest.mark.parametrize(
    "keep, flags, words",
    [
        (lambda m: False, [], "it is empty"),
        (lambda m: m[1] != "/cmd_vel", [], "holds no commands"),
        (lambda m: m[1] != "/odom", [], "holds no pose"),
        (lambda m: m[0] < 0.9, [], "hardly driven"),
        (lambda m: True, ["--pose-topic", "/odon"], "did you mean '/odom'"),
        (lambda m: True, ["--pose-topic", "/scan"], "carries sensor_msgs/msg/LaserScan"),
        (lambda m: True, ["--plot", "drive.gif"], "must end in"),
    ],
)
def test_bad_input(distopt, keep, flags, words):
    status, out, err = distopt("inspect", write_bag(Path("bag"), filter(keep, joystick_drive(5))), *flags)
    assert (status, out) == (2, "") and words in err


@pytest.mark.parametrize(
    "name, words", [("nothing", "no such file"), (".", "no rosbag2"), ("old.bag", "ROS 1"), ("new.mcap", "it is empty")]
)
def test_what_is_no_bag(distopt, name, words):
    if "." in name[1:]:
        Path(name).touch()
    status, _, err = distopt("inspect", name)
    assert status == 2 and words in err


def test_without_the_library_it_says_what_to_install(distopt, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    assert "pip install rosbags" in distopt("inspect", ".")[2]
