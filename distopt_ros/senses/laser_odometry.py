"""The laser as a second witness of motion: scans are matched against earlier ones, and set against the pose."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import wrapped
from .scan import WIDEST_PERSON, Mount, Segments, Sweep, tolerance_at

KEY_DRIVE, KEY_TURN = 0.2, 0.3  # metres and radians between key scans. Less drowns in noise; more is hard to match
SAMPLES = 90  # hits that are matched, at most. Fewer miss a short wall; more only cost time
HALF_CHORD = 0.1  # metres of a surface on each side of a hit, which give its normal. Less is noisy; more misses corners
# The scales of the robust weights in each iteration, in tolerances: from the pose, and from a pose that is far out.
NEAR, FAR = (1.0, 0.5), (6.0, 3.0, 1.5, 0.7, 0.5)
# Hits that must face a direction for a match to tell of it, and a fraction of all hits more. With fewer, the noise in
# the normals seems to show how far the robot has gone along a corridor.
LEAST_SUPPORT, SUPPORT_FRACTION = 3.0, 0.02
MATCH_NOISE = 0.02  # metres for each hit. It is well above a laser's noise, since neighbouring hits err together

# The pose has drifted if it is so many metres off, beyond two deviations and this fraction of its displacement, which
# the laser's own calibration explains. Less doubts good odometry; more says "arrived" further from the place.
MOST_DRIFT, CALIBRATION = 0.15, 0.02
# The laser's metres for each of the pose's, below or above which the robot stops once two matches in a row agree.
LEAST_SCALE, MOST_SCALE = 0.6, 1.6
_BINS = 180  # of bearing

_REMEDY = f"correct the pose, on wheel odometry by 'initialpose', or repair its source; then {GO_ON}"
_SPINNING = Fault(
    Kind.WHEELS_SPIN,
    "the pose drives on, but the laser shows the same surroundings: the wheels spin, as on a threshold or a cable",
    f"free the robot, correct its pose, and {GO_ON}",
    for_good=True,
)


class Match(NamedTuple):
    """What must be done to a scan, as the pose places it, for it to lie on the one before."""

    shift: complex
    turn: float  # about the robot
    covariance: np.ndarray  # of x, y and the turn. It is large in a direction that no surface faces
    observed: np.ndarray  # projects those three onto the directions that surfaces do face
    score: float  # the hits that then fit


class KeyScan:
    """The surfaces of one sweep: a point and a unit normal for each beam, or NaN."""

    def __init__(self, sweep: Sweep, mount: Mount, beams: np.ndarray, points: np.ndarray) -> None:
        self.sweep, self._mount, ranges = sweep, mount, sweep.ranges[beams]
        reach = np.ceil(HALF_CHORD / (ranges * abs(sweep.scan.angle_increment))).astype(int)
        before, after = (points.take(np.arange(len(points)) + side * reach, mode="wrap") for side in (-1, 1))
        normals = 1j * np.exp(1j * np.angle(after - before))
        flat = np.abs(((points - before) * normals.conj()).real) < tolerance_at(ranges) / 3.0
        flat &= (np.abs(after - before) < 10.0 * HALF_CHORD) & (after != before)
        self.samples = points[flat][:: 1 + np.count_nonzero(flat) // SAMPLES]
        self._points, self._normals = np.full((2, len(sweep.ranges) + 2), np.nan, complex)
        for beside in (1, 0):  # a beam that was lost takes the hit before it
            self._points[beams[flat] + beside], self._normals[beams[flat] + beside] = points[flat], normals[flat]

    def match(self, points: np.ndarray, centre: complex) -> Match:
        """Point-to-line ICP, from where the pose puts the points. If some do not fit, also from further off."""
        near, unexplained = self._iterate(points, centre, NEAR)
        if unexplained < LEAST_SUPPORT:
            return near
        far, _ = self._iterate(points, centre, FAR)
        return far if far.score > near.score + LEAST_SUPPORT else near

    def _iterate(self, points: np.ndarray, centre: complex, scales: tuple[float, ...]) -> tuple[Match, int]:
        """Gauss-Newton on sum w (n . (q - p))^2, where p is the hit of the key scan's beam that points at q."""
        estimate, arms = np.zeros(3), points - centre
        for scale in scales:
            turned = arms * cmath.exp(1j * estimate[2])
            moved = centre + complex(estimate[0], estimate[1]) + turned
            beams, ranges = self.sweep.beams_towards(self._mount, moved)
            seen = ~np.isnan(self._normals[beams])
            normals, tolerances = self._normals[beams[seen]], tolerance_at(ranges[seen])
            residuals = ((moved[seen] - self._points[beams[seen]]) * normals.conj()).real
            weights = np.exp(-0.5 * (residuals / (scale * tolerances)) ** 2)
            jacobian = np.array([normals.real, normals.imag, (turned[seen].conj() * normals).imag])
            support, axes = np.linalg.eigh((jacobian * weights) @ jacobian.T)
            faced = support > LEAST_SUPPORT + SUPPORT_FRACTION * weights.sum()
            inverse = (axes[:, faced] / support[faced]) @ axes[:, faced].T
            estimate -= inverse @ (jacobian @ (weights * residuals))
        observed = axes[:, faced] @ axes[:, faced].T
        covariance, (x, y, turn) = MATCH_NOISE**2 * (inverse + np.eye(3) - observed), (observed @ estimate).tolist()
        unexplained = np.count_nonzero((weights < 0.1) & (np.abs(residuals) < 2.0 * FAR[0] * tolerances))
        return Match(complex(x, y), turn, covariance, observed, float(weights.sum())), int(unexplained)


class Riders:
    """Finds the hits that move with the robot, such as a line on the floor ahead of a laser that leans.

    Such a thing limits how far its beams ever reach. So a rider is at the furthest range that its bearing has shown,
    and has stayed there through a turn that changed other beams. Before any turn, that is assumed of all ahead.
    """

    def __init__(self) -> None:
        self._furthest, self._headings, self._rides = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS, bool)
        self._bearings = np.linspace(-math.pi, math.pi, _BINS, endpoint=False)

    def among(self, sweep: Sweep, mount: Mount, beams: np.ndarray) -> np.ndarray:
        """For each of these beams. A scan's beams need not be at the same bearings as the last one's."""
        bearings, heading = mount.bearings(sweep.scan.angles), sweep.headings[0]
        own = ~np.isnan(sweep.ranges)
        ranges = np.interp(self._bearings, bearings[own], np.minimum(sweep.ranges[own], 1e3), period=math.tau)
        further, stays = ranges > self._furthest + tolerance_at(ranges), ranges > self._furthest - tolerance_at(ranges)
        stays &= ~further
        if not stays.all():
            self._rides |= stays & (np.cos(heading - self._headings) < math.cos(KEY_TURN / 2.0))
        self._furthest[further], self._headings[further], self._rides[further] = ranges[further], heading, False
        riders = stays & (self._rides | (np.abs(self._bearings) < math.pi / 2.0))
        return riders[((bearings[beams] + math.pi) * _BINS / math.tau).round().astype(int) % _BINS]


class LaserOdometry:
    """Chains the matches of key scans into an estimate e of the pose's error, with its covariance P:

        e <- F e + match,    P <- F P F' + its covariance,    where F turns the heading's error into the position's.

    It does not correct the pose. `drift` says when e is significant, and `fault` when the robot must stop at once.
    """

    def __init__(self, is_differential: bool, teammate_radius: float) -> None:
        self._is_differential = is_differential
        self._narrowest = max(WIDEST_PERSON, 2.5 * teammate_radius)  # of a surface that is taken to stand still
        self._riders, self._corrected = Riders(), 0j
        self.release()

    def release(self) -> None:
        """The pose is right as it now is."""
        self.fault: Fault | None = None
        self.drift: Fault | None = None
        self._key: KeyScan | None = None
        self._error, self._covariance, self._way = np.zeros(3), np.zeros((3, 3)), 0j
        self._scale = 1.0  # by the last match that told of it

    def forget(self) -> None:
        self._key = None

    def update(self, sweep: Sweep, segments: Segments, mount: Mount, corrected: complex) -> None:
        """`corrected` is how far a localiser's corrections have moved the pose, in all."""
        key, place, correction = self._key, complex(sweep.places[0]), corrected - self._corrected
        step = place - complex(key.sweep.places[0]) if key else 0j
        turn = wrapped(sweep.headings[0] - key.sweep.headings[0]) if key else 0.0
        if self.fault or (key and abs(step - correction) < KEY_DRIVE and abs(turn) < KEY_TURN):
            return
        fixed = (segments.widths > self._narrowest) & ~self._riders.among(sweep, mount, segments.beams)
        beams, points = segments.beams[fixed], segments.points[fixed]
        self._key, self._corrected = KeyScan(sweep, mount, beams, points), corrected
        if key:
            match = key.match(self._key.samples, place)
            self._judge_the_scale(match, step, correction)
            self._add_up(match, step, turn, cmath.exp(1j * sweep.headings[0]))

    def _judge_the_scale(self, match: Match, step: complex, correction: complex) -> None:
        """A correction is no motion, but may make up for a wrong scale. A step that is askew is a mounting's fault."""
        way = np.array([step.real, step.imag, 0.0])
        if abs(step) < KEY_DRIVE / 2.0 or abs(step - correction) < KEY_DRIVE / 2.0:
            return
        if way @ match.observed @ way < 0.8 * abs(step) ** 2:
            return
        ratios = [(step + match.shift) / posed for posed in (step, step - correction)]
        ratio = min(ratios, key=lambda ratio: abs(ratio - 1.0))
        before, self._scale = self._scale, ratio.real if abs(ratio.imag) < 0.5 and ratio.real > -0.5 else 1.0
        scale = (before + self._scale) / 2.0
        if max(before, self._scale) < LEAST_SCALE or min(before, self._scale) > MOST_SCALE:
            cause = (
                f"the laser shows {scale:.1f} m of motion for each metre of the pose: the odometry is scaled wrongly"
            )
            wrong = Fault(Kind.POSE_DRIFTED, f"{cause}, or the wheels slip", _REMEDY, for_good=True)
            self.fault = _SPINNING if scale < LEAST_SCALE / 2.0 else wrong

    def _add_up(self, match: Match, step: complex, turn: float, ahead: complex) -> None:
        # A differential drive does not slide sideways, so that part would only be the error of the laser's yaw.
        shift = (match.shift / ahead).real * ahead if self._is_differential else match.shift
        carry = np.array([[1.0, 0.0, -step.imag], [0.0, 1.0, step.real], [0.0, 0.0, 1.0]])
        self._error = carry @ self._error + (shift.real, shift.imag, match.turn)
        self._covariance = carry @ self._covariance @ carry.T + match.covariance
        self._covariance[2, 2] += (1.0 - match.observed[2, 2]) * (turn / 5.0) ** 2  # an error of timing stays in
        self._way += step
        error = self._error[:2]
        metres, excused = math.hypot(*error), MOST_DRIFT + CALIBRATION * abs(self._way)
        if metres > excused and metres > excused + 2.0 * math.sqrt(error @ self._covariance[:2, :2] @ error) / metres:
            cause = f"the odometry has drifted: by the laser the robot is about {metres:.1f} m from where its pose says"
            self.drift = Fault(Kind.POSE_DRIFTED, cause, _REMEDY, for_good=True)
        elif metres < excused:
            self.drift = None
