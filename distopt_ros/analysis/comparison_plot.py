"""The error against time and against rounds, at the width of a paper's two columns."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .comparison import TOLERANCE, Trial
from .pictures import save_figure

FLOOR = 1e-6  # metres; about as well as the optimum itself is known
UNLIKE = 10.0  # times. If one protocol runs so much longer than another, the other axis is logarithmic too
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's, for all eyes
_DASHES = ("-", "--", "-.", ":")  # and for print
_STYLE = {"font.size": 8, "font.family": "serif", "mathtext.fontset": "dejavuserif", "pdf.fonttype": 42}


def save_picture(path: Path, trials: Mapping[str, Sequence[Trial]]) -> None:
    """A line is the median of a protocol's runs, and its band reaches from the best to the worst."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(7.0, 2.7), constrained_layout=True)
        FigureCanvasAgg(figure)
        panels = figure.subplots(1, 2, sharey=True)
        for axes, series, label in zip(panels, ("times", "rounds"), ("time (s)", "rounds")):
            ends = []
            for (name, runs), colour, dashes in zip(
                trials.items(), itertools.cycle(_COLOURS), itertools.cycle(_DASHES)
            ):
                along, errors = _on_one_axis(runs, series)
                axes.plot(along, np.median(errors, axis=0), dashes, color=colour, linewidth=1.3, label=name)
                axes.fill_between(along, errors.min(axis=0), errors.max(axis=0), color=colour, alpha=0.2, linewidth=0)
                ends.append(along[-1])
            axes.axhline(TOLERANCE, color="0.4", linewidth=0.6)
            axes.set(xlabel=label, xscale="log" if max(ends) > UNLIKE * min(ends) > 0.0 else "linear", yscale="log")
            axes.margins(x=0.0)
            axes.grid(color="0.9", linewidth=0.5)
        panels[0].set_ylabel("furthest plan from the optimum (m)")
        panels[1].legend(frameon=False)
        save_figure(figure, path, dpi=200)


def _on_one_axis(runs: Sequence[Trial], series: str) -> tuple[np.ndarray, np.ndarray]:
    """The errors by run. A run that has ended keeps its last one."""
    along = np.unique(np.concatenate([getattr(run, series) for run in runs]))
    errors = [run.errors[np.searchsorted(getattr(run, series), along, side="right") - 1] for run in runs]
    return along, np.maximum(errors, FLOOR)
