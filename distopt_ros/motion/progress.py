"""The one rule for "no headway", whoever drives: a robot that comes no nearer to its place is not driving."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.body import Body, Discs, Surroundings
from ..core.fault import Fault, Kind
from ..core.linalg import Vector

SMOOTHING = 0.3  # seconds: the time constant of filters on the pose. Less takes noise for progress; more is late
LEAST_GAIN = 0.1  # radii. Less takes creeping for progress; more takes a slow approach for a stall
NEAR = 0.012  # metres: the least gain of a small body. Less, and 1 cm of noise keeps it going
SHUFFLE = 3.0  # least gains that a body makes without getting anywhere. Less takes a wriggle for headway; more, a creep
NEW_WAY = 0.25  # metres by which the way leaps if the place or the route has changed. Less takes a fast drive for that
NEW_GROUND = 1.0  # metres. Less takes a shuffle for a way round; more says "no headway" on a slow robot's way round
RUN_UP = 0.1  # metres over which a body gathers speed. Less, and a sluggish one stops short
LOST_AFTER = 6.0  # seconds, beyond two patiences. Less says so in every queue; more says "driving" of one that is not
GIVE_UP = 4.0  # times as long, after which it rests. Less gives up while others still make way
RETRY = 10.0  # seconds that it then rests, between tries of twice that. Less jostles; more is slow to see the way free
IN_THE_WAY = 3.0  # radii of gap within which an obstacle may be what holds a robot up. More blames a bystander


class Progress(NamedTuple):
    """How a controller is getting on; see `ProgressChecker`."""

    is_at_rest: bool = False  # it has arrived
    stalled: float = 0.0
    stuck: bool = False
    is_lost: bool = False
    allowed: float = LOST_AFTER


class ProgressChecker:
    """Counts only the time in which the robot is free to drive, so a stop neither adds to a stall nor ends it."""

    def __init__(self, period: float) -> None:
        self.allowed = LOST_AFTER  # seconds without headway
        self._period = period
        self.restart()

    def restart(self) -> None:
        self.stalled = 0.0  # patiences without a gain
        self.stuck = False  # on this tick the body was found not to have moved for a patience
        self.rests = False  # one that has given up stands still for a third of the time
        self._lost = 0.0  # the time with neither a gain nor new ground, over that which is allowed
        self._still = 0.0
        self._to_go = self._nearest = math.inf
        self._anchor = math.inf, 0.0, 0.0  # where the body was last seen to move
        self._covered: list[Vector] = []  # since the last gain

    @property
    def is_lost(self) -> bool:
        return self._lost > 1.0

    @property
    def has_given_up(self) -> bool:
        return self._lost > GIVE_UP

    def report(self, is_at_rest: bool) -> Progress:
        return Progress(is_at_rest, self.stalled, self.stuck, self._lost > 1.0, self.allowed)

    def set_back(self) -> None:
        """The robot backs away for a teammate, or has a new place, so its gains count from here."""
        self.stalled, self._to_go = 0.0, math.inf

    def update(self, body: Body, position: Vector, to_go: float, turns: bool, seconds: float) -> None:
        """Count so many `seconds`. `to_go` is inf while there is no way; `turns`, if the body must turn to drive."""
        gain = max(LEAST_GAIN * body.radius, NEAR / 2.0)
        patience = _patience(body, self._period, gain, turns)
        if not abs(to_go - self._to_go) < NEW_WAY + body.top_speed * SMOOTHING:
            self._to_go = self._nearest = to_go
        else:  # ground that is lost faster than the body can drive, as when it is carried, adds up to such a leap
            self._to_go += min(min(1.0, seconds / SMOOTHING) * (to_go - self._to_go), body.top_speed * seconds)
        shuffle = SHUFFLE * max(gain, NEAR)
        # One that has long been held up finds another centimetre now and then, and is held up still.
        if self._to_go < self._nearest - (max(gain, min(shuffle, self._nearest / 2.0)) if self.is_lost else gain):
            self._nearest, self.stalled, self._lost, self._covered = self._to_go, 0.0, 0.0, [position]
        elif all(math.dist(position, point) > NEW_GROUND for point in self._covered):
            self._lost, self._covered = 0.0, [*self._covered, position]
        allowed = self.allowed = LOST_AFTER + 2.0 * patience
        self.stalled, self._lost = self.stalled + seconds / patience, self._lost + seconds / allowed
        self.rests = self.has_given_up and (self._lost - GIVE_UP) * allowed % (3.0 * RETRY) < RETRY
        self._still += seconds
        self.stuck = self._still > patience
        if self.stuck or math.dist(position, self._anchor) > shuffle:
            self._anchor, self._still = position, 0.0

    def fault(self, cause: str, remedy: str = "") -> Fault:
        if self.has_given_up:
            return Fault(Kind.BLOCKED, cause, remedy or "it tries again now and then")
        return Fault(Kind.NO_HEADWAY, cause, remedy or "it keeps trying")


def _patience(body: Body, period: float, gain: float, turns: bool) -> float:
    """Seconds in which the body can surely react, turn, get going, and make a few gains."""
    reacting, turning = max(1.0, 2.0 * body.time_constant(period)), body.half_turn_time if turns else 0.0
    gaining = 4.0 * gain / (body.top_speed * min(1.0, body.speed_gain))
    return reacting + turning + gaining + math.sqrt(RUN_UP / body.max_acceleration)


def what_holds(position: Vector, radius: float, around: Surroundings | None, room: float, link: float) -> list[str]:
    """The cause, and perhaps a remedy. The body has `room` metres to its map's walls, and `link` to a link's range."""
    discs = (around.bodies, around.people, around.hits) if around else (None,) * 3
    bodies, people, hits = (_least_gap(position, one) - radius for one in discs)
    if room < 0.0:
        return ["by its pose the robot is too near a wall, or a boundary, to get away", "move it, or correct its pose"]
    if link < max(radius, NEW_WAY):
        return ["the radio link to a teammate holds it: to go on would leave the link's range"]
    if min(bodies, people, hits) > IN_THE_WAY * radius:
        return [
            "it makes no progress towards its place, though nothing is in the way",
            "does the base follow its commands?",
        ]
    if people < min(bodies, hits):
        return ["what the laser sees blocks the way to its place: somebody who stands there, or a post"]
    if bodies <= hits:
        return ["other bodies block the way to its place"]
    cause = f"what the laser sees {hits + radius:.1f} m from the robot's centre blocks the way to its place"
    return [cause, "if that is a part of the robot, raise 'radius'"]


def _least_gap(position: Vector, discs: Discs | None) -> float:
    return min([math.dist(position, p) - discs.radius for p in discs.points], default=math.inf) if discs else math.inf
