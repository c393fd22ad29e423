"""The panels beside a run's scene, which show how the team closes in on its meeting point."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.ticker import NullFormatter

from ..problem.maps.scalar_field import ScalarField
from ..scenario.names import colour
from .figure import legend_above, robot_key
from .meeting_plot import draw_distances
from .tracks import Tracks

_LEAST_ERROR = 1e-6  # metres; about as well as the optimum itself is known
_LEAST_EXCESS = 10.0  # per cent that the axis of cost shows. Less makes a cell's difference look large
_INCHES = 3.8  # of a panel's width


def draw_progress(figure: Any, cell: Any, tracks: Tracks) -> int:
    """Into this cell of a grid. Returns the rows of the legend above it.

    On a map, places far apart may be equally good, and a route may lead away from its end. So there the distance from
    the optimum says little, and routes and costs are shown instead.
    """
    table = tracks.solution.table if len(tracks.solution.optima) == 1 else None
    if any(meeting.appointment for meeting in tracks.meetings):
        draw_distances(axes := figure.add_subplot(cell), tracks)
    elif table and table.values.min():  # a share of no cost means nothing
        spacing = {} if figure.get_constrained_layout() else {"hspace": 0.5}
        upper, lower = cell.subgridspec(2, 1, height_ratios=(3, 2), **spacing)
        _draw_routes(axes := figure.add_subplot(upper), tracks)
        _draw_excess(figure.add_subplot(lower, sharex=axes), tracks, table)
    else:
        (_draw_routes if tracks.meetings or tracks.is_on_a_map else _draw_error)(
            axes := figure.add_subplot(cell), tracks
        )
    axes.set_xlabel("time (s)")
    axes.grid(alpha=0.3)
    return legend_above(axes, _INCHES, axes.get_legend_handles_labels()[0] or robot_key(tracks.names))


def _draw_error(axes: Any, tracks: Tracks) -> None:
    for label, points, style in (("robot", tracks.steered - tracks.offsets, "-"), ("plan", tracks.plans, "--")):
        worst = np.fmax.reduce(np.linalg.norm(points - tracks.solution.goals, axis=-1), axis=1)
        axes.plot(tracks.times, np.maximum(worst, _LEAST_ERROR), style, color="0.15", label=f"furthest {label}")
    axes.set_ylabel(f"distance from {'the optimum' if tracks.solution.optima else 'the last plan'} (m)")
    if np.isfinite(tracks.solution.goals).any():
        axes.set_yscale("log")
        low, high = np.log10(axes.get_ylim())
        if high - low < 2.0:  # so that two powers of ten are there to be labelled
            axes.set_ylim(10.0 ** np.floor(low), 10.0 ** np.ceil(high))
        axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_routes(axes: Any, tracks: Tracks) -> None:
    """Each robot's, to the last meeting point that it planned."""
    is_longer = False
    for index in range(len(tracks.names)):
        if len(planned := np.flatnonzero(np.isfinite(tracks.plans[:, index]).all(axis=1))):
            during, point = slice(planned[-1] + 1), tracks.plans[planned[-1], index]
            axes.plot(tracks.times[during], tracks.routes_to_go(during, [index], point), color=colour(index))
            is_longer |= tracks.ends_behind_a_wall(during, [index], point)
    axes.set(ylabel=f"route still to go{', at least' * is_longer} (m)", ylim=(0.0, None))


def _draw_excess(axes: Any, tracks: Tracks, table: ScalarField) -> None:
    """Of the worst of the plans that lie where all can meet. While none does, the line has a gap."""
    plans = tracks.plans[:, np.isfinite(tracks.solution.goals[-1]).all(axis=-1)]
    places, costs = plans[..., 0] + 1j * plans[..., 1], np.full(plans.shape[:2], np.nan)
    known = np.isfinite(places)
    distinct, which = np.unique(places[known], return_inverse=True)
    costs[known] = np.array([_cost_at(table, place) for place in distinct.tolist()])[which]
    best = float(table.values.min())
    excess = 100.0 * (np.fmax.reduce(costs, axis=1) - best) / abs(best)
    label = "team's cost, as mapped" if tracks.may_differ_from_map else "team's cost at the plan"
    axes.plot(tracks.times, excess, color="0.15", label=label, drawstyle="steps-post")
    for number, at in enumerate(tracks.moved_at):
        axes.axvline(at, color="0.4", linestyle=":", label=None if number else "meeting point moved")
    most = 1.1 * np.fmax.reduce(excess, initial=_LEAST_EXCESS)
    axes.set(xlabel="time (s)", ylabel="above optimum (%)", ylim=(-0.05 * most, most))
    axes.grid(alpha=0.3)
    legend_above(axes, np.inf)


def _cost_at(table: ScalarField, place: complex) -> float:
    """NaN where there is none, so that the line has a gap."""
    cost = table.of_cell_or_beside(place.real, place.imag)
    return cost if np.isfinite(cost) else np.nan
