"""A robot as a Gazebo model: its body, its wheels, its laser and its contact sensor."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ...scenario.robot import Robot
from ..laser import RANGE_MAX, RANGE_MIN, outline_of
from .elements import BUMPS, ROLLS, Tint, at, collision, fill, nested, visual

LASER_HEIGHT = 0.18  # metres, a TurtleBot's
HEIGHT = 0.22  # of every body, so that all can touch
BEAMS = 720  # twice a TurtleBot's. Gazebo reads them off a picture whose size goes by this, and a coarser one is jagged
GRIP = 1.0  # the coefficient of friction between a tyre and the floor
_POINT = 0.04  # metres, the radius at which a point is drawn
_ENDLESS = 1e16  # radians: SDF's bounds for a joint that turns for ever
_DENSITY = 30.0  # kg for each square metre of a body that has no preset; about a TurtleBot's

# The makers' kilograms, and metres of a wheel's radius.
_PRESETS = {
    "turtlebot3_burger": (1.0, 0.033),
    "turtlebot3_waffle": (1.8, 0.033),
    "turtlebot4": (3.9, 0.036),
    "turtlebot4_lite": (3.3, 0.036),
}


class Build(NamedTuple):
    """How a robot is made. One with no `wheel` hovers, and is moved by its velocity."""

    mass: float
    wheel: float = 0.0  # its radius
    track: float = 0.0

    @staticmethod
    def of(robot: Robot) -> Build:
        radius, made_up = robot.body.radius, max(0.1, _DENSITY * math.pi * robot.body.radius**2)
        mass, wheel = _PRESETS.get(robot.settings.get("base", ""), (made_up, min(0.3 * radius, 0.07)))
        return Build(mass, wheel, 2.0 * robot.body.half_track) if robot.body.differential and radius else Build(mass)


def model_name(robot: str) -> str:
    """SDF keeps one name for itself. Those of all else in the world have a dash, which no robot's has."""
    return "robot-world" if robot == "world" else robot


def add_robot(world: Element, robot: Robot, tint: Tint) -> Element:
    """The model's origin is the robot's position."""
    build, radius = Build.of(robot), robot.body.radius
    model = fill(SubElement(world, "model", name=model_name(robot.name)), pose=at(*robot.start, robot.heading))
    chassis = _link(model, "chassis", build.mass, radius or _POINT, at(), build.wheel)
    if robot.dimension == 3 or not radius:
        visual(chassis, "shell", at(), tint, "sphere", radius=radius or _POINT)
    else:
        _dress(chassis, robot, tint)
    if radius:
        shape = {"radius": radius} if robot.dimension == 3 else {"radius": radius, "length": HEIGHT}
        middle, kind = (0.0, "sphere") if robot.dimension == 3 else (HEIGHT / 2.0, "cylinder")
        collision(chassis, "body", at(z=middle), BUMPS, 0.0, kind, **shape)
        sensor = fill(SubElement(chassis, "sensor", name="contacts", type="contact"), always_on="true")
        fill(SubElement(sensor, "contact"), collision="body", topic=f"/{robot.name}/contacts")
    if build.wheel:
        _add_wheels(model, chassis, robot, build)
    else:
        fill(chassis, gravity="false")
    return model


def add_laser(model: Element, robot: Robot, period: float) -> None:
    """A whole ring of beams, the first of which points backwards."""
    x, y, _ = robot.wiring.scan_pose
    sensor = SubElement(model.findall("link")[0], "sensor", name="laser", type="gpu_lidar")
    fill(sensor, pose=at(x, y, LASER_HEIGHT), topic=f"/{robot.name}/scan", update_rate=1.0 / period, always_on="true")
    lidar = SubElement(sensor, "lidar")
    fill(nested(lidar, "scan", "horizontal"), samples=BEAMS, min_angle=-math.pi, max_angle=math.pi - math.tau / BEAMS)
    fill(SubElement(lidar, "range"), min=RANGE_MIN, max=RANGE_MAX)


def _dress(chassis: Element, robot: Robot, tint: Tint) -> None:
    """At the laser's height it shows what the real robot does. A laser does not see a shape that it is inside of."""
    radius, (centre, outline), low = robot.body.radius, outline_of(robot), LASER_HEIGHT / 2.0
    visual(chassis, "shell", at(z=0.01 + low / 2.0), tint, "cylinder", radius=radius, length=low)
    visual(chassis, "top", at(centre.real, centre.imag, HEIGHT / 2.0), tint, "cylinder", radius=outline, length=HEIGHT)
    visual(
        chassis, "nose", at(0.6 * radius, 0.0, low + 0.01), (1, 1, 1), "box", size=(0.6 * radius, 0.25 * radius, 0.01)
    )


def _add_wheels(model: Element, chassis: Element, robot: Robot, build: Build) -> None:
    """Two that are driven, and a frictionless skid before them and behind."""
    radius, wheel = robot.body.radius, build.wheel
    for name, side in (("left", 1.0), ("right", -1.0)):
        pose = 0.0, side * build.track / 2.0, wheel, -math.pi / 2.0, 0.0, 0.0
        link = _link(model, f"{name}_wheel", 0.03 * build.mass, wheel, pose, 0.0)
        # A cylinder would touch on its inner rim, which narrows the track and turns the model 10 % too fast.
        collision(link, "tyre", at(), ROLLS, GRIP, "sphere", radius=wheel)
        joint = SubElement(model, "joint", name=f"{name}_joint", type="revolute")
        axis = fill(SubElement(fill(joint, parent="chassis", child=f"{name}_wheel"), "axis"), xyz=(0, 0, 1))
        if robot.body.max_wheel_speed < math.inf:  # DiffDrive's own limits are on the body, not on each wheel
            top = robot.body.max_wheel_speed / wheel
            fill(SubElement(axis, "limit"), lower=-_ENDLESS, upper=_ENDLESS, velocity=top)
        skid = 0.1 * radius  # just clear of the floor, so that the wheels grip
        collision(chassis, f"skid_{name}", at(side * 0.8 * radius, 0.0, 1.02 * skid), ROLLS, 0.0, "sphere", radius=skid)


def _link(model: Element, name: str, mass: float, radius: float, pose: tuple[float, ...], height: float) -> Element:
    """With the inertia of a disc, whose centre is at this `height`."""
    link = fill(SubElement(model, "link", name=name), pose=pose)
    spin = mass * radius * radius / 2.0
    inertial = fill(SubElement(link, "inertial"), pose=at(z=height), mass=mass)
    fill(SubElement(inertial, "inertia"), ixx=0.6 * spin, iyy=0.6 * spin, izz=spin)
    return link
