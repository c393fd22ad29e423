"""A Gazebo world with the scenario's robots, and the bridge's arguments."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..core.errors import InputError
from ..scenario.model import Scenario
from ..scenario.names import colour
from ..scenario.robot import Robot

WALL_HEIGHT = 0.5  # metres
_ENDLESS = 1e16  # radians: SDF's bounds for a joint that turns for ever


class Names(NamedTuple):
    """The prefixes that changed when Ignition became Gazebo."""

    library: str
    systems: str
    messages: str


HARMONIC = Names("gz-sim", "gz::sim::systems", "gz.msgs")  # and later
FORTRESS = Names("ignition-gazebo", "ignition::gazebo::systems", "ignition.msgs")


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
    """The SDF text."""
    sdf = Element("sdf", version="1.8")
    root = SubElement(sdf, "world", name="rendezvous")
    _fill(SubElement(root, "physics", name="fast", type="ignored"), max_step_size=0.002, real_time_factor=1.0)
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        _plugin(root, names, system)
    # The dashes keep these names apart from any robot's.
    _fill(SubElement(root, "light", name="the-sun", type="directional"), pose=(0, 0, 10, 0, 0, 0), direction=(0, 0, -1))
    ground = _fill(SubElement(root, "model", name="the-ground"), static="true")
    _shape(SubElement(ground, "link", name="link"), "plane", (0.8, 0.8, 0.8), normal=(0, 0, 1), size=(200, 200))
    _walls(root, scenario)
    for index, robot in enumerate(scenario.robots.values()):
        if not (robot.body.differential and robot.body.radius):
            cause = "Gazebo's models are differential drives with a radius; give it a base such as turtlebot3_burger"
            raise InputError(f"{scenario.source}: robot {robot.name}: {cause}")
        _model(root, robot, colour(index), names)
    ElementTree.indent(sdf)
    return ElementTree.tostring(sdf, encoding="unicode") + "\n"


def _walls(root: Element, scenario: Scenario) -> None:
    """The faces of the map's walls, as boxes."""
    grid = scenario.floor
    if grid is None:
        return
    model = _fill(SubElement(root, "model", name="the-walls"), static="true")
    for number, (left, bottom, right, top) in enumerate(grid.face_rectangles()):
        middle = grid.points(np.array(complex(left + right, bottom + top) / 2.0))
        pose = float(middle.real), float(middle.imag), WALL_HEIGHT / 2.0, 0, 0, grid.yaw
        size = (right - left) * grid.resolution, (top - bottom) * grid.resolution, WALL_HEIGHT
        _shape(_fill(SubElement(model, "link", name=f"wall_{number}"), pose=pose), "box", (0.5, 0.5, 0.55), size=size)


def _model(root: Element, robot: Robot, tint: tuple[float, ...], names: Names) -> None:
    """A disc on two driven wheels and two frictionless skids, all within the robot's radius."""
    radius = robot.body.radius
    track, skid = robot.body.wheel_separation or 1.3 * radius, 0.1 * radius
    wheel = max(min(0.33 * radius, radius - track / 2.0), 1.5 * skid)  # their radius
    model = _fill(SubElement(root, "model", name=robot.name), pose=(*robot.start[:2], wheel, 0, 0, robot.heading))
    chassis = _link(model, "chassis", 1.0, radius, (0, 0, 0, 0, 0, 0))
    _shape(chassis, "cylinder", tint, radius=radius, length=wheel)
    for name, side in (("left", 1.0), ("right", -1.0)):
        link = _link(model, f"{name}_wheel", 0.1, wheel, (0, side * track / 2.0, 0, -math.pi / 2.0, 0, 0))
        # A cylinder would touch on its inner rim, which narrows the track and turns the model 10 % too fast.
        _shape(link, "sphere", (0.1, 0.1, 0.1), roles=("collision",), radius=wheel)
        _shape(link, "cylinder", (0.1, 0.1, 0.1), roles=("visual",), radius=wheel, length=0.15 * radius)
        joint = SubElement(model, "joint", name=f"{name}_joint", type="revolute")
        axis = _fill(SubElement(_fill(joint, parent="chassis", child=f"{name}_wheel"), "axis"), xyz=(0, 0, 1))
        if robot.body.max_wheel_speed < math.inf:  # DiffDrive's own limits are on the body, not on each wheel
            _fill(
                SubElement(axis, "limit"), lower=-_ENDLESS, upper=_ENDLESS, velocity=robot.body.max_wheel_speed / wheel
            )

        contact = SubElement(chassis, "collision", name=f"skid_{int(side > 0)}")
        _fill(contact, pose=(side * 0.8 * radius, 0, 1.02 * skid - wheel, 0, 0, 0))  # just clear, so the wheels grip
        _fill(SubElement(SubElement(contact, "geometry"), "sphere"), radius=skid)
        _fill(SubElement(SubElement(SubElement(contact, "surface"), "friction"), "ode"), mu=0, mu2=0)
    _fill(
        _plugin(model, names, "DiffDrive"),
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=track,
        wheel_radius=wheel,
        topic=f"/{robot.name}/cmd_vel",
        odom_topic=f"/{robot.name}/wheel_odom",  # by default it would share the topic of the world pose below
    )
    _fill(
        _plugin(model, names, "OdometryPublisher"),
        odom_topic=f"/{robot.name}/odom",
        odom_frame="world",
        robot_base_frame=f"{robot.name}/base_link",
        odom_publish_frequency=50,
    )


def _link(model: Element, name: str, mass: float, radius: float, pose: tuple[float, ...]) -> Element:
    link = _fill(SubElement(model, "link", name=name), pose=pose)
    spin = mass * radius * radius / 2.0
    inertial = _fill(SubElement(link, "inertial"), mass=mass)
    _fill(SubElement(inertial, "inertia"), ixx=0.6 * spin, iyy=0.6 * spin, izz=spin)
    return link


def _shape(
    link: Element, kind: str, tint: tuple[float, ...], roles: tuple[str, ...] = ("collision", "visual"), **sizes: object
) -> None:
    for role in roles:
        part = SubElement(link, role, name=role)
        _fill(SubElement(SubElement(part, "geometry"), kind), **sizes)
        if role == "visual":
            _fill(SubElement(part, "material"), ambient=(*tint, 1), diffuse=(*tint, 1))


def _plugin(parent: Element, names: Names, system: str) -> Element:
    dashed = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    return SubElement(parent, "plugin", filename=f"{names.library}{dashed}-system", name=f"{names.systems}::{system}")


def _fill(parent: Element, /, **children: object) -> Element:
    for tag, value in children.items():
        parts = value if isinstance(value, tuple) else (value,)
        SubElement(parent, tag).text = " ".join(
            f"{part:.9g}" if isinstance(part, float) else str(part) for part in parts
        )
    return parent
