"""Save a picture of a run: the scene beside its progress against time, or the scene alone as an animated GIF."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ..scenario.model import Scenario
from ..scenario.output_files import write_files
from ..sim.outcome import Outcome
from ..sim.recording import Recording
from .figure import PrintableFigure, legend_above
from .labels import write_labels
from .pictures import is_animated, save_figure
from .progress_plot import draw_progress
from .scene_key import scene_key
from .scene_plot import draw_scene, scene_labels
from .signal_plot import draw_signal
from .tracks import Tracks

_FRAMES, _FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 60, 100, 1100

_SCENE_INCHES, _SIGNAL_INCHES = 5.2, 2.4  # heights
_FILM_INCHES, _KEY_INCHES = 6.4, 5.9  # widths
# Heights in inches: of a legend's row, of a film's clock, and of an axis's numbers and label. Less cuts them off.
_ROW, _CLOCK, _AXIS = 0.2, 0.3, 0.55


def save_plot(
    path: Path | None,
    recording: Recording,
    scenario: Scenario | None = None,
    outcome: Outcome | None = None,
    frames: int = 0,
    show: Sequence[str] = (),
) -> Figure:
    """With the scenario, its regions, cost and optimum are drawn too; and with the outcome, what robots saw.

    `frames` is for an animation that must have fewer than usual. `show` names signals of the outcome.
    """
    tracks = Tracks(recording, scenario, outcome)
    if path and is_animated(path):
        return _save_film(path, tracks, frames or _FRAMES)
    heights = [_SCENE_INCHES, *[_SIGNAL_INCHES] * len(show)]
    # Signals need the layout that measures every label. It is slow, and after Ctrl-C there is little time.
    figure = PrintableFigure(figsize=(11.5, sum(heights)), constrained_layout=bool(show))
    rows = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    apart = {} if show else {"wspace": 0.33 if tracks.solution.table else 0.2}
    panels = rows[0].subgridspec(1, 2, width_ratios=(3, 2), **apart)
    scene = figure.add_subplot(panels[0], projection=_projection(tracks))
    draw_scene(scene, tracks, len(tracks.times) - 1)
    key_rows = legend_above(scene, _KEY_INCHES, scene_key(tracks), is_centred=True)
    key_rows = max(key_rows, draw_progress(figure, panels[1], tracks))
    if show and outcome:
        log = outcome.signals()
        signals = (log.arrays() if log else {}) | {"x": recording.plans[..., : tracks.dimension]}
        for row, name in enumerate(show, 1):
            times = recording.times[: len(signals[name])]
            draw_signal(rows[row], figure, name, times, signals[name][: len(times)], outcome.scenario)
    if not show:
        top = 1.0 - _ROW * (key_rows + 1) / _SCENE_INCHES
        figure.subplots_adjust(left=0.07, right=0.98, top=max(top, 0.5), bottom=_AXIS / _SCENE_INCHES)
    elif tracks.dimension > 1:
        figure.draw_without_rendering()  # which settles the layout that names are fitted into
    write_labels(scene, scene_labels(scene, tracks))
    if path:
        save_figure(figure, path, dpi=110)
    return figure


def _projection(tracks: Tracks) -> str | None:
    return "3d" if tracks.dimension == 3 else None


def _save_film(path: Path, tracks: Tracks, count: int) -> Figure:
    """So many frames, evenly spaced in time."""
    figure, times, key = PrintableFigure(dpi=80), tracks.times, scene_key(tracks, is_a_film=True)
    axes: Any = figure.add_subplot(projection=_projection(tracks))
    _fit_film(figure, tracks, legend_above(axes, _KEY_INCHES, key))
    canvas: Any = figure.canvas
    frames, labels = [], None
    ticks = np.interp(np.linspace(times[-1], times[0], count), times, np.arange(len(times)))
    for tick in np.unique(ticks.round().astype(int)):
        axes.clear()
        draw_scene(axes, tracks, tick)
        labels = scene_labels(axes, tracks) if labels is None else labels
        write_labels(axes, labels)
        legend_above(axes, _KEY_INCHES, key, is_centred=True)
        figure.suptitle(f"t = {times[tick]:.1f} s", y=1.0 - 0.5 * _CLOCK / figure.get_figheight(), va="center")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_FRAME_MILLISECONDS]
    drawn = io.BytesIO()
    frames[0].save(
        drawn, "GIF", save_all=True, append_images=frames[1:], duration=durations if frames[1:] else 0, loop=0
    )
    write_files({path: drawn.getvalue()})
    return figure


def _fit_film(figure: Figure, tracks: Tracks, key_rows: int) -> None:
    """Make it as high as its clock, its key and its scene need."""
    left, right = 0.12, 0.88 if tracks.solution.table else 0.96
    width, depth = np.ptp(tracks.box[:2], axis=1)
    scene, above = _SCENE_INCHES - _CLOCK - _AXIS, _CLOCK + _ROW * (key_rows + 0.5)
    if tracks.background.floor:
        scene = min(scene, (right - left) * _FILM_INCHES * depth / width)
    height = above + scene + _AXIS
    figure.set_size_inches(_FILM_INCHES, height)
    figure.subplots_adjust(left=left, right=right, top=1.0 - above / height, bottom=_AXIS / height)
