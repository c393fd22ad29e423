"""No command replaces an input, or spoils an earlier result."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from floors import draw, people
from PIL import Image, PngImagePlugin
from support import ROOT

from distopt_ros import InputError, load, simulate
from distopt_ros.ros.fleet import child_environment
from distopt_ros.sim.recording_reader import read_recording

TEAM = """
plant: {map: true.yaml, people: people.csv}
events: [{at: 5, world: later.yaml}]
robots: {a: {start: [1, 1], cost: travel, radius: 0.1, map: [lab.yaml, mask.yaml]}}
"""
ROWS = "t,robot,x,y,z,heading,plan_x,plan_y,plan_z\n0,a,1,1,0,0,1,1,0\n1,a,1.2,1,0,0,1,1,0\n"
MAPS = "lab", "mask", "true", "later"
INPUTS = [f"{name}.{suffix}" for name in MAPS for suffix in ("yaml", "png")]
INPUTS += "team.yaml", "people.csv", "mine.py", "beside_my_plugin.py"
PLUGIN = "--plugin", "mine.py"


@pytest.fixture
def folder(distopt, tmp_path, monkeypatch):
    """A scenario with an input of every kind."""
    for name in MAPS:
        draw(tmp_path, name, 2, 2)
    people(tmp_path, b=[(0, 0, 0), (9, 0, 1)])
    Path("team.yaml").write_text(TEAM)
    Path("lab.csv").write_text(ROWS)
    Path("mine.py").write_text("from beside_my_plugin import FUNCTIONS\n")
    Path("beside_my_plugin.py").write_text("FUNCTIONS = {'same': lambda u: u}\n")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    sys.modules.pop("beside_my_plugin", None)


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


def on_a_full_disk(room, *words, **streams):
    """No file can grow beyond `room` bytes."""
    return subprocess.run(
        [sys.executable, "-B", "-m", "distopt_ros.cli", *map(str, words)],
        env=os.environ | child_environment(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_no_input_is_replaced_through_a_link(distopt, folder, link):
    before = contents(folder)
    for name in INPUTS:
        link(name, "out.csv")
        status, _, err = distopt("simulate", "team.yaml", *PLUGIN, "--csv", "out.csv", "--no-check")
        assert status == 2 and "would overwrite" in err and name in err
        os.unlink("out.csv")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "words",
    [
        *([command, "team.yaml", *PLUGIN] for command in ("check", "simulate", "compare", "run", "watch")),
        ["plot", "lab.csv", "--scenario", "team.yaml", *PLUGIN],
    ],
    ids=lambda words: words[0],
)
def test_no_command_draws_over_an_input(distopt, folder, words):
    os.symlink("people.csv", "link.png")
    before = contents(folder)
    for picture in ("mask.png", "link.png"):
        status, out, err = distopt(*words, "--plot", picture)
        assert (status, out) == (2, "") and "would overwrite" in err
    assert contents(folder) == before


def test_nor_does_the_python_api(folder):
    os.symlink("team.yaml", "link.png")
    before, result = contents(folder), simulate(load("team.yaml"), 0.1)
    for picture in ("lab.png", "link.png"):
        with pytest.raises(InputError, match="would overwrite"):
            result.plot(picture)
    assert contents(folder) == before


@pytest.mark.parametrize("flags", [[], ["-o", "lab.png"]])
def test_a_map_that_the_command_has_not_read_is_safe_too(distopt, folder, flags):
    before = contents(folder)
    status, _, err = distopt("plot", "lab.csv", *flags)
    assert status == 2 and "the image of the map lab.yaml" in err and contents(folder) == before


def test_a_default_name_replaces_only_a_plot_of_ours(distopt):
    Path("run.csv").write_text(ROWS)
    Image.new("L", (9, 9)).save("run.png")
    photo = Path("run.png").read_bytes()
    status, _, err = distopt("plot", "run.csv")
    assert status == 2 and "with -o" in err and Path("run.png").read_bytes() == photo
    (of_a_release := PngImagePlugin.PngInfo()).add_text("Software", "Matplotlib version3.6.3, https://matplotlib.org/")
    Image.new("L", (1265, 572)).save("run.png", pnginfo=of_a_release)
    assert distopt("plot", "run.csv")[0] == distopt("plot", "run.csv")[0] == 0
    with Image.open("run.png") as plot:
        assert plot.size == (1265, 572) and plot.mode == "RGBA"


def test_a_plot_is_no_map(distopt, folder):
    assert distopt("check", "team.yaml", "--plot", "problem.png")[0] == 0
    os.replace("problem.png", "lab.png")
    status, _, err = distopt("check", "team.yaml")
    assert status == 2 and "lab.png is a plot" in err


def test_a_new_result_keeps_the_link_and_the_permissions_of_the_earlier_one(distopt):
    for suffix in ("csv", "svg"):
        Path(f"first.{suffix}").write_text("earlier")
        os.chmod(f"first.{suffix}", 0o640)
        os.symlink(f"first.{suffix}", f"latest.{suffix}")
    distopt("simulate", "four_agents", "--duration", 0.1, "--csv", "latest.csv", "--plot", "latest.svg")
    assert sorted(os.listdir()) == ["first.csv", "first.svg", "latest.csv", "latest.svg"]
    for file in map(Path, ("latest.csv", "latest.svg")):
        assert file.is_symlink() and file.stat().st_mode & 0o777 == 0o640 and file.stat().st_size > 100


def test_a_recording_may_go_into_a_pipe(distopt):
    reader, writer = os.pipe()
    distopt("simulate", "four_agents", "--duration", 0.1, "--csv", f"/dev/fd/{writer}")
    os.close(writer)
    with open(reader) as pipe:
        assert len(pipe.readlines()) == 1 + 3 * 4 and not os.listdir()


def test_a_full_disk_ends_only_the_recording(distopt):
    with open("log", "w") as log:  # on the same disk
        log.write(" " * 5000)
        log.flush()
        run = on_a_full_disk(5000, "simulate", "regions", "--csv", "run.csv", "--json", stderr=log)
    summary, (recording, notes) = json.loads(run.stdout), read_recording(Path("run.csv"))
    assert run.returncode == 0 and summary["met"] and summary["warnings"][0].startswith("run.csv: the recording ends")
    assert not notes and 0 < recording.latest_time < summary["duration"]


def test_a_full_disk_leaves_the_earlier_results_whole(distopt):
    earlier = {"run.csv": b"recording", "run.partial.csv": b"of a crash", "run.png": b"plot"}
    for name, content in earlier.items():
        Path(name).write_bytes(content)
    run = on_a_full_disk(5000, "simulate", "regions", "--csv", "run.csv", "--plot", "run.png")
    assert run.returncode == 2 and "The team met" in run.stdout and "distopt: run.png: File too large" in run.stderr
    assert "is in run.partial2.csv" in run.stderr and read_recording(Path("run.partial2.csv"))[0].latest_time > 0
    os.unlink("run.partial2.csv")
    assert contents(".") == earlier


def test_a_summary_that_cannot_be_printed_is_no_success(distopt):
    with open("summary.json", "w") as file:
        run = on_a_full_disk(10, "check", "four_agents", "--json", stdout=file)
    assert (run.returncode, run.stderr) == (2, "distopt: standard output: File too large\n")


def test_a_split_is_replaced_whole_or_not_at_all(distopt):
    distopt("split", "four_agents", ".")
    before = contents(".")
    run = on_a_full_disk(2000, "split", "four_agents", ".", "--namespace", "fleet")
    assert run.returncode == 2 and "policy.xml: File too large" in run.stderr and contents(".") == before


def test_a_second_split_says_nothing_of_files_that_nobody_has_touched(distopt, folder):
    distopt("split", "team.yaml", "out")
    names = set(contents("out"))
    draw(folder, "lab", 3, 3)
    status, _, err = distopt("split", "team.yaml", "out", "--namespace", "fleet")
    assert (status, err, set(contents("out"))) == (0, "", names)
    assert list(yaml.safe_load(Path("out/a.yaml").read_text())) == ["/fleet/a/agent"]
    assert ElementTree.parse("out/policy.xml").getroot().tag == "policy"


@pytest.mark.parametrize("name", ["a.yaml", "a.map.yaml", "a.mask1.png", "policy.xml"])
def test_a_second_split_keeps_each_edit_and_says_where(distopt, folder, name):
    distopt("split", "team.yaml", "out")
    clean, kept = contents("out"), {}
    for copy in (f"{name}.edited.bak", f"{name}.edited2.bak"):
        kept[copy] = clean[name] + copy.encode()
        Path("out", name).write_bytes(kept[copy])
        status, _, err = distopt("split", "team.yaml", "out")
        assert status == 0 and err.count("\n") == 1 and f"out/{name} was edited" in err and copy in err
    assert contents("out") == clean | kept


def test_split_takes_an_earlier_releases_folder_but_nobody_elses_file(distopt):
    shutil.copytree(ROOT / "test/released/0.2.0/parameters", "out")
    assert distopt("split", "office", "out")[0] == 0
    Path("out/r1.yaml").write_text("serial: 42\n")
    before = contents("out")
    status, _, err = distopt("split", "office", "out")
    assert status == 2 and "out/r1.yaml" in err and "did not write" in err and contents("out") == before
