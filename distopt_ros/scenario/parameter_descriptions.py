"""What `ros2 param list` and `describe` show of our nodes: each parameter's present value, and its meaning."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .parameters import AgentSetup

DESCRIPTIONS = {
    "start": "Where the robot starts, in metres: 1 to 3 numbers, which set the dimension.",
    "heading": "The robot's heading at its start, in radians.",
    "cost": "The robot's private cost, as a formula in x, y, z, t and travel.",
    "constraints": "The robot's private constraints, as a list of inequalities.",
    "offset": "The robot's place in a formation, in metres from the meeting point.",
    "base": "A preset that gives the limits and the size of a known robot, such as turtlebot3_burger.",
    "drive": "holonomic or differential.",
    "max_speed": "The highest speed that is commanded, in m/s.",
    "max_turn_rate": "The highest turn rate that is commanded, in rad/s.",
    "max_acceleration": "In m/s^2. Stopping for safety may exceed it.",
    "max_turn_acceleration": "In rad/s^2. Stopping for safety may exceed it.",
    "max_wheel_speed": "The highest speed of either wheel of a differential drive, in m/s.",
    "wheel_separation": "The distance between the wheels of a differential drive, in metres.",
    "radius": "The robot's radius, in metres. With 0 it avoids nothing, and is not avoided.",
    "reaction_time": "The longest time from a command until the pose shows it, in seconds. If unset, it is learnt.",
    "min_speed": "The speed below which the motors do not move, in m/s.",
    "min_turn_rate": "The turn rate below which the motors do not move, in rad/s.",
    "command_frame": "body or world: the axes along which the base takes a velocity.",
    "scan_topic": "The laser's topic. Once this is set, the robot does not move without that laser.",
    "map": "A map_server YAML file, or a list of a map and its keep-out masks.",
    "occupied_from": "On map_topic, the value from which a cell is a wall.",
    "map_topic": "The topic of an OccupancyGrid to plan on.",
    "scan_upside_down": "Whether the laser's angles run clockwise, seen from above.",
    "pose_topic": "The topic of the robot's pose or odometry.",
    "cmd_vel_topic": "The topic on which the base takes velocity commands.",
    "pose_type": "auto, Odometry, PoseStamped, PoseWithCovarianceStamped, or turtlesim's Pose.",
    "cmd_vel_type": "auto, Twist or TwistStamped.",
    "pose_origin": "world if the pose is in the team's frame; start or first for wheel odometry.",
    "scan_pose": "The laser's x, y and yaw on the body, in metres and radians.",
    "publish_region": "Whether viewers may see the region that the constraints allow.",
    "sensor_timeout": "The age at which a pose or a scan is stale, in seconds.",
    "pose_frame": "Take the pose of this frame from TF, instead of from pose_topic.",
    "world_frame": "The frame of the formulas, and of all that is published.",
    "tf_topic": "The topic of TF. The static one is the same with _static.",
    "navigator": "own to send velocities, or nav2 to send goals to Nav2.",
    "values": "A named number or point that the formulas use.",
    "follow": "The topic from which this named value is kept up to date.",
    "value_timeout": "The robot stands while a followed value is older than this, in seconds.",
    "protocol": "The distributed optimiser: tree, paper, search or a plug-in's. The same for the whole team.",
    "gains": "A gain of the protocol. The same for the whole team.",
    "rate": "Control cycles per second.",
    "quorum": "How many robots must be connected before any moves. If unset, this robot and its neighbours.",
    "objective": "total to minimise the sum of the robots' costs, or worst for the largest.",
    "on_call": "Whether the robot is idle until it is called to a meeting.",
    "goal_tolerance": "How far from its goal Nav2 may stop, in metres.",
    "meeting": "The team's default request, as JSON.",
    "neighbours": "The robots that this one exchanges messages with. Both ends of a link must list each other.",
    "follow_range": "Whether the neighbours come from the topic in_range.",
    "range": "The range of the radio links, in metres.",
    "gather": "Whether other robots are bound for the same place, so that each needs room beside it.",
    "own_place": "Whether to reserve a place with room for Nav2's tolerance, and to take turns at doors.",
    "nearby_radius": "The radius that is assumed of other robots, in metres.",
    "dimension": "1, 2 or 3, for a robot that has no start.",
    "simulator": "The node that simulates the robot, or any. Unset for a real robot.",
    "only_heard": "In a directed graph, the neighbours whose protocol gets none of this robot's messages.",
    "only_told": "In a directed graph, the neighbours whose messages this robot's protocol does not get.",
    "weights": "For a feedback law, the weights of the links in each graph, such as 'r2=0.5 r3=1'.",
    "switch_every": "For a feedback law, the seconds for which each graph of weights holds.",
    "timeout": "The watchdog sends zero once the agent has been silent for this long, in seconds.",
    "patience": "A goal is given up after this many seconds in which no robot makes progress.",
    "awaits_start": "Whether the plant publishes no pose until its monitor has heard every agent.",
    "qos_overrides": "Replaces a default quality of service of this topic.",
}
_OTHER = "From the scenario file; see its reference."

# Keys that mean the same unset as set to their default. Others, such as `reaction_time` and `scan_topic`, do not.
_OF_THE_BODY = "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration", "radius"
_DEAD_BAND = "min_speed", "min_turn_rate"
_OF_THE_WIRING = (
    *("pose_topic", "cmd_vel_topic", "pose_type", "cmd_vel_type", "pose_origin", "publish_region", "sensor_timeout"),
    *("scan_upside_down", "command_frame", "occupied_from", "world_frame", "tf_topic", "navigator"),
)
_OF_THE_TEAM = "objective", "on_call", "goal_tolerance"


def key_of(name: str) -> str:
    """The key that a parameter stands for: `gains` for gains.alpha, and `radius` for the plant's robots.r1.radius."""
    parts = name.split(".")
    return parts[2] if parts[0] == "robots" and len(parts) > 2 else parts[0]


def description_of(name: str) -> str:
    return DESCRIPTIONS.get(key_of(name), _OTHER)


def present_values(setup: AgentSetup, has_a_quorum: bool) -> dict[str, Any]:
    """By the parameters' full names. A node that is started with these is the same node."""
    robot, defaults = setup.robot, dict[str, Any](constraints=[], neighbours=[])
    for part, keys in (
        (robot.body, _OF_THE_BODY + _DEAD_BAND),
        (robot.wiring, _OF_THE_WIRING),
        (setup.team, _OF_THE_TEAM),
    ):
        defaults |= {key: getattr(part, key) for key in keys if getattr(part, key) != math.inf}
    defaults["drive"] = "differential" if robot.body.differential else "holonomic"
    values = flattened(defaults | setup.parameters)
    return {name: value for name, value in values.items() if name != "quorum" or has_a_quorum}


def flattened(nested: Mapping[str, Any]) -> dict[str, Any]:
    """As ROS names the members of a group: gains.alpha."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{name}": member for name, member in flattened(value).items()}
        else:
            flat[key] = list(value) if isinstance(value, tuple) else value
    return flat
