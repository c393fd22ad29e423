"""What it means for the route, and for the team's cost, that an obstacle stays in the way.

The robot cannot know how long it will stay. So it goes round at once if that keeps the thing in sight, as for a box.
If the way round is by another door, it waits. What it has watched for LASTING seconds is part of the building.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector
from ..problem.maps.inflated_map import InflatedMap, Obstacle
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING
from ..senses.evidence_grid import SAME_SURFACE
from ..senses.obstacle_map import THING, StaticObstacle

LASTING = 25.0  # seconds. Less moves the meeting for somebody who chats in a doorway; more waits long at a shut door
FREE_DETOUR = 0.75  # metres of any way round that are taken at once. Less waits for nothing; more makes a poor point
REJOINED = 0.2  # metres between two routes from which they are one again
# Seconds out of sight after which what cuts the robot off may have gone, so that it goes and looks; and no sooner than
# the thing had stood by then. Less sends the team to and fro; more stays away from a door that has long been open.
SECOND_LOOK = 30.0
SAME_THING = 0.6  # metres from what the robot has waited for, within which all that stands there is the same thing

# Of the cells of what lasts. With less left, it has gone. Less waits for the last cell beside a door frame; more
# tabulates anew whenever the localiser corrects itself.
STILL_THERE = 0.6
SETTLING = 2.0  # seconds between changes: a table and a search take about that
WAITED_AT = 0.9  # metres from a thing within which a teammate waits at it. More takes the furniture beside it too
PENDING = 60.0  # seconds after a change for which a new point is put down to it; the team may have none meanwhile


def as_obstacles(things: Sequence[StaticObstacle]) -> list[Obstacle]:
    return [(thing.x, thing.y, thing.apart) for thing in things]


def route_among(
    terrain: InflatedMap,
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


def longest_watched(thing: StaticObstacle, others: Sequence[StaticObstacle]) -> StaticObstacle:
    """Of the cells of its surface. Beams may have ceased to fall on the thing's own."""
    beside = (one for one in others if one.what == thing.what and math.dist(one[:2], thing[:2]) < 2.0 * SAME_SURFACE)
    return max(beside, key=lambda one: one.seen - one.since, default=thing)


def has_lasted(thing: StaticObstacle) -> bool:
    return thing.seen - thing.since >= LASTING


def is_due_for_a_look(things: Sequence[StaticObstacle], now: float) -> bool:
    """Whether all of these have been out of sight for long."""
    seen, since = max(thing.seen for thing in things), min(thing.since for thing in things)
    return now - seen > max(SECOND_LOOK, seen - since)


def where(thing: StaticObstacle) -> str:
    return f"({thing.x:.1f}, {thing.y:.1f})"


def waiting_for(thing: StaticObstacle) -> Fault:
    remedy = f"the robot waits, and after {LASTING:g} s at most it goes round, or the team meets elsewhere"
    return Fault(Kind.WAY_SHUT, f"{thing.what} stands in the way at {where(thing)}", remedy)


class PointMove(NamedTuple):
    """The agreed point moved for something that this robot saw."""

    at: float  # the team's clock
    to: Vector
    reason: str


class PersistentObstacles:
    """What has lasted counts from when it bars the robot's way, until the model no longer has it.

    So furniture beside the way never moves the point, and a door that is seen to open moves it back.
    """

    def __init__(self) -> None:
        self.obstacles: Sequence[Obstacle] = ()
        self.things: list[StaticObstacle] = []
        self.moves: list[PointMove] = []
        self._changed_at, self._reason = -math.inf, ""
        self._was_moved = self._taken_over = False  # the point, by another; the things, from a teammate's wait
        self._point: Vector | None = None  # as last agreed

    def update(
        self, now: float, standing: Sequence[StaticObstacle], barred_by: StaticObstacle | None, cuts_off: bool
    ) -> None:
        """`cuts_off` is whether the present obstacles keep the robot from some of the floor."""
        if now - self._changed_at < SETTLING:
            return
        left = _near(standing, self.things)
        if barred_by and has_lasted(barred_by) and barred_by not in left:
            new = _joined_to(barred_by, standing)
            self._change(
                now, [*{*left, *new}], f"{barred_by.what} has stood at {where(barred_by)} for over {LASTING:g} s"
            )
        elif len(_near(self.things, left)) < STILL_THERE * len(self.things):
            remains = [one for one in left if one.seen < now - SETTLING]  # elsewhere, and out of sight
            self._change(now, remains, f"the way is open again at {where(self._gone(left))}")
        elif left and cuts_off and is_due_for_a_look(left, now):
            self._change(now, [], f"the way at {where(left[0])} has long been out of sight, and may be open again")

    def read_the_move(self, now: float, standing: Sequence[StaticObstacle], teammates: Iterable[complex]) -> None:
        """When a teammate moves the point, a thing that it stands at has lasted, or else what had lasted has gone.

        This robot may have seen the same door in passing. Its cost must then know of it, or the point is a poor one.
        """
        if self._was_moved and now - self._changed_at > 2.0 * SETTLING:
            things = [one for one in standing if one.what == THING and one not in self.things]
            near = [one for p in teammates for one in things if abs(complex(one.x, one.y) - p) < WAITED_AT]
            if self._taken_over:
                self._change(now, [], f"the way at {where(self.things[0])} may be open again")
            elif near and not self.things:
                self._change(
                    now, _joined_to(near[0], things), f"a teammate has waited at an obstacle at {where(near[0])}"
                )
                self._taken_over = True
        self._was_moved = False

    def follow(self, now: float, clock: float, point: Vector | None) -> None:
        """Take the team's point, while it is agreed."""
        if point is None:
            return
        if self._point and math.dist(point, self._point) > SPACING:
            if self._reason and now - self._changed_at < PENDING:
                self.moves.append(PointMove(clock, point, self._reason))
            else:
                self._was_moved = True
        if now - self._changed_at > 2.0 * SETTLING or point != self._point:
            self._reason = ""
        self._point = point

    def _change(self, now: float, things: list[StaticObstacle], reason: str) -> None:
        self.things, self._changed_at, self._reason = sorted(things), now, reason
        self.obstacles, self._taken_over = tuple(as_obstacles(self.things)), False

    def _gone(self, left: list[StaticObstacle]) -> StaticObstacle:
        """The one that is furthest from all that are left."""
        return max(self.things, key=lambda one: min([math.dist(one[:2], other[:2]) for other in left], default=0.0))


def _near(things: Sequence[StaticObstacle], others: Sequence[StaticObstacle]) -> list[StaticObstacle]:
    """Those of the things that are on the same surface as one of the others."""
    if not (things and others):
        return []
    places, other_places = (np.array([complex(one.x, one.y) for one in group]) for group in (things, others))
    return list(itertools.compress(things, (np.abs(places[:, None] - other_places) < SAME_SURFACE).any(axis=1)))


def _joined_to(first: StaticObstacle, standing: Sequence[StaticObstacle]) -> list[StaticObstacle]:
    """All of one door, or of one group of people, however lately each part has come into sight."""
    joined, others = [first], [one for one in standing if one is not first]
    for part in joined:
        near = [one for one in others if math.dist(one[:2], part[:2]) < SAME_THING]
        joined += near
        others = [one for one in others if one not in near] if near else others
    return joined
