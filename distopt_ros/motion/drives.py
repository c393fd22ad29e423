"""Turn a safe move into a command that the body can follow."""

from __future__ import annotations

import math
from collections import deque

from ..core.linalg import ZERO, Vector, length, limited, minus, plus, scaled, turned, wrapped
from .body import Body, Command
from .safety import Cell


class HolonomicDrive:
    """Moves in any direction, and never turns."""

    def __init__(self, body: Body, period: float) -> None:
        self._body, self._period = body, period
        self._velocity = ZERO

    def stop(self) -> None:
        self._velocity = ZERO

    def command(self, move: Vector, seconds: float, heading: float, cell: Cell) -> Command:
        """`move` is where the body should be able to stop, if it goes on for `seconds` and then brakes."""
        body, distance = self._body, length(move)
        wanted = (
            scaled(move, min(body.max_speed, body.speed_within(distance, seconds)) / distance) if distance else ZERO
        )
        velocity = plus(self._velocity, limited(minus(wanted, self._velocity), body.max_acceleration * self._period))
        speed = length(velocity)
        if speed:  # safety has the last word, even over the limit on acceleration
            reach = body.reach(speed, seconds)
            share = cell.share_allowed(scaled(velocity, reach / speed))
            if share < 1.0:
                velocity = scaled(velocity, body.speed_within(share * reach, seconds) / speed)
        self._velocity = velocity
        return Command(turned(velocity, -heading), 0.0)


class DifferentialDrive:
    """Turns towards the move and goes forwards. Turning on the spot is always safe for a round body."""

    def __init__(self, body: Body, period: float) -> None:
        self._body, self._period = body, period
        self._speed = 0.0
        self._turns: deque[float] = deque(maxlen=math.ceil(body.reaction_time / period) + 1)  # perhaps yet to act

    def stop(self) -> None:
        self._speed = 0.0
        self._turns.append(0.0)

    def command(self, move: Vector, seconds: float, heading: float, cell: Cell) -> Command:
        body, distance = self._body, length(move)
        error = wrapped(math.atan2(move[1], move[0]) - heading) if distance > 1e-6 else 0.0
        if abs(error) > 2.8 and self._turns and self._turns[-1] * error < 0.0:  # do not dither about a U-turn
            error -= math.copysign(math.tau, error)
        turn = max(-body.max_turn_rate, min(body.max_turn_rate, error / max(0.8 * seconds, 2.0 * self._period)))
        self._turns.append(turn)

        aligned = max(0.0, 2.0 * math.cos(error) - 1.0)  # from 60 degrees off, only turn
        wanted = aligned * min(body.max_speed, body.speed_within(distance, seconds))
        change = body.max_acceleration * self._period
        speed = max(self._speed - change, min(self._speed + change, wanted))
        if speed:
            reach, pending = body.reach(speed, seconds), sum(self._turns) * self._period
            share = min(cell.share_allowed(turned((reach, 0.0, 0.0), h)) for h in (heading, heading + pending))
            speed = min(speed, body.speed_within(share * reach, seconds))
        self._speed = speed
        return Command((speed, 0.0, 0.0), turn)
