"""What a run leaves behind, whichever host stepped the agents."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..agent import State
from ..core.linalg import Vector
from ..scenario.model import Scenario
from .meeting_log import LoggedMeeting
from .recording import Recording
from .signal_log import SignalLog
from .world import Contact

MOST_MOMENTS = 400  # a longer run keeps every other one, and so on


class Sightings:
    """Points are x + iy, by the robot's name."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._seen: list[dict[str, np.ndarray]] = []
        self._every = 0.5  # seconds

    def is_due(self, time: float) -> bool:
        return time >= (self._times[-1] if self._times else -math.inf) + self._every - 1e-9

    def add(self, time: float, seen: dict[str, np.ndarray]) -> None:
        if len(self._times) >= MOST_MOMENTS:
            self._times, self._seen, self._every = self._times[::2], self._seen[::2], 2.0 * self._every
        self._times.append(time)
        self._seen.append({name: points for name, points in seen.items() if len(points)})

    @property
    def has_any(self) -> bool:
        return any(self._seen)

    def at(self, time: float) -> dict[str, np.ndarray]:
        index = bisect.bisect_right(self._times, time + 1e-9)
        return self._seen[index - 1] if index else {}


class TriggerCounts:
    """How often each robot's trigger has fired, over all its meetings and restarts."""

    def __init__(self) -> None:
        self._totals: dict[str, int] = {}
        self._last: dict[str, int] = {}

    def note(self, name: str, count: int | None) -> None:
        """`count` is that of the robot's present law; None if that is no flow."""
        if count is None:
            self._last.pop(name, None)
            return
        last = self._last.get(name, 0)
        self._totals[name] = self._totals.get(name, 0) + (count - last if count >= last else count)
        self._last[name] = count

    def totals(self) -> dict[str, int]:
        return dict(self._totals)


class Status(NamedTuple):
    """What an agent says of itself."""

    state: State
    reason: str


class Era(NamedTuple):
    """A scenario that held for a part of a run."""

    scenario: Scenario
    ended_at: float  # the recording's time


class Move(NamedTuple):
    """The agreed point moved for something that a robot saw."""

    at: float
    robot: str
    to: Vector
    reason: str


class Outcome(NamedTuple):
    """All that a summary is made from."""

    scenario: Scenario
    recording: Recording
    statuses: dict[str, Status]  # of the robots that were running at the end
    groups: list[list[str]]  # the same robots, as they were connected then
    doubted: Collection[str] = ()  # robots whose recorded position is a pose that they do not trust themselves
    earlier: Sequence[Era] = ()  # if a cost or a constraint was changed on the way; `scenario` is then the last
    had_quorum: bool = True  # at some time
    true_positions: bool = True  # or else they are the robots' own poses
    real_robots: bool = False  # or at least none of our own plant
    ended_itself: bool = False  # rather than at a set duration
    moves: Sequence[Move] = ()
    sightings: Sightings | None = None
    called_at: float = -math.inf  # the recording's time of the last call, in a team that is on call
    from_the_call: bool = False  # the summary's times count from that
    world_time: float | None = 0.0  # of the plant's people and walls, at the recording's 0; None without a plant
    warnings: Sequence[str] = ()  # the host's own
    heard_anybody: bool = True  # or else the recording only has the robots at their starts
    contacts: Sequence[Contact] | None = None  # by the plant's sensors, if it has any; in the recording's time
    signals: Callable[[], SignalLog | None] = lambda: None  # if they were kept
    sent: Mapping[str, int] = {}  # how often each robot's trigger has fired, with a flow
    meetings: Sequence[LoggedMeeting] = ()

    @property
    def has_requests(self) -> bool:
        """Other than the empty one."""
        return any(not meeting.request.is_empty for meeting in self.meetings)
