"""Takes a robot into the meeting of the request that it has accepted, and passes the others' messages on."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

from ..core.fault import Fault, Kind
from ..core.state import OwnState
from ..problem.own_problem import OwnProblem
from ..team.requests.board import PostedRecord
from ..team.requests.desk import STANDING, Desk, Release, Standing, Submission
from ..team.requests.relay import Relay, Relayed
from ..team.switches import Call
from ..team.team import Team, TeamView
from ..team.wire import Packet
from .config import AgentConfig
from .engagement import Engagement
from .meeting import MeetingFactory


class Dispatcher:
    """It sits between the operator's orders and the robot's `Team`, which takes only the empty request itself."""

    def __init__(self, config: AgentConfig, team: Team, factory: MeetingFactory) -> None:
        self.engagement: Engagement | None = None
        self.desk = Desk(config.name, config.quorum)
        self._config, self._team, self._factory = config, team, factory
        self._relay = Relay(config.name, self.desk.board)
        self._call = Call(0.0, False)  # as the fleet has it
        if not (config.on_call or config.meeting.is_empty):
            self.desk.give(Submission(config.meeting, STANDING))

    @property
    def is_bound(self) -> bool:
        """Whether the robot has accepted a request that is still open."""
        return self.desk.own is not None

    def meet(self, called: bool, age: float) -> None:
        """Obey /meet."""
        if not self._config.on_call:
            return
        if called and not self._config.meeting.is_empty:
            self.desk.give(Submission(self._config.meeting, age=age))
            return
        self._team.meet(called, age)
        if not called:
            self.desk.give(Release(None, age))

    def request(self, order: Submission | Release) -> None:
        """Obey /meet_request."""
        if not self._config.on_call:
            self.desk.notes.append("ignored a request: the team is not 'on_call'")
        elif isinstance(order, Submission) and order.request.is_empty and not order.refusal:
            self.meet(True, order.age)
        else:
            self.desk.give(order)
            is_named = isinstance(order, Release) and (order.robots is None or self._config.name in order.robots)
            if is_named and self._call.is_on:
                self._team.meet(False)

    def call(self, now: float) -> Call:
        """The call of the whole team, as far as this robot follows it. One that is in a meeting refuses it."""
        call = self._call = self._team.newest_call(now)
        own = self.desk.own
        if not call.is_on or not (own or not self._config.meeting.is_empty):
            return call
        if own and own.record.roster:
            self.desk.refuse_a_call(call.number)
            self._team.meet(False)
        return Call(call.number - 1.0, False)

    def update(self, fleet: TeamView, inbox: Iterable[Relayed], own: OwnState, problem: OwnProblem) -> list[Packet]:
        """Bring the `engagement` up to date. Returns the messages for it."""
        packets = self._relay.receive(own.now, inbox, fleet.links) if inbox else []
        is_called = self._call.is_on and self._config.meeting.is_empty
        self.desk.update(own.now, fleet, Standing(is_called, not own.fault, bool(problem.for_the_law.constraints)))
        posting, before = self.desk.own, self.engagement
        if not (posting and posting.record.roster and self._config.name in posting.record.robots):
            self.engagement = None
        elif before is None or before.channel != posting.record.channel:
            self.engagement = None if own.fault else self._engage(posting, problem, own)
        return packets

    def _engage(self, posting: PostedRecord, problem: OwnProblem, own: OwnState) -> Engagement:
        return Engagement(posting, self.desk.board, self._factory, problem, own, self.engagement)

    def waiting(self, own: OwnState) -> Fault | None:
        """Why a robot that is asked for is in no meeting yet."""
        if self.engagement or not (self.is_bound or self.desk.is_about_to_answer):
            return None
        return own.fault or Fault(Kind.NO_QUORUM, f"the roll call of a request: {self.desk.waiting_for()}")

    def message(self, now: float, fleet: TeamView, tunnelled: array[float] | None) -> str | None:
        """For `relay`. `tunnelled` is the robot's own message in its meeting."""
        if tunnelled and self.engagement:
            self._relay.tunnels.send(now, self.engagement.channel, tunnelled)
        return None if math.isnan(now) else self._relay.message(now, fleet.links)
