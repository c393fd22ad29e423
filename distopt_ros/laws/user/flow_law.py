"""The law that samples a user's `Flow` on a robot: x is measured, the command is held for a tick, and the inner states
take Euler steps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.body import steered_point
from ...core.errors import Misuse, PrivateError, definition
from ...core.fault import Fault, Kind
from ...core.linalg import ZERO, Vector, minus, plus, vector
from ...core.state import OwnState
from ...team.aggregate import Aggregate
from ...team.links import Link
from ...team.outbox import Payload
from ...team.team import TeamView
from ...team.wire import SIZED, Layout
from ..law import EXPLANATIONS, Feedback, LawStart, Optimiser, Setpoint, Signals, SolverStatus
from .agreement import MAXIMA, Agreement
from .base import Frame
from .flow import Named, Neighbour, has_a_trigger
from .flow_instance import FlowError, FlowInstance
from .law import Participant
from .rounds import pack, unpack

# Periods that one Euler step may span. A later tick takes several steps, since a stiff state would not bear one. Nearer
# to 1, a timer's jitter doubles the work.
LONGEST_STEP = 1.5
# Periods by which a robot's t may be behind a neighbour's, for its inner states to make up for that. With fewer, robots
# that learn of the quorum at different ticks integrate over different spans, and a sum that should stay zero does not.
MOST_STEPS = 20
STALE_AFTER = 0.25  # seconds for which a command stands while the next is worked out. Less stops a robot on a busy CPU
JUDGE_EVERY = 0.05  # seconds between the samples of x by which agreement is judged, whatever the rate
NOISE_SMOOTHING = 1.0  # seconds: the filter on those samples, if the pose is noisy. More is late to notice agreement
NOISE_ALLOWED = 1.0  # deviations of the pose's noise by which they may still differ. Less never agrees; more too soon
_CLOCKS_APART = 1.0  # seconds by which a sound t may be ahead of its sender's own uptime

_TOO_SLOW = Fault(Kind.PLUGIN, "its law is too slow to give a command in time", "make it quicker, or lower the rate")


class Broadcast(NamedTuple):
    """The body of a robot's `nu`. It is repeated until the trigger fires again, so a lost one is made good."""

    call: float
    attempt: float
    t: float
    packed: Sequence[float] = ()  # the flow's message; empty before the first

    def values(self) -> list[float]:
        return [3.0 + len(self.packed), self.call, self.attempt, self.t, *self.packed]


class _Received(NamedTuple):
    """A neighbour's broadcast, read."""

    name: str
    t: float
    message: Named


class _Sample(NamedTuple):
    """The flow at one moment of its time."""

    t: float
    values: np.ndarray  # x, and the inner states
    packed: Sequence[float]
    rates: np.ndarray | None = None  # until the neighbours' first messages have come
    signals: Signals = {}


class SampledFlow:
    """The calls of the user's code. They may be made on another thread, and each hands back a new `_Sample`."""

    def __init__(self, participant: Participant, frame: Frame, linked: Sequence[str]) -> None:
        self.instance = FlowInstance(participant.protocol, frame, participant.name, linked)
        self._rule, self._weights, self._period = participant.protocol.flow, participant.weights, frame.period

    def first(self, x: np.ndarray) -> _Sample:
        values = self.instance.start(x)
        values[: len(x)] = x
        return _Sample(0.0, values, self._send(0.0, values))

    def next(self, last: _Sample, x: np.ndarray, seconds: float, heard: list[_Received]) -> _Sample:
        """After so many seconds of driving. t is a max-consensus, so that a graph switches for all robots at once."""
        if last.rates is None:
            last = self._at(0.0, last.values, last.packed, heard)
        t = max([last.t + seconds, *(one.t for one in heard if seconds)])
        span = t - last.t if t - last.t < MOST_STEPS * self._period else min(seconds, MOST_STEPS * self._period)
        steps = math.ceil(span / self._period) if span > LONGEST_STEP * self._period else 1
        for left in reversed(range(steps)):
            values, at = last.values + span / steps * np.asarray(last.rates), t - left * span / steps
            values[: len(x)] = x
            fires = span and not left and self.instance.fires(at, values, self._neighbours(at, heard))
            last = self._at(at, values, self._send(at, values) if fires else last.packed, heard)
        return last

    def _at(self, t: float, values: np.ndarray, packed: Sequence[float], heard: list[_Received]) -> _Sample:
        rates = self.instance.rates(t, values, self._neighbours(t, heard))
        return _Sample(t, values, packed, rates, self.instance.signals(t, values, rates))

    def _neighbours(self, t: float, heard: list[_Received]) -> list[Neighbour]:
        turn, weight_of = self._weights.turn_at(t), self._weights.weight
        return [Neighbour.of(name, weight, message) for name, _, message in heard if (weight := weight_of(name, turn))]

    def _send(self, t: float, values: np.ndarray) -> list[float]:
        try:
            return pack(self.instance.send(t, values))
        except Misuse as error:
            raise self.instance.misuse(self._rule.send, t, str(error)) from None


class FlowAgreement:
    """The robots have agreed when their x are together and still, as far as their poses and motors can tell."""

    def __init__(self, x: Vector) -> None:
        self.verdict = Agreement(x)
        self._x, self._noted_at = x, -math.inf

    def note(self, t: float, x: Vector, own: OwnState, period: float) -> None:
        seconds, noise = min(t - self._noted_at, NOISE_SMOOTHING), own.base.noise
        if seconds > JUDGE_EVERY - period / 2.0:
            self._x = plus(self._x, minus(x, self._x), seconds / NOISE_SMOOTHING) if noise > 1e-3 else x
            self._noted_at = t
            self.verdict.note(self._x, seconds, NOISE_ALLOWED * noise + own.base.body.dead_zone(period))


class FlowLaw(Optimiser):
    """Its plan is the measured x, and its setpoint carries the command. It makes at most one call in a tick.

    It begins with the first quorum. Its time passes only over ticks on which the robot obeyed its command.
    """

    explanations = EXPLANATIONS | {
        SolverStatus.BROKEN: "a teammate's law, cost or constraints have failed; see its log"
    }
    sends_steadily = True

    def __init__(self, start: LawStart, participant: Participant) -> None:
        super().__init__(start)
        self.layout = Layout(code=participant.protocol.code, body=SIZED, edge=0, sums=0, maxima=MAXIMA)
        self._participant, self._agreement = participant, FlowAgreement(self.plan)
        self._broadcast = self._told = Broadcast(participant.call, 0.0, 0.0)
        self._flow: SampledFlow | None = None
        self._sample: _Sample | None = None
        self._results: list[_Sample | FlowError] = []  # the runner's thread adds to it
        self._failure: FlowError | None = None
        self._driven = self._waited = 0.0  # seconds: since the last call began; and without a result

    def step(self, team: TeamView, own: OwnState, feedback: Feedback) -> Setpoint:
        before = self.plan
        if own.is_located:
            self.plan = minus(steered_point(own.pose, own.base.body), self._offset)
        self._told = self._broadcast
        if self._command() is not None and not feedback.was_held:
            self._driven += team.elapsed
        setpoint, command = super().step(team, own, feedback), self._command()
        if command is not None:
            self._agreement.note(self._broadcast.t, self.plan, own, self._period)
        is_late = self._waited > max(STALE_AFTER, LONGEST_STEP * self._period) and not setpoint.failure
        sent = self._flow.instance.times_sent if self._flow else 0
        setpoint = setpoint._replace(agreed_point=setpoint.agreed_point and before)
        return setpoint._replace(command=command, fault=_TOO_SLOW if is_late else None, sent=sent)

    def payload(self) -> Payload:
        """With a trigger, only a new message is news. Otherwise the team sends no more than its heartbeat."""
        payload = super().payload()
        if not has_a_trigger(self._participant.protocol.flow) or self._command() is None:
            return payload
        has_fired = self._broadcast.packed is not self._told.packed
        return payload._replace(point=ZERO, is_triggered=True, has_fired=has_fired)

    def signals(self) -> Signals:
        return {"u": np.zeros(self._dimension), **(self._sample.signals if self._sample else {})}

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return (), self._agreement.verdict.maxima(self.problem.depends_on_time)

    def body(self) -> Sequence[float]:
        return self._broadcast.values()

    def hold(self, team: TeamView, seconds: float) -> None:
        """While the tree is mended the quorum stands, and the flow goes on."""
        if team.is_quorate and not self._setpoint.failure:
            self._go_on(team)
        self._require_sound()

    def advance(self, team: TeamView, others: Aggregate) -> None:
        if not others.status:
            self._go_on(team)
        self._require_sound()
        verdict = self._agreement.verdict
        verdict.judge(self.problem.depends_on_time, others.maxima, 2.0 * (others.depth + 1.0) * self._period)
        self.agreed = verdict.agreed
        if self.agreed:  # a target may be followed for ever
            self._start = self.plan

    def _command(self) -> Vector | None:
        rates = self._sample.rates if self._sample and not self._setpoint.failure else None
        return None if rates is None else vector(rates[: self._dimension].tolist())

    def _require_sound(self) -> None:
        if self._failure:
            raise PrivateError(str(self._failure), self._failure.public)
        if stuck := self._participant.runner.stuck:
            raise ArithmeticError(stuck)

    def _go_on(self, team: TeamView) -> None:
        is_busy = self._participant.runner.is_busy  # first, or a call could end unnoticed between the two
        self._waited += team.elapsed
        self._take_result(team)
        if not (is_busy or self._failure):
            self._waited = 0.0
            self._call(team)
            self._take_result(team)

    def _call(self, team: TeamView) -> None:
        """The first `rates` waits for every live neighbour's first message."""
        last, x, start, seconds = self._sample, np.array(self.plan[: self._dimension]), self._start, self._driven
        links = [link for link in team.links.alive if link.name not in self._participant.one_way.only_told]
        heard = [one for link in links if (one := self._read(link, team.attempt))]
        if last and last.rates is None and len(heard) < len(links):
            return
        if self._flow is None:
            frame = Frame(self.problem, self._dimension, self._period)
            self._flow = SampledFlow(self._participant, frame, list(team.links.by_name))
        flow, rule, self._driven = self._flow, self._participant.protocol.flow, 0.0
        flow.instance.frame.problem, flow.instance.frame.clock = self.problem, team.clock

        def work() -> None:
            try:
                with np.errstate(all="ignore"):  # what is not finite is reported, with its cause
                    sample = flow.next(last, x, seconds, heard) if last else flow.first(x)
                flow.instance.require_near(sample.t, x.tolist(), start[: len(x)])
                self._results.append(sample)
            except FlowError as error:
                self._results.append(error)

        self._participant.runner.run(work, definition(rule.rates))

    def _take_result(self, team: TeamView) -> None:
        result = self._results.pop() if self._results else None
        if isinstance(result, FlowError):
            self._failure = result
        elif result:
            self._sample = result
            self._broadcast = Broadcast(self._participant.call, team.attempt, result.t, result.packed)

    def _read(self, link: Link, attempt: float) -> _Received | None:
        """The neighbour's latest, if that is sound and belongs to this start of the law."""
        body = link.message.body[1:] if link.message else []
        if not link.message or len(body) < 4 or body[:2] != [self._participant.call, attempt]:
            return None
        try:
            message = unpack(body[3:])
        except ValueError:  # spoilt on its way; it will come again
            return None
        if not (isinstance(message, dict) and 0.0 <= body[2] <= link.message.header.clock + _CLOCKS_APART):
            return None
        for value in message.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)  # as in an ideal run
        return _Received(link.name, body[2], message)
