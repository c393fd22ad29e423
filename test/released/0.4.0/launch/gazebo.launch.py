"""A planar scenario in Gazebo, with a differential-drive model for each robot."""

from __future__ import annotations

import os
import shlex

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from distopt_ros.ros import discovery, fleet, gazebo, launching
from distopt_ros.scenario.shipped import config_folder


def actions(launch: launching.Launch) -> list[Action]:
    scenario = fleet.simulated(launch.scenario(), pose_type="Odometry", cmd_vel_type="Twist")
    names = gazebo.names_for(os.environ.get("ROS_DISTRO", ""))
    world = launch.folder / "world.sdf"
    world.write_text(gazebo.world(scenario, names), encoding="utf-8")
    launch.require("ros_gz_sim", "ros_gz_bridge")
    discovery.keep_on_this_machine()
    launch.sim_time = True
    simulator = PythonLaunchDescriptionSource(str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"))
    options = shlex.join(["-r", *([] if launch.flag("gui") else ["-s"]), str(world)])  # it goes through a shell
    return [
        IncludeLaunchDescription(simulator, launch_arguments=[("gz_args", options), ("on_exit_shutdown", "true")]),
        Node(
            package="ros_gz_bridge", executable="parameter_bridge", arguments=gazebo.bridge_arguments(scenario, names)
        ),
        *launch.team(scenario, plant=False),
    ]


def generate_launch_description() -> LaunchDescription:
    scenario = str(config_folder() / "turtlebots.yaml")
    return launching.description(actions, scenario=scenario, protocol="", rviz="false", gui="true")
