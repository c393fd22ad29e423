"""What moves, or may: narrow things that stand free, matched from scan to scan."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..senses.segments import WIDEST_LEG, Thing

STRIDE = 0.62  # metres between one person's legs, at most. Less makes two people of one; more one of two
DEPTH = 0.05  # metres from a thing's near side to its middle: about a leg's radius, and a turret's
GATE = 0.3  # metres from where a track was expected. Less loses it as a leg is hidden; more takes a neighbour for it
FASTEST = 2.0  # m/s, for one whose velocity is not known yet
# An alpha-beta filter with these time constants, in seconds. Less follows each swing of a leg; more is late to see
# somebody set off.
PLACE_SMOOTHING, VELOCITY_SMOOTHING = 0.07, 0.3
COASTING = 0.6  # seconds that a track goes on unseen. Less loses one who passes behind another; more stops for ghosts
# m/s from which a track walks, and below which it stands again. Less takes the pose's noise for a walk; more drives
# into somebody who strolls.
WALKS, STANDS = 0.3, 0.2
# Metres that a track of fewer than so many sightings must have come, to walk. Less takes the pieces of a post, between
# lost beams, for a walker; more is late for somebody who comes round a corner. A single leg must be seen thrice.
FIRST_STEP, YOUNG = 0.17, 5


@dataclass(slots=True)
class Track:
    """A person, a post or a robot's turret. In the plane, as x + iy."""

    place: complex
    at: float
    parts: list[Thing] = field(default_factory=list)  # in the last scan
    velocity: complex = 0j
    sightings: int = 1
    walks: bool = False
    moved: complex = 0j  # since it was first seen

    @property
    def may_be_a_turret(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].may_be_a_turret

    def follow(self, place: complex, at: float, parts: list[Thing]) -> None:
        seconds = at - self.at
        if seconds > 0.0:
            expected = self.place + self.velocity * seconds
            # The first steps count for more, as in a mean.
            gain = max(seconds / (seconds + VELOCITY_SMOOTHING), 1.0 / self.sightings)
            self.velocity += gain * (place - expected) / seconds
            place += (expected - place) * PLACE_SMOOTHING / (seconds + PLACE_SMOOTHING)
        self.moved += place - self.place
        self.place, self.at, self.parts, self.sightings = place, at, parts, self.sightings + 1
        is_sure = self.sightings >= YOUNG or (abs(self.moved) > FIRST_STEP and self.sightings + len(parts) > 3)
        self.walks = is_sure and abs(self.velocity) > (STANDS if self.walks else WALKS)


class Tracker:
    """Pairs legs up, and gives each person to the track that expected somebody nearest to there."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []

    def update(self, at: float, things: list[Thing]) -> None:
        found = _people_among(things)
        tracks = [track for track in self.tracks if at - track.at < COASTING]
        pairs = []
        for number, track in enumerate(tracks):
            seconds = at - track.at
            expected = track.place + track.velocity * seconds
            gate = GATE + FASTEST * seconds * (1.0 if track.sightings == 1 else 0.25)
            pairs += [(off, number, k) for k, (place, _) in enumerate(found) if (off := abs(place - expected)) < gate]
        unmatched, matched = dict(enumerate(found)), set()
        for _, number, k in sorted(pairs):
            if k in unmatched and number not in matched:
                place, parts = unmatched.pop(k)
                tracks[number].follow(place, at, parts)
                matched.add(number)
        self.tracks = tracks + [Track(place, at, parts) for place, parts in unmatched.values()]


def _people_among(things: list[Thing]) -> list[tuple[complex, list[Thing]]]:
    """The middle of each pair of legs, the nearest together first, and of each thing that is left."""
    middles = [thing.nearest + DEPTH * thing.way for thing in things]
    legs = [k for k, thing in enumerate(things) if thing.width <= WIDEST_LEG and not _is_plainly_a_turret(thing)]
    pairs = [
        (apart, a, b) for i, a in enumerate(legs) for b in legs[:i] if (apart := abs(middles[a] - middles[b])) < STRIDE
    ]
    found, left = [], set(range(len(things)))
    for _, a, b in sorted(pairs):
        if a in left and b in left:
            left -= {a, b}
            found.append(((middles[a] + middles[b]) / 2.0, [things[a], things[b]]))
    return found + [(middles[k], [things[k]]) for k in sorted(left)]


def _is_plainly_a_turret(thing: Thing) -> bool:
    """Near enough that a leg would have more beams."""
    return thing.may_be_a_turret and thing.width + 2.0 * thing.spacing < 2.4 * DEPTH
