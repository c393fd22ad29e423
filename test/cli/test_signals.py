"""Ctrl-C and SIGTERM end every command and its workers, and spoil no earlier result.

Each command here would otherwise never end. The benchmark `ending` measures how long it takes.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import alive_in_group

from distopt_ros.ros.fleet import child_environment
from distopt_ros.sim.recording_reader import read_recording

TEAM = "robots: {a: {start: [0], cost: same(x - sin(t))^2}, b: {start: [1], cost: (x - 2)^2}}"
# Its function hangs once there is a file `hang`, and says so by the file `hangs`.
PLUGIN = """
import os, pathlib, time

def same(u):
    if os.path.exists("hang"):
        pathlib.Path("hangs").touch()
        while True:
            try:
                time.sleep(1)
            except SWALLOWED:
                pass
    pathlib.Path(f"called_by_{os.getpid()}").touch()
    return u

FUNCTIONS = {"same": same}
"""
EARLIER = {"run.csv": "recording", "run.gif": "animation"}
OUTPUTS = "--csv", "run.csv", "--plot", "run.gif"
OWN_TEAM = "team.yaml", "--plugin", "mine.py"


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (EARLIER | {"team.yaml": TEAM, "mine.py": PLUGIN.replace("SWALLOWED", "()")}).items():
        Path(name).write_text(text)
    started = []

    def run(*words, until):
        command, pipes = [sys.executable, "-m", "distopt_ros.cli", *words], subprocess.PIPE
        environment = os.environ | child_environment()
        child = subprocess.Popen(
            command, env=environment, stdout=pipes, stderr=pipes, text=True, start_new_session=True
        )
        started.append(child)
        wait_until(lambda: until() or child.poll() is not None)
        return child

    yield run
    for child in started:
        if alive_in_group(child):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
        child.communicate()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_under_way():
    return os.path.exists("run.partial.csv") and os.path.getsize("run.partial.csv") > 1000


def ended(run, number):
    """Its output and its errors. Ctrl-C goes to all the terminal's processes."""
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
    out, err = run.communicate(timeout=30)
    assert "Traceback" not in err
    return out, err


def are_kept(*names):
    return all(Path(name).read_text() == EARLIER[name] for name in names or EARLIER)


@pytest.mark.parametrize("number, swallowed", [(signal.SIGINT, "()"), (signal.SIGTERM, "BaseException")])
def test_during_the_opening_check(start, number, swallowed):
    Path("mine.py").write_text(PLUGIN.replace("SWALLOWED", swallowed))
    Path("hang").touch()
    run = start("simulate", *OWN_TEAM, *OUTPUTS, until=Path("hangs").exists)
    assert ended(run, number)[0] == "" and run.returncode == 128 + number and are_kept()


def test_during_a_step_that_never_ends(start):
    run = start("simulate", *OWN_TEAM, *OUTPUTS, "--duration", "1e6", until=is_under_way)
    Path("hang").touch()
    wait_until(Path("hangs").exists)
    assert "is in run.partial.csv" in ended(run, signal.SIGTERM)[1] and run.returncode == 143 and are_kept()


def test_during_an_animation(start):
    run = start("simulate", "regions", *OUTPUTS, until=lambda: not are_kept("run.csv"))
    assert "The team met" in run.stdout.readline()
    assert "no time left for run.gif" in ended(run, signal.SIGINT)[1] and are_kept("run.gif")
    assert run.returncode == 130 and not list(Path().glob(".distopt*"))


def test_a_run_gives_its_summary_and_its_recording_but_no_short_animation_for_a_whole_one(start):
    run = start("simulate", "regions", *OUTPUTS, "--duration", "1e6", "--json", until=is_under_way)
    out, err = ended(run, signal.SIGTERM)
    assert json.loads(out)["duration"] == read_recording(Path("run.csv"))[0].latest_time
    assert "run.gif is left as it was" in err and are_kept("run.gif") and not Path("run.partial.csv").exists()


def test_a_crash_leaves_the_earlier_recording_and_one_that_opens(start):
    ended(start("simulate", "regions", "--csv", "run.csv", "--duration", "1e6", until=is_under_way), signal.SIGKILL)
    assert are_kept() and read_recording(Path("run.partial.csv"))[0].latest_time > 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_compare(start, number):
    words = "compare", *OWN_TEAM, "--runs", "100000", "--duration", "1e6"
    run = start(*words, until=lambda: len(list(Path().glob("called_by_*"))) > 1)
    ended(run, number)
    wait_until(lambda: not alive_in_group(run))
    assert run.returncode == (-number if number == signal.SIGKILL else 128 + number)


ENDLESS_ROW = """
import pathlib, time, distopt_ros

class Law(distopt_ros.Flow):
    gains = {"hangs": False}

    def rates(self, t, state, neighbours):
        if self.gains["hangs"]:
            pathlib.Path("hangs").touch()
            time.sleep(1000)
        return {"x": 0}

PROTOCOLS = {"law": Law}
"""


def test_a_sweep_keeps_its_finished_rows_and_an_earlier_table(start):
    Path("law.py").write_text(ENDLESS_ROW)
    Path("t.md").write_text("earlier")
    words = "four_costs", "--plugin", "law.py", "--protocol", "law", "--ideal", "--duration", "1", "--table", "t.md"
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})  # on one core, the second row begins only when the first is finished
    try:
        run = start("compare", *words, "--vary", "gains.hangs=false,true", until=Path("hangs").exists)
    finally:
        os.sched_setaffinity(0, before)
    out, err = ended(run, signal.SIGINT)
    assert run.returncode == 130 and "after 1 of 2 rows" in err and "false" in out
    assert Path("t.md").read_text() == "earlier" and "| law | false |" in Path("t.partial.md").read_text()
