import json
import math
import resource
import signal
import time

import pytest
import yaml
from lab import Base, SimulatedClock
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from distopt_ros.agent import State
from distopt_ros.ros.common.messages import Report
from distopt_ros.sim.recording_reader import read_recording


def saved(lab, **keys):
    robot = {"start": [0, 0], "cost": "(x - 1.5)^2 + y^2", **keys}
    (lab.folder / "team.yaml").write_text(yaml.safe_dump({"robots": {"r1": robot}}))
    return lab.folder / "team.yaml"


def summary_of(lab, run):
    assert run.wait(90) == 0, lab.log(run)
    return json.loads(lab.log(run).splitlines()[-1])


def test_the_summary_is_true_across_a_reset_of_the_clock(lab):
    clock = SimulatedClock(lab, start=100.0)
    base = Base(lab, "r1", clock=clock.read)
    base.publishing = False  # until the monitor hears the agent, or it could miss all before the reset
    run = lab.distopt("run", saved(lab), "--no-plant", "--use-sim-time", "--json")
    lab.until(lambda: "1 waiting" in lab.log(run))
    base.publishing = True
    lab.until(lambda: base.x > 0.5)
    clock.zero, base.x = time.monotonic(), 0.0
    summary = summary_of(lab, run)
    assert math.dist((base.x, base.y), (1.5, 0)) < 0.02 and summary["distance_to_optimum"] < 0.02
    assert 3.5 < summary["met_at"] <= summary["duration"]


def test_the_summary_follows_ros2_param_set(lab):
    base = Base(lab, "r1")
    run = lab.distopt("run", saved(lab, constraints="x <= 0.5", max_speed=0.2), "--no-plant", "--json")
    client = lab.node.create_client(SetParameters, "/r1/agent/set_parameters")
    lab.until(lambda: base.moving and client.service_is_ready())
    wider = Parameter("constraints", value=["x <= 0.8"]).to_parameter_msg()
    lab.until(client.call_async(SetParameters.Request(parameters=[wider])).done)
    summary = summary_of(lab, run)
    assert summary["optimum"] == pytest.approx([0.8, 0.0], abs=1e-3) and abs(base.x - 0.8) < 0.02
    assert summary["closest_to_boundary"]["metres"] > -0.005


def test_watch_tells_of_the_meeting_as_it_happens(lab):
    Base(lab, "r1")
    lab.team(yaml.safe_load(saved(lab).read_text()))
    watch = lab.distopt("watch", lab.folder / "team.yaml")
    lab.until(lambda: "The team met at (1.5, 0)" in lab.log(watch))
    assert watch.poll() is None


def test_a_robot_with_no_start_and_no_pose_costs_neither_summary_nor_plot(lab):
    (lab.folder / "team.yaml").write_text("defaults: {cost: x^2 + y^2, radius: 0.1}\nrobots: {r1: {}, r2: {}}")
    Base(lab, "r1")
    outputs = ["--plot", lab.folder / "run.png", "--csv", lab.folder / "run.csv"]
    run = lab.distopt("run", lab.folder / "team.yaml", "--no-plant", "--duration", 2, *outputs)
    assert run.wait(90) == 1 and "The team did not meet" in lab.log(run), lab.log(run)
    assert (lab.folder / "run.png").exists()


def test_the_monitor_waits_for_its_own_clock(lab):
    """An agent may hear /clock first. If the monitor began then, the clock's first value would count as time passed."""
    reports = lab.node.create_publisher(Float64MultiArray, "/r1/report", 1)
    report = Report(0.0, State.ARRIVED, False, (1.5, 0.0, 0.0), 0.0, (1.5, 0.0, 0.0)).packed()
    lab.node.create_timer(0.05, lambda: reports.publish(report))
    watch = lab.distopt("watch", saved(lab), "--use-sim-time", "--duration", 2, "--json")
    lab.until(reports.get_subscription_count)
    lab.until_ticked("r1", 20)
    clock = SimulatedClock(lab, rate=2.0, start=1000.0)
    lab.until(lambda: "duration" in lab.log(watch))
    assert clock.read() >= 1002.0 and summary_of(lab, watch)["duration"] == 2.0


def test_a_watch_that_hears_nobody_leaves_the_earlier_results(lab):
    earlier = lab.folder / "run.csv", lab.folder / "run.png"
    for file in earlier:
        file.write_text("earlier")
    watch = lab.distopt("watch", saved(lab), "--csv", earlier[0], "--plot", earlier[1])
    lab.until(lambda: "no agent has reported yet" in lab.log(watch))
    watch.send_signal(signal.SIGINT)
    assert watch.wait(60) == 0 and all(f"{file}" in lab.log(watch) for file in earlier), lab.log(watch)
    assert [file.read_text() for file in sorted(lab.folder.glob("run.*"))] == ["earlier"] * 2


def test_the_robots_drive_on_when_the_recordings_disk_is_full(lab):
    base, recording = Base(lab, "r1"), lab.folder / "run.csv"
    run = lab.distopt("run", saved(lab, max_speed=0.4), "--no-plant", "--csv", recording, "--json")
    lab.until(lambda: base.moving and recording.exists())
    room = recording.stat().st_size + 2000  # the log needs some too
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (room, room))
    summary = summary_of(lab, run)
    assert abs(base.x - 1.5) < 0.02 and any(f"{recording}: the recording ends" in one for one in summary["warnings"])
    assert 0 < read_recording(recording)[0].latest_time < summary["duration"]
