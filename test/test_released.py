"""What earlier releases wrote still means the same. Never regenerate those files.

released/ holds those of 0.1.0 (commit 29aa3c2), released/0.2.0/ those of commit 7752481, and released/0.3.0/ what that
release changed or added. Each meaning.json is what the release itself made of them. 0.3.0/plugin/ and 0.3.0/added/ hold
users' code as that release's docs show it, and added/read.json is what the release let that code read. 0.4.0/ holds the
kinds of file and message that are new in it, and dump.yaml there is from `ros2 param dump`.
"""

import ast
import importlib
import json
import shutil
import subprocess
import sys
import zlib
from array import array

import numpy as np
import pytest
from support import ROOT

from distopt_ros import build, check, load, simulate
from distopt_ros.agent import Agent, Readings
from distopt_ros.core.body import Pose
from distopt_ros.core.jobs import do_at_once
from distopt_ros.ros import fleet
from distopt_ros.scenario.checks import require_sound_alone
from distopt_ros.scenario.parameter_files import read_parameter_file
from distopt_ros.scenario.parameters import body_parameters
from distopt_ros.sim.recording_reader import read_recording
from distopt_ros.team.requests.relay import Relayed
from distopt_ros.team.wire import Packet

RELEASES = {"0.1.0": ROOT / "test/released"} | {name: ROOT / "test/released" / name for name in ("0.2.0", "0.3.0")}
MEANING = {release: json.loads((folder / "meaning.json").read_text()) for release, folder in RELEASES.items()}


NEW_KINDS = ROOT / "test/released/0.4.0"
NEW_MEANING = json.loads((NEW_KINDS / "meaning.json").read_text())


def each(part):
    return [(release, name) for release in RELEASES for name in MEANING[release][part]]


def assert_same_robot(robot, meant):
    assert [*robot.start, robot.heading, *robot.offset] == meant["place"]
    formulas = [formula.jet((0.3, 0.7, 1.1), 2.0).value for formula in (robot.cost, *robot.constraints)]
    assert formulas == pytest.approx(meant["formulas"])
    for part in ("body", "wiring"):
        assert {key: str(getattr(getattr(robot, part), key)) for key in meant[part]} == meant[part]
    grid = robot.grid
    assert (grid and [list(grid.free.shape), grid.free.sum(), grid.resolution]) == meant.get("map")


@pytest.mark.parametrize("release, name", each("scenarios"))
def test_a_scenario(release, name):
    scenario, meant = load(RELEASES[release] / f"scenarios/{name}.yaml"), MEANING[release]["scenarios"][name]
    team, findings = scenario.team, check(scenario)
    assert [team.protocol, team.rate, team.quorum, scenario.neighbours] == meant["team"]
    if release != "0.1.0":
        assert [team.objective, team.on_call, team.goal_tolerance] == meant["meeting"]
        flaws = {key: value for key, value in scenario.plant.parameters.items() if key not in ("people", "worlds")}
        assert json.loads(json.dumps(flaws)) == meant["plant"]  # those two are the paths of files
        assert [person.name for person in scenario.plant.persons] == meant.get("people", [])
    assert [[event.at, event.action, *event.robots] for event in scenario.events] == meant["events"]
    assert list(scenario.network) == meant["network"] and list(scenario.robots) == list(meant["robots"])
    for robot in scenario.robots.values():
        assert_same_robot(robot, meant["robots"][robot.name])
    assert not findings.errors and findings.optima[0].point == pytest.approx(meant["optimum"], abs=1e-5)


@pytest.mark.parametrize("release, name", each("scenarios"))
@pytest.mark.long(but_every=5)
def test_its_team_still_meets(release, name):
    assert simulate(load(RELEASES[release] / f"scenarios/{name}.yaml")).met


@pytest.mark.parametrize("release, name", each("parameters"))
def test_a_parameter_file(release, name):
    notes, meant = [], MEANING[release]["parameters"][name]
    setup, sim_time = read_parameter_file(RELEASES[release] / name, "", notes)
    assert_same_robot(setup.robot, meant)
    assert {key: setup.parameters[key] for key in meant["team"]} == meant["team"] and not notes and not sim_time


def test_split_still_writes_what_a_robot_of_the_last_release_takes(distopt, tmp_path):
    """An agent refuses a parameter that it does not know."""
    folder = RELEASES["0.2.0"]
    assert distopt("split", folder / "scenarios/office.yaml", tmp_path)[0] == 0
    released = (folder / "parameters/r4.yaml").read_bytes()
    comment = b"# written by distopt split; checksums %08x\n" % zlib.crc32(released)
    assert (tmp_path / "r4.yaml").read_bytes() == released + comment


@pytest.mark.parametrize("release", RELEASES)
def test_a_recording(release):
    recording, notes = read_recording(RELEASES[release] / "recording.csv")
    meant = MEANING[release]["recording"]
    assert (recording.names, recording.times.tolist(), notes) == (meant["names"], meant["times"], [])
    for key in ("positions", "headings", "plans"):
        assert getattr(recording, key)[-1].ravel().tolist() == pytest.approx(meant[key], nan_ok=True)


@pytest.mark.parametrize("release, protocol", each("messages"))
def test_a_message(release, protocol, monkeypatch):
    """r1 hears what a released r2 sent in its first ticks. It must take them all, and answer as a released r1 did.

    Where and when a model is made is each robot's own choice, and no part of the format, so r1 chooses as it did.
    """
    if release == "0.1.0":
        monkeypatch.setattr("distopt_ros.laws.schedule.REOPEN", 0.07)
        monkeypatch.setattr("distopt_ros.laws.tree.LEAD", 0.0)
    monkeypatch.chdir(RELEASES[release])  # where its map is
    meant = MEANING[release]["messages"][protocol]
    scenario = build(meant["scenario"])
    agent = Agent(scenario.config_of("r1"), 1.0)
    for tick, heard in enumerate([None, *meant["heard"]]):
        now = tick / 20
        inbox = [Packet("r2", array("d", heard), now)] if heard else []
        last = agent.tick(now, inbox, Readings(Pose(scenario.robots["r1"].start, 0.0, now)))
        for job in last.jobs:
            do_at_once(job)
    assert not last.team.links.dropped and last.team.head_count == 2
    assert last.message.tolist() == pytest.approx(meant["answer"], rel=1e-9, abs=1e-12)


def test_the_plugin_of_the_tutorial():
    folder = RELEASES["0.3.0"] / "plugin"
    result = simulate(load(folder / "team.yaml", plugins=[folder / "mine.py"]))
    assert result.met and result.positions[-1] == pytest.approx(np.array([[0.5, 2 / 3]] * 3), abs=0.02)


@pytest.mark.parametrize("name", ["gradient_tracking", "push_diging"])
def test_a_copy_of_an_example_plugin(name):
    robots = {"r1": {"start": [0], "cost": "x^2"}, "r2": {"start": [1], "cost": "(x - 1)^2"}}
    plugins = [RELEASES["0.3.0"] / f"plugin/{name}.py"]
    result = simulate(build({"protocol": name, "gains": {"step": 0.1}, "robots": robots}, plugins=plugins))
    assert result.met and result.positions[-1] == pytest.approx(0.5, abs=0.02)


def test_the_requests_of_a_scenario():
    events = load(NEW_KINDS / "dock_and_cart.yaml").events
    requests = [[event.at, event.value.request.as_data()] for event in events if event.action == "meet"]
    assert json.loads(json.dumps(requests)) == NEW_MEANING["requests"]


def test_relay_messages():
    """r1 learns of a request from a released r2 alone, accepts it, and drops nothing."""
    robots = {"r1": {"start": [0, 0], "cost": "travel^2"}, "r2": {"start": [2, 0], "cost": "travel^2"}}
    agent = Agent(build({"on_call": True, "robots": robots}).config_of("r1"), 1.0)
    for tick, text in enumerate([None] * 100 + NEW_MEANING["relay"]):
        now = tick / 20
        last = agent.tick(
            now, (), Readings(Pose((0.0, 0.0, 0.0), 0.0, now)), [Relayed("r2", text, now)] if text else ()
        )
    assert (last.requests.own.id, last.requests.own.request.within) == ("dock", 30)
    assert not last.requests.fleet.links.dropped


def test_the_feedback_law_of_the_tutorial(distopt):
    law = ["--plugin", NEW_KINDS / "mine.py", "--protocol", "mine"]
    assert distopt("simulate", NEW_KINDS / "four_costs.yaml", *law, "--ideal")[0] == 0


def test_a_file_of_states(distopt):
    assert json.loads(distopt("explain", NEW_KINDS / "states.csv", "--json")[1]) == NEW_MEANING["explained"]


def test_a_dump_of_parameters():
    dumped, split = (
        read_parameter_file(file, "", [])[0]
        for file in (NEW_KINDS / "dump.yaml", RELEASES["0.3.0"] / "parameters/r4.yaml")
    )
    assert dumped.team[:7] == split.team[:7] and dumped.neighbours == ["r2", "r5"] and dumped.robot.grid
    assert (dumped.robot.cost.text, dumped.robot.body.max_speed) == ("travel/max_speed", 0.306)


def run_with_users_files(folder):
    """Drop the pinned rules and checks into this folder's package, and drive r1 past r2. Returns what is printed."""
    shutil.copytree(RELEASES["0.3.0"] / "added", folder / "distopt_ros", dirs_exist_ok=True)
    robots = {"r1": {"start": [0, 0], "cost": "(x - 9)^2 + y^2"}, "r2": {"start": [1, 0.6], "cost": 0}}
    team = {"quorum": 1, "defaults": {"radius": 0.1}, "robots": robots, "events": [{"at": 0, "stop": "r2"}]}
    code = f"import json, distopt_ros as d; run = d.simulate(d.build({team}), 15)\n"
    code += "print(json.dumps({'reason': run.summary['robots']['r1']['reason'], 'x': run.positions[:, 0, 0].tolist()}))"
    lines = subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True).splitlines()
    return {key: value for line in lines for key, value in json.loads(line).items()}


def leaves_of(value):
    return [leaf for part in value for leaf in leaves_of(part)] if isinstance(value, list) else [value]


def test_a_users_rules_and_checks_are_loaded_and_read_what_they_did(tmp_path):
    shutil.copytree(ROOT / "distopt_ros", tmp_path / "distopt_ros")
    printed = run_with_users_files(tmp_path)
    x = np.array(printed["x"])
    speeds = np.diff(x) * 20
    assert "left the tracked volume" in printed["reason"] and 3.0 < x[-1] < 3.1
    assert speeds[abs(x[1:] - 1) < 0.1].max() < 0.26 and speeds[x[1:] > 2].max() > 0.49
    for reader, read in json.loads((RELEASES["0.3.0"] / "added/read.json").read_text()).items():
        for name, value in read.items():  # the robot may be a tick further on, which is 13 mm
            meant = [pytest.approx(v, rel=0.01, abs=0.03) if isinstance(v, float) else v for v in leaves_of(value)]
            assert leaves_of(printed[reader][name]) == meant, name


def test_what_a_copy_of_a_launch_file_reads_of_our_objects():
    setup, _ = read_parameter_file(RELEASES["0.3.0"] / "parameters/r4.yaml", "", [])
    require_sound_alone(setup.robot)
    assert setup.hands_over is False and fleet.agent_process([setup]) != fleet.watchdog_process([setup])
    scenario = load(RELEASES["0.2.0"] / "scenarios/turtlesim.yaml")
    scenario = fleet.simulated(scenario, pose_topic="pose", pose_type="Pose", cmd_vel_type="Twist")
    assert scenario.dimension == 2 and scenario.source.endswith("turtlesim.yaml")
    assert all(len(robot.start) == 3 for robot in scenario.robots.values())
    assert list(body_parameters(scenario)) == list(scenario.robots)
    assert fleet.processes(scenario, plant=False, only=list(scenario.robots)[:1])
    assert fleet.Process("turtles", {"": {}}).label == "turtles"


def defined_in_launching():
    """It imports launch, which may not be here."""
    tree = ast.parse((ROOT / "distopt_ros/ros/launching.py").read_text(encoding="utf-8"))
    named = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return named | {
        node.attr
        for node in ast.walk(tree)
        if isinstance(getattr(node, "ctx", None), ast.Store) and hasattr(node, "attr")
    }


@pytest.mark.parametrize(
    "file", sorted(RELEASES["0.1.0"].rglob("*.launch.py")), ids=lambda file: f"{file.parent.parent.name}/{file.name}"
)
def test_a_copy_of_a_launch_file_finds_its_names(file):
    """test/ros/test_launch.py also runs these copies, where `ros2 launch` is installed."""
    nodes, modules = list(ast.walk(ast.parse(file.read_text(encoding="utf-8")))), {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module == "distopt_ros.ros":
            names = {alias.name for alias in node.names} - {"launching"}
            modules = {name: dir(importlib.import_module(f"distopt_ros.ros.{name}")) for name in names}
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("distopt_ros"):
            assert {alias.name for alias in node.names} <= set(dir(importlib.import_module(node.module)))
    modules["launching"] = modules["launch"] = defined_in_launching()
    uses = [(n.value.id, n.attr) for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.value, ast.Name)]
    assert uses and not [(owner, name) for owner, name in uses if owner in modules and name not in modules[owner]]
