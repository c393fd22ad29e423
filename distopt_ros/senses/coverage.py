"""Which bearings a laser really sees, and what must be there although it is too near to measure."""

from __future__ import annotations

import math

import numpy as np

from ..core.body import View
from ..core.linalg import wrapped
from .scan import WIDEST_GAP, Mount, Scan, Sweep

TOO_NEAR = 0.16  # metres from a Burger's laser, whose `range_min` says 0. What it cannot measure is taken to be there
# Metres from the laser within which a hit may be the edge of such a thing. Less misses a wall that slants away; more
# shuts a gap between two things.
EDGE_OF_IT = 0.2
LEAST_SECTOR = 0.2  # radians. Scans differ by less with nothing near, as beams at their ends meet nothing
_OUTSIDE = 1.01  # radii from the centre, at least, or it would be taken for a part of the robot

_BINS = 72  # of bearing


class Coverage:
    """A beam without a range may have met nothing, or be masked, covered or dead. Many lasers say the same of all.

    So a blank beam counts as seen free only at a bearing that has given a measurement. It no longer does once a wide
    sector has gone blank from one scan to the next, until that bearing gives another, as it will in a turn among walls.
    """

    def __init__(self) -> None:
        self._proved, self._had_to_show = np.zeros((2, _BINS), bool)
        self._heading = 0.0

    def seen(self, sweep: Sweep, bearings: np.ndarray) -> np.ndarray:
        """For each beam."""
        ranges, bins = sweep.ranges, (bearings * (_BINS / math.tau) % _BINS).astype(int) % _BINS
        turn, self._heading = abs(wrapped(sweep.headings[0] - self._heading)), sweep.headings[0]
        measured = np.zeros(_BINS, bool)
        measured[bins[~np.isnan(ranges)]] = True
        if (lost := self._had_to_show & ~measured).any():
            width = math.ceil((WIDEST_GAP + turn) * _BINS / math.tau)
            sectors = (np.arange(_BINS)[:, None] + np.arange(width)) % _BINS
            self._proved[sectors[lost[sectors].all(axis=1)]] = False
        self._proved |= measured
        self._had_to_show[:] = False  # what is at the end of the range may fade all at once
        self._had_to_show[bins[np.isinf(ranges) | (ranges < 0.8 * sweep.scan.range_max)]] = True
        return self._proved[bins]


class BlindZone:
    """Puts hits into a scan where there must be something, although it shows nothing.

    That is so for a sector that earlier scans covered and this one leaves out, and for beams without a range that lie
    between two hits at the edge of what can be measured.
    """

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._widest = 0.0  # radians that a scan has covered

    def is_fragment(self, scan: Scan) -> bool:
        """Whether most of the usual sweep is missing. A thing that is near hides less than that."""
        return scan.span < self._widest / 3.0

    def filled(self, scan: Scan, mount: Mount) -> Scan:
        """The scan's `ranges` must be as `Scan.returns` gives them."""
        ranges, step, span = scan.ranges, abs(scan.angle_increment), scan.span
        self._widest = max(self._widest, span)
        left_out = math.tau - span > LEAST_SECTOR and self._should_be_round(scan, ranges, mount)
        near = np.flatnonzero(ranges < EDGE_OF_IT)
        if not (left_out or len(near) > 1):
            return scan
        count = round(math.tau / step) if left_out else len(ranges)
        hidden, seconds = np.arange(count) >= len(ranges), scan.ended_at - scan.at
        ranges = np.concatenate([ranges, np.full(count - len(ranges), np.nan)])
        scan = scan._replace(ranges=ranges, time_increment=seconds / (count - 1))
        rays = np.exp(1j * mount.bearings(scan.angles))
        along = (mount.offset * rays.conj()).real
        skin = np.sqrt(np.maximum(along**2 + (_OUTSIDE * self._radius) ** 2 - abs(mount.offset) ** 2, 0.0)) - along
        measured = np.flatnonzero(~np.isnan(ranges))
        ends = np.append(measured[1:], measured[0] + count) if math.tau - count * step < LEAST_SECTOR else measured[1:]
        edges = (ranges < EDGE_OF_IT) & (ranges >= skin)
        starts = measured[: len(ends)]
        between = edges[starts] & edges[ends % count] & (ends - starts > 1) & ((ends - starts) * step < math.pi)
        for start, end in zip(starts[between].tolist(), ends[between].tolist()):
            hidden[np.arange(start + 1, end) % count] = True
        ranges[hidden] = np.maximum(TOO_NEAR, skin[hidden])
        return scan

    def _should_be_round(self, scan: Scan, ranges: np.ndarray, mount: Mount) -> bool:
        """If earlier scans were. Or if the gap is ahead, where no laser is mounted to be blind, and has near edges."""
        if math.tau - self._widest < LEAST_SECTOR:
            return True
        first, last = mount.bearings(scan.angles[[0, -1]])
        hits = ranges[~np.isnan(ranges)]
        ahead = -first * np.sign(last - first) % math.tau > abs(last - first)
        return bool(ahead and abs(last - first) > math.pi and min(hits[0], hits[-1]) < EDGE_OF_IT)


def view_of(bearings: np.ndarray, scan: Scan) -> View | None:
    """Of the sectors between wide gaps in the beams, the one that looks ahead, or else the widest."""
    bearings, step = np.sort(bearings % math.tau), abs(scan.angle_increment)
    gaps = np.flatnonzero(np.diff(bearings, append=bearings[0] + math.tau) > max(WIDEST_GAP, 1.5 * step))
    views = []
    for gap, next_gap in zip(gaps.tolist(), np.roll(gaps, -1).tolist()):
        first = float(bearings[(gap + 1) % len(bearings)])
        half_width = (float(bearings[next_gap]) - first) % math.tau / 2.0
        views.append(View(wrapped(first + half_width), half_width))
    return max(views, key=lambda view: (abs(view.centre) < view.half_width, view.half_width), default=None)
