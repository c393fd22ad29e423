"""The class that a user's protocol extends. It is public: docs/your-own-protocol.md describes it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.linalg import Vector
from .base import Frame, UsersLaw, checked_point, real_array


class Moment(NamedTuple):
    """All that one call of a protocol is told. It does not change while the call lasts."""

    name: str
    frame: Frame
    listeners: tuple[str, ...]
    round: int
    dt: float


class Protocol(UsersLaw):
    """One robot's update rule. Write `step`, which moves `self.plan` and returns the message for the neighbours.

    A message is a number or an array, or a tuple, list or dictionary of such.
    """

    synchronous = True  # step k gets every neighbour's message k - 1. Otherwise there is a step on each tick

    listeners: tuple[str, ...]  # the robots that get its messages
    round: int  # the number of this step, from 1
    t: float  # the team's clock
    dt: float  # seconds since the last step

    _logged_: Mapping[str, np.ndarray] = {}

    def first_message(self) -> Any:
        """Message 0. This is also the place to set up the protocol's own state."""
        return self.plan

    def step(self, inbox: dict[str, Any]) -> Any:
        """Take the neighbours' messages, by name, and return this robot's next one."""
        raise NotImplementedError

    @property
    def plan(self) -> np.ndarray:
        """The robot's idea of the meeting point. It starts where the robot is, and the robot follows it."""
        return self.__plan

    @plan.setter
    def plan(self, x: Any) -> None:
        dimension = self._frame_.dimension
        self.__plan = np.array(checked_point(x, dimension, "the plan")[:dimension])

    def log(self, /, **signals: Any) -> None:
        """Record numbers or arrays by name. Each keeps its value until it is logged again."""
        self._logged_ = {**self._logged_, **{k: real_array(v, f"the signal '{k}'") for k, v in signals.items()}}

    def _prepare_(self, moment: Moment) -> None:
        """For the law, before each call."""
        self._frame_, self.name, self.listeners = moment.frame, moment.name, moment.listeners
        self.round, self.t, self.dt = moment.round, moment.frame.clock, moment.dt

    def _begin_(self, gains: Mapping[str, Any], start: Vector) -> Any:
        """For the law, in place of a first step. All that a protocol is given is there before its `__init__` runs."""
        self._take_gains_(gains)
        self.plan = start[: self._frame_.dimension]
        self.__init__()  # type: ignore[misc]
        return self.first_message()
