"""The scene of a run: the robots' paths over their regions or their map, and the team's cost, in 1 to 3 dimensions."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from ..core.body import PERSON_RADIUS
from ..scenario.names import PERSON, colour
from .figure import MOST_NAMED
from .floor_plot import draw_floor, is_wall
from .labels import Label, placed
from .meeting_plot import draw_meetings, meeting_marks, station_labels
from .region_plot import draw_boundaries, draw_surfaces
from .tracks import Tracks

CONTOUR = "0.8"  # the colour of the lines of equal cost
SAMPLES = 200  # along each axis, of costs and constraints. Fewer round off a region's corners
_SLANTED_PAD = 10.0  # points from a slanted axis to its label. Less lets that touch the numbers
_RIM = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 13))  # of a body of radius 1, as x + iy


def draw_scene(axes: Any, tracks: Tracks, tick: int) -> None:
    """The run up to and including `tick`, without names or a key."""
    (_draw_line, _draw_plane, _draw_space)[tracks.dimension - 1](axes, tracks, tick)


def scene_labels(axes: Any, tracks: Tracks) -> list[Label]:
    """Of robots, at their starts, and of stations. They keep clear of the whole run, so a film's can stand still."""
    n, floor = tracks.dimension, tracks.background.floor
    if n == 1:
        return []
    paths = [tracks.path(index) for index in range(len(tracks.names))] if len(tracks.names) <= MOST_NAMED else []
    radii = [robot.body.radius for robot in tracks.robots] or [0.0] * len(paths)
    labels, lines = [], [*paths, *(optimum[:, :n] for optimum in tracks.solution.optima), *meeting_marks(tracks)]
    for index, (path, radius) in enumerate(zip(paths, radii)):
        if len(path):
            labels.append(Label(tracks.names[index], path[0].tolist(), colour(index), radius))
            lines.append(path[-1] + radius * np.column_stack([_RIM.real, _RIM.imag, 0.0 * _RIM.real])[:, :n])
    walls = functools.partial(is_wall, floor) if floor and n == 2 else None
    return placed(axes, [*labels, *station_labels(tracks)], lines, walls)


def _grid(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    u, v = np.meshgrid(np.linspace(first[0], first[1], SAMPLES), np.linspace(second[0], second[1], SAMPLES))
    return u, v


def _draw_line(axes: Any, tracks: Tracks, tick: int) -> None:
    """The paper's figure: positions against time."""
    times, shown = tracks.times, slice(tick + 1)
    span = np.array([times[0], max(times[-1], times[0] + 1e-3)])
    t, x = _grid(span, tracks.box[0])
    draw_boundaries(axes, tracks, t, x, np.stack([x, 0.0 * x, 0.0 * x], axis=-1), t)
    for index in range(len(tracks.names)):
        axes.plot(times[shown], tracks.positions[shown, index, 0], color=colour(index))
    for optimum in tracks.solution.optima:
        axes.plot(times, optimum[:, 0], "k:")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=span, ylim=tracks.box[0])


def _draw_plane(axes: Any, tracks: Tracks, tick: int) -> None:
    x, y = _grid(*tracks.box[:2])
    points, time = np.stack([x, y, 0.0 * x], axis=-1), tracks.clocks[tick]
    for u, v, radius in tracks.background.obstacles:
        axes.add_patch(Circle((u, v), radius, color="0.25"))
    worlds = (grid for at, grid in reversed(tracks.background.worlds) if at <= tracks.times[tick])
    if floor := next(worlds, tracks.background.floor):
        draw_floor(axes, floor, tracks)
        for index in range(len(tracks.names)):  # the route still to go
            axes.plot(*tracks.positions[tick:, index, :2].T, ":", color=colour(index), linewidth=1.0)
    elif (cost := np.ma.masked_invalid(tracks.solution.team_cost(points, time))).count() and cost.min() < cost.max():
        levels = np.unique(np.quantile(cost.compressed(), np.linspace(0.06, 0.97, 11) ** 2))
        axes.contour(x, y, cost, levels, colors=CONTOUR, linewidths=0.7, linestyles="-", zorder=1)
    draw_boundaries(axes, tracks, x, y, points, time)
    for index, robot in enumerate(tracks.robots):
        centre, heading = tracks.positions[tick, index, :2], tracks.headings[tick, index]
        if robot.body.radius and np.isfinite(centre).all():
            nose = centre + robot.body.radius * np.array([np.cos(heading), np.sin(heading)])
            axes.add_patch(Circle(tuple(centre), robot.body.radius, color=colour(index), alpha=0.45))
            axes.plot(*np.transpose([centre, nose]), color="k", linewidth=0.8)
    _draw_paths(axes, tracks, tick)
    _draw_people_and_sightings(axes, tracks, tick)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=tracks.box[0], ylim=tracks.box[1], aspect="equal")


def _draw_people_and_sightings(axes: Any, tracks: Tracks, tick: int) -> None:
    """People where they are, and faintly where they have been. What a robot takes to be in its way has its colour."""
    for walk in tracks.background.walks:
        axes.plot(walk[: tick + 1].real, walk[: tick + 1].imag, color=PERSON, linewidth=0.5, alpha=0.25)
        if np.isfinite(walk[tick]):
            axes.add_patch(Circle((walk[tick].real, walk[tick].imag), PERSON_RADIUS, color=PERSON, alpha=0.8, zorder=3))
    for name, points in tracks.sightings.at(tracks.times[tick]).items() if tracks.sightings else ():
        axes.plot(points.real, points.imag, "x", color=colour(tracks.names.index(name)), markersize=4, zorder=4)


def _draw_space(axes: Any, tracks: Tracks, tick: int) -> None:
    """The cost is left out: contours of one height would be taken for those of all. Plumb lines show the heights."""
    box = tracks.box
    draw_surfaces(axes, tracks, tracks.clocks[tick])
    marked: list[tuple[np.ndarray, Any]] = [(optimum[tick], "k") for optimum in tracks.solution.optima]
    for index in range(len(tracks.names) if len(tracks.names) <= MOST_NAMED else 0):
        marked += [(start, colour(index)) for start in tracks.path(index, tick)[:1]]
    for (x, y, z), tint in marked:
        axes.plot([x, x], [y, y], [z, box[2, 0]], color=tint, linewidth=0.5, alpha=0.6, marker="_", markevery=[1])
    _draw_paths(axes, tracks, tick)
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)", xlim=box[0], ylim=box[1], zlim=box[2])
    axes.locator_params(nbins=5)  # more numbers run into each other on a foreshortened axis
    axes.xaxis.labelpad = axes.yaxis.labelpad = _SLANTED_PAD
    axes.set_box_aspect(np.ptp(box, axis=1))


def _draw_paths(axes: Any, tracks: Tracks, tick: int) -> None:
    n = tracks.dimension
    for index in range(len(tracks.names)):
        path, tint = tracks.path(index, tick), colour(index)
        if not len(path):
            continue
        axes.plot(*path.T, color=tint, linewidth=1.6)
        axes.plot(*path[-1:].T, "o", color=tint, markersize=4)
        if len(tracks.names) <= MOST_NAMED:
            axes.plot(*path[:1].T, "o", color=tint, markerfacecolor="white")
            axes.plot(*tracks.plans[tick : tick + 1, index, :n].T, "+", color=tint, markersize=9)
    draw_meetings(axes, tracks, tick)
    for optimum in tracks.solution.optima:
        axes.plot(*optimum[: tick + 1, :n].T, "k:", linewidth=0.8)
        axes.plot(*optimum[tick : tick + 1, :n].T, "k*", markersize=15, markerfacecolor="none", zorder=2.1)
