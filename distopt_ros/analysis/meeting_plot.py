"""Draw each meeting of a run by itself: its stations or its vehicle in the scene, and its own curve against time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..scenario.names import colour, listing
from ..sim.meeting_log import LoggedMeeting
from .figure import plain
from .labels import Label
from .tracks import Tracks

_MOST_LABELLED = 8  # meetings, or stations of one; more names hide the picture


def draw_meetings(axes: Any, tracks: Tracks, tick: int) -> None:
    """In two or three dimensions. One that has ended, or is yet to be called, is faint."""
    time, n = tracks.times[tick], tracks.dimension
    for meeting in tracks.meetings:
        is_called = meeting.called_at <= time
        style = {"color": _tint(tracks, meeting), "alpha": 1.0 if is_called and time <= meeting.ended_at else 0.35}
        request, point = meeting.request, meeting.appointment.point[:n] if meeting.appointment else None
        for _, place in request.stations:
            axes.plot(*np.array([place[:n]]).T, "s", markersize=8, markerfacecolor="none", **style)
        if request.intercept:
            axes.plot(*np.array([place[:n] for _, place in request.intercept]).T, "-.", linewidth=0.8, **style)
            vehicle = request.vehicle_at(max(0.0, time - meeting.called_at))[:n]
            axes.plot(*np.array([vehicle]).T, "D", markersize=9, markeredgecolor="k", zorder=5, **style)
        if point and is_called:
            axes.plot(*np.array([point]).T, "k*", markersize=15, markerfacecolor="none", alpha=style["alpha"])


def station_labels(tracks: Tracks) -> list[Label]:
    """Each station once, however many meetings name it. Of many, only those that were chosen."""
    labels: dict[tuple[object, ...], Label] = {}
    n = tracks.dimension
    for meeting in tracks.meetings:
        stations, chosen = meeting.request.stations, meeting.appointment.point[:n] if meeting.appointment else None
        for name, place in stations:
            if len(stations) <= _MOST_LABELLED or place[:n] == chosen:
                labels.setdefault((name, *place), Label(name, place[:n], _tint(tracks, meeting)))
    return list(labels.values())


def meeting_marks(tracks: Tracks) -> list[np.ndarray]:
    """The stations, and the vehicles' routes, as lines that a name should keep off."""
    lines = {(place,) for meeting in tracks.meetings for _, place in meeting.request.stations}
    routes = {tuple(place for _, place in meeting.request.intercept) for meeting in tracks.meetings}
    return [np.array(line)[:, : tracks.dimension] for line in (*lines, *routes) if line]


def draw_distances(axes: Any, tracks: Tracks) -> None:
    """For each meeting, the longest route that one of its robots has still to go."""
    has_deadlines = is_longer = False
    for number, meeting in enumerate(tracks.meetings):
        columns = [index for index, name in enumerate(tracks.names) if name in meeting.robots]
        during = (tracks.times >= meeting.called_at) & (tracks.times <= meeting.ended_at)
        if not (meeting.appointment and columns and during.any()):
            continue
        point = np.array(meeting.appointment.point)
        longest = np.fmax.reduce(tracks.routes_to_go(during, columns, point), axis=1)
        is_longer |= tracks.ends_behind_a_wall(during, columns, point)
        label = f"{plain(listing([tracks.names[k] for k in columns][:4]))}{', ...' * (len(columns) > 4)}"
        tint, is_labelled = _tint(tracks, meeting), number < _MOST_LABELLED
        axes.plot(tracks.times[during], longest, color=tint, label=label * is_labelled)
        if (due := meeting.called_at + meeting.deadline) <= tracks.times[-1]:
            axes.axvline(due, color=tint, linestyle=":")
            has_deadlines = True
    if has_deadlines:
        axes.plot([], [], ":", color="0.3", label="deadline")
    axes.set(ylabel=f"longest route still to go{', at least' * is_longer} (m)", ylim=(0.0, None))


def _tint(tracks: Tracks, meeting: LoggedMeeting) -> tuple[float, float, float]:
    """That of its first robot."""
    return colour(next((index for index, name in enumerate(tracks.names) if name in meeting.robots), 0))
