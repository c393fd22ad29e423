"""The launch files, through the real `ros2 launch`."""

import importlib.util
import os
import shutil
import signal

import pytest
from lab import Base
from support import ROOT

from distopt_ros.core.fault import Kind

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
    reason="the ros2 command and launch_ros are not here; source a ROS 2 installation",
)


def launch(lab, name, *arguments, folder="launch"):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    file = ROOT / f"{folder}/{name}.launch.py"
    # A shell's background job inherits an ignored SIGINT, and `ros2 launch` would leave it so.
    return lab.spawn(
        "env", "--default-signal=INT", "ros2", "launch", file, *arguments, PYTHONPATH=path, QT_QPA_PLATFORM="offscreen"
    )


def interrupt(lab, run):
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 0 and "[ERROR]" not in lab.log(run), lab.log(run)
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)  # only asks whether any process of the launch is left


@pytest.mark.parametrize("arguments, folder", [([], "launch"), (["protocol:=tree"], "test/released/launch")])
def test_four_agents(lab, arguments, folder):
    run = launch(lab, "four_agents", "rviz:=false", *arguments, folder=folder)
    lab.until(lambda: "4 arrived" in lab.log(run))
    assert all(abs(float(robot["plan"].strip("()")) - 1.0) < 0.02 for robot in lab.diagnostics.values())
    interrupt(lab, run)
    assert "The team met" in lab.log(run)


def test_a_plugin(lab):
    robots = "robots: {r1: {start: [0], cost: x^2}, r2: {start: [1], cost: (x - 1)^2}}"
    (lab.folder / "team.yaml").write_text(f"protocol: gradient_tracking\ngains: {{step: 0.1}}\n{robots}")
    plugin = f"plugin:={ROOT}/examples/gradient_tracking.py"
    run = launch(lab, "rendezvous", f"scenario:={lab.folder}/team.yaml", plugin, "rviz:=false")
    lab.until(lambda: "The team met" in lab.log(run))
    interrupt(lab, run)

    assert lab.distopt("split", lab.folder / "team.yaml", lab.folder, "--plugin", "gradient_tracking").wait(60) == 0
    base, run = Base(lab, "r1"), launch(lab, "robot", f"params:={lab.folder}/r1.yaml", plugin)
    lab.until_fault("r1", Kind.NO_QUORUM, "r2")
    interrupt(lab, run)
    assert not base.has_moved


def test_nothing_starts_for_an_unsound_scenario(lab):
    (lab.folder / "bad.yaml").write_text("robots: {r1: {start: [0], cost: -x^2}}")
    run = launch(lab, "rendezvous", f"scenario:={lab.folder}/bad.yaml")
    assert run.wait(60) != 0 and "not convex" in lab.log(run) and "process started" not in lab.log(run)


@pytest.mark.parametrize(
    "folder", ["launch", *(f"test/released/{name}launch" for name in ("", "0.2.0/", "0.3.0/", "0.4.0/"))]
)
def test_one_robot_with_its_watchdog(lab, folder):
    (lab.folder / "r1.yaml").write_text("/r1/agent:\n  ros__parameters: {start: [0, 0.0], cost: (x - 90)^2 + y^2}")
    base, run = Base(lab, "r1"), launch(lab, "robot", f"params:={lab.folder}/r1.yaml", folder=folder)
    lab.until(lambda: base.moving and ("watchdog", "/r1") in lab.node.get_node_names_and_namespaces())
    interrupt(lab, run)
    assert not base.moving


def test_turtlesim(lab):
    from distopt_ros.ros.launching import installed

    if not installed("turtlesim"):
        pytest.skip("turtlesim is not installed")
    run = launch(lab, "turtlesim")
    lab.until(lambda: "4 arrived" in lab.log(run))
    interrupt(lab, run)
    assert "The team met at (6.833, 6)" in lab.log(run)


@pytest.mark.parametrize(
    "key, pushed, home",
    [("", "fleet", "/fleet/r1"), ("/fleet", "fleet/r1", "/fleet/r1"), ("/fleet", "", "/fleet/r1"), ("", "r1", "/r1")],
)
def test_one_robot_included_under_a_pushed_namespace(lab, key, pushed, home):
    (lab.folder / "r1.yaml").write_text(f"{key}/r1/agent:\n  ros__parameters: {{cost: (x - 90)^2 + y^2}}")
    (lab.folder / "own.launch.py").write_text(
        "from launch import LaunchDescription, actions, launch_description_sources as sources\n"
        "from launch_ros.actions import PushRosNamespace\n"
        "def generate_launch_description():\n"
        f"    source = sources.PythonLaunchDescriptionSource({str(ROOT / 'launch/robot.launch.py')!r})\n"
        f"    ours = actions.IncludeLaunchDescription(source, launch_arguments=[('params', '{lab.folder}/r1.yaml')])\n"
        f"    return LaunchDescription([actions.GroupAction([PushRosNamespace({pushed!r}), ours])])\n"
    )
    base, run = Base(lab, home[1:]), launch(lab, "own", folder=lab.folder)
    lab.until(lambda: base.moving and ("watchdog", home) in lab.node.get_node_names_and_namespaces())
    interrupt(lab, run)
    assert not base.moving
