import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from PIL import Image
from support import ROOT, homes

from distopt_ros.ros.fleet import child_environment


def written(data):
    Path("team.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
    return "team.yaml"


def test_check(distopt):
    status, out, err = distopt("check", "four_agents")
    assert (status, err) == (0, "")
    assert "optimum: (1)" in out and "binding: r1: x <= 1" in out and "diameter 3, lambda2 0.5858" in out
    assert json.loads(distopt("check", "four_agents", "--json")[1])["optimum"] == pytest.approx([1.0])


def test_simulate_writes_a_row_a_robot_a_tick(distopt):
    file = written(homes((0, 0), (2, 0), quorum=1, events=[{"at": 0.5, "stop": "r2"}]))
    status, out, _ = distopt("simulate", file, "--duration", 1, "--csv", "new/run.csv", "--json")
    header, *rows = csv.reader(Path("new/run.csv").read_text().splitlines())
    assert ",".join(header) == "t,robot,x,y,z,heading,plan_x,plan_y,plan_z"
    assert len(rows) == 42 and rows[-1][:2] == ["1", "r2"] and rows[-1][6:] == ["", "", ""]
    assert status == 1 and json.loads(out)["robots"]["r2"]["state"] == "stopped"


def test_as_printed_ends_with_its_message(distopt):
    text = (ROOT / "config/four_agents.yaml").read_text().replace("c: 1000", "c: 1000, as_printed: true")
    status, out, _ = distopt("simulate", written(yaml.safe_load(text)))
    assert status == 1 and "r1: no agreement: the plan left the feasible set" in out


@pytest.mark.parametrize("words", [["check"], ["simulate"], ["run"], ["watch"], ["split", "out"]])
@pytest.mark.parametrize("cost, cause", [("x +", "expected"), ("-x^2", "not convex")])
def test_a_bad_scenario_gets_status_2_and_one_message(distopt, words, cost, cause):
    file = written({"robots": {"r1": {"start": [0], "cost": cost}}})
    status, out, err = distopt(words[0], file, *words[1:])
    assert (status, out, err.count("\n")) == (2, "", 1) and "team.yaml:5: robot r1, cost" in err and cause in err


@pytest.mark.parametrize(
    "words, cause",
    [
        (["simulate", "missing.yaml"], "no such file"),
        (["simulate", "."], "cannot be read"),
        (["simulate", "team.yaml", "--duration", "-1"], "positive"),
        (["simulate", "team.yaml", "--csv", "team.yaml"], "overwrite"),
        (["simulate", "team.yaml", "--csv", "kept.csv", "--plot", "a.bmp"], "must end in"),
        (["simulate", "team.yaml", "--csv", "kept.csv/a.csv"], "kept.csv"),
        (["run", "team.yaml", "--only", "r9"], "no robot 'r9'"),
        (["run", "team.yaml", "--no-plant", "--protocol", "centralized"], "only in the simulator"),
        (["plot", "team.yaml"], "not a recording"),
    ],
)
def test_bad_arguments_lose_nothing(distopt, words, cause):
    before = Path(written(homes((0,), (1,)))).read_text()
    Path("kept.csv").write_text("kept")
    status, _, err = distopt(*words)
    assert status == 2 and cause in err
    assert Path("team.yaml").read_text() == before and Path("kept.csv").read_text() == "kept"


def test_split_writes_each_robot_its_own_share(distopt):
    assert distopt("split", "four_agents", "out")[0] == 0
    assert sorted(file.name for file in Path("out").iterdir()) == ["policy.xml", *(f"r{i}.yaml" for i in (1, 2, 3, 4))]
    share = yaml.safe_load(Path("out/r2.yaml").read_text())["/r2/agent"]["ros__parameters"]
    assert (share["cost"], share["constraints"], share["neighbours"]) == ("x^2", ["x <= 2"], ["r1", "r3"])


@pytest.mark.parametrize("name", ["four_agents", "formation", "moving_target", "drones"])
def test_plots(distopt, name):
    distopt("simulate", name, "--duration", 0.1, "--csv", "run.csv", "--plot", "run.gif")
    with Image.open("run.gif") as animation:
        assert animation.n_frames == 3
    assert distopt("plot", "run.csv")[0] == distopt("plot", "run.csv", "--scenario", name, "-o", "full.png")[0] == 0
    with Image.open("run.png") as bare, Image.open("full.png") as full:
        assert bare.size == full.size and bare.tobytes() != full.tobytes()


@pytest.mark.parametrize("suffix, mark", [("svg", b"<svg"), ("PDF", b"%PDF")])
def test_vector_plots(distopt, suffix, mark):
    distopt("simulate", "regions", "--duration", 1, "--plot", f"run.{suffix}")
    assert mark in Path(f"run.{suffix}").read_bytes()[:400]


def test_ctrl_c_still_gives_the_summary_and_the_plot(tmp_path):
    recording, picture = tmp_path / "run.csv", tmp_path / "run.png"
    words = ["simulate", "regions", "--duration", "1e6", "--csv", recording, "--plot", picture, "--json"]
    with subprocess.Popen([sys.executable, "-m", "distopt_ros.cli", *words], cwd=ROOT, stdout=subprocess.PIPE) as run:
        while run.poll() is None and not (recording.exists() and recording.stat().st_size > 1000):
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert json.loads(run.communicate()[0])["duration"] < 1e6 and picture.exists()


def test_the_version(distopt):
    assert distopt("--version") == (0, f"distopt {ElementTree.parse(ROOT / 'package.xml').findtext('version')}\n", "")


@pytest.mark.parametrize(
    "words, files",
    [
        (["--help"], 0),
        (["check", "regions"], 0),
        (["split", "regions", "."], 5),
        (["simulate", "regions", "--csv", "run.csv"], 1),
    ],
)
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_has_gone_costs_no_file_and_no_traceback(words, files, unbuffered, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered} | child_environment()
    command = [sys.executable, "-m", "distopt_ros.cli", *words]
    run = subprocess.run(command, cwd=tmp_path, env=environment, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    errors = [line for line in run.stderr.splitlines() if not line.startswith("t = ")]
    assert (run.returncode, errors, len(list(tmp_path.iterdir()))) == (0, [], files)


def test_a_plug_in_whose_protocol_is_not_chosen_is_pointed_out(distopt):
    words = "simulate", "four_costs", "--plugin", "shared_integral", "--duration", 1
    assert "add --protocol shared_integral" in distopt(*words)[2]
    assert "add --protocol" not in distopt(*words, "--protocol", "tree")[2]


def test_a_scenario_given_as_a_map(distopt):
    Path("team.yaml").write_text("robots: {r1: {start: [1, 1], base: turtlebot4, map: team.yaml, cost: travel}}")
    status, _, err = distopt("check", "team.yaml")
    assert status == 2 and "this is a scenario" in err


def test_an_unknown_function_may_be_a_plug_ins_even_if_it_looks_like_a_slip(distopt):
    Path("team.yaml").write_text("robots: {r1: {start: [1], cost: signal(x)}}")
    status, _, err = distopt("check", "team.yaml")
    assert status == 2 and "did you mean 'sin'?" in err and "--plugin" in err
