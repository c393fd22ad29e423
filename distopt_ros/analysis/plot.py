"""Save a picture of a run: the scene beside the error against time, or the scene alone as an animated GIF."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..core.errors import InputError
from ..core.linalg import minus
from ..scenario.model import Scenario
from ..sim.outcome import Outcome
from ..sim.recording import Recording
from .scene import draw_scene
from .tracks import Tracks

FORMATS = (".png", ".svg", ".pdf", ".gif")
_FRAMES, _FRAMES_A_SECOND = 60, 10


def check_format(path: Path) -> None:
    """Refuse a name whose suffix is no picture's."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(FORMATS)}")


def save_plot(
    path: Path, recording: Recording, scenario: Scenario | None = None, outcome: Outcome | None = None
) -> None:
    """With the scenario, its regions, cost and optimum are drawn too; and with the outcome, what robots saw."""
    check_format(path)
    tracks, animated = Tracks(recording, scenario, outcome), path.suffix.lower() == ".gif"
    (left, right), (bottom, top), _ = tracks.box
    height = min(5.4, 1.0 + 5.4 * (top - bottom) / (right - left)) if tracks.backdrop.floor else 5.4
    figure = Figure(figsize=(6.4, height) if animated else (11.5, 5.2))
    FigureCanvasAgg(figure)
    projection = "3d" if tracks.dimension == 3 else None
    if animated:
        _animate(path, figure, figure.add_subplot(projection=projection), tracks)
        return
    panels = figure.add_gridspec(
        1, 2, width_ratios=(3, 2), left=0.06, right=0.98, top=0.95, wspace=0.42 if tracks.table else 0.2
    )
    draw_scene(figure.add_subplot(panels[0], projection=projection), tracks, len(tracks.times) - 1)
    _draw_error(figure.add_subplot(panels[1]), tracks)
    figure.savefig(path, dpi=110)


def save_problem_plot(path: Path, scenario: Scenario) -> None:
    """The scene before anybody has moved."""
    scenario.require_starts()
    recording = Recording(list(scenario.robots))
    recording.add(0.0, [(*r.start, r.heading, *minus(r.start, r.offset)) for r in scenario.robots.values()])
    tracks, figure = Tracks(recording, scenario, None), Figure(figsize=(8.0, 6.0))
    FigureCanvasAgg(figure)
    draw_scene(figure.add_subplot(projection="3d" if tracks.dimension == 3 else None), tracks, 0)
    figure.savefig(path, dpi=110, bbox_inches="tight")


def _draw_error(axes: Any, tracks: Tracks) -> None:
    for label, points, style in (("robot", tracks.positions - tracks.offsets, "-"), ("plan", tracks.plans, "--")):
        worst = np.fmax.reduce(np.linalg.norm(points - tracks.goals, axis=-1), axis=1)
        axes.plot(tracks.times, np.maximum(worst, 1e-6), style, color="0.15", label=f"furthest {label}")
    goal = "the optimum" if tracks.optima else "the last plan"
    axes.set(xlabel="time (s)", ylabel=f"distance from {goal} (m)")
    if np.isfinite(tracks.goals).any():
        axes.set_yscale("log")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize="small")


def _animate(path: Path, figure: Figure, axes: Any, tracks: Tracks) -> None:
    figure.subplots_adjust(left=0.11, right=0.87 if tracks.table else 0.96, top=0.93, bottom=0.1)
    writer = PillowWriter(fps=_FRAMES_A_SECOND)
    with writer.saving(figure, path, dpi=80):
        for tick in np.unique(np.linspace(0, len(tracks.times) - 1, _FRAMES).round().astype(int)):
            axes.clear()
            draw_scene(axes, tracks, tick)
            axes.set_title(f"t = {tracks.times[tick]:.1f} s")
            writer.grab_frame()
        for _ in range(_FRAMES_A_SECOND):  # linger on the end
            writer.grab_frame()
