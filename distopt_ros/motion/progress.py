"""When a robot has come as near as it will. It then rests, and noise in its pose cannot make it tremble."""

from __future__ import annotations

import cmath
import enum
import math
from typing import NamedTuple

from ..core.linalg import Vector, minus, plus
from .body import Body

# Metres from its place at which a robot stops at once. Less, and it hunts about the place; more shows in the result.
HOLONOMIC_TOLERANCE, DIFFERENTIAL_TOLERANCE = 0.0005, 0.005
# Metres from its place at which one that gets no nearer has arrived. Less, and 1 cm of noise keeps it going.
NEAR = 0.012
PUSHED = 0.05  # metres that a resting robot may be displaced. Less, and noise wakes it; more, and a nudge goes unmended
SMOOTHING = 0.3  # seconds: the position filter's time constant. Less takes noise for progress; more delays each verdict
ROLLING = 1.5  # seconds in which a stopped body and that filter settle. Less takes the roll for a push

# What counts as progress, and how long a robot may go without.
LEAST_GAIN = 0.1  # radii. Less takes creeping for progress; more takes a slow approach for a stall
LEAST_MOVE = 3.0  # of those gains, for the body, or a shared target, to have moved. Less, and a crowd never rests
PATIENT_GAINS = 4.0  # that the body could make at full speed within its patience. Fewer, and slow bodies stop short
PATIENT_LOOPS = 2.0  # time constants of its position loop, likewise
RUN_UP = 0.1  # metres over which it gathers speed, likewise
LONG_STALL = 4.0  # patiences, after which a robot within PUSHED of its place accepts it. Fewer accept a passing jam
CLAIM_STALL = 7.0  # patiences, after which one beside the crowd asks it to make way. Fewer keep scattering it
GIVE_UP_SECONDS, GIVE_UP_RADII = 30.0, 60.0  # without progress. Less gives up halfway round a large crowd
RETRY = 10.0  # seconds that a blocked robot rests. Less jostles whatever blocks it; more is slow to see it gone
LEAST_RADIUS_TIME = 0.3  # seconds taken to drive one radius, at least; small, quick bodies are slowed by their turns

# Distances from a shared target, in crowd scales: radius * sqrt(robots).
GATHERED = 3.0  # the disc that a gathered team fits in. Discs packed with their clearance fill about half of it
FIRST_QUEUE = 1.2  # where a robot stops going round, at first. Less circles a full crowd; more leaves holes in it
QUEUE_GROWTH = 0.05  # for each radius driven round the crowd. Less circles for long; more makes a ragged crowd
ROOM_TO_CIRCLE = 0.25  # radians round the crowd that show it is no corridor. Less takes a wriggle for that
LAST_QUEUE = 0.85 * GATHERED  # the most that it grows to, with room to stop within GATHERED
# Within it, a robot that has long gone round the crowd in vain stops where it touches, as where boundaries press the
# crowd to one side. Less, and it claims the right of way, which scatters the rest; more ends outside GATHERED.
RIM = 0.95 * GATHERED

# Gaps to a body that is nearer the shared target, in radii of the largest.
TOUCHING = 1.2  # within which a robot may settle. Less never settles in noise; more leaves holes in the crowd
LOST_TOUCH = 1.5  # beyond which it drives again. Less trembles; more leaves it behind when the other moves on
GLIMPSE = 0.3  # seconds beyond that, until it no longer says "arrived". Less flickers with a laser; more is untrue
CENTRAL = 2.5  # from the target, within which it needs no such body: a ring of them may leave the middle empty
QUEUE_PLACE = 3.2  # of the largest radius, that each robot takes up in a queue. Less calls the last of one blocked
QUEUE_STALL = 2.5  # patiences, after which a robot takes a body in its way for the queue's end. Fewer stop at any jam

_NOWHERE = (math.inf, 0.0, 0.0)


class Crowd(NamedTuple):
    """The bodies that share a target."""

    radius: float  # the largest
    robots: int

    @property
    def scale(self) -> float:
        return self.radius * math.sqrt(self.robots)

    @property
    def queue(self) -> float:
        """Metres from the target to the last of them, in a corridor."""
        return max(GATHERED * self.scale, QUEUE_PLACE * self.radius * (self.robots - 1))


ALONE = Crowd(0.0, 1)


class Phase(enum.IntEnum):  # a plain Enum is slow to hash
    """The states of `Progress`."""

    DRIVING = enum.auto()  # to its place, going round what is in the way
    QUEUEING = enum.auto()  # in the crowd at a shared place: it presses inwards, and no longer goes round
    KEEPING_UP = enum.auto()  # has arrived, and drives after a place that has moved a little
    CLOSING_UP = enum.auto()  # the same, in the crowd
    GIVING_WAY = enum.auto()  # it backs away from its neighbours, for a teammate that has the right of way
    AT_REST = enum.auto()  # has arrived, and stands still
    BLOCKED = enum.auto()  # has given up for now, and stands still


class Event(enum.IntEnum):
    """What leads from one phase to the next."""

    IN_CROWD = enum.auto()
    OUT_OF_CROWD = enum.auto()
    CAUGHT_UP = enum.auto()  # with a moving place
    FELL_BEHIND = enum.auto()
    SETTLED = enum.auto()  # it is there, or near enough and gets no nearer
    GAVE_UP = enum.auto()
    PRESSED = enum.auto()  # a body is too near, while a teammate has the right of way
    DISTURBED = enum.auto()  # the place or the body has moved, or it is time to try again


_PRESSED = {Event.PRESSED: Phase.GIVING_WAY}
_STOPS = {Event.SETTLED: Phase.AT_REST, Event.GAVE_UP: Phase.BLOCKED, **_PRESSED}
TRANSITIONS = {  # an event that is not listed leaves the phase as it is
    Phase.DRIVING: {Event.IN_CROWD: Phase.QUEUEING, Event.CAUGHT_UP: Phase.KEEPING_UP, **_STOPS},
    Phase.QUEUEING: {Event.OUT_OF_CROWD: Phase.DRIVING, Event.CAUGHT_UP: Phase.CLOSING_UP, **_STOPS},
    Phase.KEEPING_UP: {Event.IN_CROWD: Phase.CLOSING_UP, Event.FELL_BEHIND: Phase.DRIVING, **_STOPS},
    Phase.CLOSING_UP: {Event.OUT_OF_CROWD: Phase.KEEPING_UP, Event.FELL_BEHIND: Phase.QUEUEING, **_STOPS},
    Phase.GIVING_WAY: {Event.DISTURBED: Phase.DRIVING},
    Phase.AT_REST: {Event.DISTURBED: Phase.KEEPING_UP, **_PRESSED},
    Phase.BLOCKED: {Event.DISTURBED: Phase.DRIVING, **_PRESSED},
}
_STANDING = (Phase.AT_REST, Phase.BLOCKED)
_ARRIVED = (Phase.AT_REST, Phase.KEEPING_UP, Phase.CLOSING_UP)
_IN_CROWD = (Phase.QUEUEING, Phase.CLOSING_UP)


class Progress:
    """The state machine of `TRANSITIONS`. Its events come from the filtered distance to the target, and from timers."""

    def __init__(self, body: Body, period: float) -> None:
        self.phase = Phase.DRIVING
        self.detour = 0.0  # set by the pilot: metres by which the route is longer than the straight line
        self.outside = False  # set by the pilot: the body is not yet in its region, so near is not near enough
        self.stuck = False  # on this tick the body was found not to have moved for a while
        self._tolerance = DIFFERENTIAL_TOLERANCE if body.differential else HOLONOMIC_TOLERANCE
        self._least_gain = max(LEAST_GAIN * body.radius, self._tolerance)
        self._period, self._turns = period, body.differential
        self.adapt(body)
        self._filtered: Vector | None = None  # the position
        self._target = _NOWHERE  # as it was when the robot set off, or came to rest
        self._anchor, self._moved_at = _NOWHERE, 0.0  # where and when the body was last seen to move
        self._nearest, self._gained_at = math.inf, 0.0  # to the target, and when
        self._circled_for = 0.0  # seconds spent going round the crowd
        self._first_way, self._has_room = 0j, False  # from the target, as that began; it has got round by a little
        self.touching = False  # the crowd
        self._has_stuck = False  # since the last gain
        self._touched_at = 0.0  # when it was last part of the crowd
        self._out_of_touch = False
        self.stalled = 0.0  # patiences without a gain
        self.near_crowd = False  # within the length of its queue

    @property
    def standing(self) -> bool:
        return self.phase in _STANDING

    @property
    def arrived(self) -> bool:
        return self.phase in _ARRIVED and not (self.phase is Phase.AT_REST and self._out_of_touch)

    @property
    def in_crowd(self) -> bool:
        return self.phase in _IN_CROWD

    def adapt(self, body: Body) -> None:
        """Take the timers from what is now known of the body."""
        self._body, speed = body, body.top_speed * min(1.0, body.speed_gain)
        self._near = max(NEAR, body.dead_zone(self._period))
        self._radius_time = max(body.radius / speed, LEAST_RADIUS_TIME)
        turning = body.half_turn_time if self._turns else 0.0
        reacting = max(1.0, PATIENT_LOOPS * body.time_constant(self._period))
        gaining = PATIENT_GAINS * self._least_gain / speed
        self._patience = reacting + turning + gaining + math.sqrt(RUN_UP / body.max_acceleration)  # seconds

    def set_turning(self, turns: bool) -> None:
        """Whether the body must turn before it drives, which takes patience."""
        if turns != self._turns:
            self._turns = turns
            self.adapt(self._body)

    def wake(self) -> None:
        """Make the next `update` start afresh, as if the target had moved."""
        self._target = _NOWHERE

    def pause(self, seconds: float) -> None:
        self._gained_at, self._moved_at = self._gained_at + seconds, self._moved_at + seconds

    def held_up(self, already: bool) -> bool:
        """Whether it gets no nearer, and not because it has reached the crowd. Once so, it stays so while it drives."""
        hindered = already or self.stalled > (CLAIM_STALL if self.near_crowd else 1.0)
        return self.phase is Phase.DRIVING and hindered and not self.touching

    def update(
        self,
        now: float,
        elapsed: float,
        position: Vector,
        target: Vector,
        crowd: Crowd,
        going_round: bool,
        gap: float,
        ignored: bool = False,
    ) -> None:
        """One tick towards a target that stands still. `gap` is to the next body of the crowd on the way there.

        The last slow commands were `ignored` if they had no effect on the pose.
        """
        before, scale = self._filtered or position, crowd.scale
        filtered = self._filtered = plus(before, minus(position, before), min(1.0, elapsed / SMOOTHING))
        distance = math.dist(filtered, target) + self.detour
        central = distance < CENTRAL * crowd.radius
        if not scale or central or gap < LOST_TOUCH * crowd.radius:
            self._touched_at = now
        self._out_of_touch = now - self._touched_at > GLIMPSE
        drift_allowed = LEAST_MOVE * self._least_gain if scale else 2.0 * self._tolerance
        target_moved = math.dist(target, self._target) > drift_allowed
        rolled_past = self.phase is Phase.AT_REST and not scale and distance > self._near + PUSHED  # on a late base
        if self.standing and not (self._disturbed(now, filtered) or target_moved or rolled_past):
            return
        if self.standing or target_moved:
            self._on(Event.DISTURBED)
            self._target, self._nearest, self._circled_for = target, math.inf, 0.0

        self._time_progress(now, filtered, distance)
        if going_round and distance < 2.0 * GATHERED * scale:
            way = complex(*minus(filtered, target)[:2])
            self._first_way, self._circled_for = (
                self._first_way if self._circled_for else way,
                self._circled_for + elapsed,
            )
            self._has_room = self._has_room or abs(cmath.phase(way * self._first_way.conjugate())) > ROOM_TO_CIRCLE
        # The longer a robot circles the crowd, the further out it will settle.
        edge = min(LAST_QUEUE, FIRST_QUEUE + QUEUE_GROWTH * self._circled_for / self._radius_time)
        self._on(Event.IN_CROWD if distance < scale * edge else Event.OUT_OF_CROWD)

        self.stalled, self.near_crowd = (now - self._gained_at) / self._patience, distance < crowd.queue
        touching = self.touching = self.near_crowd and (central or gap < TOUCHING * crowd.radius)
        if stop := self._reason_to_stop(now, distance, math.dist(position, target) + self.detour, scale, ignored):
            self._on(stop)
            self._target, self._gained_at, self._moved_at = target, now, now
        elif distance >= 2.0 * self._near and not touching:
            self._on(Event.FELL_BEHIND)

    def follow(self, position: Vector, target: Vector, crowd: Crowd) -> None:
        """One tick behind a moving target. There is no rest, and to keep up is to have arrived."""
        self.wake()
        self.stuck, self.stalled = False, 0.0
        self._on(Event.DISTURBED)
        distance = math.dist(position, target)
        self._on(Event.IN_CROWD if distance < LAST_QUEUE * crowd.scale else Event.OUT_OF_CROWD)
        self.near_crowd = distance < crowd.queue + crowd.radius
        near_enough = max(self._near, PUSHED if self.arrived else 0.0, crowd.queue + crowd.radius)
        self._on(Event.CAUGHT_UP if distance < near_enough else Event.FELL_BEHIND)

    def give_way(self) -> None:
        """One tick of backing away. It starts afresh afterwards."""
        self.wake()
        self._on(Event.PRESSED)

    def _on(self, event: Event) -> None:
        self.phase = TRANSITIONS[self.phase].get(event, self.phase)

    def _disturbed(self, now: float, filtered: Vector) -> bool:
        """Whether a standing robot has been pushed or left behind, or should try again."""
        if now - self._moved_at < ROLLING + self._body.reaction_time:
            self._anchor = filtered
        retry = self.phase is Phase.BLOCKED and now - self._gained_at > RETRY
        left_behind = self.phase is Phase.AT_REST and now - self._touched_at > ROLLING
        return retry or left_behind or math.dist(filtered, self._anchor) > PUSHED

    def _time_progress(self, now: float, filtered: Vector, distance: float) -> None:
        if distance < self._nearest - self._least_gain:
            self._nearest, self._gained_at, self._has_stuck = distance, now, False
        self.stuck = now - self._moved_at > self._patience
        self._has_stuck = self._has_stuck or self.stuck
        if self.stuck or math.dist(filtered, self._anchor) > LEAST_MOVE * self._least_gain:
            self._anchor, self._moved_at = filtered, now

    def _reason_to_stop(
        self, now: float, distance: float, unfiltered: float, scale: float, ignored: bool
    ) -> Event | None:
        stalled, touching = self.stalled, self.touching
        if not self.outside and distance < NEAR and unfiltered < self._tolerance:
            return Event.SETTLED
        if not self.outside and stalled > 1.0 and distance < self._near:
            return Event.SETTLED
        # Beyond the rim only walls and boundaries make a queue, so with room to go round it tries for longer.
        queue_stall = CLAIM_STALL if self._has_room and not self.detour and distance > RIM * scale else QUEUE_STALL
        if touching and (stalled > 1.0 if self.in_crowd else stalled > queue_stall and self._has_stuck):
            return Event.SETTLED
        if touching and stalled > LONG_STALL and max(distance, unfiltered) < RIM * scale:
            return Event.SETTLED
        # If the base ignores so slow a command, it is as near as it gets; if the pose does, to go on would overshoot.
        if (stalled > LONG_STALL or ignored) and distance < PUSHED:
            return Event.SETTLED
        if now - self._gained_at > GIVE_UP_SECONDS + GIVE_UP_RADII * self._radius_time:
            return Event.SETTLED if touching else Event.GAVE_UP
        return None
