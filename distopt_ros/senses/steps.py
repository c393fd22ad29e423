"""Dead reckoning from the commands: what each step of the pose should have been."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, clamped, limited, minus, plus, turned, wrapped
from ..motion.body import Pose
from .history import CommandHistory
from .leaps import HEADING_LEAP
from .response import Response
from .symptoms import OUTLIER, Step

LONGEST_LEVER = 0.25  # metres from the axle to the pose of a robot with no radius; of others, the radius


class DeadReckoning:
    """Integrates u' = R(measured heading) v(t - delay)."""

    def __init__(self, response: Response, commands: CommandHistory, first: Pose) -> None:
        self.reckoned = ZERO  # u
        self.swung = ZERO  # metres that turns have moved a pose which is off the axle
        self._response, self._commands = response, commands
        self._until = first.at - response.delay
        self.travel = commands.travel_at(self._until)

    def step(self, last: Pose, pose: Pose, noise: float) -> tuple[Step, Vector]:
        """Also returns the pose's motion in the world, less its swing."""
        response, before = self._response, self.travel
        self._until = max(self._until, pose.at - min(response.delay, response.soonest))
        travel = self.travel = self._commands.travel_at(self._until)
        commanded, commanded_turn = minus(travel.linear, before.linear), travel.turn - before.turn
        turn, motion = wrapped(pose.heading - last.heading), minus(pose.position, last.position)
        heading = last.heading + turn / 2.0
        moved = turned(motion, -heading)
        if turn and (sure_turn := max(min(abs(turn), abs(commanded_turn)), abs(turn) - OUTLIER / 2.0 * noise)):
            swing = self._swing(moved, commanded, sure_turn)
            moved, swing = minus(moved, swing), turned(swing, heading)
            motion, self.swung = minus(motion, swing), plus(self.swung, swing)
        self.reckoned = plus(self.reckoned, turned(commanded, heading))
        turns = commanded_turn, turn, self._commands.latest.turn
        return Step(pose.at, pose.at - last.at, commanded, moved, *turns, noise, response.body), motion

    def _swing(self, moved: Vector, commanded: Vector, turn: float) -> Vector:
        """As much of the misfit as this turn can have swung a pose that is anywhere on the body."""
        x, y, _ = minus(moved, commanded)
        # Along the way, a lever can only be blamed for motion that there was.
        x = min(max(x, min(moved[0], 0.0)), max(moved[0], 0.0))
        y = clamped(y, self._response.longest_lever * turn)
        return limited((x, y, 0.0), (self._response.body.radius or LONGEST_LEVER) * min(turn, HEADING_LEAP))
