"""Other robots' bodies: from `nearby`, from their turrets, and from what they say of themselves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..core.body import Discs, Turrets
from ..core.linalg import Vector
from .scan import WIDEST_TURRET

# At a laser's height a TurtleBot is only its own laser, the turret, which stands off the middle of its body.
TURRET_OFFSET = 0.32  # in radii of the body: a Burger's, the largest of the presets'. Less lets bodies touch
# Beside `nearby`, so many of the robot's own radii of that offset are left to its clearance. More lets bodies touch;
# less spreads a gathered team.
OFFSET_IN_CLEARANCE = 0.3
# Metres between where a teammate is said to be and where it is seen, as both robots' localisers may be off. Less makes
# two robots of one; more takes a table's leg for it.
SAME_ROBOT = 0.4
SURELY_ITS_OWN = 0.2  # metres, whatever else is near. Less leaves a body where its pose says; more swaps two
STILL = 0.08  # metres within which a body has not moved. Less takes a turn on the spot for a drive
MEMORY = 180.0  # seconds that a parked body is remembered out of sight


class Parked(NamedTuple):
    """A body, and since when it has stood there."""

    place: complex  # where it came to stand
    since: float
    seen: float
    latest: complex  # where it was then seen


class Teammates:
    """`nearby` has every body, but goes by their poses. The laser has only some, but where they really are."""

    def __init__(self, own_radius: float, largest_radius: float) -> None:
        self.radius = 0.0  # to be kept around each centre
        self.packing = 0.0  # the radius by which a crowd is spaced: the same, without the turrets' offset
        self.parked: list[Parked] = []
        self.heard: Mapping[float, complex] = {}  # where the robots that are alive say that they are, by identity
        self._own_radius, self._largest = own_radius, largest_radius
        self._shifts: list[tuple[complex, complex]] = []  # from a body on `nearby` to its turret
        self._turrets: list[complex] = []
        self._seen_at = 0.0

    def hear(self, places: Mapping[float, complex]) -> None:
        self.heard = places

    def forget(self) -> None:
        self.parked = []

    def is_alive(self, place: complex) -> bool:
        return any(abs(place - said) < SAME_ROBOT for said in self.heard.values())

    def strangers(self, identities: Iterable[float]) -> list[Parked]:
        """The bodies that are none of these robots. Each of them that is heard of accounts for the nearest."""
        left = list(self.parked)
        pairs = [
            (abs(one.latest - self.heard[key]), key, one) for key in identities if key in self.heard for one in left
        ]
        matched = set()
        for off, key, one in sorted(pairs, key=lambda pair: pair[0]):
            if off < SAME_ROBOT and key not in matched and one in left:
                matched.add(key)
                left.remove(one)
        return left

    def see(self, at: float, turrets: list[complex], nearby: Discs | None, hits: np.ndarray) -> list[complex]:
        """Take what may be turrets. Returns those that are: with `nearby`, the ones near its bodies.

        A turret that is left over counts as one more body, unless `nearby` plainly has them all right.
        """
        self._seen_at, self._shifts = at, []
        if nearby is None:
            self._turrets = turrets if self._largest else []
            return self._turrets
        bodies = [complex(x, y) for x, y, _ in nearby.points]
        matched = _turret_of_each(bodies, turrets, hits)
        all_are_right = len(matched) == len(bodies) and all(
            abs(turrets[k] - bodies[i]) <= STILL for i, k in matched.items()
        )
        left_over = [] if all_are_right else [turret for k, turret in enumerate(turrets) if k not in matched.values()]
        self._turrets = [turret for turret in left_over if any(abs(turret - body) < SAME_ROBOT for body in bodies)]
        if matched or self._turrets:
            self._shifts = [(body, turrets[matched[i]] - body if i in matched else 0j) for i, body in enumerate(bodies)]
        return [turrets[k] for k in matched.values()] + self._turrets

    def bodies(self, nearby: Discs | None, height: float) -> Discs:
        if nearby is None:
            self.radius, self.packing = self._largest * (1.0 + TURRET_OFFSET), self._largest
            return Discs([(turret.real, turret.imag, height) for turret in self._turrets], self.radius, self._seen_at)
        self.radius = self.packing = nearby.radius
        if not self._shifts:
            return nearby
        self.radius += max(0.0, TURRET_OFFSET * nearby.radius - OFFSET_IN_CLEARANCE * self._own_radius)
        spare = [(turret.real, turret.imag, height) for turret in self._turrets]
        return Discs([*map(self._shifted, nearby.points), *spare], self.radius, nearby.at)

    @property
    def turrets(self) -> Turrets | None:
        """Of the last `bodies`."""
        if not (self._turrets or self._shifts):
            return None
        return Turrets(TURRET_OFFSET * self.packing, self.packing, self._seen_at)

    def watch(self, now: float, bodies: Discs, here: complex, reach: float) -> None:
        """Note which bodies stand still. One that should be within `reach`, and is not, has gone."""
        places, known = [complex(x, y) for x, y, _ in bodies.points], self.parked
        self.parked = [
            next(
                (Parked(old.place, old.since, now, place) for old in known if abs(old.place - place) < STILL),
                Parked(place, now, now, place),
            )
            for place in places
        ]
        self.parked += [
            old
            for old in known
            if abs(old.place - here) > reach
            and old.seen > old.since
            and now - old.seen < MEMORY
            and all(abs(old.place - place) > self.radius for place in places)
        ]

    def _shifted(self, point: Vector) -> Vector:
        place = complex(point[0], point[1])
        least, shift = self.radius, 0j
        for body, own in self._shifts:
            if abs(body - place) <= least:
                least, shift = abs(body - place), own
        return point[0] + shift.real, point[1] + shift.imag, point[2]


def _turret_of_each(bodies: list[complex], turrets: list[complex], hits: np.ndarray) -> dict[int, int]:
    """By their indices, the nearest pairs first.

    A body gets no turret while other `hits` are nearer to it: its own may stand too near a wall to tell.
    """
    reaches = np.abs(np.subtract.outer(bodies, hits)).min(axis=1, initial=SAME_ROBOT) + WIDEST_TURRET
    pairs = [
        (off, i, k)
        for i, body in enumerate(bodies)
        for k, turret in enumerate(turrets)
        if (off := abs(turret - body)) < min(SAME_ROBOT, max(SURELY_ITS_OWN, reaches[i]))
    ]
    matched: dict[int, int] = {}
    for _, i, k in sorted(pairs):
        if i not in matched and k not in matched.values():
            matched[i] = k
    return matched
