"""An ideal run, which a command drives just as it does a `Simulator`."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ...agent import State
from ...core.errors import InputError
from ...core.linalg import minus
from ...laws.law import Signals
from ...laws.paper_flow import IdealPaperLaw
from ...laws.user.agreement import SPREAD
from ...laws.user.flow import has_a_trigger
from ...laws.user.flow_instance import FlowError
from ...laws.user.law import UserProtocol
from ...scenario import graph
from ...scenario.model import Scenario
from ..outcome import Outcome, Status
from ..recording import PLAN, POSITION, Recording, TextSink
from ..signal_log import SignalLog
from .integrators import AdaptiveSteps, EulerSteps, Integrator
from .system import StackedFlows

# A run with no set duration ends when the robots are together and at rest. They are at rest if the mean of each x has
# moved by less than so many metres from one span to the next; a mean, since a law may chatter. Each span is this share
# of the run so far, and so many seconds at least. An error that falls as 1/t is then below 1 cm.
AT_REST, SPAN_SHARE, LEAST_SPAN = 1e-3, 0.1, 1.0
FOLLOWS_FOR = 10.0  # seconds, at least, behind a moving optimum: robots may be together long before they are at it
GIVES_UP_AFTER, LONGEST = 60.0, 600.0  # seconds: with robots that rest apart, and with any
_ROUNDING = 1e-6  # of a row's period


def ideal_law(scenario: Scenario, step: float | None) -> UserProtocol:
    """The flow to integrate. Raises InputError if this scenario has none, or if it cannot be integrated so."""
    team = scenario.team
    if team.protocol == "paper":
        return IdealPaperLaw.chosen(team.gains, len(scenario.robots))
    if not (team.custom and team.custom.is_flow):
        raise InputError(
            f"{scenario.source}: protocol: '{team.protocol}' has no differential equations of one robot, so it has no "
            "ideal run; --ideal is for 'paper' and for a feedback law (a Flow)"
        )
    if step is None and has_a_trigger(team.custom.flow):
        raise InputError(f"the law '{team.protocol}' has a trigger, which needs Euler steps; add --step 0.001")
    return team.custom


def require_one_level(ideal: bool, step: float | None, simulator: str | None) -> None:
    if step is not None and not ideal:
        raise InputError("--step: is for an ideal run, so add --ideal; otherwise a step is one tick, at the 'rate'")
    if step is not None and not (isinstance(step, (int, float)) and 0.0 < step < math.inf):
        raise InputError(f"step: must be a positive number of seconds, not {step}")
    if ideal and simulator == "gazebo":
        raise InputError("--ideal: an ideal run has no bodies for Gazebo to move; leave one of the two out")


class IdealRun:
    """Integrates the robots that have their quorum, and records a row at each of the scenario's ticks."""

    def __init__(
        self,
        scenario: Scenario,
        step: float | None = None,
        csv: TextSink | None = None,
        signals: SignalLog | None = None,
    ) -> None:
        """The `scenario` must be `as_points`. With a `step`, in seconds, it takes Euler steps."""
        scenario.require_starts()
        self.scenario, self.recording = scenario, Recording(list(scenario.robots), csv)
        self.failure: FlowError | None = None
        self._step, self._signals, self._end = step, signals, math.inf
        self._unread: deque[tuple[float, Callable[[], list[Signals]]]] = (
            deque()
        )  # signals that are yet to be worked out
        self._ended_itself = False
        self._integrator: Integrator | None = None
        groups, robots = graph.groups(scenario.neighbours), scenario.robots.values()
        moving = {name for group in groups if len(group) >= scenario.team.quorum for name in group}
        self._columns = [column for column, name in enumerate(scenario.robots) if name in moving]
        self._offsets = np.array([robot.offset for robot in robots])
        self._at_the_start = np.array([(*r.start, r.heading, *minus(r.start, r.offset)) for r in robots])
        law, names = ideal_law(scenario, step), [name for name in scenario.robots if name in moving]
        if not names:
            raise InputError(f"{scenario.source}: graph: no group reaches the quorum of {scenario.team.quorum}")
        self._system = StackedFlows(scenario, names, law, step or 0.0)

    @property
    def time(self) -> float:
        return self.recording.latest_time

    def run(self, duration: float | None = None, watch: Callable[[], bool | None] = lambda: False) -> None:
        """Run until `duration`, or else until the team has come to rest. `watch` may end it by returning true."""
        rate, looked_at = self.scenario.team.rate, 0.0
        self._end = math.inf if duration is None else max(1, round(duration * rate)) / rate
        while not self.failure and (self.time < self._end or not self.recording.latest):
            self.step()
            if watch():
                return
            if duration is None and self.time - looked_at >= LEAST_SPAN / 2.0:
                looked_at, self._ended_itself = self.time, self._is_over()
                if self._ended_itself:
                    return

    def step(self) -> None:
        """One step of the integrator, with the rows that it covers."""
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported, with its cause
                self._integrator = self._integrator or self._begin()
                self._integrator.advance(min(self._end, self._integrator.time + LONGEST))
                self._record(self._integrator)
        except FlowError as error:
            self.failure = error
            if not self.recording.latest:
                self.recording.add(0.0, self._at_the_start.tolist())

    def close(self) -> None:
        """It has no process to end."""

    def work_out_signals(self) -> SignalLog | None:
        """With an adaptive solver each row takes a call of `rates`, so that waits until the signals are asked for."""
        log = self._signals
        with np.errstate(all="ignore"):
            while log and self._unread:
                (time, read), rows = self._unread.popleft(), [dict[str, object]()] * len(log.names)
                with contextlib.suppress(FlowError):  # such a row stays NaN
                    for column, row in zip(self._columns, read()):
                        rows[column] = dict(row)
                log.add(time, rows)
        if log and len(log.times) < len(self.recording.times):  # the law failed at once
            log.add(0.0, [{"u": np.zeros(self.scenario.dimension)}] * len(log.names))
        return log

    def outcome(self) -> Outcome:
        scenario, system, groups = self.scenario, self._system, self._groups()
        statuses = dict.fromkeys(scenario.robots, Status(State.WAITING, "its group is below the quorum"))
        if self.failure:
            statuses |= dict.fromkeys(system.names, Status(State.NO_AGREEMENT, "a teammate's law has failed"))
            statuses[system.culprit] = Status(State.NO_AGREEMENT, str(self.failure))
        else:
            statuses |= dict.fromkeys(
                system.names, Status(State.ARRIVED if self._are_together() else State.DRIVING, "")
            )
        counts = zip(system.names, system.instances) if self._step and scenario.team.runs_a_flow else ()
        return Outcome(
            scenario,
            self.recording,
            statuses,
            groups,
            ended_itself=self._ended_itself,
            signals=self.work_out_signals,
            sent={name: instance.times_sent for name, instance in counts},
        )

    def _begin(self) -> Integrator:
        first = self._system.start()
        return EulerSteps(self._system, first, self._step) if self._step else AdaptiveSteps(self._system, first)

    def _record(self, integrator: Integrator) -> None:
        """A row at the step's very end is left to the next step, which has the rates there; but the last is not."""
        rate, first = self.scenario.team.rate, self.recording.ticks
        is_over = integrator.time >= self._end - _ROUNDING / rate
        beyond = round(self._end * rate) + 1 if is_over else math.ceil(integrator.time * rate - _ROUNDING)
        if beyond <= first:
            return
        times = np.arange(first, beyond) / rate
        states, rows = integrator.states(times), np.repeat(self._at_the_start[None], len(times), axis=0)
        rows[:, self._columns, PLAN.start : PLAN.start + self.scenario.dimension] = states[:, self._system.x]
        rows[..., POSITION] = rows[..., PLAN] + self._offsets
        if self._signals:
            self._unread += [(t, integrator.signals(t, y)) for t, y in zip(times.tolist(), states)]
        self.recording.extend(times, rows)

    def _groups(self) -> list[list[str]]:
        scenario, latest = self.scenario, self.recording.latest
        if not (scenario.range and latest):
            return graph.groups(scenario.neighbours)
        places = {name: (row[0], row[1], row[2]) for name, row in zip(scenario.robots, latest)}
        return graph.groups(graph.range_graph(places, scenario.range))

    def _are_together(self) -> bool:
        plans = {name: row[PLAN] for name, row in zip(self.scenario.robots, self.recording.latest)}
        groups = [group for group in self._groups() if len(group) >= self.scenario.team.quorum]
        return bool(plans) and all(math.hypot(*np.ptp([plans[n] for n in group], axis=0)) <= SPREAD for group in groups)

    def _is_over(self) -> bool:
        time, plans = self.time, self.recording.plans
        if self.scenario.depends_on_time:
            return time >= GIVES_UP_AFTER or (time >= FOLLOWS_FOR and self._are_together())
        span = math.ceil(max(LEAST_SPAN, SPAN_SHARE * time) * self.scenario.team.rate)
        if len(plans) < 2 * span:
            return False
        is_at_rest = np.abs(plans[-span:].mean(axis=0) - plans[-2 * span : -span].mean(axis=0)).max() <= AT_REST
        return time >= LONGEST or (is_at_rest and (time >= GIVES_UP_AFTER or self._are_together()))
