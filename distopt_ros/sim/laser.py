"""A simulated laser, with the figures of a TurtleBot3's and the flaws of real ones."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..problem.maps.grid import Grid
from ..scenario.people import Person
from ..scenario.plant import LASER_RANGE, Plant
from ..scenario.robot import Robot
from ..senses.scan import Scan
from .plant import SimulatedBody

BEAM_STEP = math.radians(1.0)
RANGE_MIN, RANGE_MAX = 0.12, LASER_RANGE  # metres
_DECK_POSTS = [0.9 * cmath.exp(1j * math.radians(angle)) for angle in (35, 145, 215, 325)]  # in radii
TURRET_RADIUS = 0.035  # metres
_POST_RADIUS = 0.004  # metres
_GLASS_RETURNS = 0.04  # the sine of the widest angle from the normal at which glass returns a beam
_ECHO = 0.5  # metres behind an edge from which a beam has a second echo
_UNEVEN = 4  # beams more or fewer

Disc = tuple[complex, float]  # a centre as x + iy, and a radius

STRAY_RANGES = 0.15, 1.0  # metres at which stray hits come, from and to

LEG_RADIUS, HALF_STANCE = 0.06, 0.1  # metres
STRIDE = 1.3  # metres walked while each leg swings to and fro once
FULL_SWING, FULL_SPEED = 0.25, 1.3  # metres ahead of the body and behind it, from so many m/s on


def outline_of(robot: Robot) -> Disc:
    """What a laser sees of a robot, in that robot's own frame: of a TurtleBot only the turret."""
    if robot.settings.get("base", "").startswith("turtlebot"):
        return complex(*robot.wiring.scan_pose[:2]), TURRET_RADIUS
    return 0j, robot.body.radius


class SimulatedLaser:
    """Rides on one body, whose flaws are its own."""

    def __init__(self, robot: Robot, body: SimulatedBody, rng: np.random.Generator, now: float) -> None:
        self._robot, self._body, self._rng = robot, body, rng
        self._extra_beams = 0  # in the present scan
        self._began_at = now - 1.0 / body.flaws.scan_rate  # the present scan
        self._ranges: list[np.ndarray] = []  # of the present scan, so far
        self._last: Scan | None = None
        self._under_way: deque[tuple[float, Scan]] = deque()
        self.sent: tuple[Scan, ...] = ()  # the last messages

    def read(self, now: float, walls: Grid | None, others: Callable[[], Iterable[Disc]]) -> tuple[Scan, ...]:
        """The last messages that have arrived. `others` gives the robots and legs that may be in range."""
        flaws = self._body.flaws
        period, usual = 1.0 / flaws.scan_rate, round(flaws.field_of_view / BEAM_STEP)
        count = usual + self._extra_beams
        angle_step = BEAM_STEP * (usual / count)
        angle_min = 0.0 if usual >= round(math.tau / BEAM_STEP) else -angle_step * (count - 1) / 2.0
        done, ended_at = sum(map(len, self._ranges)), self._sweep_ends_at(now)
        due = count if ended_at is not None else int(count * (now - self._began_at) / period) if flaws.sweep else 0
        if due > done:
            self._ranges.append(self._cast(angle_min + angle_step * np.arange(done, due), walls, others()))
        if ended_at is not None:
            at, step = (ended_at - period, period / count) if flaws.sweep else (ended_at, 0.0)
            if not (flaws.scan_frozen and self._last):
                ranges = np.concatenate(self._ranges)[:count]
                self._last = _spoilt(Scan(ranges, angle_min, angle_step, RANGE_MIN, RANGE_MAX, at), flaws, self._rng)
            scan = self._last._replace(at=at, time_increment=step, frame=f"{self._robot.name}/laser")
            self._began_at, self._ranges = ended_at, []
            self._extra_beams = int(self._rng.integers(-_UNEVEN, _UNEVEN + 1)) if flaws.uneven_scans else 0
            if not flaws.scan_silent:
                self._under_way.append((now + flaws.scan_delay, scan))
        while self._under_way and self._under_way[0][0] <= now:
            self.sent = tuple(_as_messages(self._under_way.popleft()[1], flaws))
        return self.sent

    def _sweep_ends_at(self, now: float) -> float | None:
        """None while it is under way."""
        return now if now >= self._began_at + 1.0 / self._body.flaws.scan_rate - 1e-9 else None

    def _ranges_along(
        self, origin: complex, rays: np.ndarray, walls: Grid | None, others: Iterable[Disc]
    ) -> np.ndarray:
        """To the walls, the posts and the `others`."""
        ranges = _to_walls(walls, origin, rays) if walls else np.full(len(rays), np.inf)
        if discs := [*others, *((complex(u, v), radius) for u, v, radius in self._body.flaws.obstacles)]:
            _shorten(ranges, discs, origin, rays)
        return ranges

    def _cast(self, angles: np.ndarray, walls: Grid | None, others: Iterable[Disc]) -> np.ndarray:
        body, flaws, (x, y, yaw) = self._body, self._body.flaws, self._robot.wiring.scan_pose
        centre, ahead = complex(*body.position[:2]), cmath.exp(1j * body.heading)
        origin = centre + complex(x, y) * ahead
        # `upside_down` and `laser_turned` are how the real mounting differs from what the robot's keys say.
        sense = -1.0 if flaws.upside_down != self._robot.wiring.scan_upside_down else 1.0
        rays = ahead * np.exp(1j * (yaw + flaws.laser_turned + sense * angles))
        ranges = self._ranges_along(origin, rays, walls, others)
        if flaws.deck_posts:
            posts = [(centre + post * self._robot.body.radius * ahead, _POST_RADIUS) for post in _DECK_POSTS]
            _shorten(ranges, posts, origin, rays)
        if flaws.glass:
            _shorten(ranges, [(complex(u, v), radius) for u, v, radius in flaws.glass], origin, rays, _GLASS_RETURNS)
        if flaws.floor_at:
            ranges = np.minimum(
                ranges, abs(flaws.floor_at) / np.maximum((rays / ahead).real * np.sign(flaws.floor_at), 1e-9)
            )
        ranges[ranges > RANGE_MAX] = flaws.no_return
        if flaws.one_range:
            ranges[:] = flaws.one_range
        if flaws.masked:
            first, last, _ = flaws.masked
            ranges[(angles - first) % math.tau <= (last - first) % math.tau] = np.nan
        ranges[ranges < RANGE_MIN] = 0.0
        return ranges


def _shorten(ranges: np.ndarray, discs: list[Disc], origin: complex, rays: np.ndarray, sine: float = 1.0) -> None:
    """End each ray at the first disc that it meets with no more than this sine of incidence."""
    middles, radii = map(np.array, zip(*discs))
    seen = np.outer(rays.conj(), middles - origin)  # by ray and disc: along the ray, and beside it
    ray, disc = np.nonzero((np.abs(seen.imag) < sine * radii) & (seen.real > 0.0))
    seen = seen[ray, disc]
    np.minimum.at(ranges, ray, seen.real - np.sqrt(radii[disc] ** 2 - seen.imag**2))


def _to_walls(walls: Grid, origin: complex, rays: np.ndarray) -> np.ndarray:
    """Step along each ray to the first cell that is not free, and then halve the last step a few times."""
    step = 0.7 * walls.cell
    along = step * np.arange(1, math.ceil(RANGE_MAX / step) + 1, dtype=np.float32)
    start, ways = walls.places(np.array(origin)), walls.places(origin + rays) - walls.places(np.array(origin))
    free = walls.is_free_along(start, ways[:, None], along)
    ranges = along[free.argmin(axis=1)] - step / 2.0
    for _ in range(3):
        step /= 2.0
        ranges += np.where(walls.is_free_along(start, ways, ranges), step, -step) / 2.0
    return np.where(free.all(axis=1), np.inf, ranges.astype(float))


def _spoilt(scan: Scan, flaws: Plant, chance: np.random.Generator) -> Scan:
    """What a cheap laser and its driver do to a scan. The ranges are changed in place."""
    ranges = scan.ranges
    if flaws.blind or (flaws.empty_scans and chance.random() < flaws.empty_scans):
        return scan._replace(ranges=np.zeros(len(ranges)))
    too_near = ranges < flaws.near_sector
    if flaws.range_noise:
        ranges += chance.normal(0.0, flaws.range_noise, len(ranges)) * (ranges > 0.0)
    if flaws.lost_beams:
        ranges[chance.random(len(ranges)) < flaws.lost_beams] = np.nan
    if flaws.stray_hits:
        strays = chance.integers(0, len(ranges), chance.poisson(flaws.stray_hits))
        ranges[strays] = np.fmin(ranges[strays], chance.uniform(*STRAY_RANGES, len(strays)))
    if not too_near.any():
        return scan
    # As a Burger's driver does: no range for what is too near, and the scan runs from its first range to its last.
    ranges[too_near] = np.nan
    first, end = int(too_near.argmin()), len(ranges) - int(too_near[::-1].argmin())
    return scan._replace(
        ranges=ranges[first:end], angle_min=scan.angle_min + first * scan.angle_increment, range_min=0.0
    )


def _as_messages(scan: Scan, flaws: Plant) -> Iterator[Scan]:
    """A driver may send a sweep in parts, and the second echoes of the beams that graze an edge apart."""
    for beams in np.array_split(np.arange(len(scan.ranges)), flaws.scan_parts) if flaws.scan_parts > 1 else ():
        first, at = scan.angle_min + scan.angle_increment * beams[0], scan.at + scan.time_increment * beams[0]
        yield scan._replace(ranges=scan.ranges[beams], angle_min=float(first), at=float(at))
    if flaws.scan_parts == 1:
        yield scan
    if flaws.echoes:
        beyond = np.fmax(np.roll(scan.ranges, 1), np.roll(scan.ranges, -1))
        yield scan._replace(ranges=np.where(beyond > scan.ranges + _ECHO, beyond, 0.0), frame=f"{scan.frame}_echo")


def legs_of(people: Iterable[Person], time: float, here: complex, reach: float) -> Iterator[tuple[complex, float]]:
    """A low laser sees two legs, which swing as a person walks. The centre and the radius of each within reach."""
    for person in people:
        if person.exists_at(time):
            place, velocity, facing, walked = person.stride_at(time)
            if abs(place - here) < reach + FULL_SWING + HALF_STANCE:
                swing = FULL_SWING * min(1.0, abs(velocity) / FULL_SPEED) * math.sin(math.tau * walked / STRIDE)
                yield place + facing * complex(swing, HALF_STANCE), LEG_RADIUS
                yield place - facing * complex(swing, HALF_STANCE), LEG_RADIUS
