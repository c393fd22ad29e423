"""Turn a safe move into a command that the body can follow.

A move is where the body should be able to stop, if it goes on for the horizon T and then brakes.
"""

from __future__ import annotations

import math
from collections import deque

from ..core.linalg import ZERO, Vector, clamped, length, limited, minus, plus, scaled, turned, wrapped
from .body import Body, Command
from .safety import SafeCell

# The heading's time constant over the position's. Higher, and the body circles its target; lower, and it weaves.
HEADING_TIME = 0.8
# Radians of error beyond which a turn keeps its sense. Nearer to pi, noise makes the body dither about a U-turn; lower,
# and it turns the long way round.
U_TURN = 2.8
_NO_MOVE = 1e-6  # metres: a shorter move has no direction to turn to


class HolonomicDrive:
    """Moves in any direction, and never turns: v = move / T, within the limits on speed and acceleration."""

    def __init__(self, body: Body, period: float) -> None:
        self._body, self._period = body, period
        self._velocity = ZERO

    def stop(self) -> None:
        self._velocity = ZERO

    def command(self, move: Vector, horizon: float, heading: float, cell: SafeCell) -> Command:
        body, distance = self._body, length(move)
        wanted = ZERO
        if distance:
            wanted = scaled(move, min(body.max_speed, body.speed_within(distance, horizon)) / distance)
        velocity = plus(self._velocity, limited(minus(wanted, self._velocity), body.max_acceleration * self._period))
        speed = length(velocity)
        if speed:  # safety has the last word, even over the limit on acceleration
            stopping = body.stopping_distance(speed, horizon)
            fraction = cell.safe_fraction(scaled(velocity, stopping / speed))
            if fraction < 1.0:
                velocity = scaled(velocity, body.speed_within(fraction * stopping, horizon) / speed)
        self._velocity = velocity
        return Command(turned(velocity, -heading), 0.0)


class DifferentialDrive:
    """Turns towards the move and goes forwards. With the heading's error e, and within the body's limits:

        omega = e / (HEADING_TIME T),    v = max(0, 2 cos e - 1) |move| / T

    So from 60 degrees off it only turns, which is always safe for a round body.
    """

    def __init__(self, body: Body, period: float) -> None:
        self._body, self._period = body, period
        self._speed = 0.0
        self._turns: deque[float] = deque(maxlen=math.ceil(body.reaction_time / period) + 1)  # perhaps yet to act

    def stop(self) -> None:
        self._speed = 0.0
        self._turns.append(0.0)

    def command(self, move: Vector, horizon: float, heading: float, cell: SafeCell) -> Command:
        body, distance, (x, y, _) = self._body, length(move), move
        error = wrapped(math.atan2(y, x) - heading) if distance > _NO_MOVE else 0.0
        if abs(error) > U_TURN and self._turns and self._turns[-1] * error < 0.0:
            error -= math.copysign(math.tau, error)
        turn = clamped(error / max(HEADING_TIME * horizon, 2.0 * self._period), body.max_turn_rate)
        self._turns.append(turn)

        alignment = max(0.0, 2.0 * math.cos(error) - 1.0)
        wanted = alignment * min(body.max_speed, body.speed_within(distance, horizon))
        change = body.max_acceleration * self._period
        speed = max(self._speed - change, min(self._speed + change, wanted))
        if speed:  # it must be safe both before and after the turns that are under way
            stopping, pending = body.stopping_distance(speed, horizon), sum(self._turns) * self._period
            fraction = min(cell.safe_fraction(turned((stopping, 0.0, 0.0), h)) for h in (heading, heading + pending))
            speed = min(speed, body.speed_within(fraction * stopping, horizon))
        self._speed = speed
        return Command((speed, 0.0, 0.0), turn)
