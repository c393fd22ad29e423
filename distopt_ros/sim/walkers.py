"""People as a low laser sees them: two legs, which swing as they walk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from ..scenario.people import Person

LEG_RADIUS, HALF_STANCE = 0.06, 0.1  # metres
STRIDE = 1.3  # metres walked while each leg swings to and fro once
FULL_SWING, FULL_SPEED = 0.25, 1.3  # metres ahead of the body and behind it, from so many m/s on


def legs_of(people: Iterable[Person], time: float, here: complex, reach: float) -> Iterator[tuple[complex, float]]:
    """The centre and the radius of each leg of those who are within reach."""
    for person in people:
        if person.exists_at(time):
            place, velocity, facing, walked = person.stride_at(time)
            if abs(place - here) < reach + FULL_SWING + HALF_STANCE:
                swing = FULL_SWING * min(1.0, abs(velocity) / FULL_SPEED) * math.sin(math.tau * walked / STRIDE)
                yield place + facing * complex(swing, HALF_STANCE), LEG_RADIUS
                yield place - facing * complex(swing, HALF_STANCE), LEG_RADIUS
