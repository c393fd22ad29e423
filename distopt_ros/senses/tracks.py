"""What moves, or may: narrow things that stand free, matched from scan to scan."""

from __future__ import annotations

import itertools
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from .scan import WIDEST_LEG, Thing

STRIDE = 0.62  # metres between one person's legs, at most. Less makes two people of one; more one of two
DEPTH = 0.05  # metres from a thing's near side to its middle: about a leg's radius, and a turret's
GATE = 0.3  # metres from where a track was expected. Less loses it as a leg is hidden; more takes a neighbour for it
FASTEST = 2.0  # m/s, by which the velocity may be wrong, of one that is new or that walks and may turn back
# An alpha-beta filter with these time constants, in seconds. Less follows each swing of a leg; more is late to see
# somebody set off.
PLACE_SMOOTHING, VELOCITY_SMOOTHING = 0.07, 0.3
COASTING = 0.6  # seconds that a track goes on unseen. Less loses one who passes behind another; more stops for ghosts
# m/s from which a track walks, and below which it stands again. Less takes the pose's noise for a walk; more drives
# into somebody who strolls.
WALKS, STANDS = 0.3, 0.2
STAYS_A_PERSON = 30.0  # seconds after it last walked. More creeps past a parked trolley for longer
# Legs of chairs, and pieces of a wall, come and go from scan to scan, so a track can hop among them. But they are where
# hits have been before. Snapshots of the hits are taken so many seconds apart, and so many are kept. Fewer forget a leg
# that seldom shows; more take whoever follows another for furniture.
SNAPSHOT_EVERY, SNAPSHOTS = 0.4, 7
SAME_PLACE = 0.1  # metres from hits of two snapshots. Less lets the pose's error make a thing new; more hides a stroll
THINNEST_LEG = 0.09  # metres that the beams allow. Less takes a chair's for one; more a child's for a chair's
STEPS, MOST_STEPS = 2, 3  # sightings on new ground, less those on old, from which a track may walk; and their cap


@dataclass(slots=True)
class Track:
    """A person, a post or a robot's turret. In the plane, as x + iy."""

    place: complex
    at: float
    parts: list[Thing] = field(default_factory=list)  # in the last scan
    velocity: complex = 0j
    sightings: int = 1
    walks: bool = False
    walked_at: float = -math.inf  # when it was last taken for somebody who walks, and not for a teammate
    walked: float = 0.0  # metres
    steps: int = 0

    @property
    def may_be_a_turret(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].may_be_a_turret

    @property
    def may_walk_again(self) -> bool:
        """A track that hops among the legs of chairs does not get far."""
        return self.walked > STRIDE and self.at - self.walked_at < STAYS_A_PERSON

    @property
    def has_stepped_in(self) -> bool:
        """Two legs where there were none, and too few sightings to tell whether they walk.

        That is also how a walker looks whose track has just been lost, as when they pass a teammate or another person.
        """
        return len(self.parts) > 1 and self.steps == self.sightings <= STEPS

    def follow(self, place: complex, at: float, parts: list[Thing]) -> None:
        seconds = at - self.at
        if seconds > 0.0:
            expected = self.place + self.velocity * seconds
            # The first steps count for more, as in a mean.
            gain = max(seconds / (seconds + VELOCITY_SMOOTHING), 1.0 / self.sightings)
            self.velocity += gain * (place - expected) / seconds
            place += (expected - place) * PLACE_SMOOTHING / (seconds + PLACE_SMOOTHING)
        self.walked += abs(place - self.place) if self.walks else 0.0
        self.place, self.at, self.parts, self.sightings = place, at, parts, self.sightings + 1

    def judge(self, on_new_ground: bool) -> None:
        self.steps = min(self.steps + 1, MOST_STEPS) if on_new_ground else max(self.steps - 1, 0)
        self.walks = (
            self.steps >= STEPS and self.sightings > STEPS and abs(self.velocity) > (STANDS if self.walks else WALKS)
        )


class PedestrianTracker:
    """Pairs legs up, and gives each person to the track that expected somebody nearest to there."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._snapshots: deque[tuple[float, np.ndarray]] = deque(maxlen=SNAPSHOTS)

    def update(self, at: float, things: list[Thing], hits: np.ndarray) -> None:
        """`hits` are all that the map does not explain, as x + iy."""
        found = _people_among(things)
        tracks = [track for track in self.tracks if at - track.at < COASTING]
        pairs = []
        for number, track in enumerate(tracks):
            seconds = at - track.at
            expected = track.place + track.velocity * seconds
            may_turn = track.sightings == 1 or track.walks
            gate = GATE + FASTEST * seconds * (1.0 if may_turn else 0.25)
            near = [(off, k) for k, (place, _) in enumerate(found) if (off := abs(place - expected)) < gate]
            # Legs that were not paired leave a second track, which must not take the person from the first.
            pairs += [(off - GATE * min(track.walked, 1.0), number, k) for off, k in near]
        unmatched, matched = dict(enumerate(found)), set()
        for _, number, k in sorted(pairs):
            if k in unmatched and number not in matched:
                place, parts = unmatched.pop(k)
                tracks[number].follow(place, at, parts)
                matched.add(number)
        walkers = [track.place for track in tracks if track.at == at and track.walks]
        tracks = [one for one in tracks if one.at == at or all(abs(one.place - place) > STRIDE for place in walkers)]
        self.tracks = tracks + [Track(place, at, parts) for place, parts in unmatched.values()]
        new = self._on_new_ground(at, things)
        for track in self.tracks:
            if track.at == at:
                track.judge(any(part.nearest in new for part in track.parts))
        if not self._snapshots or at - self._snapshots[-1][0] >= SNAPSHOT_EVERY:
            self._snapshots.append((at, np.append(hits, math.inf)))  # never empty

    def _on_new_ground(self, at: float, things: list[Thing]) -> set[complex]:
        """The places of those things that may be legs, and where little has been hit of late."""
        legs = (thing for thing in things if thing.width and thing.width + 2.0 * thing.spacing >= THINNEST_LEG)
        places = np.array([thing.nearest for thing in legs])
        old = [hits for taken, hits in self._snapshots if at - taken >= SNAPSHOT_EVERY / 2.0]
        if not (len(places) and old):
            return set()
        starts = list(itertools.accumulate(map(len, old[:-1]), initial=0))
        near = np.logical_or.reduceat(np.abs(places[:, None] - np.concatenate(old)) < SAME_PLACE, starts, axis=1)
        return set(places[near.sum(axis=1) < min(2, len(old))].tolist())


def _people_among(things: list[Thing]) -> list[tuple[complex, list[Thing]]]:
    """The middle of each pair of legs, the nearest together first, and of each thing that is left.

    The things come in the order of their bearings, and at most two others' legs are seen between one person's.
    """
    middles = [thing.nearest + DEPTH * thing.way for thing in things]
    legs = [k for k, thing in enumerate(things) if thing.width <= WIDEST_LEG and not _is_plainly_a_turret(thing)]
    neighbours = (pair for gap in range(1, min(len(legs), 4)) for pair in zip(legs, legs[gap:] + legs[:gap]))
    pairs = [(apart, a, b) for a, b in neighbours if (apart := abs(middles[a] - middles[b])) < STRIDE]
    found, left = [], set(range(len(things)))
    for _, a, b in sorted(pairs):
        if a in left and b in left:
            left -= {a, b}
            found.append(((middles[a] + middles[b]) / 2.0, [things[a], things[b]]))
    return found + [(middles[k], [things[k]]) for k in sorted(left)]


def _is_plainly_a_turret(thing: Thing) -> bool:
    """Near enough that a leg would have more beams."""
    return thing.may_be_a_turret and thing.width + 2.0 * thing.spacing < 2.4 * DEPTH
