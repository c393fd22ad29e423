"""A finished run, as the Python API hands it out."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..sim.outcome import Outcome
from .summary import summarise
from .wording import summary_text


class Result:
    """The arrays are indexed by tick, robot and axis. A stopped agent's plan is NaN."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.names: list[str] = outcome.recording.names
        self.times: np.ndarray = outcome.recording.times
        self.positions: np.ndarray = outcome.recording.positions[..., : outcome.scenario.dimension]
        self.plans: np.ndarray = outcome.recording.plans[..., : outcome.scenario.dimension]
        self.headings: np.ndarray = outcome.recording.headings

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return summarise(self._outcome)

    @property
    def met(self) -> bool:
        return self.summary["met"]

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Save a picture: png, svg, pdf, or an animated gif."""
        from .plot import save_plot  # matplotlib takes a second to import

        save_plot(Path(path), self._outcome.recording, self._outcome.scenario, self._outcome)

    def __str__(self) -> str:
        return summary_text(self.summary)
