"""The paper's example: four robots on a line meet at x = 1."""

from __future__ import annotations

from launch import LaunchDescription

from distopt_ros.ros import launching
from distopt_ros.scenario.shipped import config_folder


def generate_launch_description() -> LaunchDescription:
    scenario = str(config_folder() / "four_agents.yaml")
    return launching.description(launching.rendezvous, scenario=scenario, protocol="", rviz="true", plant="true")
