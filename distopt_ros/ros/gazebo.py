"""For gazebo.launch.py: the world that runs by itself, and the bridge's arguments."""

from __future__ import annotations

from ..scenario.model import Scenario
from ..sim.gazebo.elements import FORTRESS, HARMONIC, Names
from ..sim.gazebo.sdf import Staging, world_text


def names_for(distribution: str) -> Names:
    """Of the Gazebo that goes with this ROS distribution."""
    return FORTRESS if distribution == "humble" else HARMONIC


def bridge_arguments(scenario: Scenario, names: Names) -> list[str]:
    """For ros_gz_bridge's parameter_bridge, where [ is from Gazebo to ROS and ] the other way."""
    arguments = [f"/clock@rosgraph_msgs/msg/Clock[{names.messages}.Clock"]
    for name in scenario.robots:
        arguments.append(f"/{name}/cmd_vel@geometry_msgs/msg/Twist]{names.messages}.Twist")
        arguments.append(f"/{name}/odom@nav_msgs/msg/Odometry[{names.messages}.Odometry")
    return arguments


def world(scenario: Scenario, names: Names) -> str:
    """The SDF text. Nothing moves its people and doors, and its scans are not bridged."""
    return world_text(list(scenario.robots.values()), scenario.plant, Staging(names, bridged=True))
