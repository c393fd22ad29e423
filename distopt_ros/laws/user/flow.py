"""The class that a user's feedback law extends. It is public: docs/feedback-laws.md describes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .base import UsersLaw

Named = dict[str, Any]  # numbers and arrays

_ROUNDING = 1e-9  # of a graph's turn, so that a time which is a multiple of it counts as the next turn's start


class Neighbour(dict[str, Any]):
    """A neighbour's last message, by key."""

    __slots__ = "name", "weight"
    name: str
    weight: float  # of the link

    def __missing__(self, key: str) -> Any:
        raise KeyError(f"{key!r} is not in a neighbour's message, which holds only x unless 'send' returns more")

    @staticmethod
    def of(name: str, weight: float, message: Named) -> Neighbour:
        made = Neighbour(message)
        made.name, made.weight = name, weight
        return made


class Flow(UsersLaw):
    """One robot's differential equations. Write `rates`; the rate of `x` is the velocity command.

    `x` is where the body is measured to be, less its offset. `t` is the seconds for which the law has run.
    """

    units: dict[str, str] = {}  # of its signals, for the axes of a plot

    linked: tuple[str, ...]  # the names of all robots that it is linked to as it starts
    sent: Named  # its last message, which is what the neighbours go by

    def start(self, x: np.ndarray) -> Named | None:
        """The inner states at t = 0. It may also give `x`, which only an ideal run obeys."""
        return None

    def send(self, t: float, state: Named) -> Named:
        """What the neighbours get."""
        return {"x": state["x"]}

    def rates(self, t: float, state: Named, neighbours: list[Neighbour]) -> Named:
        """Each state's rate of change; a number stands for all axes. Other keys are only recorded."""
        raise NotImplementedError

    def trigger(self, t: float, state: Named, neighbours: list[Neighbour]) -> bool:
        """Whether to send now. All send at t = 0."""
        return True


def has_a_trigger(rule: type[Flow]) -> bool:
    return rule.trigger is not Flow.trigger


class LinkWeights(NamedTuple):
    """The weights with which one robot hears its neighbours, in each of the graphs that take turns."""

    graphs: Sequence[Mapping[str, float]] = ({},)
    every: float = 0.0  # seconds of each turn; 0 for one graph

    def turn_at(self, t: float) -> int:
        """How many switches there have been."""
        return int(t / self.every + _ROUNDING) if self.every else 0

    def weight(self, name: str, turn: int) -> float:
        """0 if there is no link in this turn. A neighbour that no graph names always counts 1."""
        weight = self.graphs[turn % len(self.graphs)].get(name)
        return float(not any(name in graph for graph in self.graphs)) if weight is None else weight
