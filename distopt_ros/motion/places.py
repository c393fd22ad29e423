"""Which spot a robot books, and in which order the robots choose. docs/coordination.md has the method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import ZERO, Vector, minus, plus
from ..problem.maps.inflated_map import Obstacle
from ..team.gossip import Reservation, Reservations
from .progress import Progress
from .spots import Ground, Spacing, Spot, SpotSearch, Taken, crowd_among

STEADY = 1.0  # seconds that a choice must stand, or the lack of one. Less acts on what is passing; more is slow
MOST_INSISTING = 2  # times that a robot goes to the head of the order. More only delays "no place"
GIVEN_UP_FOR = 60.0  # seconds that a spot is left alone. Less goes back to the same box; more runs out of spots
LEEWAY = 0.06  # of a lane's length, by which it may come to cut a berth. Less changes places at each swerve; more jams
_HEAD, _JUST_BEHIND = 1e6, 1e-3  # steps of the rank


class Scene(NamedTuple):
    """What a robot chooses by."""

    point: Vector  # the meeting point
    centre: Vector  # of the crowd: the same, and the robot's offset
    position: Vector
    to_go: float  # metres to the centre
    dimension: int
    spacing: Spacing
    ground: Ground
    strangers: Sequence[complex]  # bodies that book nothing: dead or held robots, and older releases
    things: Sequence[Obstacle]  # whatever else takes up a spot
    walls: Sequence[Obstacle]  # what the map lacks, and parts two robots
    unseen: float  # metres from the centre within which the crowd may be out of sight
    progress: Progress
    is_settled: bool  # until then it keeps to no choice, so the places do not depend on the order in which news came


class Places:
    """For one meeting point. Robots choose in the order in which they are due, each the best spot that is left.

    One that finds none insists: it goes to the head of the order, and books its lane too. The others then move on.
    """

    def __init__(self, now: float, due: float, reservations: Reservations) -> None:
        """`due` is the seconds that the robot needs to get to the point."""
        self.spot: Vector | None = None  # from the meeting point, as are all that are kept here
        self.crowd: list[Taken] = []
        self.crowded_out = self.must_pass = False  # there is no spot; or none with a free lane
        self.began_at = self.chosen_at = self._found_at = now
        self._reservations = reservations
        self._gate, self._due, self._insisted = ZERO, round(due, 1), 0
        self._given_up: dict[Vector, float] = {}  # spots that it could not get to, and when

    @property
    def rank(self) -> float:
        """Of two that insist, the later goes first, so that the earlier drives further."""
        return -self._insisted * _HEAD - self._due if self._insisted else self._due

    def reservation(self, radius: float, is_there: bool) -> Reservation | None:
        if self.spot is None:
            return None
        (x, y, z), (u, v, _) = self.spot, self._gate if self._insisted else self.spot
        return Reservation(self.rank, x, y, radius, z, self._due, u, v, float(is_there))

    def fall_behind(self, other: Reservation) -> None:
        self._due = self._due if self._insisted else max(self._due, other.due + _JUST_BEHIND)

    def choose(self, now: float, scene: Scene) -> None:
        present = plus(scene.point, self.spot) if self.spot else None
        self._give_up(now, scene)
        is_stalled = scene.progress.stalled > 1.0 and not scene.spacing.tolerance
        stands_at = present if scene.progress.is_at_rest else scene.position if is_stalled else None
        booked, strangers = self._booked(scene, stands_at), self._strangers(scene, stands_at)
        self.crowd = crowd_among([*booked, *strangers], present, scene.centre, scene.spacing, scene.unseen)
        taken = [*booked, *strangers, *self._things(scene)]
        choice = SpotSearch(scene.centre, scene.ground, scene.spacing, taken, self.crowd, scene.dimension, scene.walls)
        if stands_at and self._may_stay(choice, scene, stands_at):
            found: Spot | None = Spot(stands_at, stands_at)
        else:
            found = self._with_a_lane(choice, scene, present, is_stalled)
        self.must_pass = found is None
        if found or self._insisted >= MOST_INSISTING:
            self._take(now, scene, present, found or _without_a_lane(choice, scene, present, booked))
        elif now - self._found_at >= STEADY:
            self._insisted, self._found_at = self._insisted + 1, now

    def _take(self, now: float, scene: Scene, present: Vector | None, found: Spot | None) -> None:
        self._found_at, self.crowded_out = now, found is None
        self._gate = minus(found.gate, scene.point) if found else ZERO
        if not (found and present and math.dist(found.point, present) < scene.spacing.slack / 4.0):
            self.spot, self.chosen_at = minus(found.point, scene.point) if found else None, now
            self._fall_behind_those_there(scene)

    def _may_stay(self, choice: SpotSearch, scene: Scene, stands_at: Vector) -> bool:
        """Whether a robot that has arrived, or is held up, stands at a proper spot. It then looks for no better one.

        A body comes before a booking: those who are still on their way choose again, unless they insist. The spot must
        be beside robots that would be a crowd without it, and that choose before it or are nearer to the point.
        """
        before = [one for one in choice.taken if one.is_ahead or math.dist(one.centre, scene.centre) < scene.to_go]
        crowd = crowd_among(before, None, scene.centre, scene.spacing, scene.unseen)
        taken = choice.taken if scene.spacing.tolerance else [one for one in choice.taken if not one.gives_way]
        return choice._replace(taken=taken, crowd=crowd).will_do(stands_at)

    def _with_a_lane(self, choice: SpotSearch, scene: Scene, present: Vector | None, is_stalled: bool) -> Spot | None:
        """A robot that we drive may swerve."""
        may_swerve = not (scene.spacing.tolerance or is_stalled)
        leeway = LEEWAY * math.dist(scene.position, present) if present and may_swerve else 0.0
        return choice.best(present if scene.is_settled else None, leeway)

    def _give_up(self, now: float, scene: Scene) -> None:
        """A robot with no headway goes to the back. If its spot is near, something unseen must be on it."""
        self._given_up = {spot: at for spot, at in self._given_up.items() if now - at < GIVEN_UP_FOR}
        if self.spot and scene.progress.is_lost:
            self._insisted = 0
            self._fall_behind_those_there(scene)
            is_near = math.dist(plus(scene.point, self.spot), scene.position) < scene.spacing.link
            if is_near and now - self.chosen_at > scene.progress.allowed:
                self._given_up[self.spot] = now

    def _fall_behind_those_there(self, scene: Scene) -> None:
        for other in self._reservations.others.values():
            if other.is_there and math.dist(plus(scene.point, other.spot), scene.centre) < scene.to_go:
                self.fall_behind(other)

    def _booked(self, scene: Scene, stands_at: Vector | None) -> list[Taken]:
        """By those who choose before this robot; and by those who are there before it, unless it insists."""
        found = []
        for identity, other in self._reservations.others.items():
            is_ahead = (other.rank, identity) < (self.rank, self._reservations.identity)
            if is_ahead or (other.is_there and not (self._insisted or scene.progress.is_at_rest)):
                is_first, berth = (
                    bool(other.is_there) or other.due <= self._due,
                    scene.spacing.between(other.radius, 2.0),
                )
                gate = None if is_first else plus(scene.point, (other.gate_x, other.gate_y, other.z))
                gives_way = not other.is_there and other.rank >= 0.0
                taken = Taken(plus(scene.point, other.spot), berth, True, is_first, gate, True, is_ahead, gives_way)
                found.append(_short_of(taken, stands_at) if other.is_there and not scene.spacing.tolerance else taken)
        return found

    def _strangers(self, scene: Scene, stands_at: Vector | None) -> list[Taken]:
        spacing, centres = scene.spacing, [(one.real, one.imag, scene.point[2]) for one in scene.strangers]
        berth = spacing.between(spacing.largest if spacing.tolerance else spacing.body.radius, 1.0)
        return [_short_of(Taken(one, berth, True, True), stands_at) for one in centres]

    def _things(self, scene: Scene) -> list[Taken]:
        spacing, z = scene.spacing, scene.point[2]
        things = [Taken((x, y, z), apart + spacing.slack) for x, y, apart in scene.things]
        things += [Taken(plus(scene.point, spot), spacing.largest + spacing.tolerance) for spot in self._given_up]
        return [] if scene.progress.is_at_rest else things


def _without_a_lane(search: SpotSearch, scene: Scene, present: Vector | None, booked: list[Taken]) -> Spot | None:
    """A spot for which the robot must pass somebody; or even ask a body that has booked nothing to make way."""
    for among in search.taken, booked:
        crowd = crowd_among(among, None, scene.centre, scene.spacing, scene.unseen)
        if found := search._replace(taken=among, crowd=crowd, needs_a_lane=False).best(present, 0.0):
            return found
    return None


def _short_of(taken: Taken, stands_at: Vector | None) -> Taken:
    """Two robots that both stand are far enough apart, whatever the berth says."""
    return taken._replace(berth=min(taken.berth, math.dist(taken.centre, stands_at))) if stands_at else taken
