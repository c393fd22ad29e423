"""Whole teams, as real processes over DDS."""

import json
import os
import pathlib
import signal

import numpy as np
import pytest
import yaml
from lab import Base
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Float64MultiArray
from support import alive_in_group, homes, least_distance, shipped
from visualization_msgs.msg import MarkerArray

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet
from distopt_ros.sim.recording_reader import read_recording

NEIGHBOURS = {"r1": ["r2"], "r2": ["r1", "r3"], "r3": ["r2", "r4"], "r4": ["r3"]}
BOUNDS = {"r1": 1.0, "r2": 2.0, "r3": 4.0, "r4": np.inf}


def subscribers(lab, topic):
    return sorted(f"{i.node_namespace}/{i.node_name}" for i in lab.node.get_subscriptions_info_by_topic(topic))


def saved(lab, data):
    (lab.folder / "team.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
    return lab.folder / "team.yaml"


def positions(odometry):
    return np.array([message.pose.pose.position.x for message in list(odometry)])


@pytest.mark.parametrize("seconds", [14, pytest.param(25, marks=pytest.mark.long)])
def test_the_papers_four_robots_meet_and_hear_only_their_neighbours(lab, seconds):
    odometry = {name: lab.listen(Odometry, f"/{name}/odom") for name in NEIGHBOURS}
    run = lab.distopt(
        "run", "config/four_agents.yaml", "--duration", seconds, "--csv", lab.folder / "run.csv", "--json"
    )
    lab.until(
        lambda: all(float(lab.diagnostics.get(name, {}).get("team clock", 0)) > seconds / 2 for name in NEIGHBOURS)
    )
    for name, others in NEIGHBOURS.items():
        for topic in ("nu", "position"):
            assert subscribers(lab, f"/{name}/{topic}") == [f"/{other}/agent" for other in others]
    assert run.wait(90) == 0, lab.log(run)
    for name, bound in BOUNDS.items():
        assert abs(positions(odometry[name])[-1] - 1.0) < 0.02 and positions(odometry[name]).max() <= bound
    assert json.loads(lab.log(run).splitlines()[-1])["met"]
    recording, _ = read_recording(lab.folder / "run.csv")
    assert recording.times[-1] == seconds and recording.positions.shape == (20 * seconds + 1, 4, 3)


def test_every_robot_is_recorded_from_its_start_however_late_the_monitor_hears_it(lab):
    run = lab.distopt("run", "config/four_agents.yaml", "--duration", 3, "--csv", lab.folder / "run.csv")
    lab.until(lambda: len(alive_in_group(run)) >= 6)  # itself, four agents and the plant
    run.send_signal(signal.SIGSTOP)
    try:
        lab.until(lambda: lab.node.count_publishers("/r1/odom"))
        for name in NEIGHBOURS:
            lab.until_ticked(name, 20)
    finally:
        run.send_signal(signal.SIGCONT)
    assert run.wait(90) in (0, 1), lab.log(run)
    recording, _ = read_recording(lab.folder / "run.csv")
    assert recording.times[0] == 0.0 and recording.positions[0, :, 0].tolist() == [0.0, 1.0, 3.0, 0.0]
    assert np.isfinite(recording.positions).all() and recording.positions[-1, 2, 0] < 2.5


def test_a_team_that_has_lost_an_agent_starts_without_it(lab):
    data = homes((0, 0), (1, 0), (2, 0), quorum=2)
    run = lab.distopt("run", saved(lab, data), "--duration", 2, "--csv", lab.folder / "run.csv")

    def agents_of_r3():
        folders = [pathlib.Path(stat).parent for stat in alive_in_group(run)]
        return [int(folder.name) for folder in folders if b"r3_agent" in (folder / "cmdline").read_bytes()]

    os.kill(lab.until(agents_of_r3)[0], signal.SIGKILL)
    assert run.wait(90) in (0, 1), lab.log(run)
    recording, _ = read_recording(lab.folder / "run.csv")
    assert recording.names[:2] == ["r1", "r2"] and recording.positions[0, :2, 0].tolist() == [0.0, 1.0]
    assert recording.times[-1] == 2.0


def test_a_robot_waits_for_a_neighbour_that_starts_late(lab):
    first, second = fleet.processes(build(homes((0, 0), (0.6, 0))), plant=False)[:2]
    bases = Base(lab, "r1"), Base(lab, "r2", at=(0.6, 0, 0))
    lab.start(second)
    lab.until_fault("r2", Kind.NO_QUORUM, "r1")
    lab.until_ticked("r2", 30)
    assert not bases[1].has_moved
    lab.start(first)
    lab.until_arrived("r1", "r2")
    assert all(abs(base.x - 0.3) < 0.02 for base in bases)


@pytest.mark.long
def test_nodes_may_start_seconds_apart_in_any_order(lab):
    """Also how it looks when discovery over Wi-Fi is slow."""
    processes = {process.label: process for process in fleet.processes(build(shipped("four_agents")), plant=True)}
    odometry = {name: lab.listen(Odometry, f"/{name}/odom") for name in NEIGHBOURS}
    for label in ("r3_agent", "r1_agent", "plant", "r2_agent"):
        lab.start(processes[label])
        if label != "plant":
            lab.until_ticked(label.removesuffix("_agent"), 30)
    lab.until_fault("r1", Kind.NO_QUORUM, "r4")
    assert all(np.ptp(positions(heard)) == 0.0 for heard in odometry.values())
    lab.start(processes["r4_agent"])
    lab.until_arrived(*NEIGHBOURS)
    for name, bound in BOUNDS.items():
        assert abs(positions(odometry[name])[-1] - 1.0) < 0.02 and positions(odometry[name]).max() <= bound


def test_bodies_on_a_range_graph_in_a_shared_process_and_their_view(lab):
    data = homes((0, 0), (1.5, 0), (1.5, 1.5), graph={"range": 1.8}, defaults={"radius": 0.1})
    data["robots"]["r1"]["constraints"] = "y <= 0.2"
    data["robots"]["r2"] |= {"constraints": "x >= 0", "publish_region": False}
    views, paths = lab.listen(MarkerArray, "/markers"), lab.listen(Path, "/r3/path")
    run = lab.distopt("run", saved(lab, data), "--processes", 1, "--csv", lab.folder / "run.csv")
    assert run.wait(120) == 0 and "met at (1, 0.2)" in lab.log(run), lab.log(run)
    assert least_distance(read_recording(lab.folder / "run.csv")[0].positions) > 0.2

    drawn = {(marker.ns, marker.id): marker for marker in views[-1].markers}
    assert {(ns, i) for ns in ("bodies", "headings", "names", "trails", "plans") for i in range(3)} <= set(drawn)
    assert [key for key in drawn if key[0] == "regions"] == [("regions", 0)]
    assert all(abs(point.y - 0.2) < 1e-3 for point in drawn["regions", 0].points)
    assert len(drawn["links", 0].points) == 6 and all(colour.g > colour.r for colour in drawn["links", 0].colors)
    assert paths[-1].poses[0].pose.position.y == pytest.approx(1.5) and len(paths[-1].poses) > 10


def test_bad_messages_from_a_neighbour_are_counted_and_the_node_carries_on(lab):
    children = lab.team(homes((0.8, 0), (1.2, 0)), plant=True)
    lab.until_arrived("r1", "r2")
    heard = lab.listen(Float64MultiArray, "/r2/nu")
    good = lab.until(lambda: heard and heard[-1])
    assert [dim.label for dim in good.layout.dim][:3] == ["version", "epoch", "sequence"]
    assert sum(dim.size for dim in good.layout.dim) == len(good.data)
    publisher = lab.node.create_publisher(Float64MultiArray, "/r2/nu", 10)
    counters = {f"dropped: {why}" for why in ("malformed", "not finite", "other version", "out of order")}

    def all_counted():
        for data in ([], [float("nan")] * 40, [2.0, *good.data[1:]], good.data):
            publisher.publish(Float64MultiArray(data=data))
        return counters <= set(lab.diagnostics["r1"])

    lab.until(all_counted)
    assert children["r1_agent"].poll() is None and lab.diagnostics["r1"]["plan"] == "(1, 0)"


def test_only_starts_one_robot_and_no_plant(lab):
    run = lab.distopt("run", saved(lab, homes((0, 0), (2, 0))), "--only", "r2", "--duration", 8)
    lab.until_fault("r2", Kind.NO_POSE, "nothing publishes on /r2/odom")
    nodes = {"/lab", "/monitor", "/r2/agent", "/r2/watchdog"}
    lab.until(lambda: {f"{ns.rstrip('/')}/{name}" for name, ns in lab.node.get_node_names_and_namespaces()} == nodes)
    assert run.wait(60) == 1 and "r2: waiting: no pose has come yet" in lab.log(run)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_node_outlives_the_command(lab, number):
    run = lab.distopt("run", saved(lab, homes((0, 0), (90, 0))))
    lab.until_state("driving", "r1")
    assert len(alive_in_group(run)) == 4  # the command, two agents and the plant
    run.send_signal(number)
    lab.until(lambda: not alive_in_group(run), 15)
    assert run.wait(30) == (1 if number == signal.SIGINT else -number)
