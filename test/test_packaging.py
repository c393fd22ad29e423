import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import ROOT


def test_an_installed_copy_works_outside_the_checkout(tmp_path):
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


def test_the_test_modules_suit_launch_testing():
    """See conftest.py."""
    files = list((ROOT / "test").rglob("test_*.py"))
    assert len({file.name for file in files}) == len(files)
    skips_at_import = re.compile(r"^(\w+ = )?pytest\.(importorskip|skip)\(", re.MULTILINE)
    assert not [file.name for file in files if skips_at_import.search(file.read_text(encoding="utf-8"))]
