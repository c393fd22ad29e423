"""What a run leaves behind, whichever host stepped the agents."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..agent import State
from ..core.linalg import Vector
from ..scenario.model import Scenario
from .recording import Recording
from .sightings import Sightings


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
