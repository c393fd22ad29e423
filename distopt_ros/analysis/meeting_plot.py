"""Draw each meeting of a run by itself: its stations or its vehicle in the scene, and its own curve against time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..scenario.names import colour, listing
from ..sim.meeting_log import LoggedMeeting
from .figure import legend_above
from .tracks import Tracks

_MOST_LABELLED = 8  # meetings, or stations of one; more names hide the picture


def draw_meetings(axes: Any, tracks: Tracks, tick: int) -> None:
    """Those that have been called by this tick, in two or three dimensions. One that has ended is faint."""
    time, n = tracks.times[tick], tracks.dimension
    for meeting in (one for one in tracks.meetings if one.called_at <= time):
        style = {"color": _tint(tracks, meeting), "alpha": 1.0 if time <= meeting.ended_at else 0.35}
        request, point = meeting.request, meeting.appointment.point[:n] if meeting.appointment else None
        for name, place in request.stations:
            axes.plot(*np.array([place[:n]]).T, "s", markersize=8, markerfacecolor="none", **style)
            if len(request.stations) <= _MOST_LABELLED or place[:n] == point:
                axes.text(*place[:n], f"   {_plain(name)}", fontsize="small", verticalalignment="top", **style)
        if request.intercept:
            axes.plot(*np.array([place[:n] for _, place in request.intercept]).T, "-.", linewidth=0.8, **style)
            vehicle = request.vehicle_at(time - meeting.called_at)[:n]
            axes.plot(*np.array([vehicle]).T, "D", markersize=9, markeredgecolor="k", zorder=5, **style)
        if point:
            axes.plot(*np.array([point]).T, "k*", markersize=15, markerfacecolor="none", alpha=style["alpha"])


def draw_distances(axes: Any, tracks: Tracks) -> None:
    """For each meeting, how far its furthest robot is from its point. A dotted line is a deadline, or the vehicle."""
    for number, meeting in enumerate(tracks.meetings):
        columns = [index for index, name in enumerate(tracks.names) if name in meeting.robots]
        during = (tracks.times >= meeting.called_at) & (tracks.times <= meeting.ended_at)
        if not (meeting.appointment and columns and during.any()):
            continue
        places = (tracks.steered - tracks.offsets)[during][:, columns]
        furthest = np.fmax.reduce(np.linalg.norm(places - meeting.appointment.point, axis=-1), axis=1)
        label = f" {_plain(listing([tracks.names[k] for k in columns][:4]))}{', ...' * (len(columns) > 4)}"
        tint, is_labelled = _tint(tracks, meeting), number < _MOST_LABELLED
        axes.plot(tracks.times[during], furthest, color=tint, label=label * is_labelled)
        if (due := meeting.called_at + meeting.deadline) <= tracks.times[-1]:
            axes.axvline(due, color=tint, linestyle=":")
    axes.set(xlabel="time (s)", ylabel="furthest robot from its meeting's point (m)", ylim=(0.0, None))
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes, 2)


def _tint(tracks: Tracks, meeting: LoggedMeeting) -> tuple[float, float, float]:
    """That of its first robot."""
    return colour(next((index for index, name in enumerate(tracks.names) if name in meeting.robots), 0))


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib would read mathematics
