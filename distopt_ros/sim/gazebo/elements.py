"""The elements of SDF, Gazebo's description of a world, as XML."""

from __future__ import annotations

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

Tint = tuple[float, ...]

# Two shapes collide if their masks share a bit. Wheels meet only the floor, so that a contact is always the body's.
ROLLS, BUMPS = 0x01, 0x02


class Names(NamedTuple):
    """The prefixes that changed when Ignition became Gazebo."""

    library: str
    systems: str
    messages: str


HARMONIC = Names("gz-sim", "gz::sim::systems", "gz.msgs")  # and later
FORTRESS = Names("ignition-gazebo", "ignition::gazebo::systems", "ignition.msgs")


def fill(parent: Element, /, **children: object) -> Element:
    """Add a child for each keyword, and return the parent. A tuple becomes a list of numbers."""
    for tag, value in children.items():
        parts = value if isinstance(value, tuple) else (value,)
        SubElement(parent, tag).text = " ".join(
            f"{part:.9g}" if isinstance(part, float) else str(part) for part in parts
        )
    return parent


def nested(parent: Element, *tags: str) -> Element:
    for tag in tags:
        parent = SubElement(parent, tag)
    return parent


def at(x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> tuple[float, ...]:
    return x, y, z, 0.0, 0.0, yaw


def plugin(parent: Element, names: Names, system: str) -> Element:
    dashed = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    return SubElement(parent, "plugin", filename=f"{names.library}{dashed}-system", name=f"{names.systems}::{system}")


def visual(link: Element, name: str, pose: tuple[float, ...], tint: Tint, kind: str, **sizes: object) -> None:
    """What lasers and cameras see."""
    part = fill(SubElement(link, "visual", name=name), pose=pose, cast_shadows="false")
    fill(nested(part, "geometry", kind), **sizes)
    fill(SubElement(part, "material"), ambient=(*tint, 1), diffuse=(*tint, 1))


def collision(
    link: Element, name: str, pose: tuple[float, ...], mask: int, friction: float, kind: str, **sizes: object
) -> None:
    """What the physics sees."""
    part = fill(SubElement(link, "collision", name=name), pose=pose)
    fill(nested(part, "geometry", kind), **sizes)
    surface = SubElement(part, "surface")
    fill(nested(surface, "friction", "ode"), mu=friction, mu2=friction)
    fill(SubElement(surface, "contact"), collide_bitmask=mask)
