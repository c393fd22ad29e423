"""Robots that Nav2 drives take a door or a narrow corridor in turn: two that come to one together jam, or touch."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np

from ..core.linalg import Vector
from ..problem.maps.route import Route
from ..problem.maps.scalar_field import SPACING
from ..team.gossip import Reservation, Reservations

NARROW = 0.45  # metres of room on the way, below which two do not pass. Less leaves out corridors; more is every hall
SWEPT = 1.5  # metres of two ways that are compared. Less waits in the doorway; more waits for those who turn off
# Metres by which a teammate must lead, for a robot to go on, and to set off again. Less lets Nav2 run into it; with
# less between the two, goals are cancelled and sent all the time.
LEAD, FULL_LEAD = 1.0, 1.6
LEVEL = 0.3  # metres of lead within which the one that is due first goes first. Less lets two wait for each other
LOOK_EVERY = 0.25  # seconds. Less only costs time
LONGEST_WAIT = 60.0  # seconds, after which Nav2 may look for a way past. Less is too short for the last of a queue


class PassageQueue:
    """A robot foresees the others' ways from where they say that they are, by its own route to the meeting point."""

    def __init__(self, reservations: Reservations) -> None:
        self.waits_for: Reservation | None = None
        self._reservations = reservations
        self._looked_at, self._waited = -math.inf, 0.0

    def go_on(self) -> None:
        self.waits_for = None

    def update(
        self, now: float, route: Route, position: Vector, place: Vector, heard: Mapping[float, complex], width: float
    ) -> None:
        """Two ways join where they come within `width`. The robot's own place counts as narrow too."""
        if now - self._looked_at < LOOK_EVERY:
            return
        seconds = min(now - self._looked_at, 4.0 * LOOK_EVERY)  # so a halt in between is no wait for its turn
        self._looked_at, own, way = now, self._reservations.own, _ahead(route, position)
        from_place = np.abs(way - complex(*place[:2]))
        narrows = way[(route.room.of_points(way) < NARROW) | (from_place < width)]
        narrows = narrows[np.isin(narrows, way[: 1 + from_place.argmin()])]  # the route goes on to the meeting point
        first = None
        for key, other in (
            self._reservations.others.items() if own and len(narrows) and from_place[0] > width / 2.0 else ()
        ):
            if own and key in heard and not other.is_there:
                point = heard[key].real, heard[key].imag, 0.0
                least = -LEVEL if (other.due, key) < (own.due, self._reservations.identity) else 2.0 * LEVEL
                leads = least < route.to_go(position) - route.to_go(point) < (FULL_LEAD if self.waits_for else LEAD)
                first = other if leads and np.abs(_ahead(route, point)[:, None] - narrows).min() < width else first
        self._waited = self._waited + seconds if first else 0.0
        self.waits_for = first if self._waited < LONGEST_WAIT else None


def _ahead(route: Route, position: Vector) -> np.ndarray:
    points = position, *itertools.islice(route.path(position), round(SWEPT / SPACING))
    return np.array([complex(x, y) for x, y, _ in points])
