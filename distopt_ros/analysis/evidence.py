"""What a run is judged by: the recorded tracks, and how far each of them may be out."""

from __future__ import annotations

import numpy as np

from ..sim.outcome import Outcome
from .meeting import DEVIATIONS, MET

_NOISE_TICKS = 20  # at the end of a run, from which a real pose's noise is taken


class Evidence:
    """`positions` and `plans` are indexed by tick, by a robot's `column`, and by axis."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.scenario, recording = outcome, outcome.scenario, outcome.recording
        self.column = {name: index for index, name in enumerate(recording.names)}
        self.times, self.positions, self.plans = recording.times, recording.positions, recording.plans
        self.clock = float(recording.clocks[-1])  # the team's, at the end
        self.time_zero = max(outcome.called_at, float(self.times[0])) if outcome.from_the_call else 0.0
        self.blur = dict.fromkeys(recording.names, 0.0) if outcome.true_positions else self._recorded_noise()
        self.errors = {  # metres by which each robot's pose may be out
            name: max(self.scenario.pose_error(name, DEVIATIONS), DEVIATIONS * blur) for name, blur in self.blur.items()
        }

    def point(self, values: np.ndarray) -> list[float] | None:
        """As the summary gives one."""
        return values[: self.scenario.dimension].tolist() if np.isfinite(values).all() else None

    def _recorded_noise(self) -> dict[str, float]:
        """The deviation of each recorded position, from its second differences, which have 6 times the variance."""
        last = np.nan_to_num(self.positions[-_NOISE_TICKS:, :, : self.scenario.dimension])
        if len(last) < _NOISE_TICKS:
            return dict.fromkeys(self.column, 0.0)
        deviations = np.sqrt((np.diff(last, 2, axis=0) ** 2).mean(axis=(0, 2)) / 6.0)
        return dict(zip(self.column, np.minimum(deviations, MET).tolist()))
