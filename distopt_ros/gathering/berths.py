"""How far apart the robots of a crowd stand."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..motion.body import Body
from ..motion.safety import COMFORT

GAP = 0.1  # metres between bodies that each stop a whole tolerance off. Less lets them touch; more spreads the team
# In radii of the largest body. With less slack, noise and lag keep a crowd from rest. With more of either, the team no
# longer stands as one cluster at the point.
SLACK, CENTRAL = 0.4, 2.5
GATHERED = 3.0  # radii, times the root of the head count: the disc that a crowd fills at most
LARGEST_UNKNOWN = 1.0  # metres of radius that a booking is believed, beyond the largest that the robot was told of


class Berths(NamedTuple):
    """For one robot, in metres. Distances are between centres."""

    body: Body
    period: float
    tolerance: float  # Nav2's, if it drives some of the team; or else 0
    largest: float  # the radius of the team's largest body
    sensed: float  # the radius that this robot's safety filter gives to another body

    @property
    def slack(self) -> float:
        """By which a robot that we drive may stand off its place."""
        return SLACK * self.largest

    @property
    def central(self) -> float:
        """From the meeting point, within which the first robot stands."""
        return CENTRAL * self.largest

    @property
    def depth(self) -> float:
        """Inside its region and from walls, at which the robot stays inside wherever it stops."""
        return self.tolerance or self.slack / 2.0

    @property
    def link(self) -> float:
        """Up to which two robots are neighbours."""
        return self.between(self.largest, 3.0) + 2.0 * self.slack

    def rim(self, robots: int) -> float:
        """From the meeting point, within which so many stand on an open floor."""
        return GATHERED * self.largest * math.sqrt(robots)

    def between(self, radius: float, tolerances: float) -> float:
        """To a robot of this radius: what both safety filters ask for; or room to stop so many tolerances off."""
        radius = min(radius, max(self.largest, LARGEST_UNKNOWN))
        own, spare = self.body.radius, max(self.slack / 4.0, 2.0 * self.body.dead_zone(self.period))
        filtered = (1.0 + COMFORT) * max(own, radius) + self.sensed + spare
        return max(filtered, own + radius + tolerances * self.tolerance + GAP) if self.tolerance else filtered
