"""Which law an agent's keys ask for."""

from __future__ import annotations

from typing import NamedTuple

from ..core.linalg import Vector
from ..laws.law import Law
from ..laws.minimax import MinimaxLaw
from ..laws.paper import CentralizedLaw, PaperLaw, Table
from ..laws.search import SearchLaw
from ..laws.tree import TreeLaw
from ..laws.user.law import CustomLaw, Runner
from ..problem.local import LocalProblem
from ..team.wire import identity
from .config import AgentConfig

_CALLS_APART = 1009.0  # between the salts of successive calls


class Laws(NamedTuple):
    """Makes a law for each meeting of one run of the agent."""

    config: AgentConfig
    epoch: float
    table: Table | None
    runner: Runner

    def new(self, problem: LocalProblem, start: Vector, call: float) -> Law:
        config = self.config
        basics = problem, start, config.dimension, config.period
        if config.protocol == "search":
            salt = self.epoch + identity(config.name) + _CALLS_APART * call
            return SearchLaw(*basics, config.objective == "worst", salt)
        if config.custom:
            return CustomLaw(basics, config.custom, config.name, config.one_way, call, self.runner)
        if config.protocol == "tree":
            return MinimaxLaw(*basics) if config.objective == "worst" else TreeLaw(*basics)
        if config.protocol == "centralized" and self.table is not None:
            return CentralizedLaw(*basics, config.gains, self.table, config.name)
        return PaperLaw(*basics, config.gains)
