"""A sweep's hits in the world, cut into segments: runs of neighbouring hits that lie on one surface."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .scan import Mount, Sweep

EDGE = 0.055  # metres between the ranges of two beams that hit different things. A Burger's turret is 65 mm inside it
GRAZING = 2.5  # beam spacings of that, further off. Less cuts a slanting wall to pieces; more joins a leg to a wall
MOST_SKIPPED = 3  # beams from one hit of a surface to the next. Fewer cut it at lost beams; more join two things

# Widths in metres. At a laser's height a TurtleBot is only its own laser, the turret, of 7 cm; a leg has 12 cm.
NARROWEST_TURRET, WIDEST_TURRET = 0.05, 0.08
WIDEST_LEG, WIDEST_PERSON = 0.2, 0.45  # more takes furniture for people


class Thing(NamedTuple):
    """A narrow segment that stands free, in front of what is on either side of it."""

    hits: slice
    nearest: complex  # the middle of its near side
    way: complex  # the unit vector from the laser to that
    width: float  # from its first hit to its last
    spacing: float  # of the beams, there

    @property
    def may_be_a_turret(self) -> bool:
        return self.width <= WIDEST_TURRET and self.width + 2.0 * self.spacing >= NARROWEST_TURRET


class Segments(NamedTuple):
    """The arrays have an entry for each hit, in the order of a walk round the laser."""

    beams: np.ndarray
    points: np.ndarray  # x + iy in the world
    ranges: np.ndarray
    widths: np.ndarray  # of each hit's segment; 0 for a hit that is alone
    things: list[Thing]
    origin: complex  # of the laser, as the sweep ended

    def shifted(self, offset: complex) -> Segments:
        things = [thing._replace(nearest=thing.nearest + offset) for thing in self.things]
        return self._replace(points=self.points + offset, things=things, origin=self.origin + offset)

    def along_surfaces(self, count: int, furthest: float) -> np.ndarray:
        """So many hits, evenly spread along the segments that are too wide to be people; or none."""
        wide = np.flatnonzero((self.widths > WIDEST_PERSON) & (self.ranges < furthest))
        if len(wide) < count:
            return self.points[:0]
        along = np.cumsum(self.ranges[wide])
        return self.points[wide[np.searchsorted(along, np.arange(count) * (along[-1] / count))]]

    def without_legs(self, sweep: Sweep) -> Sweep:
        """For checks that need what stands still. Legs and turrets then seem to have measured nothing."""
        ranges = sweep.ranges.copy()
        for thing in self.things:
            if thing.width <= WIDEST_LEG:
                ranges[self.beams[thing.hits]] = np.nan
        return sweep._replace(ranges=ranges)


def segments_of(sweep: Sweep, mount: Mount) -> Segments:
    beams, step = np.flatnonzero(np.isfinite(sweep.ranges)), abs(sweep.scan.angle_increment)
    origin = complex(sweep.places[-1] + mount.offset * np.exp(1j * sweep.headings[-1]))
    if not len(beams):
        return Segments(beams, np.zeros(0, complex), np.zeros(0), np.zeros(0), [], origin)
    ranges = sweep.ranges[beams]
    # From each hit to the next, and from the last round to the first.
    rises = np.concatenate([ranges[1:], ranges[:1]]) - ranges
    skipped = np.concatenate([beams[1:], beams[:1] + round(math.tau / step)]) - beams > MOST_SKIPPED
    ends = np.flatnonzero(skipped | (np.abs(rises) > np.maximum(EDGE, GRAZING * step * ranges)))
    if not len(ends):  # a round room
        return Segments(beams, sweep.points(mount, beams), ranges, np.full(len(beams), math.inf), [], origin)
    free_after, free_before = skipped[ends] | (rises[ends] > 0.0), skipped[ends] | (rises[ends] < 0.0)
    shift = len(beams) - 1 - int(ends[-1])  # so that no segment runs over the end
    if shift:
        beams, ranges, ends = _rolled(beams, shift), _rolled(ranges, shift), ends + shift
    starts, points = np.concatenate([[0], ends[:-1] + 1]), sweep.points(mount, beams)
    counts = ends - starts + 1
    widths = np.maximum(
        np.abs(points[ends] - points[starts]), np.minimum(counts - 1, math.pi / step) * step * ranges[starts]
    )

    free_before, narrow = _rolled(free_before, 1), widths <= WIDEST_PERSON
    stands = narrow & free_before & free_after
    hides = stands & (counts > 1)  # one leg may hide a part of the other
    stands |= narrow & (counts > 1) & ((free_before & _rolled(hides, -1)) | (free_after & _rolled(hides, 1)))
    things = []
    for start, end, width in zip(starts[stands].tolist(), ends[stands].tolist(), widths[stands].tolist()):
        middle = complex(points[(start + end) // 2] + points[(start + end + 1) // 2]) / 2.0
        distance = abs(middle - origin) or math.inf
        things.append(Thing(slice(start, end + 1), middle, (middle - origin) / distance, width, step * distance))
    return Segments(beams, points, ranges, np.repeat(widths, counts), things, origin)


def _rolled(values: np.ndarray, shift: int) -> np.ndarray:
    """As numpy's `roll`, at a fifth of its cost."""
    return np.concatenate([values[-shift:], values[:-shift]])
