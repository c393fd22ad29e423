"""From a laser's scans to obstacles in the world, and to the sector in which there can be no others."""

from __future__ import annotations

import math

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import Vector, wrapped
from ..motion.body import Discs, View
from .blind_zone import EDGE_OF_IT, BlindZone
from .config import SensorConfig
from .history import PoseHistory
from .scan import Mount, Scan, Sweep
from .scan_check import ScanCheck

SECTORS = 72  # around the body, each of which gives its nearest hit. Fewer miss a corner; more only cost time
WIDEST_GAP = 0.35  # radians of blindness that are overlooked, such as a post's shadow. More could hide a robot

# At a laser's height a TurtleBot is only its own laser, the turret, which stands off the middle of its body.
TURRET_RADIUS = 0.035  # metres
TURRET_OFFSET = 0.32  # in radii of the body: a Burger's, the largest of the presets'. Less lets bodies touch
WIDEST_TURRET = 0.1  # metres. Less misses one that moves during the sweep; more takes furniture for a teammate
EDGE = 0.055  # metres between the ranges of two beams that hit different things. A Burger's turret is 65 mm inside it

_NO_RANGE = Fault(
    Kind.LASER_BLIND,
    "the laser's scans hold no valid range: it has failed or stopped, or sees nothing at all",
    "restart it",
)
_COVERED = Fault(Kind.LASER_BLIND, "the laser sees only what is within the robot's own radius", "is it covered?")


class Laser:
    """Puts each beam's hit where the robot was as that beam left.

    Hits within the robot's own radius are its own parts. Hits that have passed out of view, or come too near to be
    measured, are remembered until their place is seen again. An empty scan is passed over, as if it had been lost.
    """

    def __init__(self, config: SensorConfig, radius: float) -> None:
        x, y, yaw = config.scan_pose
        self.mount = Mount(complex(x, y), yaw, config.scan_upside_down)
        self.check = ScanCheck(self.mount)
        self.scan: Scan | None = None
        self.sweep: Sweep | None = None
        self.view: View | None = None
        self.hits = Discs((), 0.0, 0.0)
        self.teammates = Discs((), config.teammate_radius * (1.0 + TURRET_OFFSET), 0.0)  # as their turrets show them
        self._radius, self._timeout = radius, config.sensor_timeout
        self._blind_zone = BlindZone(radius)
        self._blind: Fault | None = None  # of the last scan
        self._points = self._turrets = np.zeros(0, complex)

    def fault(self, now: float) -> Fault | None:
        if self._blind and not (self.sweep and now - self.sweep.scan.ended_at <= self._timeout):
            return self._blind
        return self.check.fault

    def update(self, scan: Scan, poses: PoseHistory, height: float, reach: float, find_turrets: bool) -> None:
        """Only what is within `reach`, in metres from the robot's centre, is kept."""
        if scan.mount and scan.mount != self.mount:
            self.mount, self.check = scan.mount, ScanCheck(scan.mount)
        self.scan, self._blind = scan, None
        has_angles = scan.angle_increment and math.isfinite(scan.angle_min + scan.angle_increment)
        if not has_angles or np.isnan(scan.returns()).all() or self._blind_zone.is_fragment(scan):
            self._blind = _NO_RANGE
            return
        scan = self._blind_zone.filled(scan, self.mount)
        ranges, bearings = scan.ranges.copy(), self.mount.bearings(scan.angles)
        hit = np.isfinite(ranges)
        own = hit & (np.abs(self.mount.offset + np.where(hit, ranges, 0.0) * np.exp(1j * bearings)) < self._radius)
        ranges[own] = np.nan
        if np.isnan(ranges).all():
            self._blind = _COVERED
            return
        self.view = _view(bearings[~own], abs(scan.angle_increment))

        times = scan.at + scan.time_increment * np.arange(len(ranges))
        sweep = self.sweep = Sweep(scan, ranges, *poses.at(times))
        self.check.update(sweep)
        here, seen_at = sweep.places[-1], (scan.at + scan.ended_at) / 2.0
        if find_turrets and self.teammates.radius:
            turrets = np.concatenate([self._find_turrets(sweep, reach), self._out_of_sight(sweep, own, self._turrets)])
            self._turrets = self._nearest(turrets, here, reach + self.teammates.radius)
        else:
            self._turrets = self._turrets[:0]
        points = sweep.points(self.mount, np.flatnonzero(ranges <= reach))
        points = np.concatenate([points, self._out_of_sight(sweep, own, self._points)])
        self._points = self._nearest(points, here, reach)
        self.hits = Discs(_vectors(self._points, height), 0.0, seen_at)
        self.teammates = Discs(_vectors(self._turrets, height), self.teammates.radius, seen_at)

    def forget(self, hits_too: bool) -> None:
        """The pose was in doubt. If it may have leapt, what is remembered may be anywhere."""
        if hits_too:
            self._points = self._turrets = self._points[:0]
        self.check.forget()

    def _find_turrets(self, sweep: Sweep, reach: float) -> np.ndarray:
        """The centre of each run of hits that is narrow, and stands in front of whatever is on either side of it."""
        far = 2.0 * (reach + self.teammates.radius)
        ranges = np.fmin(sweep.ranges, far)
        rises, step = np.roll(ranges, -1) - ranges, abs(sweep.scan.angle_increment)
        edges = np.flatnonzero(np.abs(rises) > EDGE)
        centres = []
        for before, last in zip(edges.tolist(), np.roll(edges, -1).tolist()):
            count = (last - before) % len(ranges)
            middle = (before + (count + 1) // 2) % len(ranges)
            if rises[before] < 0.0 < rises[last] and (count - 1) * step * ranges[middle] <= WIDEST_TURRET:
                centres.append(middle)
        beams = np.array(centres, int)
        return sweep._replace(ranges=sweep.ranges + TURRET_RADIUS).points(self.mount, beams)

    def _out_of_sight(self, sweep: Sweep, own: np.ndarray, points: np.ndarray) -> np.ndarray:
        near = np.abs(points - sweep.places[-1]) < max(sweep.scan.range_min, EDGE_OF_IT) + abs(self.mount.offset)
        if not len(points) or (self.view is None and not near.any()):
            return points[:0]
        beams, distances = sweep.beams_towards(self.mount, points)
        too_near = (distances < sweep.scan.range_min) | (np.isnan(sweep.ranges[beams]) & (distances < EDGE_OF_IT))
        hidden = (beams < 0) | own[beams] | too_near
        return points[hidden & (np.abs(points - sweep.places[-1]) > self._radius)]

    @staticmethod
    def _nearest(points: np.ndarray, here: complex, reach: float) -> np.ndarray:
        """Of the points within reach, the nearest in each sector."""
        points = points[np.argsort(np.abs(points - here))]
        points = points[np.abs(points - here) <= reach]
        return points[np.unique(np.angle(points - here) * SECTORS // math.tau, return_index=True)[1]]


def _view(bearings: np.ndarray, step: float) -> View | None:
    """Of the sectors between wide gaps in the beams, the one that looks ahead, or else the widest."""
    bearings = np.sort(bearings % math.tau)
    gaps = np.flatnonzero(np.diff(bearings, append=bearings[0] + math.tau) > max(WIDEST_GAP, 1.5 * step))
    views = []
    for gap, next_gap in zip(gaps.tolist(), np.roll(gaps, -1).tolist()):
        first = float(bearings[(gap + 1) % len(bearings)])
        half_width = (float(bearings[next_gap]) - first) % math.tau / 2.0
        views.append(View(wrapped(first + half_width), half_width))
    return max(views, key=lambda view: (abs(view.centre) < view.half_width, view.half_width), default=None)


def _vectors(points: np.ndarray, height: float) -> list[Vector]:
    return [(point.real, point.imag, height) for point in points.tolist()]
