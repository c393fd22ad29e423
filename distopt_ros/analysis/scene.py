"""Draw the robots' paths over their regions and the team's cost, in one, two or three dimensions."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from ..core.body import PERSON_RADIUS
from ..core.linalg import vector
from ..problem.outline import outline
from ..problem.region import Region
from ..scenario.colours import PERSON, colour
from .floor import draw_floor
from .tracks import Tracks

_MOST_LABELLED = 16  # robots; beyond that, names and regions hide the picture


def draw_scene(axes: Any, tracks: Tracks, tick: int) -> None:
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
    for number, optimum in enumerate(tracks.optima):
        axes.plot(times, optimum[:, 0], "k:", label=None if number else " optimum")
    if _regions(tracks):
        axes.plot([], [], "--", color="grey", label=" bounds")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=span, ylim=tracks.box[0])
    axes.legend(loc="upper right", fontsize="small", ncol=1 + len(tracks.names) // 8)


def _draw_plane(axes: Any, tracks: Tracks, tick: int) -> None:
    x, y = _grid(*tracks.box[:2])
    points, time = np.stack([x, y, 0.0 * x], axis=-1), tracks.clocks[tick]
    cost = np.ma.masked_invalid(tracks.team_cost(points, time))
    for u, v, radius in tracks.backdrop.obstacles:
        axes.add_patch(Circle((u, v), radius, color="0.25"))
    if floor := next(
        (grid for at, grid in reversed(tracks.backdrop.worlds) if at <= tracks.times[tick]), tracks.backdrop.floor
    ):
        draw_floor(axes, floor, tracks)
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
    for walk in tracks.backdrop.walks:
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
    middle = tracks.optima[0][tick] if tracks.optima else box.mean(axis=1)
    x, y = _grid(*box[:2])
    cost = np.ma.masked_invalid(tracks.team_cost(np.stack([x, y, 0.0 * x + middle[2]], axis=-1), time))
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
    for optimum in tracks.optima:
        axes.plot(*optimum[: tick + 1, :n].T, "k:", linewidth=0.8)
        axes.plot(*optimum[tick : tick + 1, :n].T, "k*", markersize=15, markerfacecolor="none", zorder=1.9)
