"""The import rules of docs/architecture.md."""

import ast
import importlib.util
import subprocess
import sys

import pytest
from support import ROOT

_BELOW_AGENT = {"problem", "protocol", "motion"}
_BELOW_ROS = {*_BELOW_AGENT, "agent", "scenario", "sim"}
MAY_IMPORT = {
    "problem": set(),
    "protocol": {"problem"},
    "motion": {"problem"},
    "agent": _BELOW_AGENT,
    "scenario": {*_BELOW_AGENT, "agent"},
    "sim": {*_BELOW_AGENT, "agent", "scenario"},
    "ros": _BELOW_ROS,
    "report": _BELOW_ROS,
    "api": {*_BELOW_ROS, "report"},
    "cli": {*_BELOW_ROS, "ros", "report"},
    "__init__": {"api"},
}
FILES = sorted((ROOT / "distopt_ros").rglob("*.py"))


def imported_by(file):
    package = ".".join(file.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", sorted({file.relative_to(ROOT).parts[1].removesuffix(".py") for file in FILES}))
def test_a_layer_imports_only_those_below_it(layer):
    files = [file for file in FILES if file.relative_to(ROOT).parts[1].removesuffix(".py") == layer]
    names = {name for file in files for name in imported_by(file)}
    assert {name.split(".")[1] for name in names if name.startswith("distopt_ros.")} - {layer} <= MAY_IMPORT[layer]
    tops = {name.split(".")[0] for name in names}
    assert layer == "ros" or not {top for top in tops if top in ("rclpy", "launch", "launch_ros") or "_msgs" in top}
    if layer in (*_BELOW_AGENT, "agent"):  # the agent is pure
        assert not tops & {"time", "os", "sys", "random", "pathlib", "logging"}
    if layer in ("protocol", "motion", "agent"):
        assert not any("reference" in name for name in names)


def test_the_api_loads_neither_ros_nor_the_plotting_code():
    code = "import sys, distopt_ros as d; d.simulate(d.load('regions'), 1)\n"
    code += "print({'rclpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "set()\n"
