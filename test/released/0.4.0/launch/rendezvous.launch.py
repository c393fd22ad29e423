"""Any scenario: ros2 launch distopt_ros rendezvous.launch.py scenario:=FILE"""

from __future__ import annotations

from launch import LaunchDescription

from distopt_ros.ros import launching


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        launching.rendezvous, scenario=None, protocol="", rviz="true", plant="true", processes="", use_sim_time="false"
    )
