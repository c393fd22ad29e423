"""The import rules of docs/architecture.md."""

import ast
import importlib.util
import re
import subprocess
import sys
from collections import Counter

import pytest
from support import ROOT

# Each package may import those before it.
ORDER = ["core", "problem", "team", "laws", "senses", "motion", "agent", "scenario", "sim", "analysis"]
PURE = set(ORDER[: ORDER.index("scenario")])
_ROS = set(ORDER) - {"analysis"}
MAY_IMPORT = {package: set(ORDER[:index]) for index, package in enumerate(ORDER)} | {
    "team": {"core"},
    "senses": {"core", "problem", "team"},
    "ros.common": _ROS,
    "ros.view": {*_ROS, "ros.common"},
    "ros.agent": {*_ROS, "ros.common", "ros.view"},
    "ros.nodes": {*_ROS, "ros.common", "ros.view", "ros.agent"},
    "ros": {*_ROS, "ros.common", "ros.view"},
    "api": set(ORDER),
    "cli": {*ORDER, "ros", "ros.common", "ros.nodes"},
    "__init__": {"api", "laws"},
}
HOSTS_OF_USERS_CODE = {"loading.py", "timing.py"}  # they read files and clocks for the hosts, and no agent imports them
FILES = sorted((ROOT / "distopt_ros").rglob("*.py"))


def imported_by(file):
    package = ".".join(file.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def layer_of(name):
    """Of a module, or of something in one, given its full name."""
    _, package, *rest = name.split(".")
    return f"ros.{rest[0]}" if package == "ros" and (ROOT / "distopt_ros/ros" / rest[0]).is_dir() else package


LAYERS = {file: layer_of(".".join(file.relative_to(ROOT).with_suffix("").parts)) for file in FILES}


@pytest.mark.parametrize("layer", sorted(set(LAYERS.values())))
def test_a_layer_imports_only_those_below_it(layer):
    names = {name for file in FILES if LAYERS[file] == layer for name in imported_by(file)}
    assert {layer_of(name) for name in names if name.startswith("distopt_ros.")} - {layer} <= MAY_IMPORT[layer]
    tops = {name.split(".")[0] for name in names}
    if not layer.startswith("ros"):
        assert not {top for top in tops if top in ("rclpy", "launch", "launch_ros") or "_msgs" in top}
    if layer in PURE:
        pure = [file for file in FILES if LAYERS[file] == layer and file.name not in HOSTS_OF_USERS_CODE]
        names = {name for file in pure for name in imported_by(file)}
        assert not [name for name in names if ".user.loading" in name or ".user.timing" in name]
        tops = {name.split(".")[0] for name in names}
        assert not tops & {"time", "os", "sys", "random", "pathlib", "logging"}
    if layer in PURE - {"problem"}:
        assert not any("reference" in name for name in names)


ORDERS = {"tick", "before_the_first_tick", "restart", "meet", "halt", "request"}


def test_a_host_gives_the_agent_orders_and_reads_only_what_a_tick_returns():
    used = {
        node.attr
        for file in FILES
        if LAYERS[file] not in PURE and not LAYERS[file].startswith(("cli", "scenario"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and re.search(r"(\b_?agent|agents\[.*\])$", ast.unparse(node.value))
    }
    assert {name for name in used if not name.startswith("set_")} == ORDERS


def test_no_two_classes_share_a_name():
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in FILES)
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_the_tests_mirror_the_packages():
    folders = {file.parent.relative_to(ROOT / "test") for file in (ROOT / "test").rglob("test_*.py")}
    assert not [folder for folder in folders if not (ROOT / "distopt_ros" / folder).is_dir()]


def test_the_api_loads_neither_ros_nor_the_plotting_code():
    code = "import sys, distopt_ros as d; d.simulate(d.load('regions'), 1)\n"
    code += "print({'rclpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "set()\n"
