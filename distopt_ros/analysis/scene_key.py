"""The key of a scene: what each of its marks means. It holds for the whole run, so that a film's does not change."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..scenario.names import PERSON, colour
from .figure import MOST_NAMED, plain, robot_key
from .floor_plot import KEEP_OUT
from .region_plot import SHARED, regions
from .scene_plot import CONTOUR
from .tracks import Tracks

_ANY_ROBOT = "0.3"  # in the key, for a mark that has its robot's colour


def scene_key(tracks: Tracks, is_a_film: bool = False) -> list[Any]:
    """Handles for a legend."""
    if tracks.dimension == 1:
        optimum = [_line("optimum", ":", "k")] if tracks.solution.optima else []
        return [*robot_key(tracks.names), *optimum, *constraint_key(tracks)]
    is_named, background = len(tracks.names) <= MOST_NAMED, tracks.background
    requests, is_flat = [meeting.request for meeting in tracks.meetings], tracks.dimension == 2
    star, hollow = {"color": "k", "markerfacecolor": "none", "markersize": 11}, {"markerfacecolor": "white"}
    entries = (
        (is_named and np.isfinite(tracks.positions).any(), _mark("start", "o", **hollow)),
        (is_named and np.isfinite(tracks.plans).any(), _mark("planned meeting point", "+", markersize=8)),
        (tracks.solution.optima, _mark("optimum as mapped" if tracks.may_differ_from_map else "optimum", "*", **star)),
        (any(meeting.appointment for meeting in tracks.meetings), _mark("meeting point", "*", **star)),
        (any(request.stations for request in requests), _mark("station", "s", **hollow)),
        (any(request.intercept for request in requests), _mark("vehicle", "D", linestyle="-.", linewidth=0.8)),
        (is_a_film and is_flat and background.floor, _line("route still to go", ":", _ANY_ROBOT)),
        (is_flat and tracks.solution.costs and not background.floor, _line("contour of team's cost", "-", CONTOUR)),
        (background.walks, _mark("person", "o", color=PERSON, linestyle="-", linewidth=0.3)),
        (tracks.sightings and tracks.sightings.has_any, _mark("sensed obstacle", "x", markersize=4)),
        (background.masked, Patch(color=KEEP_OUT, label="keep-out zone")),
        (tracks.solution.cut_offs, Patch(color=_ANY_ROBOT, alpha=0.2, label="where a robot can stand")),
        (tracks.solution.cut_offs, _mark("where it is cut off", "X", markersize=8)),
    )
    unnamed = [index for index in regions(tracks) if not len(tracks.path(index))]  # the scene names only starts
    owners = [_line(plain(tracks.names[index]), "--", colour(index)) for index in unnamed]
    return [*(handle for is_drawn, handle in entries if is_drawn), *constraint_key(tracks), *owners]


def constraint_key(tracks: Tracks) -> list[Any]:
    if not regions(tracks):
        return []
    if tracks.dimension == 3:
        return [Patch(color=SHARED, alpha=0.25, linewidth=0.0, label="constraint's boundary")]
    return [Patch(facecolor="0.93", edgecolor=SHARED, linestyle="--", label="outside a constraint")]


def _mark(label: str, marker: str, **style: Any) -> Line2D:
    usual: dict[str, Any] = {"color": _ANY_ROBOT, "linestyle": ""}
    return Line2D([], [], marker=marker, label=label, **usual | style)


def _line(label: str, dashes: Any, tint: Any) -> Line2D:
    return Line2D([], [], linestyle=dashes, color=tint, label=label)
