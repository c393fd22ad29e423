"""The world that gazebo.launch.py writes. None of it needs Gazebo."""

import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.ndimage import binary_dilation
from support import shipped

from distopt_ros import build, load
from distopt_ros.ros import gazebo


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_every_bridged_topic_is_one_that_a_model_uses(distribution):
    scenario, names = load("turtlebots"), gazebo.names_for(distribution)
    world = ElementTree.fromstring(gazebo.world(scenario, names))
    used = [e.text for e in world.iter() if e.tag in ("topic", "odom_topic")]
    bridged = [argument.partition("@")[0] for argument in gazebo.bridge_arguments(scenario, names)]
    assert len(used) == len(set(used)) and set(bridged) - set(used) == {"/clock"} and len(bridged) == 9
    assert world.find(".//model[@name='r2']/pose").text.startswith("1.5 -1.5 ")


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_libsdformat_accepts_the_world(distribution, tmp_path):
    def verdict(tool, text):
        (tmp_path / "world.sdf").write_text(text)
        return subprocess.run([tool, "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True)

    tools = [tool for tool in ("gz", "ign") if shutil.which(tool)]
    tools = [tool for tool in tools if "Valid" in verdict(tool, '<sdf version="1.8"><world name="w"/></sdf>').stdout]
    if not tools:
        pytest.skip("libsdformat's checker (gz sdf or ign sdf) is not installed")
    world = gazebo.world(load("turtlebots"), gazebo.names_for(distribution))
    accepted = verdict(tools[0], world)
    assert "Valid" in accepted.stdout and "Warning" not in accepted.stderr
    assert "Valid" in verdict(tools[0], gazebo.world(load("office"), gazebo.names_for(distribution))).stdout
    assert "Valid" not in verdict(tools[0], world.replace("<child>left_wheel", "<child>nothing")).stdout


def test_bodies_without_wheels_are_moved_by_their_velocity():
    model = ElementTree.fromstring(gazebo.world(build(shipped("regions")), gazebo.HARMONIC)).find(
        ".//model[@name='r1']"
    )
    assert model.find("joint") is None and model.find("plugin").get("name").endswith("VelocityControl")


def test_wheels_touch_the_ground_at_the_track_that_the_drive_is_told():
    model = ElementTree.fromstring(gazebo.world(load("turtlebots"), gazebo.HARMONIC)).find(".//model[@name='r1']")
    wheels = [model.find(f"link[@name='{side}_wheel']") for side in ("left", "right")]
    left, right = (float(wheel.findtext("pose").split()[1]) for wheel in wheels)
    assert all(wheel.find("collision/geometry/sphere") is not None for wheel in wheels)
    assert left - right == pytest.approx(float(model.findtext("plugin/wheel_separation")))


def test_the_maps_walls_are_raised():
    scenario = load("office")
    world, floor = ElementTree.fromstring(gazebo.world(scenario, gazebo.HARMONIC)), scenario.floor
    covered = np.zeros_like(floor.free)
    for wall in world.find(".//model[@name='the-walls']").iter("collision"):
        middle, size = (np.array(wall.findtext(tag).split()[:2], float) for tag in ("pose", "geometry/box/size"))
        middle -= floor.corner.real, floor.corner.imag
        (left, bottom), (right, top) = np.round([middle - size / 2, middle + size / 2] / np.array(0.05)).astype(int)
        covered[max(bottom, 0) : top, max(left, 0) : right] = True
    beside_free = binary_dilation(floor.free) & ~floor.free
    assert not (covered & floor.free).any() and covered[beside_free].all()


def test_each_wheel_has_its_presets_limit_and_size():
    model = ElementTree.fromstring(gazebo.world(load("turtlebots"), gazebo.HARMONIC)).find(".//model[@name='r1']")
    wheel, track = (float(model.findtext(f"plugin/wheel_{key}")) for key in ("radius", "separation"))
    limits = [float(limit.text) * wheel for limit in model.findall("joint/axis/limit/velocity")]
    assert limits == pytest.approx([0.2097] * 2) and track == 0.16 and wheel == 0.033
