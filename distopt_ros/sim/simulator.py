"""Step a whole team of agents in one process. The same seed gives the same run."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import gc
import random
from collections import deque
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import TextIO

from ..agent import Agent, State, Tick
from ..agent.config import STARTING
from ..agent.jobs import Job
from ..core.linalg import Vector, minus
from ..motion.body import STOP, Discs
from ..plugins.timing import STUCK_AFTER, Timekeeper
from ..protocol.links import link_timeout
from ..protocol.paper import Table
from ..record.ending import Ending, state_for_ending
from ..record.outcome import Era, Move, Outcome, Status
from ..record.recording import NO_PLAN, Recording
from ..record.sightings import Sightings
from ..scenario import graph
from ..scenario.model import Event, Scenario
from ..scenario.values import parameters_of
from ..senses.trial import longest_pause
from .network import FaultyNetwork
from .world import World

_NOT_YET = Tick(None, STOP, State.WAITING, STARTING)
_UNTIMED = contextlib.nullcontext()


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


def _ending_for(scenario: Scenario, now: float) -> Ending:
    """Leave time to notice the last event, which takes a few of a link's time-outs, and to build a tree."""
    rate, network = scenario.team.rate, scenario.network
    timeout = link_timeout(1.0 / rate)
    hop = (1.0 / rate + network.delay + network.jitter) / max(0.1, 1.0 - network.loss)  # seconds
    not_before = max(now, scenario.events[-1].at + 3.0 * timeout) if scenario.events else now
    patience = 5.0 * timeout + 3.0 * hop * len(scenario.robots)  # a tree takes up to two crossings of the team
    if any(event.action == "fault" for event in scenario.events):  # a robot that was held tries again only so often
        patience += longest_pause(not_before)
    return Ending(scenario, not_before, patience)


class Simulator:
    """The agents' second host: it owns the bodies, the network and the clock."""

    def __init__(self, scenario: Scenario, seed: int = 0, csv: TextIO | None = None, aligned: bool = False) -> None:
        """Each robot ticks at a moment of its own within the period, unless ticks are `aligned` into rounds."""
        scenario.require_starts()
        self.scenario = scenario
        self.recording = Recording(list(scenario.robots), csv)
        self.neighbours = scenario.neighbours
        self.agents: dict[str, Agent] = {}  # those that are running
        self.last: dict[str, Tick] = {}
        self._rng = random.Random(seed)
        self.world = World(scenario.robots.values(), scenario.plant, self._rng)
        self.bodies = self.world.bodies
        adapted = {name: scenario.plant.adapted(robot) for name, robot in scenario.robots.items()}
        self._as_simulated = dataclasses.replace(scenario, robots=adapted)
        self.network = FaultyNetwork(scenario.network, self._rng)
        self._ticks = self._epoch = 0
        self._called_at = 0.0
        self._had_quorum = self._ended_itself = False
        self._events = deque(scenario.events)
        if scenario.team.on_call and not any(event.action == "meet" for event in scenario.events):
            self._events.appendleft(Event(0.0, "meet", (), True))
        self._earlier: list[Era] = []
        self._moves: dict[Move, None] = {}  # in order; an agent forgets its own when it restarts
        self._sightings = Sightings()
        self._table: Table = {}
        self._keepers: dict[str, Timekeeper] = {}  # of the agents, if they run users' code
        self._slow: dict[str, str] = {}  # the first warning of each
        self._jobs: list[tuple[float, Job]] = []  # by when each is due
        self._departures: dict[str, Vector] = {}  # of agents that have stopped, or been let go
        phases = {name: 0.0 if aligned else self._rng.random() for name in scenario.robots}
        first = min(phases.values())  # so that the team's clock is the recording's
        self._phases = sorted((phase - first, name) for name, phase in phases.items())
        for name in scenario.robots:
            self._start(name)
        self._apply_events()
        self._record()

    @property
    def time(self) -> float:
        return self._ticks / self.scenario.team.rate

    def run(self, duration: float | None = None, watch: Callable[[], bool | None] = lambda: False) -> None:
        """Run until `duration`, or else until the team has arrived or cannot. `watch` may end it by returning true."""
        scenario, rate = self.scenario, self.scenario.team.rate
        ending, self._ended_itself = _ending_for(scenario, self.time), False
        while duration is None or self._ticks < round(duration * rate):
            self.step()
            if watch() or self._printed_law_failed():
                return
            if duration is None:
                states = {
                    state_for_ending(tick.state, tick.fault.kind if tick.fault else None) for tick in self.last.values()
                }
                moving = any(tick.command != STOP for tick in self.last.values())
                if ending.reached(self.time, states, moving, self.recording.latest):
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
            readings = world.trackers[name].read(now), nearby.get(name), world.scan(name, now)
            with self._timed(name) if self._keepers else _UNTIMED:
                tick = self.last[name] = self.agents[name].tick(now, inbox, *readings)
            self.bodies[name].command(now, tick.command)
            self._do_jobs(now, self.agents[name].jobs)
            if tick.message:
                self.network.send(now, name, self.neighbours[name], tick.message)
        self._ticks += 1
        self._had_quorum = self._had_quorum or any(a.member and a.member.census.quorate for a in self.agents.values())
        self._apply_events()
        self._record()

    def outcome(self) -> Outcome:
        statuses = {name: Status(tick.state, tick.reason) for name, tick in self.last.items()}
        groups = graph.groups_among(self.agents, self.neighbours, self._connected)
        departures = self._departures | {
            name: agent.problem.departure for name, agent in self.agents.items() if agent.plan
        }
        return Outcome(
            self._as_simulated.departed_from(departures),
            self.recording,
            statuses,
            groups,
            earlier=self._earlier,
            had_quorum=self._had_quorum,
            ended_itself=self._ended_itself,
            moves=list(self._moves),
            sightings=self._sightings,
            called_at=self._called_at,
            warnings=[f"{name}: {words}" for name, words in self._slow.items()][:1],
        )

    @contextlib.contextmanager
    def _timed(self, name: str) -> Iterator[None]:
        """Simulated time stands still for users' code, so that a seed fixes the run. But not for ever."""
        keeper = self._keepers[name]
        with keeper.tick():
            yield
        if warning := keeper.warning():
            self._slow.setdefault(name, warning)
        for other in self._keepers.values() if keeper.stuck else ():
            other.wait = 0.0

    def _connected(self, a: str, b: str) -> bool:
        return self.network.carries(a, b) and self.network.has_carried(a, b)

    def _do_jobs(self, now: float, jobs: list[Job]) -> None:
        """At once, but the agent gets each result only after a fixed time, so that a seed still fixes the run."""
        while jobs:
            job = jobs.pop(0)
            job.run()
            bisect.insort(self._jobs, (now + job.seconds, job), key=itemgetter(0))
        while self._jobs and self._jobs[0][0] <= now:
            self._jobs.pop(0)[1].done = True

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
        self._epoch += 1
        if self.scenario.team.runs_users_code:
            self._keepers[name] = Timekeeper(config.period, STUCK_AFTER, real_time=False)
        self.agents[name] = Agent(config, float(self._epoch), self._table, self._keepers.get(name))
        self.last[name] = _NOT_YET

    def _apply_events(self) -> None:
        while self._events and self._events[0].at <= self.time + 1e-9:
            self.apply(self._events.popleft())

    def apply(self, event: Event) -> None:
        name = event.robots[0] if event.robots else ""
        if event.action == "halt":
            for agent in self.agents.values():
                agent.halt(event.value)
        elif event.action == "meet":
            was_idle = all(tick.state is State.IDLE for tick in self.last.values())
            self._called_at = self.time if event.value and was_idle else self._called_at
            self._departures |= {name: agent.problem.departure for name, agent in self.agents.items() if agent.plan}
            for agent in self.agents.values():
                agent.meet(event.value)
        elif event.action == "set":
            self._earlier.append(Era(self.outcome().scenario, self.time))
            self._as_simulated = self._as_simulated.with_values(name, event.value)
            if name in self.agents:
                self.agents[name].set_values(parameters_of(event.value))
        elif event.action == "fault":
            self.world.change(name, self.time, event.value)
        elif event.action == "start":
            self._start(name)
        elif event.action == "stop":
            self.bodies[name].halt(self.time)
            if name in self.agents and self.agents[name].member:
                self._departures[name] = self.agents[name].problem.departure
            for running in (self.agents, self.last, self._table):
                running.pop(name, None)
        elif event.action == "cut":
            self.network.cuts.add(frozenset(event.robots))
        elif event.action == "mend":  # the world knows by itself when its walls change
            self.network.cuts.discard(frozenset(event.robots))

    def _follow_range(self, reach: float) -> None:
        before = self.neighbours
        self.neighbours = graph.range_graph({name: body.position for name, body in self.bodies.items()}, reach)
        for name, agent in self.agents.items():
            if self.neighbours[name] != before[name]:
                agent.set_neighbours(self.neighbours[name])

    def _record(self) -> None:
        rows, time = [], self.time
        for name, body in self.bodies.items():
            position, agent = body.advance(time), self.agents.get(name)
            plan = (agent.plan_at(time) or minus(position, agent.config.offset)) if agent else NO_PLAN
            rows.append((*position, body.heading, *plan))
        clocks = [agent.member.consensus.clock_at(time) for agent in self.agents.values() if agent.member]
        self.recording.add(time, rows, max(clocks, default=None))
        if self.scenario.team.protocol == "search":
            self._moves |= {
                Move(at, name, to, why): None for name, agent in self.agents.items() for at, to, why in agent.moves
            }
        if self._sightings.is_due(time):
            looking = [name for name in self.world.lasers if name in self.agents]
            self._sightings.add(time, {name: self.agents[name].model.in_the_way() for name in looking})
