"""One picture of the surroundings, and the questions that the rest of the agent asks of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import CLEARANCE, COMFORT, PERSON_RADIUS, Discs, Pedestrian, Surroundings
from ..core.linalg import Vector, plus
from ..problem.maps.inflated_map import LEAST_TO_A_HIT
from ..problem.maps.scalar_field import ScalarField
from .evidence_grid import GLIMPSE, EvidenceGrid
from .laser import Sight
from .localisation import Alignment
from .scan import WIDEST_TURRET, Segments, Thing
from .teammates import SAME_ROBOT, Teammates
from .tracks import COASTING, DEPTH, PedestrianTracker, Track

HORIZON = 3.5  # metres within which things are followed and remembered. Less sees a runner late; more only costs time
LONE_HITS_WITHIN = 1.5  # metres for which those count. Less sees glass late; more remembers each glimpse of a far leg
SECTORS = 72  # around the body, each of which gives its nearest hit. Fewer miss a corner; more only cost time
# Metres from a mapped wall, and a fraction of the range, within which a hit is that wall and need not be remembered.
# Less fills the grid with the pose's noise; more plans routes through a radiator.
ON_A_WALL, ON_A_WALL_FRACTION = 0.04, 0.015
ON_A_BODY = 0.08  # metres beyond a known body within which a hit is taken for it: it moves between scan and `nearby`
UNDER_A_TEAMMATE = 0.18  # metres from where it says it is. Less keeps what its turret hides; more clears a door
LEG_TO_BODY = 0.15  # metres by which a person reaches beyond what the laser sees of their legs
FASTEST_TEAMMATE = 0.6  # m/s. What looks like a turret and is faster is given a walker's berth too
STILL_FOR, PARKED_FOR = 1.0, 3.0  # seconds until a cell, and a body, stand still. Less plans round whoever pauses
SHOWN_APART = 0.1  # metres between the points that are shown. Less only costs traffic
WATCH_EVERY = 0.25  # seconds between looks at which bodies stand. Less only costs time


class StaticObstacle(NamedTuple):
    """Something that stands still, and that the map lacks."""

    x: float
    y: float
    apart: float  # metres that the robot's centre must keep from there
    since: float  # it has been there from then
    seen: float  # until then at least
    what: str  # PERSON, ROBOT or THING


PERSON, ROBOT, THING = "somebody", "a robot that does not answer", "something that the map lacks"


class ObstacleMap:
    """Holds what stands still, what moves, and the teammates. Its readers see them at different ages:

    - The safety filter gets `around`: every hit, and every track, at once.
    - The route gets `standing`, after a second or so. A teammate that is alive is never among those.
    - The team's cost takes those of them that have shut a way for long; see `PersistentObstacles`.
    """

    def __init__(self, radius: float, teammate_radius: float) -> None:
        self.around: Surroundings | None = None
        self.teammates = Teammates(radius, teammate_radius)
        self._radius = radius
        self._evidence, self._tracker = EvidenceGrid(), PedestrianTracker()
        self._alignment = Alignment()
        self._sight: Sight | None = None
        self._seen = Surroundings(Discs((), 0.0, 0.0))  # by the last scan
        self._watched_at = -math.inf

    @property
    def offset(self) -> Vector:
        """From the pose's frame to the model's, in which the laser's walls lie on the map's."""
        return self._alignment.offset.real, self._alignment.offset.imag, 0.0

    def update(
        self,
        now: float,
        position: Vector,
        reach: float,
        nearby: Discs | None,
        sight: Sight | None,
        walls: ScalarField | None,
    ) -> None:
        """`reach` is the metres within which anything can matter to the safety filter; `walls` the map's clearance."""
        if sight and walls and sight is not self._sight:
            self._alignment.update(sight.at, sight.segments, walls)
        position = plus(position, self.offset)
        if nearby and any(self.offset):
            nearby = nearby._replace(points=[plus(point, self.offset) for point in nearby.points])
        if sight and sight is not self._sight:
            self._sight = sight
            self._take(sight.shifted(self._alignment.offset), position, reach, nearby, walls)
        bodies = self.teammates.bodies(nearby, position[2])
        self.around = self._seen._replace(bodies=bodies, turrets=self.teammates.turrets)
        if now - self._watched_at >= WATCH_EVERY:
            self._watched_at = now
            self.teammates.watch(now, self.around.bodies, complex(position[0], position[1]), reach)

    def forget(self) -> None:
        """The pose may have leapt, so what is remembered may be anywhere."""
        self._evidence, self._tracker, self._alignment = EvidenceGrid(), PedestrianTracker(), Alignment()
        self.teammates.forget()

    def standing(self) -> list[StaticObstacle]:
        cells, radius = self._evidence.blocked, self._radius
        # Glass shows only now and then, so it need not have been watched throughout.
        watched, is_old = cells["seen"] - cells["since"], self._watched_at - cells["since"] >= STILL_FOR
        cells = cells[np.where(cells["faint"] & ~cells["leg"], is_old & (watched >= GLIMPSE), watched >= STILL_FOR)]
        berths = radius + LEAST_TO_A_HIT / 2.0, (1.0 + CLEARANCE) * radius + LEG_TO_BODY
        columns = (cells[name].tolist() for name in ("point", "since", "seen", "leg"))
        found = [
            StaticObstacle(p.real, p.imag, berths[leg], since, seen, PERSON if leg else THING)
            for p, since, seen, leg in zip(*columns)
        ]
        apart = (1.0 + COMFORT) * radius + self.teammates.radius
        return found + [
            StaticObstacle(place.real, place.imag, apart, since, seen, ROBOT)
            for place, since, seen, _ in self.teammates.strangers(self.teammates.heard)
            if seen - since >= PARKED_FOR
        ]

    def in_the_way(self) -> np.ndarray:
        """For people to look at: all that stands and is not on the map, and who walks, as x + iy."""
        places = [complex(one.x, one.y) for one in self.standing()] + [walker.place for walker in self._seen.walkers]
        points = np.array(places, complex)
        return points[np.unique((points / SHOWN_APART).round(), return_index=True)[1]]

    def keep(self, lasting: Sequence[StaticObstacle]) -> None:
        """These stay until they are seen to have gone, however long they are out of sight."""
        cells = self._evidence.cells
        cells["kept"] = np.isin(cells["point"], [complex(one.x, one.y) for one in lasting])

    def _take(
        self, sight: Sight, position: Vector, reach: float, nearby: Discs | None, walls: ScalarField | None
    ) -> None:
        segments, here = sight.segments, complex(position[0], position[1])
        points, solid, off_the_map = segments.points, segments.widths > 0.0, _off_the_map(segments, walls)
        things = _worth_tracking(segments, off_the_map, walls, here, max(HORIZON, reach))
        self._tracker.update(sight.at, things, points[off_the_map & (segments.ranges < max(HORIZON, reach))])
        fixed, legs = np.ones(len(points), bool), np.zeros(len(points), bool)
        people, walkers = self._sort_tracks(sight, nearby, points[off_the_map], fixed, legs)
        bodies = [complex(x, y) for x, y, _ in self.teammates.bodies(nearby, 0.0).points] if nearby else []
        if nearby and bodies:
            fixed &= (np.abs(points[:, None] - np.array(bodies)) > nearby.radius + ON_A_BODY).all(axis=1) | ~off_the_map

        surfaces = fixed & solid & ~legs
        within = segments.ranges < np.where(solid, HORIZON if walls else reach, LONE_HITS_WITHIN if walls else reach)
        self._evidence.update(sight, fixed & off_the_map & within, legs)
        self._evidence.clear(
            [
                (here, self._radius, self._radius),
                *((walker.place, 0.0, PERSON_RADIUS) for walker in walkers if walker.walked_at == walker.at),
                *((place, UNDER_A_TEAMMATE, SAME_ROBOT) for place in self.teammates.heard.values()),
            ]
        )
        self._show(sight, position, reach, points[surfaces], people, walkers)

    def _show(
        self,
        sight: Sight,
        position: Vector,
        reach: float,
        surfaces: np.ndarray,
        people: list[complex],
        walkers: list[Pedestrian],
    ) -> None:
        """To the safety filter: what is within reach, whether it is seen or remembered."""
        cells, here = self._evidence.blocked, complex(position[0], position[1])
        hits = _nearest_in_each_sector(np.concatenate([surfaces, cells["point"][~cells["leg"]]]), here, reach)
        standing = [
            (place.real, place.imag, position[2]) for place in people if abs(place - here) < reach + PERSON_RADIUS
        ]
        self._seen = Surroundings(
            self._seen.bodies,
            Discs([(hit.real, hit.imag, position[2]) for hit in hits], 0.0, sight.at),
            sight.view,
            Discs(standing, PERSON_RADIUS, sight.at),
            walkers,
        )

    def _sort_tracks(
        self, sight: Sight, nearby: Discs | None, unmapped: np.ndarray, fixed: np.ndarray, legs: np.ndarray
    ) -> tuple[list[complex], list[Pedestrian]]:
        """Those who stand, and those who walk. Also marks each track's hits in the two masks."""
        tracks, people, walkers = self._tracker.tracks, [], []
        centres = {_turret_of(track): track for track in tracks if track.at == sight.at and track.may_be_a_turret}
        turrets = self.teammates.see(sight.at, list(centres), nearby, unmapped)
        robots = {id(centres[centre]): centre for centre in turrets}
        for track in tracks:
            is_robot = id(track) in robots
            is_known = is_robot and (nearby is not None or self.teammates.is_alive(robots[id(track)]))
            is_teammate = is_known or _is_on_a_body(track.place, nearby)
            has_legs, walks = _gait(track, is_robot, is_teammate)
            track.walked_at = track.at if walks else track.walked_at
            if walks or (track.may_walk_again and not (is_robot or is_teammate)):
                walkers.append(Pedestrian(track.place, track.velocity, track.at, track.walked_at))
            elif track.has_stepped_in and not is_teammate:
                walkers.append(Pedestrian(track.place, track.velocity, track.at, track.at))
            if has_legs and not walks:
                people.append(track.place)
            for part in track.parts if track.at == sight.at else ():
                fixed[part.hits], legs[part.hits] = not (walks or is_known or (has_legs and track.steps)), has_legs
        return people, walkers


def _off_the_map(segments: Segments, walls: ScalarField | None) -> np.ndarray:
    """For each hit."""
    if not walls:
        return np.ones(len(segments.points), bool)
    return walls.of_points(segments.points) > ON_A_WALL + ON_A_WALL_FRACTION * segments.ranges


def _worth_tracking(
    segments: Segments, off_the_map: np.ndarray, walls: ScalarField | None, here: complex, furthest: float
) -> list[Thing]:
    return [
        thing
        for thing in segments.things
        if (thing.width or thing.may_be_a_turret)
        and abs(thing.nearest - here) < furthest
        and off_the_map[(thing.hits.start + thing.hits.stop) // 2]
        and not (walls and _is_the_end_of_a_wall(thing, walls))
    ]


def _is_on_a_body(place: complex, nearby: Discs | None) -> bool:
    if nearby is None:
        return False
    return any(abs(place - complex(x, y)) < nearby.radius + ON_A_BODY for x, y, _ in nearby.points)


def _gait(track: Track, has_a_turret: bool, is_a_teammate: bool) -> tuple[bool, bool]:
    """Whether it has legs, and whether it gets a walker's berth."""
    is_fast = track.walks and abs(track.velocity) > FASTEST_TEAMMATE
    if is_a_teammate:  # unless it is somebody who brushes past one
        return False, is_fast and track.at - track.walked_at < COASTING
    if has_a_turret:
        return False, is_fast
    return len(track.parts) > 1 or track.parts[0].width > WIDEST_TURRET, track.walks


def _is_the_end_of_a_wall(thing: Thing, walls: ScalarField) -> bool:
    """From within a doorway, that looks like a leg."""
    middle = thing.nearest + DEPTH * thing.way
    return walls.at(middle.real, middle.imag) < ON_A_WALL / 2.0


def _turret_of(track: Track) -> complex:
    """Unfiltered, since the safety filter must not go by where it was."""
    (part,) = track.parts
    return part.nearest + WIDEST_TURRET / 2.0 * part.way


def _nearest_in_each_sector(points: np.ndarray, here: complex, reach: float) -> list[complex]:
    apart = points - here
    distances = np.abs(apart)
    order = np.flatnonzero(distances <= reach)
    if not len(order):
        return []
    order = order[np.argsort(distances[order])]
    return points[order[np.unique(np.angle(apart[order]) * SECTORS // math.tau, return_index=True)[1]]].tolist()
