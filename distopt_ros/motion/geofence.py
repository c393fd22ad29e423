"""How a body keeps inside its own region: its margin from the boundary, and from a boundary that comes towards it."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from ..core.body import Body
from ..core.errors import UndefinedError
from ..core.linalg import ZERO, Vector, length, limited, minus, plus, scaled, vector
from ..problem.region import Region
from .safety import NOT_YET_IN, Fence, Limit

# Metres that the body aims inside its region. Less, and an imperfect drive crosses the boundary; more is an error.
HOLONOMIC_MARGIN, DIFFERENTIAL_MARGIN = 0.0002, 0.008
NOISE_MARGIN = 1.5  # deviations of the pose's noise, added to that, likewise
HARD_INSET = 0.25  # of the margin, which is never crossed. At 1 the robot could not slide along the boundary
REPROJECT = 0.1  # of the margin, that the place may move before its inset is worked out again. Less only costs time
NEW_MARGIN = 1.0 / 3.0  # of the margin, that it must change by: the noise's estimate is never steady. Less trembles
THIN = 1.0 / 16.0  # of the margin: a region with less depth has none. More lets the body out of a narrow one
TURNS_NEEDED = 1.5  # half turns that a differential drive takes to get going. Fewer are caught by a boundary
SAFE_DEPTH = 0.05  # metres inside its region at which a robot with no plan stops. Less, and noise puts it outside again
# Half the width of an `InnerBox`, in metres. A smaller one holds no move; a wider one does not fit a curved boundary.
LEAST_BOX, WIDEST_BOX = 0.2, 1.5
DEPTH_TO_BOX = 2.0  # the body's depth in its region over that. Below the root of 3, a corner can be outside a plane
CROWD_STANDOFF = 1.5  # radii that a gathered body keeps ahead of it, for jostling. Near 3 the team has no longer met


class Oncoming(NamedTuple):
    """What boundaries that move towards the body ask of it."""

    limits: list[Limit]  # on its move
    retreat: Vector  # the velocity at which those that are near make it move
    seconds: float  # until the first of those would reach it


class InnerBox:
    """A box round the body that lies inside its region, so that far from the boundary no constraint is evaluated.

    The region is convex, so it holds the whole box if it holds the corners. One that moves gets no box.
    """

    def __init__(self, region: Region, dimension: int) -> None:
        self.dimension = dimension
        self._region = region
        self._is_fixed = not any(constraint.depends_on_time for constraint in region.constraints)
        self._centre, self._half_width = (math.inf, 0.0, 0.0), 0.0

    def clearance(self, position: Vector) -> float:
        """Metres round this position that are surely inside the region; or 0."""
        if not (self._region.constraints and self._is_fixed):
            return math.inf if self._is_fixed else 0.0
        off_centre = math.dist(position, self._centre)
        if off_centre > max(self._half_width / 3.0, LEAST_BOX / 2.0):
            self._centre, self._half_width, off_centre = position, self._widest_round(position), 0.0
        return max(0.0, self._half_width - off_centre)

    def _widest_round(self, centre: Vector) -> float:
        half_width = min(WIDEST_BOX, -self._region.outside(centre, 0.0) / DEPTH_TO_BOX)
        if half_width < LEAST_BOX:
            return 0.0
        corners = (
            plus(centre, vector(signs), half_width) for signs in itertools.product((-1, 1), repeat=self.dimension)
        )
        return half_width if all(self._region.outside(corner, 0.0) < 0.0 for corner in corners) else 0.0


class Geofence:
    """`inset` is the metres that the body steers to keep from the boundary, and `limit` those that it must.

    In a region with no thickness, such as a line, both are negative: the body may be a little beside it.
    """

    def __init__(self, body: Body, region: Region, dimension: int) -> None:
        self.region = region
        self.moves = any(constraint.depends_on_time for constraint in region.constraints)
        self.inset = self.limit = 0.0
        self._body, self._box = body, InnerBox(region, dimension)
        self._margin = DIFFERENTIAL_MARGIN if body.differential else HOLONOMIC_MARGIN
        self._place, self._shift = (math.inf, 0.0, 0.0), ZERO
        self._entered = self._was_inside = False

    def reshape(self, region: Region) -> None:
        """The same constraints, with other values."""
        self.region, self._place, self._box = region, (math.inf, 0.0, 0.0), InnerBox(region, self._box.dimension)

    def target(self, place: Vector, clock: float, noise: float) -> Vector:
        """The place, moved a little off the boundary so that an imperfect drive does not cross it."""
        if not self.region.constraints:
            return place
        margin = (DIFFERENTIAL_MARGIN if self._body.differential else HOLONOMIC_MARGIN) + NOISE_MARGIN * noise
        rough = abs(margin - self._margin) > NEW_MARGIN * self._margin
        if self.moves or rough or math.dist(place, self._place) > REPROJECT * self._margin:
            margin = self._margin = margin if rough else self._margin
            inside = self.region.project(place, clock, margin)
            self._place, self._shift, self.inset = place, limited(minus(inside, place), margin), margin
            depth = -self.region.outside(inside, clock)
            if any(self._shift) or depth < margin / 2.0:  # in a sharp corner there is less room
                self.inset = min(margin, max(0.0, -self.region.outside(plus(place, self._shift), clock)))
            self.limit = HARD_INSET * self.inset
            if depth < THIN * margin:
                self.limit = -margin / 2.0
        return plus(place, self._shift)

    def fence(self, position: Vector, time: float) -> Fence:
        """For a move that ends at this time."""
        return Fence(self.region, time, self.inset, self.limit, self._box.clearance(position))

    def has_entered(self, position: Vector, clock: float) -> bool:
        allowed = NOT_YET_IN if self._entered else -self.limit
        is_deep_inside = self._box.clearance(position) > abs(allowed)
        self._entered = is_deep_inside or self.region.outside(position, clock) <= allowed
        self._was_inside = self._was_inside or self._entered
        return self._entered

    def way_in(self, position: Vector, clock: float) -> Vector | None:
        """The nearest point well inside the region, if the body is outside it."""
        if self.region.outside(position, clock) <= max(0.0, -self.limit):
            return None
        return self.region.project(position, clock, SAFE_DEPTH)

    def oncoming(self, position: Vector, clock: float, horizon: float, gathers: bool) -> Oncoming:
        """A control barrier function for each boundary that comes on at the speed s, from the depth h:

            n . v <= (h - standoff) / tau - s

        tau is the time that the body needs to turn and get going.
        """
        body, limits, retreat, soonest = self._body, [], ZERO, math.inf
        standoff = self.inset + (CROWD_STANDOFF * body.radius if gathers else 0.0)
        turning = TURNS_NEEDED * body.half_turn_time if body.differential else 0.0
        for constraint in self.region.constraints if self.moves else ():
            try:
                jet = constraint.jet(position, clock)
            except UndefinedError:
                continue
            slope = length(jet.gradient)
            if jet.rate <= 0.0 or not slope or (jet.value > NOT_YET_IN * slope and not self._was_inside):
                continue
            normal, speed, depth = scaled(jet.gradient, 1.0 / slope), jet.rate / slope, -jet.value / slope
            tau = horizon + turning + 2.0 * speed / body.max_acceleration
            room = body.stopping_distance(speed, horizon) / speed * ((depth - standoff) / tau - speed)
            limits.append(Limit(normal, room))
            if room < 0.0:
                retreat, soonest = plus(retreat, normal, -speed), min(soonest, depth / speed)
        return Oncoming(limits, retreat, soonest)
