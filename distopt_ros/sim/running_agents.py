"""The agents that run in a simulation. Simulated time stands still for their long work, so a seed fixes the run."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Sequence
from operator import itemgetter

from ..agent import Agent, AgentConfig, Readings, Tick
from ..core.jobs import Job
from ..laws.paper import Table
from ..laws.user.timing import STUCK_AFTER, Timekeeper
from ..senses.origin import FrameRecord
from ..team.requests.relay import Relayed
from ..team.wire import Packet
from .network import Letter


class JobQueue:
    """A job is done at once, but its agent gets the result only after the job's fixed time."""

    def __init__(self) -> None:
        self._waiting: list[tuple[float, Job]] = []  # by when each is due

    def take(self, now: float, jobs: Iterable[Job]) -> None:
        for job in jobs:
            job.run()
            bisect.insort(self._waiting, (now + job.seconds, job), key=itemgetter(0))
        while self._waiting and self._waiting[0][0] <= now:
            self._waiting.pop(0)[1].deliver()


class RunningAgents:
    """Starts, ticks and stops them. It waits for their plug-ins, but not for ever."""

    def __init__(self, runs_users_code: bool) -> None:
        self.agents: dict[str, Agent] = {}
        self.last: dict[str, Tick] = {}
        self.warnings: list[str] = []  # of slow plug-ins: the first, if there is one
        self.jobs = JobQueue()
        self._runs_users_code, self._epoch = runs_users_code, 0
        self._keepers: dict[str, Timekeeper] = {}
        self._table: Table = {}
        self._frames: dict[str, tuple[FrameRecord | None, float]] = {}  # of each agent as it stopped, and when

    def start(self, now: float, config: AgentConfig) -> None:
        """Afresh, if it is running. As after a crash on a robot, it is given the frame of its last run."""
        name, self._epoch = config.name, self._epoch + 1
        self._keep_the_frame(now, name)
        frame, stopped_at = self._frames.get(name, (None, now))
        earlier = frame and frame._replace(age=frame.age + now - stopped_at)
        if self._runs_users_code:
            self._keepers[name] = Timekeeper(config.period, STUCK_AFTER, real_time=False)
        agent = self.agents[name] = Agent(config, float(self._epoch), self._table, self._keepers.get(name), earlier)
        self.last[name] = agent.before_the_first_tick()

    def stop(self, now: float, name: str) -> None:
        self._keep_the_frame(now, name)
        for running in (self.agents, self.last, self._table):
            running.pop(name, None)

    def tick(self, name: str, now: float, letters: Sequence[Letter], readings: Readings) -> Tick:
        inbox = [letter for letter in letters if isinstance(letter, Packet)]
        relayed = [letter for letter in letters if isinstance(letter, Relayed)] if len(inbox) < len(letters) else ()
        agent, keeper = self.agents[name], self._keepers.get(name)
        if keeper:
            with keeper.tick():
                tick = agent.tick(now, inbox, readings, relayed)
            self._judge(name, keeper)
        else:
            tick = agent.tick(now, inbox, readings, relayed)
        self.last[name] = tick
        self.jobs.take(now, tick.jobs)
        return tick

    def _keep_the_frame(self, now: float, name: str) -> None:
        if name in self.last:
            self._frames[name] = self.last[name].senses.frame, now

    def _judge(self, name: str, keeper: Timekeeper) -> None:
        if (warning := keeper.warning()) and not self.warnings:
            self.warnings.append(f"{name}: {warning}")
        for other in self._keepers.values() if keeper.stuck else ():
            other.wait_no_more()
