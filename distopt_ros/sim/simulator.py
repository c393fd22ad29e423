"""Step a whole team of agents in one process. The same seed gives the same run."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import gc
import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping

from ..agent import Agent, Readings, State, Tick
from ..core.body import STOP, Discs, Pose, steered_point
from ..core.linalg import Vector, minus
from ..scenario import graph
from ..scenario.model import Event, Scenario
from ..scenario.robot_keys import Values, parameters_of
from ..senses.recovery import longest_pause
from ..team.links import link_timeout
from ..team.requests.desk import Release, Submission
from .meeting_log import MeetingLog
from .network import FaultyNetwork
from .outcome import Era, Move, Outcome, Sightings, Status, TriggerCounts
from .plant import SimulatedBody
from .plants import GazeboOptions, require_honoured, world_of
from .recording import NO_PLAN, Recording, TextSink
from .running_agents import RunningAgents
from .signal_log import SignalLog
from .state_log import RobotState, StateLog
from .termination import Termination, state_for_termination


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A step frees as much as it makes, but midway through a large team's it would set off sweeps of every agent."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _termination_for(scenario: Scenario, now: float) -> Termination:
    """Leave time to notice the last event, which takes a few of a link's time-outs, and to build a tree."""
    rate, network = scenario.team.rate, scenario.network
    timeout = link_timeout(1.0 / rate)
    hop = (1.0 / rate + network.delay + network.jitter) / max(0.1, 1.0 - network.loss)  # seconds
    not_before = max(now, scenario.events[-1].at + 3.0 * timeout) if scenario.events else now
    patience = 5.0 * timeout + 3.0 * hop * len(scenario.robots)  # a tree takes up to two crossings of the team
    if any(event.action == "fault" for event in scenario.events):  # a robot that was held tries again only so often
        patience += longest_pause(not_before)
    return Termination(scenario, not_before, patience)


class RunLog:
    """What the summary needs of a run, beside the recording. Agents forget it when they stop or restart."""

    def __init__(self) -> None:
        self.called_at, self.had_quorum = 0.0, False
        self.earlier: list[Era] = []
        self.moves: dict[Move, None] = {}  # in order
        self.sightings = Sightings()
        self.departures: dict[str, Vector] = {}  # of the agents that have stopped, or been let go
        self.sent, self.meetings = TriggerCounts(), MeetingLog()
        self._told: dict[str, object] = {}  # by each robot, of meetings

    def note_call(self, time: float) -> None:
        self.called_at = time
        self.meetings.note_call(time)

    def note_stop(self, name: str) -> None:
        self.meetings.forget(name)
        self._told.pop(name, None)

    def note_ticks(self, time: float, ticks: Mapping[str, Tick]) -> None:
        for name, tick in ticks.items():
            self.had_quorum = self.had_quorum or tick.team.is_quorate
            self.sent.note(name, tick.meeting.setpoint.sent)
            told = tick.requests.own, tick.requests.ended, tick.meeting.problem.departure if tick.plan else None
            if told != self._told.get(name):
                self._told[name] = told
                self.meetings.hear(time, name, *told)
            for at, to, why in tick.meeting.path.moves:
                self.moves[Move(at, name, to, why)] = None


class Simulator:
    """The agents' second host: it owns the bodies, the network and the clock."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        csv: TextSink | None = None,
        aligned: bool = False,
        gazebo: GazeboOptions | None = None,
        signals: SignalLog | None = None,
        states: StateLog | None = None,
    ) -> None:
        """Each robot ticks at a moment of its own within the period, unless ticks are `aligned` into rounds."""
        scenario.require_starts()
        require_honoured(scenario, gazebo)
        self.scenario = scenario
        self.recording = Recording(list(scenario.robots), csv)
        self.neighbours, self._signals, self._states = scenario.neighbours, signals, states
        rng = random.Random(seed)
        self.world = world_of(list(scenario.robots.values()), scenario.plant, rng, 0.0, gazebo)
        adapted = {name: scenario.plant.adapted(robot) for name, robot in scenario.robots.items()}
        self._as_simulated = dataclasses.replace(scenario, robots=adapted)
        self.network = FaultyNetwork(scenario.network, rng)
        self._ticks = 0
        self._ended_itself = False
        self._events = deque(scenario.events)
        if scenario.team.on_call and not any(event.action == "meet" for event in scenario.events):
            self._events.appendleft(Event(0.0, "meet", (), True))
        self._log, self.running = RunLog(), RunningAgents(scenario.team.runs_users_code)
        phases = {name: 0.0 if aligned else rng.random() for name in scenario.robots}
        first = min(phases.values())  # so that the team's clock is the recording's
        self._phases = sorted((phase - first, name) for name, phase in phases.items())
        for name in scenario.robots:
            self._start(name)
        self._apply_events()
        self._record()

    @property
    def agents(self) -> dict[str, Agent]:
        """Those that are running."""
        return self.running.agents

    @property
    def last(self) -> dict[str, Tick]:
        """What each of them gave on its last tick."""
        return self.running.last

    @property
    def bodies(self) -> dict[str, SimulatedBody]:
        return self.world.bodies

    @property
    def time(self) -> float:
        return self._ticks / self.scenario.team.rate

    def run(self, duration: float | None = None, watch: Callable[[], bool | None] = lambda: False) -> None:
        """Run until `duration`, or else until the team has arrived or cannot. `watch` may end it by returning true."""
        scenario, rate = self.scenario, self.scenario.team.rate
        termination, self._ended_itself = _termination_for(scenario, self.time), False
        while duration is None or self._ticks < round(duration * rate):
            self.step()
            if watch() or self._printed_law_failed():
                return
            if duration is None:
                states = {
                    state_for_termination(tick.state, tick.fault.kind if tick.fault else None)
                    for tick in self.last.values()
                }
                if self._log.meetings.is_undecided:
                    states.add(State.WAITING)
                moving = any(tick.command != STOP for tick in self.last.values())
                if termination.reached(self.time, states, moving, self.recording.latest):
                    self._ended_itself = True
                    return

    @_collector_paused()
    def step(self) -> None:
        """Tick every running agent once."""
        scenario, period, begun = self.scenario, 1.0 / self.scenario.team.rate, self.time
        if scenario.range:
            self._follow_range(scenario.range)
        world, nearby = self.world, self._nearby() if scenario.plant.nearby else {}
        for phase, name in self._phases:
            now = begun + phase * period
            inbox = self.network.collect(now, name)
            if name not in self.agents:
                continue
            readings = Readings(world.trackers[name].read(now), nearby.get(name), world.scans(name, now))
            tick = self.running.tick(name, now, inbox, readings)
            world.bodies[name].command(now, tick.command)
            if tick.message:
                self.network.send(now, name, self.neighbours[name], tick.message)
            if tick.requests.relay:
                self.network.send(now, name, self.neighbours[name], tick.requests.relay)
        self._ticks += 1
        self._log.note_ticks(self.time, self.last)
        if self._states:
            self._states.note(self.time, {name: RobotState.after(tick) for name, tick in self.last.items()})
        self._apply_events()
        self._record()

    def close(self) -> None:
        """End the plant's process, if it has one. Take the `outcome` first."""
        self.world.close()

    def outcome(self) -> Outcome:
        statuses = {name: Status(tick.state, tick.reason) for name, tick in self.last.items()}
        groups = graph.groups_among(self.agents, self.neighbours, self._connected)
        log = self._log
        return Outcome(
            self._as_departed(),
            self.recording,
            statuses,
            groups,
            earlier=log.earlier,
            had_quorum=log.had_quorum,
            ended_itself=self._ended_itself,
            moves=list(log.moves),
            sightings=log.sightings,
            called_at=log.called_at,
            warnings=list(self.running.warnings),
            contacts=self.world.contacts(),
            signals=lambda: self._signals,
            sent=log.sent.totals(),
            meetings=copy.deepcopy(list(log.meetings.by_id.values())),
        )

    def _as_departed(self) -> Scenario:
        return self._as_simulated.departed_from(self._log.departures | self._departures())

    def _departures(self) -> dict[str, Vector]:
        return {name: tick.meeting.problem.departure for name, tick in self.last.items() if tick.plan}

    def _connected(self, a: str, b: str) -> bool:
        return self.network.carries(a, b) and self.network.has_carried(a, b)

    def _nearby(self) -> dict[str, Discs]:
        """As the proximity node does it: from the poses, with their faults."""
        scenario, now = self.scenario, self.time
        seen = {name: self.world.trackers[name].estimate(now).position for name in scenario.bodies}
        near = graph.within_range(seen, scenario.sensing_range)
        return {name: Discs([seen[n] for n in others], scenario.largest_radius, now) for name, others in near.items()}

    def _printed_law_failed(self) -> bool:
        team = self.scenario.team
        printed = team.gains.as_printed and team.protocol in ("paper", "centralized")
        return printed and any(tick.state is State.NO_AGREEMENT for tick in self.last.values())

    def _start(self, name: str) -> None:
        config, body = self._as_simulated.config_of(name), self.bodies[name]
        is_point = not (config.body.radius or config.body.differential)
        if is_point and "reaction_time" not in self.scenario.robots[name].settings:
            # A point is the paper's ideal integrator, and needs no allowance for a real base's delay.
            ideal = dataclasses.replace(config.body, reaction_time=self.scenario.plant.lag)
            sensors = dataclasses.replace(config.sensors, reaction_time_given=True)
            config = dataclasses.replace(config, body=ideal, sensors=sensors)
        if not self.scenario.plant.odometry:  # then a pose of zero is the truth
            config = dataclasses.replace(config, sensors=dataclasses.replace(config.sensors, start=None))
        config = dataclasses.replace(config, neighbours=self.neighbours[name])
        body.halt(self.time)
        self.running.start(self.time, config)

    def _apply_events(self) -> None:
        while self._events and self._events[0].at <= self.time + 1e-9:
            self.apply(self._events.popleft())

    def apply(self, event: Event) -> None:
        name = event.robots[0] if event.robots else ""
        if event.action == "halt":
            for agent in self.agents.values():
                agent.halt(event.value)
        elif event.action == "meet":
            (self._meet if isinstance(event.value, bool) else self._request)(event.value)
        elif event.action == "let_go":
            self._log.departures.update(self._departures())
            for agent in self.agents.values():
                agent.request(Release(event.robots))
        elif event.action == "set":
            self._set_values(name, event.value)
        elif event.action == "fault":
            self.world.change(name, self.time, event.value)
        elif event.action == "start":
            self._start(name)
        elif event.action == "stop":
            self._stop(name)
        elif event.action == "cut":
            self.network.cuts.add(frozenset(event.robots))
        elif event.action == "mend":  # the world knows by itself when its walls change
            self.network.cuts.discard(frozenset(event.robots))

    def _request(self, submission: Submission) -> None:
        """Every running agent hears it, as on /meet_request. Of two at the same moment, the first has the lower id."""
        log, request = self._log.meetings, submission.request
        name = submission.id or log.open_like(request) or f"event {len(log.by_id):05}"
        log.expect(self.time, name, request)
        for agent in self.agents.values():
            agent.request(Submission(request, name))

    def _meet(self, called: bool) -> None:
        if called and not self.scenario.team.meeting.is_empty:
            self._request(Submission(self.scenario.team.meeting))
            return
        if called and all(tick.state is State.IDLE for tick in self.last.values()):
            self._log.note_call(self.time)
        self._log.departures.update(self._departures())
        for agent in self.agents.values():
            agent.meet(called)

    def _set_values(self, name: str, values: Values) -> None:
        self._log.earlier.append(Era(self._as_departed(), self.time))
        self._as_simulated = self._as_simulated.with_values(name, values)
        if name in self.agents:
            self.agents[name].set_values(parameters_of(values))

    def _stop(self, name: str) -> None:
        self.bodies[name].halt(self.time)
        if (tick := self.last.get(name)) and tick.has_joined:
            self._log.departures[name] = tick.meeting.problem.departure
        self.running.stop(self.time, name)
        self._log.note_stop(name)
        if self._states:
            self._states.note_stop(self.time, name)

    def _follow_range(self, reach: float) -> None:
        before = self.neighbours
        self.neighbours = graph.range_graph({name: body.position for name, body in self.bodies.items()}, reach)
        for name, agent in self.agents.items():
            if self.neighbours[name] != before[name]:
                agent.set_neighbours(self.neighbours[name])

    def _plan_at_rest(self, pose: Pose, tick: Tick) -> Vector:
        """Where the plan of a robot that is in no meeting would start."""
        point = steered_point(pose, tick.own.base.body) if self.scenario.team.runs_a_flow else pose.position
        return minus(point, tick.meeting.problem.offset)

    def _record(self) -> None:
        rows, time = [], self.time
        for name, body in self.bodies.items():
            position, tick = body.advance(time), self.last.get(name)
            plan = (
                (tick.plan_at(time) or self._plan_at_rest(Pose(position, body.heading, time), tick))
                if tick
                else NO_PLAN
            )
            rows.append((*position, body.heading, *plan))
        clocks = [tick.clock_at(time) for tick in self.last.values() if tick.has_joined]
        self.recording.add(time, rows, max(clocks, default=None))
        if self._signals:
            self._signals.add(time, [self.last[name].signals() if name in self.last else {} for name in self.bodies])
        if (sightings := self._log.sightings).is_due(time):
            looking = [name for name in self.world.lasers if name in self.agents]
            sightings.add(time, {name: self.last[name].world.obstacles.in_the_way() for name in looking})
