"""Choose the ticks of a long recording that a picture needs. matplotlib keeps ten copies of each point it is given."""

from __future__ import annotations

import numpy as np

from ..sim.recording import Recording

MOST_TICKS = 20_000  # that are all drawn: 17 minutes at 20 Hz. Fewer cut the corners of a track; more only cost time
_STRETCHES = 500  # of time, whose extremes are kept: one for each pixel across a plot of the error
_EVEN = 2_000  # ticks that are evenly spaced in time, among which an animation finds its frames


def thinned(recording: Recording) -> Recording:
    """It keeps most ticks where the robots move most, and every leap of a position or a plan, however short."""
    count = len(recording.times)
    if count <= MOST_TICKS:
        return recording
    # A large team has longer stretches, so that all its robots' extremes together are no more than MOST_TICKS.
    stretches = max(1, min(_STRETCHES, MOST_TICKS // (8 * len(recording.names))))
    kept, length = [np.linspace(0, count - 1, _EVEN).round().astype(int)], count // stretches + 1
    steps = np.zeros(count)  # metres of the quickest robot
    for first in range(0, count, length):
        positions, plans = recording.positions[first : first + length + 1], recording.plans[first : first + length + 1]
        for values in (positions, plans):
            is_known = np.isfinite(values)
            kept += [first + np.where(is_known, sign * values, np.inf).argmin(axis=0).ravel() for sign in (1, -1)]
        moved = np.linalg.norm(np.diff(positions, axis=0), axis=-1)
        steps[first + 1 : first + len(positions)] = np.fmax.reduce(moved, axis=1, initial=0.0)
    driven = np.cumsum(steps)
    kept.append(np.searchsorted(driven, np.linspace(0.0, driven[-1], MOST_TICKS)).clip(max=count - 1))
    return recording.at_ticks(np.unique(np.concatenate(kept)))
