"""A planar scenario in turtlesim."""

from __future__ import annotations

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from distopt_ros.core.errors import InputError
from distopt_ros.ros import discovery, fleet, launching
from distopt_ros.scenario.names import coordinates
from distopt_ros.scenario.parameters import body_parameters
from distopt_ros.scenario.shipped import config_folder

SIDE = 11.089  # of turtlesim's world


def actions(launch: launching.Launch) -> list[Action]:
    scenario = fleet.simulated(launch.scenario(), pose_topic="pose", pose_type="Pose", cmd_vel_type="Twist")
    places = {f"{name} starts": robot.start for name, robot in scenario.robots.items()} | {"they meet": launch.optimum}
    for words, place in places.items():
        if scenario.dimension != 2 or not all(0.0 <= value <= SIDE for value in place):
            where = f"{words} at {coordinates(place, scenario.dimension)}"
            raise InputError(f"{scenario.source}: {where}, but turtlesim's world is planar, from 0 to {SIDE}")
    launch.require("turtlesim")
    discovery.keep_on_this_machine()
    look = {"holonomic": True, "background_r": 245, "background_g": 245, "background_b": 240}
    turtles = {"robots": body_parameters(scenario), "order": list(scenario.robots)}
    (spawner,) = launch.start([fleet.Process("turtles", {"": turtles})])
    team = launch.team(scenario, plant=False)

    def once_spawned(event: ProcessExited, context: LaunchContext) -> list[Action]:
        return [] if context.is_shutdown else [Shutdown()] if event.returncode else team

    return [
        Node(package="turtlesim", executable="turtlesim_node", parameters=[look], on_exit=Shutdown()),
        spawner,
        RegisterEventHandler(OnProcessExit(target_action=spawner, on_exit=once_spawned)),
    ]


def generate_launch_description() -> LaunchDescription:
    return launching.description(actions, scenario=str(config_folder() / "turtlesim.yaml"), protocol="", rviz="false")
