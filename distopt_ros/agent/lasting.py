"""Which of the things that stand belong in the team's cost, and how the meeting point moved for them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..maps.lattice import SPACING
from ..maps.terrain import Obstacle
from ..surroundings.evidence import SAME_SURFACE
from ..surroundings.model import THING, Standing
from .obstruction import LASTING, SAME_THING, as_obstacles, has_lasted, is_due_for_a_look, where

# Of the cells of what lasts. With less left, it has gone. Less waits for the last cell beside a door frame; more
# tabulates anew whenever the localiser corrects itself.
STILL_THERE = 0.6
SETTLING = 2.0  # seconds between changes: a table and a search take about that
WAITED_AT = 0.9  # metres from a thing within which a teammate waits at it. More takes the furniture beside it too
PENDING = 60.0  # seconds after a change for which a new point is put down to it; the team may have none meanwhile


class Move(NamedTuple):
    """The agreed point moved for something that this robot saw."""

    at: float  # the team's clock
    to: Vector
    reason: str


class Lasting:
    """What has lasted counts from when it bars the robot's way, until the model no longer has it.

    So furniture beside the way never moves the point, and a door that is seen to open moves it back.
    """

    def __init__(self) -> None:
        self.obstacles: Sequence[Obstacle] = ()
        self.things: list[Standing] = []
        self.moves: list[Move] = []
        self._changed_at, self._reason = -math.inf, ""
        self._was_moved = self._taken_over = False  # the point, by another; the things, from a teammate's wait
        self._point: Vector | None = None  # as last agreed

    def update(self, now: float, standing: Sequence[Standing], barred_by: Standing | None, cuts_off: bool) -> None:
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

    def read_the_move(self, now: float, standing: Sequence[Standing], teammates: Iterable[complex]) -> None:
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
                    now, _joined_to(near[0], things), f"a teammate has waited at what stands at {where(near[0])}"
                )
                self._taken_over = True
        self._was_moved = False

    def follow(self, now: float, clock: float, point: Vector | None) -> None:
        """Take the team's point, while it is agreed."""
        if point is None:
            return
        if self._point and math.dist(point, self._point) > SPACING:
            if self._reason and now - self._changed_at < PENDING:
                self.moves.append(Move(clock, point, self._reason))
            else:
                self._was_moved = True
        if now - self._changed_at > 2.0 * SETTLING or point != self._point:
            self._reason = ""
        self._point = point

    def _change(self, now: float, things: list[Standing], reason: str) -> None:
        self.things, self._changed_at, self._reason = sorted(things), now, reason
        self.obstacles, self._taken_over = tuple(as_obstacles(self.things)), False

    def _gone(self, left: list[Standing]) -> Standing:
        """The one that is furthest from all that are left."""
        return max(self.things, key=lambda one: min([math.dist(one[:2], other[:2]) for other in left], default=0.0))


def _near(things: Sequence[Standing], others: Sequence[Standing]) -> list[Standing]:
    """Those of the things that are on the same surface as one of the others."""
    if not (things and others):
        return []
    places, other_places = (np.array([complex(one.x, one.y) for one in group]) for group in (things, others))
    return list(itertools.compress(things, (np.abs(places[:, None] - other_places) < SAME_SURFACE).any(axis=1)))


def _joined_to(first: Standing, standing: Sequence[Standing]) -> list[Standing]:
    """All of one door, or of one group of people, however lately each part has come into sight."""
    joined, others = [first], [one for one in standing if one is not first]
    for part in joined:
        near = [one for one in others if math.dist(one[:2], part[:2]) < SAME_THING]
        joined += near
        others = [one for one in others if one not in near] if near else others
    return joined
