"""The law that runs a user's `Protocol`."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from ...core.errors import Misuse, PrivateError, blame, blame_in_public, definition
from ...core.linalg import ZERO, Vector, minus
from ...core.state import OwnState
from ...team.aggregate import Aggregate
from ...team.team import TeamView
from ...team.wire import SIZED, Layout
from ..law import EXPLANATIONS, HORIZON, Feedback, LawStart, Optimiser, Setpoint, Signals, SolverStatus
from .agreement import MAXIMA, Agreement
from .base import Frame, checked_point
from .flow import Flow, LinkWeights
from .protocol import Moment, Protocol
from .rounds import Rounds, pack

_FIRST_CODE = 2**16  # in the header; the codes below it are for our own protocols


class UserProtocol(NamedTuple):
    """A user's protocol or flow, as a scenario has chosen it."""

    name: str
    rule: type[Protocol] | type[Flow]
    gains: Mapping[str, Any]  # those that replace its defaults
    is_a_users: bool = True  # or else it is ours, and a failure names no file

    @property
    def is_flow(self) -> bool:
        return issubclass(self.rule, Flow)

    @property
    def flow(self) -> type[Flow]:
        """The rule, if it `is_flow`."""
        return cast(type[Flow], self.rule)

    @property
    def in_rounds(self) -> type[Protocol]:
        """The rule, if it is not."""
        return cast(type[Protocol], self.rule)

    @property
    def code(self) -> int:
        kind = "flow" if self.is_flow else bool(self.in_rounds.synchronous)
        return _FIRST_CODE + zlib.crc32(f"{self.name} {kind}".encode())


class OneWay(NamedTuple):
    """The neighbours of one robot in a directed graph, but for those with which it both sends and hears."""

    only_heard: Sequence[str] = ()
    only_told: Sequence[str] = ()


class Runner:
    """Does a call of the user's code. A host gives one that will not hold a tick up for it."""

    is_busy = False
    stuck = ""  # where, if the call does not return

    def run(self, work: Callable[[], None], own: tuple[str, int]) -> None:
        """`own` is the file and the line of what is called."""
        work()


class _Result(NamedTuple):
    plan: Vector
    message: list[float]
    seconds: float  # since the step before
    signals: Signals


class ProtocolRun:
    """One instance of a user's protocol, from its first message until the team starts again or it fails."""

    def __init__(self, protocol: UserProtocol, runner: Runner, clock: float) -> None:
        self.failure: tuple[str, str] | None = None  # in full, and as others may hear it
        self.stepped_at = clock
        self._protocol, self._runner = protocol, runner
        self._instance: Protocol | None = None
        self._results: list[_Result | PrivateError] = []  # the runner's thread adds to it

    @property
    def has_begun(self) -> bool:
        return self._instance is not None

    def call(self, moment: Moment, inbox: dict[str, Any], start: Vector) -> None:
        """Begin `step`; or, the first time, `first_message` with the plan at the `start`."""
        rule, is_first = self._protocol.in_rounds, self._instance is None
        instance = self._instance = self._instance or object.__new__(rule)
        has_own_first = is_first and rule.first_message is not Protocol.first_message
        own = definition(rule.first_message if has_own_first else rule.step)

        def work() -> None:
            try:
                instance._prepare_(moment)
                message = instance._begin_(self._protocol.gains, start) if is_first else instance.step(inbox)
                if message is None and not is_first:
                    raise Misuse("step returned None; it must return the message for the neighbours")
                plan = checked_point(instance.plan, moment.frame.dimension, "the plan")
                self._results.append(_Result(plan, pack(message), moment.dt, instance._logged_))
            except BaseException as error:  # sys.exit() too
                if isinstance(error, KeyboardInterrupt):
                    raise
                words = f"the protocol '{self._protocol.name}' failed in round {moment.round}: "
                self._results.append(PrivateError(words + blame(own, error), words + blame_in_public(own, error)))

        self.stepped_at = moment.frame.clock
        self._runner.run(work, own)

    def take_result(self) -> _Result | None:
        """Of a call that has ended well. One that has not sets `failure`."""
        result = self._results.pop() if self._results else None
        if isinstance(result, PrivateError):
            self.failure = str(result), result.public
            return None
        return result


class Participant(NamedTuple):
    """Who runs a user's protocol, and in which meeting."""

    protocol: UserProtocol
    name: str
    offset: Vector
    one_way: OneWay
    call: float
    runner: Runner
    weights: LinkWeights = LinkWeights()


class CustomLaw(Optimiser):
    """Makes at most one call in a tick. The robot follows the protocol's plan, projected into its own region.

    After a failure it makes none until the team starts again.
    """

    explanations = EXPLANATIONS | {
        SolverStatus.NO_MINIMUM: "a plan has run 10 km away: a gain of the protocol is too high, or the cost has no "
        "minimum",
        SolverStatus.BROKEN: "a teammate's protocol, cost or constraints have failed; see its log",
    }
    sends_steadily = True

    def __init__(self, start: LawStart, participant: Participant) -> None:
        super().__init__(start)
        self._participant, protocol = participant, participant.protocol
        self.layout = Layout(code=protocol.code, body=SIZED, edge=0, sums=0, maxima=MAXIMA)
        self._rounds = Rounds(participant.call, bool(protocol.in_rounds.synchronous))
        self._run, self._agreement = ProtocolRun(protocol, participant.runner, 0.0), Agreement(self.plan)
        self._position = self._wanted = self.plan  # of the body, less its offset; and the plan as the protocol has it
        self._signals: Signals = {}

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        if not own.fault:  # a run that begins from now on has its plan start here
            self._position = minus(own.pose.position, self._participant.offset)
        return super().step(team, own, feedback)._replace(rounds=self._rounds.steps)

    def signals(self) -> Signals:
        return self._signals

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return (), self._agreement.maxima(self.problem.depends_on_time)

    def body(self) -> Sequence[float]:
        return self._rounds.own.values()

    def hold(self, team: TeamView, seconds: float) -> None:
        self.velocity = ZERO
        self._make_plan(team.clock)

    def advance(self, team: TeamView, others: Aggregate) -> None:
        protocol, runner = self._participant.protocol, self._participant.runner
        if self._rounds.must_start(team.links.alive):  # what a call of the last run still gives is never read
            self._run, self._agreement = ProtocolRun(protocol, runner, team.clock), Agreement(self.plan)
            self.status = SolverStatus.NONE
        is_busy = runner.is_busy  # first, or a call could end unnoticed between the two
        if not (self._take_result() or is_busy or self._run.failure or self.status):
            self._call(team)
            self._take_result()
        self._make_plan(team.clock)
        agreement, age = self._agreement, (others.depth + 1.0) * self._period
        agreement.judge(self.problem.depends_on_time, others.maxima, 2.0 * age)
        self.agreed, self.velocity = agreement.agreed, agreement.velocity
        if math.dist(self._wanted, self._start) > HORIZON:
            self.status = SolverStatus.NO_MINIMUM
        elif self.agreed:  # a target may be followed for ever
            self._start = self._wanted

    def _call(self, team: TeamView) -> None:
        """Unless messages are missing for it."""
        name, one_way, run, alive = self._participant.name, self._participant.one_way, self._run, team.links.alive
        inbox = self._rounds.inbox(alive, one_way.only_told) if run.has_begun else {}
        if inbox is not None:
            listeners = tuple(link.name for link in alive if link.name not in one_way.only_heard)
            number, seconds = int(self._rounds.own.round) + 1 if run.has_begun else 0, team.clock - run.stepped_at
            frame = Frame(self.problem, self._dimension, self._period, team.clock)
            run.call(Moment(name, frame, listeners, number, seconds), inbox, self._position)

    def _take_result(self) -> bool:
        """Return whether there was one. It has then still to be sent, before the next step replaces it."""
        if result := self._run.take_result():
            self._rounds.post(result.message)
            self._wanted, self._signals = result.plan, result.signals
            self._agreement.note(self.problem.region.project(result.plan, self._run.stepped_at), result.seconds)
        return result is not None

    def _make_plan(self, clock: float) -> None:
        failure, stuck = self._run.failure, self._participant.runner.stuck
        if failure or stuck:
            self.agreed, self.velocity = False, ZERO
            raise PrivateError(*failure) if failure else ArithmeticError(stuck)
        self.plan = self.problem.region.project(self._wanted, clock)
