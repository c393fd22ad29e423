"""A scenario as a Gazebo world, both for the plant and for gazebo.launch.py."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ...core.body import PERSON_RADIUS
from ...problem.maps.grid import Grid
from ...scenario.names import colour
from ...scenario.people import Person
from ...scenario.plant import Plant
from ...scenario.robot import Robot
from ..laser import LEG_RADIUS
from .elements import BUMPS, HARMONIC, ROLLS, Names, at, collision, fill, nested, plugin, visual
from .robots import GRIP, Build, add_laser, add_robot
from .walls import GREY, WALL_HEIGHT, add_boxes, add_mesh, boxes_of

STEP = 0.005  # seconds. With twice that, the integration alone turns a robot by degrees; shorter ones cost more
LEG_HEIGHT = 0.5  # metres
OFFSTAGE = -50.0  # the height at which doors and people wait, under the floor
FILM_SIZE = 640, 480
_FILM_ANGLE = 0.6  # radians from side to side. A wider view shows the walls' sides, which hide robots
_POST, _COAT = (0.75, 0.3, 0.2), (0.1, 0.1, 0.1)


class Staging(NamedTuple):
    """How the world is to be run."""

    names: Names = HARMONIC
    bridged: bool = False  # it runs by itself, and ros_gz_bridge drives the robots
    watched: bool = False  # in Gazebo's window
    film_period: float = 0.0  # seconds between a camera's frames, if there is one


def whole_steps(seconds: float) -> int:
    return max(1, round(seconds / STEP))


def walls_of(robots: Sequence[Robot], plant: Plant) -> list[tuple[float, Grid | None]]:
    """The true walls, each with the time from which it holds: the plant's, or those of the first robot with a map."""
    return plant.worlds_of(next(filter(plant.world_of, robots), robots[0]))


def most_at_once(people: Sequence[Person]) -> int:
    """So many figures play all of them."""
    changes = sorted([*((one.times[0], -1) for one in people), *((one.times[-1], 1) for one in people)])
    return max(itertools.accumulate(-change for _, change in changes), default=0)


def world_text(robots: Sequence[Robot], plant: Plant, staging: Staging, folder: Path | None = None) -> str:
    """The SDF. Whoever steps the world moves "the-door-N", "the-leg-N" and "the-torso-N".

    Given a `folder`, it writes the walls there, as meshes.
    """
    sdf, names = Element("sdf", version="1.8"), staging.names
    world = SubElement(sdf, "world", name="rendezvous")
    physics = SubElement(world, "physics", name="fast", type="ignored")
    fill(physics, max_step_size=STEP, real_time_factor=float(staging.bridged))
    for system in (
        "Physics",
        "Contact",
        *(("UserCommands", "SceneBroadcaster") * (staging.bridged or staging.watched)),
    ):
        plugin(world, names, system)
    if staging.film_period or any(map(plant.has_laser, robots)):
        fill(plugin(world, names, "Sensors"), render_engine="ogre2")
    fill(SubElement(world, "scene"), ambient=(0.8, 0.8, 0.8, 1), background=(1, 1, 1, 1), shadows="false", grid="false")
    sun = SubElement(world, "light", name="the-sun", type="directional")
    fill(sun, pose=at(z=10.0), direction=(0.2, 0.3, -1), diffuse=(0.6, 0.6, 0.6, 1))
    grids = [grid for _, grid in walls_of(robots, plant)]
    if robots[0].dimension < 3:
        floor = _fixture(world, "the-ground")
        collision(floor, "floor", at(), ROLLS, GRIP, "plane", normal=(0, 0, 1), size=(200, 200))
        if staging.bridged or staging.watched:  # a laser that rocks would see it, and a camera has its background
            visual(floor, "tiles", at(z=-0.05), (0.9, 0.9, 0.9), "plane", normal=(0, 0, 1), size=(200, 200))
    _add_walls(world, grids, folder)
    _add_posts(world, plant)
    _add_people(world, most_at_once(plant.persons))
    for index, robot in enumerate(robots):
        model = add_robot(world, robot, colour(index))
        if plant.has_laser(robot):
            add_laser(model, robot, STEP * whole_steps(1.0 / plant.scan_rate))
        if staging.bridged:
            _add_drivers(model, robot, names)
    if staging.film_period:
        _add_camera(world, robots, grids[0], staging.film_period)
    ElementTree.indent(sdf)
    return ElementTree.tostring(sdf, encoding="unicode") + "\n"


def _fixture(world: Element, name: str, height: float = 0.0) -> Element:
    """The one link of a model that no force moves."""
    model = fill(SubElement(world, "model", name=name), static="true", pose=at(z=height))
    return SubElement(model, "link", name="link")


def _add_walls(world: Element, grids: Sequence[Grid | None], folder: Path | None) -> None:
    """What all the maps share stands for good. The rest of each is a door."""
    boxes = [dict.fromkeys(boxes_of(grid) if grid else ()) for grid in grids]
    lasting = [box for box in boxes[0] if all(box in others for others in boxes)]
    parts = [("the-walls", 0.0, lasting)] * bool(lasting)
    for number, own in enumerate(boxes if len(boxes) > 1 else ()):
        parts.append((f"the-door-{number}", OFFSTAGE if number else 0.0, sorted(own.keys() - lasting)))
    for name, height, own_boxes in parts:
        if folder:
            add_mesh(_fixture(world, name, height), own_boxes, folder / f"{name}.stl")
        else:
            add_boxes(_fixture(world, name, height), own_boxes)


def _add_posts(world: Element, plant: Plant) -> None:
    """Glass has no visual, which is what a laser sees."""
    for name, discs in (("the-posts", plant.obstacles), ("the-glass", plant.glass)):
        link = _fixture(world, name) if discs else world
        for number, (x, y, radius) in enumerate(discs):
            pose = at(x, y, WALL_HEIGHT / 2.0)
            collision(link, f"post_{number}", pose, BUMPS, 0.0, "cylinder", radius=radius, length=WALL_HEIGHT)
            if name == "the-posts":
                visual(link, f"face_{number}", pose, _POST, "cylinder", radius=radius, length=WALL_HEIGHT)


def _add_people(world: Element, count: int) -> None:
    """They never step aside, so they have no collisions: they would throw a robot across the room."""
    for number in range(2 * count):
        leg = _fixture(world, f"the-leg-{number}", OFFSTAGE)
        visual(leg, "leg", at(z=LEG_HEIGHT / 2.0), GREY, "cylinder", radius=LEG_RADIUS, length=LEG_HEIGHT)
    for number in range(count):
        torso = _fixture(world, f"the-torso-{number}", OFFSTAGE)
        visual(torso, "torso", at(z=LEG_HEIGHT + 0.15), _COAT, "cylinder", radius=PERSON_RADIUS, length=0.3)


def _add_drivers(model: Element, robot: Robot, names: Names) -> None:
    """Gazebo's own, which take `cmd_vel` and give `odom`, the true pose."""
    build, commands = Build.of(robot), f"/{robot.name}/cmd_vel"
    if build.wheel:
        drive = fill(plugin(model, names, "DiffDrive"), left_joint="left_joint", right_joint="right_joint")
        fill(drive, wheel_separation=build.track, wheel_radius=build.wheel, topic=commands)
        fill(drive, odom_topic=f"/{robot.name}/wheel_odom")  # by default it would share the topic of the true pose
    else:
        fill(plugin(model, names, "VelocityControl"), topic=commands)
    poses = fill(plugin(model, names, "OdometryPublisher"), odom_topic=f"/{robot.name}/odom", odom_frame="world")
    fill(
        poses, robot_base_frame=f"{robot.name}/base_link", odom_publish_frequency=50, dimensions=max(2, robot.dimension)
    )


def _add_camera(world: Element, robots: Sequence[Robot], floor: Grid | None, period: float) -> None:
    """It looks down on the starts, and on the floor around them."""
    places = np.array([complex(*robot.start[:2]) for robot in robots])
    if floor:
        near = floor.around(places, 5.0)
        rows, columns = near.free.shape
        places = np.append(places, near.points(np.array([0, columns, 1j * rows, columns + 1j * rows])))
    low, high = complex(places.real.min(), places.imag.min()), complex(places.real.max(), places.imag.max())
    middle, (width, height) = (low + high) / 2.0, FILM_SIZE
    across = max((high - low).real, (high - low).imag * width / height) * 1.05 + (0.0 if floor else 2.0)
    above = across / 2.0 / math.tan(_FILM_ANGLE / 2.0) + max(WALL_HEIGHT, *(robot.start[2] for robot in robots))
    sensor = SubElement(_fixture(world, "the-camera"), "sensor", name="camera", type="camera")
    pose = middle.real, middle.imag, above, 0.0, math.pi / 2.0, math.pi / 2.0
    fill(sensor, pose=pose, topic="/the-film", update_rate=1.0 / period, always_on="true")
    camera = fill(SubElement(sensor, "camera"), horizontal_fov=_FILM_ANGLE)
    fill(SubElement(camera, "image"), width=width, height=height, format="R8G8B8")
    fill(nested(camera, "clip"), near=0.1 * above, far=above - OFFSTAGE / 2.0)
