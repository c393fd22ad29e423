"""One real robot's agent and watchdog: ros2 launch distopt_ros robot.launch.py params:=r1.yaml"""

from __future__ import annotations

from launch import Action, LaunchDescription
from launch.actions import LogInfo

from distopt_ros.core.errors import InputError
from distopt_ros.ros import fleet, launching
from distopt_ros.scenario.checks import require_sound_alone
from distopt_ros.scenario.parameter_files import read_parameter_file


def actions(launch: launching.Launch) -> list[Action]:
    if bool(launch.text("params")) == bool(launch.text("scenario") and launch.text("name")):
        raise InputError("give either params:=FILE, a file from `distopt split`, or scenario:=FILE name:=NAME")
    if launch.text("scenario"):
        scenario = launch.scenario()
        processes = fleet.processes(scenario, plant=False, only=[launch.text("name")])
        return [*launch.start(processes), *launch.action_server(scenario.world_frame)]
    notes: list[str] = []
    setup, sim_time = read_parameter_file(launch.path("params"), launch.text("name"), notes, launch.plugins())
    require_sound_alone(setup.robot)
    launch.sim_time |= sim_time
    processes = [fleet.agent_process([setup]), *([] if setup.hands_over else [fleet.watchdog_process([setup])])]
    server = launch.action_server(setup.robot.wiring.world_frame, setup.namespace)
    return [*(LogInfo(msg=f"warning: {note}") for note in notes), *launch.start(processes), *server]


def generate_launch_description() -> LaunchDescription:
    return launching.description(actions, params="", scenario="", name="", use_sim_time="false")
