"""A place without a booking, in a team that is too large for all to hear of each other's in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ..core.linalg import Vector, minus, plus
from ..motion.headway import Headway
from ..motion.rest import CROWD_STALL
from .berths import Berths


class Throng:
    """The robot drives at the centre, and its place is where the bodies that are nearer to it hold it up.

    Beyond the crowd's rim it first tries to go round, and stays only when a smaller team would ask for the way.
    """

    def __init__(self, headway: Headway) -> None:
        self.spot: Vector | None = None  # from the centre; none until it has been held up
        self._headway = headway

    def update(
        self,
        position: Vector,
        centre: Vector,
        to_go: Callable[[Vector], float],
        bodies: Sequence[Vector],
        berths: Berths,
        robots: int,
    ) -> None:
        """For a robot that is in its region. `to_go` gives the metres from a point to the centre."""
        here = plus(centre, self.spot) if self.spot else position
        own, link, slack = to_go(here), berths.link, berths.slack
        reach = link if self.spot else link - slack  # so that noise does not end a rest
        is_behind_one = any(math.dist(here, body) < reach and to_go(body) < own - slack for body in bodies)
        longest_queue = link * robots  # as in a corridor
        headway, is_within_rim = self._headway, own < berths.rim(robots) - link
        is_held_up = (headway.stuck or headway.stalled > 1.0) if is_within_rim else headway.stalled > CROWD_STALL
        if not (own < berths.central or (is_behind_one and own < longest_queue)):
            self.spot = None
        elif is_held_up:
            self.spot = minus(position, centre)
            headway.set_back()  # on a map, the route to this spot takes a moment
