"""What `check` says of maps."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from floors import KEYS, draw, partition
from PIL import Image

from distopt_ros import build, check
from distopt_ros.scenario import optimum


def pair(floor, a=(), b=(), **keys):
    robots = {"a": {"start": [1, 1], **dict(a)}, "b": {"start": [5, 1], **dict(b)}}
    return {"defaults": {"base": "turtlebot4", "map": floor, "cost": "travel^2", **keys}, "robots": robots}


@pytest.mark.parametrize(
    "constraint, binds",
    [
        ("x <= 2", True),
        ("x <= 5.5", False),
        ("travel <= 1", True),
        ("travel <= 9", False),
        ("clearance >= 1.4", True),
        ("clearance >= 0.3", False),
        ("norm(x - 1.7, y - 1) >= 0.45", True),  # it only lengthens the way
    ],
)
def test_the_constraints_that_bind_are_named(tmp_path, constraint, binds):
    (optimum,) = check(build(pair(draw(tmp_path, "hall", 6, 4), a={"constraints": [constraint]}))).optima
    assert optimum.binding == [("a", constraint)] * binds


def test_a_narrow_door_is_named_with_its_width_for_each_robot(distopt, tmp_path):
    floor = draw(tmp_path, "rooms", 6, 4, *partition(3, 4, (0.5, 0.7), (2.5, 2.85)))
    Path("team.yaml").write_text(yaml.safe_dump(pair(floor)))
    status, _, err = distopt("check", "team.yaml", "--plot", "cut.png")
    found = re.findall(r"(\w) is cut off at \((.*), (.*)\), where the gap is 0.35 m wide and it needs 0.47 m", err)
    assert status == 2 and sorted(name for name, _, _ in found) == ["a", "b"] and Path("cut.png").exists()
    assert np.array([place for _, *place in found], float) == pytest.approx(np.array([[3.05, 2.67]] * 2), abs=0.1)


@pytest.mark.parametrize(
    "walls, keys, words",
    [
        (partition(3, 4), {}, "0.55 m from where a can get: a wall is between"),
        ((), {"constraints": ["travel <= 1.5"]}, "from where a can get: no wall is in its way"),
    ],
)
def test_other_causes_of_a_cut_off(tmp_path, walls, keys, words):
    (error,) = check(build(pair(draw(tmp_path, "rooms", 6, 4, *walls), **keys))).errors
    assert words in error


@pytest.mark.parametrize("shift, warns", [(0.05, False), (0.5, True)])
def test_maps_that_disagree(tmp_path, shift, warns):
    one, other = (draw(tmp_path, f"m{x}", 6, 4, *partition(x, 4, (2, 3))) for x in (3, 3 + shift))
    assert any("the maps disagree" in words for words in check(build(pair(one, b={"map": other}))).warnings) is warns


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("image: m.png", "image: /home/somebody/maps/m.png", "the m.png beside this file is used"),
        ("image: m.png", "image: C:\\maps\\m.png", "the m.png beside this file is used"),
        ("[0, 0, 0]", "[0, 0, -nan]", "is taken as 0"),
        ("0.196", "0.25", "25% of its free cells have the grey 205"),
    ],
)
def test_files_are_taken_as_meant_with_a_warning(tmp_path, old, new, words):
    Image.fromarray(np.repeat(np.uint8([[205], [254], [254], [254]]), 20, axis=0).repeat(120, axis=1)).save(
        tmp_path / "m.png"
    )
    (tmp_path / "m.yaml").write_text(f"image: m.png\n{KEYS}".replace(old, new))
    findings = check(build(pair(str(tmp_path / "m.yaml"))))
    assert not findings.errors and len(findings.warnings) == 1 and words in findings.warnings[0]


def test_a_problem_that_is_too_large_to_solve_centrally_is_still_sound(tmp_path, monkeypatch):
    monkeypatch.setattr(optimum, "LARGEST_PARTS", 30.0)
    findings = check(build(pair(draw(tmp_path, "hall", 6, 4))))
    assert not findings.errors and findings.optima[0].status == "unknown"
