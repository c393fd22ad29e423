"""What a run leaves behind, whichever host stepped the agents."""

from __future__ import annotations

from typing import NamedTuple

from ..agent import State
from ..scenario.model import Scenario
from .recording import Recording


class Status(NamedTuple):
    """What an agent says of itself."""

    state: State
    reason: str


class Outcome(NamedTuple):
    """All that a summary is made from."""

    scenario: Scenario
    recording: Recording
    statuses: dict[str, Status]  # of the robots that were running at the end
    groups: list[list[str]]  # the same robots, as they were connected then
    clock: float  # the team's t at the end
