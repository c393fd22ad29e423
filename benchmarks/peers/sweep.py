"""Find a peer's best step size for one case."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..trial import Trial
from .cases import Case

Runner = Callable[[Case, Trial], None]  # runs a peer at the trial's step, recording until the trial says stop

_COARSE = 2.0  # octaves between the steps of the first grid
_FINE = (1.0, 0.5, 0.25, 0.125)
_WIDEST = 20.0  # octaves from the guess


def sweep(run: Runner, case: Case, guess: float, cap: int) -> Trial:
    """Walk a grid of factors of 4 until the best step has a worse one on each side, then refine it to 9 %.

    A trial is dropped as soon as it cannot beat the best so far.
    """
    trials: dict[float, Trial] = {}

    def best() -> float:
        return min(trials, key=lambda octave: trials[octave].rank())

    def attempt(octave: float) -> None:
        if abs(octave) > _WIDEST:
            raise RuntimeError(f"{case.name}: the best step is at the edge of the sweep; change the first guess")
        if octave not in trials:
            to_beat = trials[best()].rounds if trials else None
            trial = Trial(guess * 2.0**octave, to_beat or cap)
            try:
                run(case, trial)
            except ArithmeticError:  # the estimates ran off to where a formula overflows
                trial.record(trial.cap, math.inf)
            trials[octave] = trial

    attempt(0.0)
    while all(trial.diverged for trial in trials.values()):
        attempt(min(trials) - _COARSE)
    for spacing in (_COARSE, *_FINE):
        while untried := [octave for octave in (best() + spacing, best() - spacing) if octave not in trials]:
            attempt(untried[0])
    return trials[best()]
