"""The picture of `distopt check`: a scenario before anybody has moved, with as much as its file tells."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..scenario.model import Scenario
from ..scenario.names import colour, listing
from .figure import MOST_NAMED, PrintableFigure, legend_above, plain, robot_key
from .labels import write_labels
from .pictures import save_figure
from .region_plot import draw_boundaries
from .scene_key import constraint_key, scene_key
from .scene_plot import SAMPLES, draw_scene, scene_labels
from .tracks import Tracks

_KEY_INCHES = 6.2
_MOST_LISTED = 4  # robots in a note; more make it wider than the picture


def save_problem_plot(path: Path, scenario: Scenario) -> PrintableFigure:
    tracks, figure = Tracks.before_the_run(scenario), PrintableFigure(figsize=(8.0, 6.0))
    axes: Any = figure.add_subplot(projection="3d" if tracks.dimension == 3 else None)
    if tracks.dimension == 1:
        legend_above(axes, _KEY_INCHES, _draw_costs(axes, tracks))
    else:
        draw_scene(axes, tracks, 0)
        write_labels(axes, scene_labels(axes, tracks))
        legend_above(axes, _KEY_INCHES, scene_key(tracks), is_centred=True)
    if notes := _notes(scenario, tracks):
        below = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "center", "va": "top"}
        axes.annotate("\n".join(notes), (0.5, 0.0), (0.0, -40.0), fontsize="small", **below)
    # A tight box leaves out the label of a third axis, which the wider margin then takes in.
    save_figure(figure, path, dpi=110, bbox_inches="tight", pad_inches=0.4 if tracks.dimension == 3 else 0.1)
    return figure


def _notes(scenario: Scenario, tracks: Tracks) -> list[str]:
    """What the picture lacks, and why."""
    notes = []
    if missing := [name for name, robot in scenario.robots.items() if not robot.has_start]:
        whom = listing(missing) if len(missing) <= _MOST_LISTED else f"{len(missing)} robots"
        notes.append(f"No start is given for {plain(whom)}.")
    if tracks.is_on_a_map and not tracks.background.floor:
        notes.append("The map is not given as a file.")
    if notes and not (tracks.solution.optima or tracks.solution.costs or tracks.meetings):
        notes.append("The optimum is not known.")
    return notes


def _draw_costs(axes: Any, tracks: Tracks) -> list[Any]:
    """On a line: each robot's cost and the team's against x, with the starts on the axis. Returns the key."""
    x, time = np.linspace(tracks.box[0, 0], tracks.box[0, 1], SAMPLES), tracks.clocks[0]
    points, key = np.stack([x, 0.0 * x, 0.0 * x], axis=-1), robot_key(tracks.names)
    for index, robot in enumerate(tracks.robots[:MOST_NAMED]):
        if tracks.solution.costs:
            axes.plot(x, robot.cost.values(points + robot.offset, time), color=colour(index), linewidth=1.0)
    hollow: dict[str, Any] = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
    if len(placed := np.flatnonzero(np.isfinite(starts := tracks.positions[0, :, 0]))):
        key.append(Line2D([], [], color="0.3", label="start", **hollow))
    for index in placed.tolist():
        nested = np.count_nonzero(starts[index + 1 : MOST_NAMED] == starts[index])  # each shows around the later ones
        on_the_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 3}
        axes.plot(starts[index], 0.0, color=colour(index), markersize=6 + 4 * nested, **hollow, **on_the_axis)
    if tracks.solution.costs:
        key += axes.plot(x, tracks.solution.team_cost(points, time), "k", linewidth=2.0, label="team's cost")
    for number, optimum in enumerate(tracks.solution.optima):
        star = {"markersize": 15, "markerfacecolor": "none", "label": "optimum"}
        drawn = axes.plot(optimum[0, 0], tracks.solution.team_cost(optimum[:1], time), "k*", **star)
        key += [] if number else drawn
    across, up = np.meshgrid(x, heights := axes.get_ylim())
    draw_boundaries(axes, tracks, across, up, np.stack([points, points]), time)
    axes.set(xlabel="x (m)", ylabel="cost", xlim=tracks.box[0], ylim=heights)
    return [*key, *constraint_key(tracks)]
