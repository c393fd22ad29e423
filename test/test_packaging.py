import ast
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import ROOT


def test_an_installed_copy_works_outside_the_checkout(tmp_path):
    if not importlib.util.find_spec("pip"):  # its import has effects on setuptools
        pytest.skip("pip is not installed")
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "test", "docs", "out", "build", "*.egg-info"))
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--ignore-installed", "--prefix", prefix, source]
    installed = subprocess.run(pip, capture_output=True, text=True)
    if "No matching distribution found for setuptools" in installed.stderr:
        pytest.skip("pip cannot reach an index to build with")
    assert installed.returncode == 0, installed.stderr
    shutil.rmtree(source)

    home = next(prefix.rglob("distopt_ros/api.py")).parent.parent
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(home), os.environ.get("PYTHONPATH", "")])}
    command = [next(prefix.rglob("bin/distopt")), "check", "config/four_agents.yaml"]
    printed = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert printed.startswith(str(prefix)) and "is sound" in printed
    share = next(prefix.rglob("share/distopt_ros"))
    assert len(list(share.glob("launch/*.launch.py"))) == 5 and (share / "config/distopt.rviz").exists()


def test_the_two_descriptions_agree():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert f'version="{version}"' in (ROOT / "setup.py").read_text()


ROSDEP_KEYS = {"PIL": "python3-pil", "mpl_toolkits": "python3-matplotlib", "tf2_ros": "tf2_ros_py"}


def imported(*folders):
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    own = {file.stem for file in (ROOT / "test").glob("*.py")} | {"distopt_ros", "benchmarks"}
    return {name.partition(".")[0] for name in names} - own - sys.stdlib_module_names - {"compression"}


def test_package_xml_declares_all_that_is_imported():
    package, text = ElementTree.parse(ROOT / "package.xml"), (ROOT / "package.xml").read_text()

    def undeclared(names, *tags):
        keys = {element.text for tag in tags for element in package.iter(tag)}
        return {name for name in names if not keys & {name, f"python3-{name}", ROSDEP_KEYS.get(name)}}

    optional = undeclared(imported("distopt_ros", "launch", "examples"), "exec_depend")
    assert optional == {"turtlesim", "turtlesim_msgs", "distopt_interfaces", "rosbags", "backports"}
    assert all(name in text.partition("<!--")[2] for name in optional)
    assert undeclared(imported("test"), "exec_depend", "test_depend") <= {"mujoco"}  # its tests skip without it


def test_bloom_finds_a_url_and_a_changelog():
    package = ElementTree.parse(ROOT / "package.xml")
    assert package.findtext("url").startswith("https://")
    assert f"\n{package.findtext('version')} (" in (ROOT / "CHANGELOG.rst").read_text()


def test_the_test_modules_suit_launch_testing():
    """See conftest.py."""
    files = list((ROOT / "test").rglob("test_*.py"))
    assert len({file.name for file in files}) == len(files)
    skips_at_import = re.compile(r"^(\w+ = )?pytest\.(importorskip|skip)\(", re.MULTILINE)
    assert not [file.name for file in files if skips_at_import.search(file.read_text(encoding="utf-8"))]
