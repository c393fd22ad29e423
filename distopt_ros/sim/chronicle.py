"""What the summary needs of a simulated run, beside the recording. Agents forget it when they stop or restart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..agent import Agent
from ..core.linalg import Vector
from .outcome import Era, Move, Sightings


class RunLog:
    """`departures` are of the agents that have stopped, or been let go."""

    def __init__(self) -> None:
        self.called_at, self.had_quorum = 0.0, False
        self.earlier: list[Era] = []
        self.moves: dict[Move, None] = {}  # in order
        self.sightings = Sightings()
        self.departures: dict[str, Vector] = {}

    def note_call(self, time: float) -> None:
        self.called_at = time

    def note_quorum(self, agents: Iterable[Agent]) -> None:
        self.had_quorum = self.had_quorum or any(agent.member and agent.member.census.quorate for agent in agents)

    def note_moves(self, agents: Mapping[str, Agent]) -> None:
        self.moves |= {Move(at, name, to, why): None for name, agent in agents.items() for at, to, why in agent.moves}
