"""The checks that add up evidence over many steps of the pose."""

from __future__ import annotations

from ..core.linalg import Vector, minus
from .driving import DriveFit, Sample, Standstill
from .history import CommandHistory
from .response import Response
from .setbacks import Setbacks
from .symptoms import Finding, Step
from .turning import DeadTurn, WrongTurn

AT_REST = 0.5  # seconds beyond `reaction_time` after which a stopped base stands still


class MotionChecks:
    """Every check sees every step, and the first finding counts."""

    def __init__(self, response: Response, commands: CommandHistory, timeout: float, first: Sample) -> None:
        self.setbacks = Setbacks()
        self._response, self._commands, self._timeout = response, commands, timeout
        self.forget(first, first.position)

    def forget(self, sample: Sample, position: Vector) -> None:
        """Drop the evidence so far, but for the setbacks."""
        self.standstill, self.fit = Standstill(sample._replace(position=position)), DriveFit(sample)
        self._wrong_turn, self._dead_turn = WrongTurn(), DeadTurn()

    def forget_setbacks(self) -> None:
        self.setbacks = Setbacks()

    def judge(self, step: Step, sample: Sample, position: Vector, swung: Vector) -> Finding | None:
        """`position` is the pose's own; the sample's is without corrections, and without what turns have `swung` it."""
        reaction, wrong_turn, dead_turn = (
            step.body.reaction_time,
            self._wrong_turn.judge(step),
            self._dead_turn.judge(step),
        )
        if self._commands.in_place_for(step.at) > reaction + AT_REST:
            self.standstill.rest(step.at)
            self.fit.rest(sample, minus(position, swung), step.noise)
            return wrong_turn or dead_turn
        soonest, latest = self._response.soonest + self._timeout, reaction + self._timeout
        setback = self.setbacks.judge(step)
        standstill = self.standstill.judge(Sample(sample.at, position, *sample[2:]), step.noise, soonest, latest)
        misfit = self.fit.judge(sample, step, latest)
        return setback or standstill or wrong_turn or dead_turn or misfit
