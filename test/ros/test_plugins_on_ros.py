"""Users' protocols and functions in real nodes."""

import csv
import json
import shutil
import sys
import time

import pytest
from lab import Base
from support import ROOT

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet

TEAM = """
protocol: push_diging
gains: {step: 0.05}
graph: {directed: ring}
robots:
  a: {start: [0, 0], cost: "bowl(x, y)"}
  b: {start: [1, 0], cost: (x - 1)^2 + y^2}
  c: {start: [0, 1], cost: x^2 + (y - 1)^2}
"""
SLOW = """import os, time, distopt_ros
def dawdle(seconds):
    if os.path.exists(__file__ + ".slow"):
        time.sleep(seconds)
class Slow(distopt_ros.Protocol):
    def step(self, inbox):
        self.plan = [50, 0]
        dawdle(1000)
        return 0
def bowl(x):
    dawdle(0.1)
    return (x - 50) ** 2
PROTOCOLS, FUNCTIONS = {"slow": Slow}, {"bowl": bowl}
"""


def test_a_plugin_of_a_package_that_is_installed_elsewhere_meets(lab, tmp_path):
    site = tmp_path / "site"
    (site / "lab_rules-1.0.dist-info").mkdir(parents=True)
    (site / "lab_rules-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: lab_rules\nVersion: 1.0\n")
    points = "[distopt_ros.plugins]\nrules = lab_rules\nbroken = lab_rules_gone\n"
    (site / "lab_rules-1.0.dist-info/entry_points.txt").write_text(points)
    shutil.copy(ROOT / "examples/push_diging.py", site / "lab_rules.py")
    (tmp_path / "costs.py").write_text("FUNCTIONS = {'bowl': lambda x, y: x * x + y * y}")
    (tmp_path / "team.yaml").write_text(TEAM)
    words = "run", tmp_path / "team.yaml", "--plugin", tmp_path / "costs.py"
    path = f"{site}:{fleet.child_environment().get('PYTHONPATH', '')}"
    run = lab.spawn(sys.executable, "-m", "distopt_ros.cli", *words, PYTHONPATH=path)
    assert run.wait(120) == 0, lab.log(run)
    assert "lab_rules_gone cannot be loaded" in lab.log(run)


@pytest.mark.parametrize(("protocol", "cost", "line"), [("slow", "x^2", 6), ("tree", "bowl(x) + y^2", 10)])
def test_slow_code_is_named_and_stop_still_works(lab, tmp_path, protocol, cost, line):
    (tmp_path / "slow.py").write_text(SLOW)
    data = {"protocol": protocol, "robots": {"a": {"start": [0, 0], "cost": cost}}}
    base = Base(lab, "a")
    lab.start(fleet.processes(build(data, plugins=tmp_path / "slow.py"), plant=False)[0])
    lab.until(lambda: base.moving)
    (tmp_path / "slow.py.slow").touch()
    lab.until_said("a", f"slow.py:{line}")
    assert lab.distopt("stop", "--patience", 60).wait(90) == 0
    lab.until_fault("a", Kind.HALTED)
    stopped_at = time.monotonic()
    lab.until(lambda: base.commands[-1][0] > stopped_at)
    assert not base.moving


FLOWS = """
protocol: triggered_integral
graph: {switch: [[[a, b, 2]], [[a, b, 0.5]]], every: 0.5}
defaults: {max_speed: 2}
robots: {a: {start: [0], cost: x^2}, b: {start: [1], cost: (x - 1)^2}}
"""


def test_a_flow_with_a_trigger_and_a_switching_graph_runs_on_nodes_and_its_signals_are_recorded(lab, tmp_path):
    (tmp_path / "team.yaml").write_text(FLOWS)
    files = "--signals", tmp_path / "signals.csv", "--csv", tmp_path / "run.csv"
    run = lab.distopt(
        "run", tmp_path / "team.yaml", "--plugin", "triggered_integral", *files, "--json", "--duration", 12
    )
    run.wait(120)
    summary = json.loads(next(line for line in lab.log(run).splitlines() if line.startswith("{")))
    a, b = summary["robots"].values()
    assert abs(a["position"][0] - b["position"][0]) < 0.05 and 2 < a["sent"] < 60, lab.log(run)
    # A late message shifts the sum of v, and so the point: the law ends where the gradients add up to minus that.
    last = list(csv.DictReader((tmp_path / "signals.csv").read_text().splitlines()))[-2:]
    gradients = 2 * a["position"][0] + 2 * (b["position"][0] - 1)
    assert float(last[0]["v_1"]) < -0.5 and sum(float(row["v_1"]) for row in last) == pytest.approx(-gradients, abs=0.1)


def test_stop_halts_a_flow(lab):
    data = {"protocol": "shared_integral", "robots": {"a": {"start": [0, 0], "cost": "(x - 50)^2 + y^2"}}}
    base = Base(lab, "a")
    lab.start(fleet.processes(build(data, plugins="shared_integral"), plant=False)[0])
    lab.until(lambda: base.moving)
    assert lab.distopt("stop", "--patience", 60).wait(90) == 0
    lab.until_fault("a", Kind.HALTED)
    lab.until_ticked("a", 3)
    assert not base.moving
