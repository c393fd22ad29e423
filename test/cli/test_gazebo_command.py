"""Gazebo from the command line: its film, and that its process ends with the command."""

import contextlib
import glob
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support import homes, needs_gazebo

pytestmark = needs_gazebo
PAIR = homes((0, 0), (1.2, 0), defaults={"base": "turtlebot4"})


def servers_of(folder):
    """Gazebo's worlds lie in TMPDIR, so its command line names that."""
    found = []
    for file in glob.glob("/proc/[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            found += [file] * (f"{folder}/distopt-gazebo" in Path(file).read_text(errors="replace"))
    return found


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("command", ["simulate", "compare"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long(but_every=3)
def test_no_server_outlives_its_command(tmp_path, monkeypatch, command, number):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    words = command, "turtlebots", "--simulator", "gazebo", "--duration", "3000"
    with subprocess.Popen([sys.executable, "-m", "distopt_ros.cli", *words]) as child:
        try:
            until(lambda: servers_of(tmp_path))
            environment = Path(servers_of(tmp_path)[0]).with_name("environ").read_text()
        finally:
            child.send_signal(number)
    until(lambda: not servers_of(tmp_path))
    assert "GZ_IP=127.0.0.1" in environment and "GZ_PARTITION=distopt-" in environment


@pytest.mark.long
def test_a_team_of_nodes_meets_in_gazebo_and_is_filmed(lab, tmp_path):
    (tmp_path / "pair.yaml").write_text(yaml.safe_dump(PAIR))
    words = "run", tmp_path / "pair.yaml", "--simulator", "gazebo", "--json", "--film", tmp_path / "film.gif"
    done = subprocess.run(
        [sys.executable, "-m", "distopt_ros.cli", *words], capture_output=True, text=True, timeout=300
    )
    summary = json.loads(done.stdout)
    assert done.returncode == 0 and summary["contacts"] == [] and summary["closest_to_each_other"]["metres"] > 0
    with Image.open(tmp_path / "film.gif") as film:
        first = np.array(film.convert("L"))[30:]  # below the time
        film.seek(film.n_frames - 1)
        assert film.n_frames > 3 and (np.abs(np.array(film.convert("L"), int)[30:] - first) > 30).sum() > 1000
