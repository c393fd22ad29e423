"""A comparison's errors and trajectories, at the width of a paper's two columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.lines import Line2D

from ..core.linalg import vector
from ..scenario.model import Scenario
from .comparison import TOLERANCE, Trial
from .figure import PrintableFigure, plain
from .floor_plot import draw_walls
from .pictures import save_figure
from .thinning import MOST_TICKS

FLOOR = 1e-6  # metres; about as well as the optimum itself is known
UNLIKE = 10.0  # times. If one protocol runs so much longer than another, the other axis is logarithmic too
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's, for all eyes
_DASHES = ("-", "--", "-.", ":")  # and for print
_STYLE = {"font.size": 8, "font.family": "serif", "mathtext.fontset": "dejavuserif"}
_MOST_NAMED, _LETTERS_ACROSS, _INCHES_A_LINE = 24, 105, 0.17  # of a legend


def save_picture(path: Path, trials: Mapping[str, Sequence[Trial]]) -> None:
    """A line is the median of a row's runs, and its band reaches from the best to the worst."""
    has_rounds = next(iter(trials.values()))[0].rounds is not None
    shown = {"times": "time (s)", "rounds": "rounds"} if has_rounds else {"times": "time (s)"}
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = _figure(2.7, list(trials))
        panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, (series, label) in zip(panels, shown.items()):
            ends = []
            for index, runs in enumerate(trials.values()):
                (along, errors), style = _on_one_axis(runs, series), _style(index)
                axes.plot(along, np.median(errors, axis=0), **style)
                axes.fill_between(
                    along, errors.min(axis=0), errors.max(axis=0), color=style["color"], alpha=0.2, linewidth=0
                )
                ends.append(along[-1])
            axes.axhline(TOLERANCE, color="0.4", linewidth=0.6)
            axes.set(xlabel=label, xscale="log" if max(ends) > UNLIKE * min(ends) > 0.0 else "linear", yscale="log")
            axes.margins(x=0.0)
            axes.grid(color="0.9", linewidth=0.5)
        beside = {"transform": panels[-1].get_yaxis_transform(), "color": "0.3", "verticalalignment": "center"}
        panels[-1].text(1.01, TOLERANCE, f"{1000.0 * TOLERANCE:g} mm", **beside)
        panels[0].set_ylabel("furthest plan from the optimum (m)")
        save_figure(figure.figure, path, dpi=200)


def save_paths(path: Path, trials: Mapping[str, Sequence[Trial]], scenarios: Sequence[Scenario] = ()) -> None:
    """The robots' trajectories in each row's first run, over each other. On a line they are drawn against time.

    If the rows' `scenarios` have the same map, its walls are drawn too.
    """
    runs = [(first.times, first.paths) for first, *_ in trials.values() if first.paths is not None]
    n = runs[0][1].shape[2]
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = _figure(2.7 if n == 1 else 4.5, list(trials))
        axes = figure.add_subplot(projection="3d" if n == 3 else None)
        for index, (times, paths) in enumerate(runs):
            kept, style = np.unique(np.linspace(0, len(times) - 1, MOST_TICKS).round().astype(int)), _style(index)
            for track in paths[kept].swapaxes(0, 1):
                points = np.column_stack([times[kept], track]) if n == 1 else track
                axes.plot(*points.T, **style | {"linewidth": 1.0})
                axes.plot(*points[:1].T, "o", color="0.2", markerfacecolor="white", markersize=4, zorder=3)
                axes.plot(*points[-1:].T, "o", color=style["color"], markersize=3)
        labels = ("time (s)", "x (m)") if n == 1 else [f"{axis} (m)" for axis in "xyz"[:n]]
        axes.set(**{f"{axis}label": label for axis, label in zip("xyz", labels)})
        axes.grid(color="0.9", linewidth=0.5)
        ends = [times[-1] for times, _ in runs]
        if n == 1 and max(ends) > UNLIKE * min(ends) > 0.0:
            axes.set_xscale("symlog", linthresh=(linear := 10.0 ** math.floor(math.log10(min(ends)))))
            axes.set(xlim=(0.0, None), xlabel=f"time (s), logarithmic beyond {linear:g}")
        elif n == 2:
            _frame_the_plane(axes, np.concatenate([paths[[0, -1]].reshape(-1, 2) for _, paths in runs]), scenarios)
        save_figure(figure.figure, path, dpi=200)


def _frame_the_plane(axes: Any, ends: np.ndarray, scenarios: Sequence[Scenario]) -> None:
    """`ends` are the paths' first and last points, around which a large map is shown."""
    is_shared = len({scenario.floor for scenario in scenarios}) == 1
    if is_shared and (floor := scenarios[0].floor_near(map(vector, ends.tolist()))):
        draw_walls(axes, floor, "0.7")
        axes.set(xlim=(floor.low[0], floor.high[0]), ylim=(floor.low[1], floor.high[1]))
        axes.grid(False)
    else:
        axes.set_aspect("equal", adjustable="datalim")


def _style(index: int) -> dict[str, Any]:
    """No two of the first 24 are alike."""
    dashes = _DASHES[(index + index // 12) % len(_DASHES)]
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": dashes, "linewidth": 1.3}


def _figure(inches: float, labels: list[str]) -> Any:
    """The part for panels of this height, below a legend that can hide no curve."""
    handles = [Line2D([], [], label=plain(label), **_style(index)) for index, label in enumerate(labels[:_MOST_NAMED])]
    columns = max(1, min(len(handles), _LETTERS_ACROSS // (8 + max(map(len, labels)))))
    legend = 0.1 + _INCHES_A_LINE * math.ceil(len(handles) / columns)
    figure = PrintableFigure(figsize=(7.0, inches + legend), constrained_layout=True)
    above, below = figure.subfigures(2, 1, height_ratios=(legend, inches))  # type: ignore[misc]
    above.legend(handles=handles, loc="center", ncol=columns, frameon=False, borderaxespad=0.0, borderpad=0.0)
    return below


def _on_one_axis(runs: Sequence[Trial], series: str) -> tuple[np.ndarray, np.ndarray]:
    """The errors by run. A run that has ended keeps its last one."""
    along = np.unique(np.concatenate([getattr(run, series) for run in runs]))
    errors = [run.errors[np.searchsorted(getattr(run, series), along, side="right") - 1] for run in runs]
    return along, np.maximum(errors, FLOOR)
