"""What it means for the route, and for the team's cost, that something stands in the way.

The robot cannot know how long it will stay. So it waits about as long as the way round would take, a few times over,
and then goes round. What it has watched for LASTING seconds is part of the building.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..core.fault import Fault, Kind
from ..maps.terrain import Obstacle
from ..surroundings.model import Standing

LASTING = 25.0  # seconds. Less moves the meeting for somebody who chats in a doorway; more waits long at a shut door
FREE_DETOUR = 0.75  # metres that are driven round anything at once. Less waits for a box; more loses sight of a door
# Metres of detour that are accepted for each metre that could have been driven while waiting. Less stands longer; more
# drives off just before the way clears.
IMPATIENCE = 1.0 / 3.0
# Seconds out of sight after which what cuts the robot off may have gone, so that it goes and looks; and no sooner than
# the thing had stood by then. Less sends the team to and fro; more stays away from a door that has long been open.
SECOND_LOOK = 30.0
SAME_THING = 0.6  # metres from what the robot has waited for, within which all that stands there is the same thing


def as_obstacles(things: Sequence[Standing]) -> list[Obstacle]:
    return [(thing.x, thing.y, thing.apart) for thing in things]


def price_of(thing: Standing, speed: float) -> float:
    """The longest way round that is worth it by now, in metres."""
    return FREE_DETOUR + IMPATIENCE * speed * (thing.seen - thing.since)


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
