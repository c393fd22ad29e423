"""Save a picture of a run: the scene beside the error against time, or the scene alone as an animated GIF.

The scene has the robots' paths over their regions or their map, and the team's cost, in one to three dimensions.
"""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import cm
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from PIL import Image

from ..core.body import PERSON_RADIUS
from ..core.linalg import minus, vector
from ..problem.maps.grid import Grid
from ..problem.maps.scalar_field import SPACING, ScalarField
from ..problem.outline import outline
from ..problem.region import Region
from ..scenario.model import Scenario
from ..scenario.names import PERSON, colour
from ..scenario.output_files import write_files
from ..sim.outcome import Outcome
from ..sim.recording import Recording
from .figure import PrintableFigure, legend_above
from .meeting_plot import draw_distances, draw_meetings
from .pictures import is_animated, save_figure
from .signal_plot import draw_signal
from .tracks import Tracks

_FRAMES, _FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 60, 100, 1100

_MOST_LABELLED = 16  # robots; beyond that, names and regions hide the picture

_SCENE_INCHES, _SIGNAL_INCHES, _LEGEND_COLUMNS = 5.2, 2.4, 6

_SHADES, _YELLOWS = 8, vars(cm)["YlOrBr"]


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
    projection = "3d" if tracks.dimension == 3 else None
    if path and is_animated(path):
        (left, right), (bottom, top), _ = tracks.box
        height = min(5.4, 1.0 + 5.4 * (top - bottom) / (right - left)) if tracks.background.floor else 5.4
        figure = PrintableFigure(figsize=(6.4, height))
        _animate(path, figure, figure.add_subplot(projection=projection), tracks, frames or _FRAMES)
        return figure
    heights = [_SCENE_INCHES, *[_SIGNAL_INCHES] * len(show)]
    figure = PrintableFigure(figsize=(11.5, sum(heights)), constrained_layout=bool(show))
    margins = {"left": 0.06, "right": 0.98, "top": 0.93 - 0.035 * _more_rows(tracks)}
    rows = figure.add_gridspec(len(heights), 1, height_ratios=heights, **({} if show else margins))
    apart = {} if show else {"wspace": 0.42 if tracks.solution.table else 0.2}
    panels = rows[0].subgridspec(1, 2, width_ratios=(3, 2), **apart)
    _draw_scene(figure.add_subplot(panels[0], projection=projection), tracks, len(tracks.times) - 1)
    (draw_distances if tracks.meetings else _draw_error)(figure.add_subplot(panels[1]), tracks)
    if show and outcome:
        log = outcome.signals()
        signals = (log.arrays() if log else {}) | {"x": recording.plans[..., : tracks.dimension]}
        for row, name in enumerate(show, 1):
            times = recording.times[: len(signals[name])]
            draw_signal(rows[row], figure, name, times, signals[name][: len(times)], outcome.scenario)
    if path:
        save_figure(figure, path, dpi=110)
    return figure


def _more_rows(tracks: Tracks) -> int:
    """Of the legend above a line's scene, beyond its first."""
    return (min(len(tracks.names), _MOST_LABELLED) + 1) // _LEGEND_COLUMNS if tracks.dimension == 1 else 0


def save_problem_plot(path: Path, scenario: Scenario) -> None:
    """The scene before anybody has moved."""
    scenario.require_starts()
    recording = Recording(list(scenario.robots))
    recording.add(0.0, [(*r.start, r.heading, *minus(r.start, r.offset)) for r in scenario.robots.values()])
    tracks, figure = Tracks(recording, scenario, None), PrintableFigure(figsize=(8.0, 6.0))
    _draw_scene(figure.add_subplot(projection="3d" if tracks.dimension == 3 else None), tracks, 0)
    save_figure(figure, path, dpi=110, bbox_inches="tight")


def _draw_error(axes: Any, tracks: Tracks) -> None:
    for label, points, style in (("robot", tracks.steered - tracks.offsets, "-"), ("plan", tracks.plans, "--")):
        worst = np.fmax.reduce(np.linalg.norm(points - tracks.solution.goals, axis=-1), axis=1)
        axes.plot(tracks.times, np.maximum(worst, 1e-6), style, color="0.15", label=f"furthest {label}")
    goal = "the optimum" if tracks.solution.optima else "the last plan"
    axes.set(xlabel="time (s)", ylabel=f"distance from {goal} (m)")
    if np.isfinite(tracks.solution.goals).any():
        axes.set_yscale("log")
    axes.grid(alpha=0.3)
    legend_above(axes, 2)


def _animate(path: Path, figure: Figure, axes: Any, tracks: Tracks, count: int) -> None:
    """So many frames, evenly spaced in time."""
    top = 0.93 - (0.05 + 0.035 * _more_rows(tracks) if tracks.dimension == 1 else 0.0)  # room for a legend
    figure.subplots_adjust(left=0.11, right=0.87 if tracks.solution.table else 0.96, top=top, bottom=0.1)
    figure.set_dpi(80)
    canvas, times, frames = FigureCanvasAgg(figure), tracks.times, []
    ticks = np.interp(np.linspace(times[-1], times[0], count), times, np.arange(len(times)))
    for tick in np.unique(ticks.round().astype(int)):
        axes.clear()
        _draw_scene(axes, tracks, tick)
        (figure.suptitle if tracks.dimension == 1 else axes.set_title)(f"t = {times[tick]:.1f} s")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_FRAME_MILLISECONDS]
    drawn = io.BytesIO()
    frames[0].save(
        drawn, "GIF", save_all=True, append_images=frames[1:], duration=durations if frames[1:] else 0, loop=0
    )
    write_files({path: drawn.getvalue()})


def _draw_scene(axes: Any, tracks: Tracks, tick: int) -> None:
    """The run up to and including `tick`."""
    (_draw_line, _draw_plane, _draw_space)[tracks.dimension - 1](axes, tracks, tick)


def _regions(tracks: Tracks) -> list[tuple[int, Region]]:
    regions = [(i, Region(robot.stays_within)) for i, robot in enumerate(tracks.robots) if robot.stays_within]
    return regions if len(regions) <= _MOST_LABELLED else []


def _outside(region: Region, points: np.ndarray, time: float | np.ndarray) -> np.ma.MaskedArray:
    return np.ma.masked_invalid(np.max([g.values(points, time) for g in region.constraints], axis=0))


def _grid(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    u, v = np.meshgrid(np.linspace(first[0], first[1], 200), np.linspace(second[0], second[1], 200))
    return u, v


def _boundary(axes: Any, u: np.ndarray, v: np.ndarray, values: np.ma.MaskedArray, index: int) -> None:
    """A dashed line, shaded on the side that the robot must keep out of."""
    if values.count() and values.min() < 0.0 < values.max():
        axes.contour(u, v, values, [0.0], colors=[colour(index)], linestyles="--", linewidths=1.2)
        axes.contourf(u, v, values, [0.0, values.max()], colors=[colour(index)], alpha=0.07)


def _draw_line(axes: Any, tracks: Tracks, tick: int) -> None:
    """The paper's figure: positions against time."""
    times, shown = tracks.times, slice(tick + 1)
    span = np.array([times[0], max(times[-1], times[0] + 1e-3)])
    t, x = _grid(span, tracks.box[0])
    for index, region in _regions(tracks):
        _boundary(axes, t, x, _outside(region, np.stack([x, 0.0 * x, 0.0 * x], axis=-1), t), index)
    for index, name in enumerate(tracks.labels):
        label = f" {name}" if index < _MOST_LABELLED else None  # the space keeps a name with a leading _ in the legend
        axes.plot(times[shown], tracks.positions[shown, index, 0], color=colour(index), label=label)
    for number, optimum in enumerate(tracks.solution.optima):
        axes.plot(times, optimum[:, 0], "k:", label=None if number else " optimum")
    if _regions(tracks):
        axes.plot([], [], "--", color="grey", label=" bounds")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=span, ylim=tracks.box[0])
    legend_above(axes, _LEGEND_COLUMNS)


def _draw_plane(axes: Any, tracks: Tracks, tick: int) -> None:
    x, y = _grid(*tracks.box[:2])
    points, time = np.stack([x, y, 0.0 * x], axis=-1), tracks.clocks[tick]
    cost = np.ma.masked_invalid(tracks.solution.team_cost(points, time))
    for u, v, radius in tracks.background.obstacles:
        axes.add_patch(Circle((u, v), radius, color="0.25"))
    worlds = (grid for at, grid in reversed(tracks.background.worlds) if at <= tracks.times[tick])
    if floor := next(worlds, tracks.background.floor):
        _draw_floor(axes, floor, tracks)
        for index in range(len(tracks.names)):  # the route still to go
            axes.plot(*tracks.positions[tick:, index, :2].T, ":", color=colour(index), linewidth=1.0)
    elif cost.count() and cost.min() < cost.max():
        levels = np.unique(np.quantile(cost.compressed(), np.linspace(0.06, 0.97, 11) ** 2))
        axes.contour(x, y, cost, levels, colors="0.8", linewidths=0.7, linestyles="-")
    for index, region in _regions(tracks):
        _boundary(axes, x, y, _outside(region, points, time), index)
    for index, robot in enumerate(tracks.robots):
        if robot.body.radius:
            centre, heading = tracks.positions[tick, index, :2], tracks.headings[tick, index]
            nose = centre + robot.body.radius * np.array([np.cos(heading), np.sin(heading)])
            axes.add_patch(Circle(tuple(centre), robot.body.radius, color=colour(index), alpha=0.45))
            axes.plot(*np.transpose([centre, nose]), color="k", linewidth=0.8)
    _draw_paths(axes, tracks, tick)
    _draw_people_and_sightings(axes, tracks, tick)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=tracks.box[0], ylim=tracks.box[1], aspect="equal")


def _draw_people_and_sightings(axes: Any, tracks: Tracks, tick: int) -> None:
    """People where they are, and faintly where they have been. What a robot takes to be in its way has its colour."""
    key = {}
    for walk in tracks.background.walks:
        axes.plot(walk[: tick + 1].real, walk[: tick + 1].imag, color=PERSON, linewidth=0.5, alpha=0.25)
        key["person"] = Line2D([], [], color=PERSON, marker="o", linestyle="")
        if np.isfinite(walk[tick]):
            axes.add_patch(Circle((walk[tick].real, walk[tick].imag), PERSON_RADIUS, color=PERSON, alpha=0.8, zorder=3))
    for name, points in tracks.sightings.at(tracks.times[tick]).items() if tracks.sightings else ():
        axes.plot(points.real, points.imag, "x", color=colour(tracks.names.index(name)), markersize=4, zorder=4)
    if key or (tracks.sightings and tracks.sightings.at(tracks.times[tick])):
        key["in a robot's way"] = Line2D([], [], color="0.3", marker="x", markersize=4, linestyle="")
        axes.legend(
            key.values(),
            key.keys(),
            loc="lower right",
            bbox_to_anchor=(1.0, 1.0),
            fontsize="x-small",
            frameon=False,
            borderaxespad=0.0,
        )


def _draw_space(axes: Any, tracks: Tracks, tick: int) -> None:
    box, time = tracks.box, tracks.clocks[tick]
    middle = tracks.solution.optima[0][tick] if tracks.solution.optima else box.mean(axis=1)
    x, y = _grid(*box[:2])
    cost = np.ma.masked_invalid(tracks.solution.team_cost(np.stack([x, y, 0.0 * x + middle[2]], axis=-1), time))
    if cost.count() and cost.min() < cost.max():  # at the optimum's height, shown on the floor
        axes.contour(x, y, cost, 10, offset=box[2, 0], colors="0.75", linewidths=0.7, linestyles="-")
    for index, region in _regions(tracks):
        segments = outline(region, vector(middle.tolist()), time, 3, 1.5 * float(np.ptp(box, axis=1).max()))
        segments = segments[((box[:, 0] <= segments) & (segments <= box[:, 1])).all(axis=(1, 2))]
        if len(segments):
            axes.add_collection3d(Line3DCollection(segments, colors=[colour(index)], linewidths=0.6, alpha=0.4))
    _draw_paths(axes, tracks, tick)
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)", xlim=box[0], ylim=box[1], zlim=box[2])
    axes.set_box_aspect(np.ptp(box, axis=1))


def _draw_paths(axes: Any, tracks: Tracks, tick: int) -> None:
    n = tracks.dimension
    for index, name in enumerate(tracks.labels):
        path, tint = tracks.positions[: tick + 1, index, :n], colour(index)
        path = path[np.isfinite(path).all(axis=1)]
        if not len(path):
            continue
        axes.plot(*path.T, color=tint, linewidth=1.6)
        axes.plot(*path[-1:].T, "o", color=tint, markersize=4)
        if len(tracks.names) <= _MOST_LABELLED:
            axes.plot(*path[:1].T, "o", color=tint, markerfacecolor="white")
            axes.plot(*tracks.plans[tick : tick + 1, index, :n].T, "+", color=tint, markersize=9)
            axes.text(*path[0], f"  {name}", color=tint, verticalalignment="bottom")
    draw_meetings(axes, tracks, tick)
    for optimum in tracks.solution.optima:
        axes.plot(*optimum[: tick + 1, :n].T, "k:", linewidth=0.8)
        axes.plot(*optimum[tick : tick + 1, :n].T, "k*", markersize=15, markerfacecolor="none", zorder=1.9)


def _draw_floor(axes: Any, floor: Grid, tracks: Tracks) -> None:
    """Walls in grey. Where the team can meet, the darker the yellow the lower its cost."""
    if tracks.solution.table:
        _draw_costs(axes, tracks.solution.table)
    for cut_off in tracks.solution.cut_offs:
        tint = colour(tracks.names.index(cut_off.robot))
        if cut_off.area:
            _draw_field(axes, cut_off.area, cmap=ListedColormap([tint]), alpha=0.2)
        axes.plot(*cut_off.at[:2], "X", color=tint, markeredgecolor="k", markersize=11, zorder=6)
    if tracks.solution.cut_offs:
        axes.set_title("shaded: where each robot can stand; X: where it is cut off", fontsize="small")
    elif tracks.background.masked:
        axes.set_title("pink: keep-out zones", fontsize="small", loc="left")
    for grid, shade in (*((masked, "#f1c4c4") for masked in tracks.background.masked), (floor, "0.4")):
        height, width = grid.free.shape
        placed = Affine2D().scale(grid.resolution).rotate(grid.yaw).translate(grid.corner.real, grid.corner.imag)
        walls = np.ma.masked_array(np.ones(grid.free.shape, np.float32), grid.free)
        extent = 0, width, 0, height
        axes.imshow(walls, ListedColormap([shade]), origin="lower", extent=extent, transform=placed + axes.transData)


def _draw_costs(axes: Any, table: ScalarField) -> None:
    levels = np.unique(np.quantile(table.values[np.isfinite(table.values)], np.linspace(0.0, 1.0, _SHADES + 1) ** 2))
    levels = levels if len(levels) > 1 else np.append(levels, levels + 1.0)
    shades = ListedColormap(_YELLOWS(np.linspace(0.5, 0.05, len(levels) - 1)))
    image = _draw_field(axes, table, cmap=shades, norm=BoundaryNorm(levels, len(levels) - 1, clip=True), alpha=0.7)
    scale = axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0.0, 0.025, 1.0)), ticks=levels, format="%.3g")
    scale.set_label("the team's cost", fontsize="small")
    scale.ax.tick_params(labelsize="x-small")


def _draw_field(axes: Any, field: ScalarField, **style: Any) -> Any:
    (left, bottom), (right, top) = np.multiply(field.first, SPACING), np.add(field.last, 1) * SPACING
    values, extent = np.ma.masked_invalid(field.values), (left, right, bottom, top)
    return axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)
