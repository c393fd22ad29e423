"""What it means for the route, and for the team's cost, that something stands in the way.

The robot cannot know how long it will stay. So it goes round at once if that keeps the thing in sight, as for a box.
If the way round is by another door, it waits. What it has watched for LASTING seconds is part of the building.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector
from ..maps.lattice import SPACING
from ..maps.route import Route
from ..maps.terrain import Obstacle, Terrain
from ..surroundings.evidence import SAME_SURFACE
from ..surroundings.model import Standing

LASTING = 25.0  # seconds. Less moves the meeting for somebody who chats in a doorway; more waits long at a shut door
FREE_DETOUR = 0.75  # metres of any way round that are taken at once. Less waits for nothing; more makes a poor point
REJOINED = 0.2  # metres between two routes from which they are one again
# Seconds out of sight after which what cuts the robot off may have gone, so that it goes and looks; and no sooner than
# the thing had stood by then. Less sends the team to and fro; more stays away from a door that has long been open.
SECOND_LOOK = 30.0
SAME_THING = 0.6  # metres from what the robot has waited for, within which all that stands there is the same thing


def as_obstacles(things: Sequence[Standing]) -> list[Obstacle]:
    return [(thing.x, thing.y, thing.apart) for thing in things]


def route_among(
    terrain: Terrain,
    place: Vector,
    position: Vector,
    lasting: Sequence[Obstacle],
    crowd: Sequence[Obstacle],
    standing: Sequence[Obstacle],
) -> Route:
    """Round what stands if it can stay in sight of that, and otherwise through it. This is a job's work."""
    direct = Route(terrain, place, position, lasting, crowd, standing, FREE_DETOUR)
    way = np.array([complex(x, y) for x, y, _ in direct.path(position)] if standing and direct.exists else [], complex)
    rooms = direct.room.of_points(way)
    inside = np.flatnonzero(rooms < min(0.0, direct.room.at(position[0], position[1])) - SPACING / 2.0)
    if not len(inside):
        return direct
    around = Route(terrain, place, position, [*lasting, *standing], crowd)
    detour = np.array([complex(x, y) for x, y, _ in around.path(position)] if around.exists else [], complex)
    if not len(detour):
        return direct
    detour = detour[np.abs(detour[:, None] - way).min(axis=1) > REJOINED]
    # Each point of the detour must see the thing, with no wall of the map between.
    things, berths = np.array([complex(x, y) for x, y, _ in standing]), np.array([apart for _, _, apart in standing])
    things = things[(np.abs(things[:, None] - way[inside]) < berths[:, None] + SPACING).any(axis=1)]
    for point in detour[::2].tolist() if len(things) else ():
        nearest = things[np.abs(things - point).argmin()]
        line = np.linspace(point, nearest, 2 + int(2.0 * abs(point - nearest) / SPACING))
        if (terrain.clearance.of_points(line) <= 0.0).any():
            return direct
    return around


def longest_watched(thing: Standing, others: Sequence[Standing]) -> Standing:
    """Of the cells of its surface. Beams may have ceased to fall on the thing's own."""
    beside = (one for one in others if one.what == thing.what and math.dist(one[:2], thing[:2]) < 2.0 * SAME_SURFACE)
    return max(beside, key=lambda one: one.seen - one.since, default=thing)


def has_lasted(thing: Standing) -> bool:
    return thing.seen - thing.since >= LASTING


def is_due_for_a_look(things: Sequence[Standing], now: float) -> bool:
    """Whether all of these have been out of sight for long."""
    seen, since = max(thing.seen for thing in things), min(thing.since for thing in things)
    return now - seen > max(SECOND_LOOK, seen - since)


def where(thing: Standing) -> str:
    return f"({thing.x:.1f}, {thing.y:.1f})"


def waiting_for(thing: Standing) -> Fault:
    remedy = f"the robot waits, and after {LASTING:g} s at most it goes round, or the team meets elsewhere"
    return Fault(Kind.WAY_SHUT, f"{thing.what} stands in the way at {where(thing)}", remedy)
