"""`distopt status` and `--states`, on real agents."""

import csv
import json
import signal
import time

import yaml
from lab import Base
from support import homes

from distopt_ros.core import VERSION
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet
from distopt_ros.scenario.load import build

TEAM = homes([0, 0], [1, 0], [0, 1])


def last_json(lab, process):
    lines = [
        line for line in lab.log(process).splitlines(keepends=True) if line.startswith("{") and line.endswith("\n")
    ]
    return json.loads(lines[-1]) if lines else {"robots": [], "held_up_by": []}


def test_an_onlooker_learns_who_holds_the_team_up_and_the_recording_tells_it_afterwards(lab, distopt):
    file, states, began_at = lab.folder / "team.yaml", lab.folder / "states.csv", time.time()
    file.write_text(yaml.safe_dump(TEAM))
    agents = {one.label: one for one in fleet.processes(build(TEAM), plant=False) if one.kind == "agent"}
    for name, robot in TEAM["robots"].items():
        Base(lab, name, at=(*robot["start"], 0.0))
    lab.start(agents["r1_agent"]), lab.start(agents["r2_agent"])
    lab.until_fault("r1", Kind.NO_QUORUM), lab.until_fault("r2", Kind.NO_QUORUM)
    recorder, watcher = lab.distopt("watch", file, "--states", states), lab.distopt("status", "--watch", "--json")

    once = lab.distopt("status", "--patience", 60)
    assert once.wait(90) == 0 and "Held up by r3, in meeting" in lab.log(once) and VERSION in lab.log(once)
    lab.until(lambda: [one["who"] for one in last_json(lab, watcher)["held_up_by"]] == ["r3"])
    lab.until(lambda: states.exists() and "r3,not heard" in states.read_text())

    lab.start(agents["r3_agent"])
    lab.until(lambda: [one["state"] for one in last_json(lab, watcher)["robots"]] == ["arrived"] * 3)
    lab.until(lambda: all(f"{name},arrived" in states.read_text() for name in TEAM["robots"]))
    assert not last_json(lab, watcher)["held_up_by"] and last_json(lab, watcher)["robots"][1]["links"].keys() == {
        "r1",
        "r3",
    }
    for process in (recorder, watcher):
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0, lab.log(process)

    with open(states, newline="") as rows:
        assert all(began_at < float(row["t"]) < time.time() for row in csv.DictReader(rows))
    (meeting,) = json.loads(distopt("explain", states, "--json")[1])["meetings"]
    assert "r3" in [one["who"] for one in meeting["held_up_by"]] and meeting["met_at"]


def test_with_nobody_there(lab):
    process = lab.distopt("status", "--patience", 0.5)
    assert process.wait(60) == 1 and "ROS_DOMAIN_ID" in lab.log(process)


def test_a_robot_with_no_pose_still_names_its_neighbours(lab):
    lab.start(next(one for one in fleet.processes(build(TEAM), plant=False) if one.label == "r1_agent"))
    lab.until_fault("r1", Kind.NO_POSE)
    process = lab.distopt("status", "--json", "--patience", 60)
    assert process.wait(90) == 0
    found = last_json(lab, process)
    assert [(one["robot"], one["state"]) for one in found["robots"]] == [("r1", "waiting"), ("r2", "not heard")]
