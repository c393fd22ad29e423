"""Turn a safe move into a command that the body can follow.

A move is where the body should be able to stop, if it goes on for the horizon T and then brakes.
"""

from __future__ import annotations

import math
from collections import deque

from ..core.body import DELAYS_A_TIME_CONSTANT, Body, Command, View
from ..core.linalg import ZERO, Vector, clamped, length, limited, minus, plus, scaled, turned, wrapped
from .safety import SafeCell

# The heading's time constant over the position's. Higher, and the body circles its target; lower, and it weaves.
HEADING_TIME = 0.8
# Radians of error beyond which a turn keeps its sense, until it is half done. Nearer to pi, noise makes the body dither
# about a U-turn; lower, and it turns the long way round.
U_TURN = 2.8
# A wanted speed or turn rate within the motors' dead band is raised out of it, or below this fraction of it dropped.
# Lower, and the body hunts about its place or its heading; higher, and it stops further from them.
WORTH_A_DRIVE, WORTH_A_TURN = 0.2, 0.5
STRAIGHT_AHEAD = (
    5e-4  # radians of error that are left, so that both wheels get their top speed. More shows at the place
)
MOST_BOOST = 3.0  # of a turn, for a skid-steer base. More makes the heading unstable where the base grips again
# A move to the rear that is left undone, in lengths of the lever, by a body whose pose is behind its axle. Less, and
# noise swings it round and round its place; more stops it further off.
NOT_WORTH_A_U_TURN = 0.2
# Radians of error down to which such a body carries a U-turn through. More, and it can turn to and fro for good beside
# its place; less is skipped between two poses.
FACING = 0.5
VIEW_USED = 0.3  # of a narrow view's half width, within which a body may drive. More sweeps the body's side blind
LOOKING = 1.0  # rad/s of a turn to look. More skips bearings between two scans
_NO_MOVE = 1e-6  # metres: a shorter move has no direction to turn to


class HolonomicDrive:
    """v = move / T, within the limits on speed and acceleration. It turns only to look where it is going."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._velocity, self._turn = ZERO, 0.0

    def stop(self) -> None:
        self._velocity, self._turn = ZERO, 0.0

    def slow_to(self, speed: float, turn_rate: float = math.inf) -> None:
        self._velocity, self._turn = limited(self._velocity, speed), clamped(self._turn, turn_rate)

    def command(
        self, body: Body, move: Vector, horizon: float, heading: float, cell: SafeCell, view: View | None, stalled: bool
    ) -> Command:
        distance = length(move)
        wanted, turn = ZERO, 0.0
        if distance:
            wanted = scaled(move, min(body.max_speed, body.speed_within(distance, horizon)) / distance)
        velocity = plus(self._velocity, limited(minus(wanted, self._velocity), body.max_acceleration * self._period))
        if view and math.hypot(*move[:2]) > _NO_MOVE:
            turn = _turn_rate(body, _off_centre(move, heading, view), horizon, self._period)
            # The whole of the body's leading half should sweep floor that the laser sees.
            allowed = max(view.half_width - math.pi / 2.0, VIEW_USED * view.half_width)
            if abs(_off_centre(velocity, heading, view)) > allowed:
                velocity = ZERO
        speed = length(velocity)
        if speed:  # safety has the last word, even over the limit on acceleration
            stopping = body.stopping_distance(speed, horizon)
            fraction = cell.safe_fraction(scaled(velocity, stopping / speed))
            if fraction < 1.0:
                velocity = scaled(velocity, body.speed_within(fraction * stopping, horizon) / speed)
        self._velocity, speed = velocity, length(velocity)
        if 0.0 < speed < body.min_speed:
            direction = scaled(velocity, 1.0 / speed)
            velocity = scaled(direction, _out_of_dead_band(body, speed, [direction], horizon, cell))
        self._turn = _ramped(body, self._turn, turn, self._period)
        return Command(turned(velocity, -heading), self._turn)


class DifferentialDrive:
    """Turns towards the move and goes forwards. With the heading's error e, and within the body's limits:

        omega = e / (HEADING_TIME T),    v = max(0, 2 cos e - 1) |move| / T

    So from 60 degrees off it only turns, which is always safe for a round body. Where the wheels cannot give both,
    the speed gives way to the turn, as fast as the body may brake. omega changes by `max_turn_acceleration` at most.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._speed = self._turn = 0.0
        self._turns: deque[float] = deque(maxlen=1)  # perhaps yet to act
        self._u_turn = 0.0  # its sense, while one is under way
        self._is_coming_round = False  # to face a move that was to the rear

    def stop(self) -> None:
        self._speed = self._turn = self._u_turn = 0.0
        self._is_coming_round = False
        self._turns.append(0.0)

    def slow_to(self, speed: float, turn_rate: float = math.inf) -> None:
        self._speed, self._turn = min(self._speed, speed), clamped(self._turn, turn_rate)

    def command(
        self, body: Body, move: Vector, horizon: float, heading: float, cell: SafeCell, view: View | None, stalled: bool
    ) -> Command:
        if (unseen := math.ceil(body.reaction_time / self._period) + 1) != self._turns.maxlen:
            self._turns = deque(self._turns, maxlen=unseen)
        distance, error = length(move), self._heading_error(move, heading)
        if view and distance and not view.looks_ahead:  # bring what it does see before the beams that are blank
            looking = math.copysign(min(body.top_turn_rate, max(LOOKING, body.min_turn_rate)), view.centre)
            turn = _ramped(body, self._turn, looking, self._period)
            self.stop()
            self._turn = turn
            return Command(ZERO, turn)
        steering = self._steering_off_the_axle(body.lever, distance, error) if body.lever else error
        turn = _turn_rate(body, steering, horizon, self._period) if abs(steering) > STRAIGHT_AHEAD else 0.0
        turn = _ramped(body, self._turn, turn, self._period)
        if body.lever:  # the turn swings the body sideways. At a boundary that may be its only way in
            swing = turned((0.0, body.lever * turn * body.turn_gain * horizon, 0.0), heading)
            turn *= cell.free_fraction(swing) if stalled else cell.safe_fraction(swing)

        alignment = max(0.0, 2.0 * math.cos(error) - 1.0)
        wanted = min(alignment * min(body.max_speed, body.speed_within(distance, horizon)), body.speed_beside(turn))
        change = body.max_acceleration * self._period
        speed = max(self._speed - change, min(self._speed + change, wanted))
        self._turns.append(turn)
        self._speed = 0.0
        if speed:  # it must be safe both before and after the turns that are under way, and their slowing down
            stopping, slowing = body.stopping_distance(speed, horizon), abs(turn) / body.max_turn_acceleration
            pending = (sum(self._turns) * self._period + turn * slowing / 2.0) * body.turn_gain
            directions = [turned((1.0, 0.0, 0.0), angle) for angle in (heading, heading + pending)]
            fraction = min(cell.safe_fraction(scaled(direction, stopping)) for direction in directions)
            speed = self._speed = min(speed, body.speed_within(fraction * stopping, horizon))
            if speed < body.min_speed:
                speed = _out_of_dead_band(body, speed, directions, horizon, cell)
            if turn and body.turn_rate_beside(speed) < body.min_turn_rate:  # the wheels cannot clear both dead bands
                speed = self._speed = 0.0
        self._turn = clamped(turn, body.turn_rate_beside(speed))
        return Command((speed, 0.0, 0.0), self._turn)

    def _heading_error(self, move: Vector, heading: float) -> float:
        """Radians to turn. During a U-turn they keep its sense, even if the other way has become the shorter."""
        error = wrapped(math.atan2(move[1], move[0]) - heading) if length(move) > _NO_MOVE else 0.0
        if abs(error) < math.pi / 2.0:
            self._u_turn = 0.0
        elif abs(error) > U_TURN and not self._u_turn:
            self._u_turn = (self._turns[-1] if self._turns else 0.0) or error
        return error - math.copysign(math.tau, error) if self._u_turn * error < 0.0 else error

    def _steering_off_the_axle(self, lever: float, distance: float, error: float) -> float:
        """The heading's error as the axle sees it, for a pose that is `lever` ahead of the axle.

        With the pose behind, the axle has to drive over the end of the move (x, y), and beyond. There its bearing gives
        way to y a / (a^2 + lever^2 / 4), where a = x + lever is how far ahead of the axle the move ends. For a < 0 that
        turns the body away, and so it must not take over in the middle of a U-turn.
        """
        ahead, aside = distance * math.cos(error) + lever, distance * math.sin(error)
        is_to_the_rear = abs(error) >= (FACING if self._is_coming_round else math.pi / 2.0)
        self._is_coming_round = is_to_the_rear and distance >= -lever * NOT_WORTH_A_U_TURN
        if distance < -2.0 * lever and not self._is_coming_round:
            return aside * ahead / (ahead * ahead + lever * lever / 4.0)
        return error + wrapped(math.atan2(aside, ahead) - error)


def _turn_rate(body: Body, error: float, horizon: float, period: float) -> float:
    """A base that skids is asked for more. A guard slows the drive as much as the turn, and is not worked against.

    A turn does no harm, so the first one is brisk, and shows the base's delay.
    """
    horizon -= DELAYS_A_TIME_CONSTANT * body.presumed_delay
    boost = min(max(1.0, min(1.0, body.speed_gain) / body.turn_gain), MOST_BOOST) / max(1.0, body.turn_gain)
    turn = clamped(boost * error / max(HEADING_TIME * horizon, 2.0 * period), body.top_turn_rate)
    if body.max_turn_acceleration < math.inf:
        turn = clamped(turn, body.turn_rate_within(abs(error), body.reaction_time - body.presumed_delay + period))
    if abs(turn) >= body.min_turn_rate:
        return turn
    return math.copysign(body.min_turn_rate, turn) if abs(turn) > WORTH_A_TURN * body.min_turn_rate else 0.0


def _ramped(body: Body, last: float, wanted: float, period: float) -> float:
    """The turn rate nearest to the wanted one that `max_turn_acceleration` allows. It skips the motors' dead band."""
    turn = last + clamped(wanted - last, body.max_turn_acceleration * period)
    if abs(turn) >= body.min_turn_rate:
        return turn
    return math.copysign(body.min_turn_rate, turn) if turn * wanted > 0.0 else 0.0


def _out_of_dead_band(body: Body, speed: float, directions: list[Vector], horizon: float, cell: SafeCell) -> float:
    """The least speed that the motors follow, if it is worth it and the body can stop in its cell; or else 0."""
    stopping = body.stopping_distance(body.min_speed, horizon - DELAYS_A_TIME_CONSTANT * body.reaction_time / 2.0)
    safe = all(cell.safe_fraction(scaled(direction, stopping)) == 1.0 for direction in directions)
    return body.min_speed if safe and speed > WORTH_A_DRIVE * body.min_speed else 0.0


def _off_centre(direction: Vector, heading: float, view: View) -> float:
    x, y, _ = direction
    return wrapped(math.atan2(y, x) - heading - view.centre)
