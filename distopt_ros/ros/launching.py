"""What the launch files share: their arguments, and a fleet's processes as launch_ros actions."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from ..core.errors import InputError
from ..core.linalg import ZERO
from ..laws.user.loading import Plugins
from ..scenario.checks import check
from ..scenario.entry import Entry
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.output_files import write_files
from ..scenario.shipped import plugins_named
from . import discovery, fleet
from .view import rviz

_DESCRIPTIONS = {
    "scenario": "a scenario file, or the name of a shipped one",
    "protocol": "tree, paper or a plug-in's, instead of the scenario's own",
    "plugin": "a Python file with protocols or functions of your own; put a colon between several",
    "rviz": "open rviz2, if it is installed and there is a display",
    "plant": "simulate the robots; false drives outside ones",
    "processes": "share the agents out among this many processes",
    "use_sim_time": "take the time from /clock",
    "params": "this robot's file from `distopt split`",
    "name": "the robot's name, with scenario:= or where the file's key lacks it",
    "action": "serve the action `rendezvous`; it needs the package distopt_interfaces",
    "gui": "open Gazebo's window",
}


def description(actions: Callable[[Launch], list[Any]], **defaults: str | None) -> Any:
    """Declare these arguments, `plugin` and `action`, and make the actions once their values are known."""
    defaults.setdefault("plugin", "")
    defaults.setdefault("action", "false")
    declared = [
        DeclareLaunchArgument(key, default_value=v, description=_DESCRIPTIONS[key]) for key, v in defaults.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=lambda context: actions(Launch(context)))])


def rendezvous(launch: Launch) -> list[Any]:
    """A scenario's whole team, with simulated bodies unless plant:=false."""
    scenario, plant = launch.scenario(), launch.flag("plant")
    if plant:
        discovery.keep_on_this_machine()
    return launch.team(scenario, plant)


def installed(package: str) -> bool:
    try:
        return bool(get_package_prefix(package))
    except (PackageNotFoundError, OSError):
        return False


class Launch:
    """A launch file's arguments, once they are known, and the actions that can be made from them."""

    def __init__(self, context: Any) -> None:
        self._values = context.launch_configurations
        self.sim_time = self.flag("use_sim_time")
        self.folder = Path(tempfile.mkdtemp(prefix="distopt-"))
        atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
        self.optimum = ZERO  # once the scenario has been read

    def text(self, key: str) -> str:
        return self._values.get(key) or ""

    def path(self, key: str) -> Path:
        return Path(self.text(key)).expanduser()  # the shell leaves the ~ in key:=~/file alone

    def entry(self, key: str) -> Entry:
        return Entry(self.text(key), source="launch argument", path=key)

    def flag(self, key: str) -> bool:
        return bool(self.text(key)) and self.entry(key).flag()

    def scenario(self) -> Scenario:
        """Read and check it, so that nothing starts if it is unsound."""
        scenario = load(self.path("scenario"), self.text("protocol") or None, plugins=self._plugin_files())
        findings = check(scenario)
        findings.require_sound()
        self.optimum = findings.optima[0].point
        return scenario

    def plugins(self) -> Plugins:
        return plugins_named(self._plugin_files())

    def _plugin_files(self) -> list[str]:
        given = self.text("plugin")
        return [given] if os.path.isfile(given) else list(filter(None, given.split(os.pathsep)))

    def require(self, *packages: str) -> None:
        for package in packages:
            if not installed(package):
                apt = f"ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-{package.replace('_', '-')}"
                raise InputError(f"the ROS package {package} is not installed; try: sudo apt install {apt}")

    def start(self, processes: Sequence[fleet.Process]) -> list[Any]:
        time = fleet.time_arguments(self.sim_time)
        actions = []
        for process in processes:
            namespace = fleet.team_namespace(self.text("ros_namespace"), process)
            actions.append(self._python(process.label, process.command(self.folder, time, namespace)))
        return actions

    def action_server(self, world_frame: str, namespace: str = "") -> list[Any]:
        """With action:=true."""
        return self.start([fleet.action_process(world_frame, namespace)]) if self.flag("action") else []

    def team(self, scenario: Scenario, plant: bool) -> list[Any]:
        """The fleet, the monitor that shows its progress and draws it, and rviz2."""
        count = self.entry("processes").whole(1, 10_000) if self.text("processes") else None
        watch = [sys.executable, "-m", "distopt_ros.cli", "watch", os.path.abspath(scenario.source)]
        watch += ["--protocol", scenario.team.protocol, *(["--use-sim-time"] if self.sim_time else [])]
        watch += fleet.plugin_arguments(scenario.team.plugins.files)
        return [
            *(LogInfo(msg=f"warning: {words}") for words in fleet.unused_settings(scenario, plant)),
            *self.start(fleet.processes(scenario, plant=plant, agent_processes=count)),
            *self.action_server(scenario.world_frame),
            self._python("monitor", watch),
            *self._rviz(scenario),
        ]

    def _rviz(self, scenario: Scenario) -> list[Any]:
        if not self.flag("rviz"):
            return []
        if not installed("rviz2"):
            return [LogInfo(msg="rviz2 is not installed, so there is no view")]
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            return [LogInfo(msg="there is no display, so rviz2 stays closed")]
        file = self.folder / "distopt.rviz"
        write_files({file: rviz.configuration(scenario, self.optimum).encode()})
        time = [{"use_sim_time": self.sim_time}]
        return [Node(package="rviz2", executable="rviz2", arguments=["-d", str(file)], parameters=time)]

    @staticmethod
    def _python(label: str, command: list[str]) -> Any:
        """By the interpreter, not by package and executable, so that a pip install launches like a colcon one."""
        environment = fleet.child_environment()
        return Node(
            executable=command[0], arguments=command[1:], exec_name=label, additional_env=environment, output="screen"
        )
