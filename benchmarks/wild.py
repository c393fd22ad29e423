"""Teams of every protocol, in whose real messages values are replaced by wild ones."""

from __future__ import annotations

import math
import multiprocessing
import random
import tempfile
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distopt_ros import build
from distopt_ros.core.body import STOP
from distopt_ros.scenario.model import Event
from distopt_ros.sim.simulator import Simulator
from distopt_ros.team.wire import Header

from .people import saved

MESSAGES = 1_000_000
SECONDS = 8.0  # of a run. A wild epoch or sequence shuts its sender out for a while, so longer ones try little more
WILD = (
    0.0,
    1.0,
    2.0,
    31.0,
    99.0,
    1e-300,
    1e3,
    1e6,
    1e9,
    2.0**32,
    2.0**40,
    2.0**41,
    2.0**53,
    1e90,
    1e99,
    math.inf,
    math.nan,
)


class Verdict(NamedTuple):
    messages: int
    extensions: frozenset[int]  # the kinds that were sent
    slowest_tick: float  # seconds of CPU
    slowest_job: float
    obeys: bool  # all commands were within the limits, and zero on /stop


def teams(folder: Path) -> Iterator[dict[str, Any]]:
    """Between them they send every kind of extension."""
    free = np.ones((60, 80), bool)
    free[:40, 40:42] = False
    floor, burgers = saved(folder, "floor", free), {"base": "turtlebot3_burger", "cost": "travel^2"}
    robots = {"a": {"start": [0.5, 0.5]}, "b": {"start": [1.2, 0.6]}, "c": {"start": [1.0, 1.4]}}
    far = {name: {"start": [4e5 + k, 5e6]} for k, name in enumerate(robots)}
    mapped = {name: keys | ({"map": floor} if name != "b" else {}) for name, keys in robots.items()}
    blocked = {"a": {"start": [0, 0], "constraints": "x >= 0.06*t - 0.1"}, "b": {"start": [0.27, 0]}}
    restart = [{"at": 2, "stop": "b"}, {"at": 2.5, "start": "b"}]
    loop = [{"at": at / 2, "start": "c"} for at in range(2, 10)]
    yield {"defaults": {"cost": "travel^2"}, "robots": robots, "protocol": "paper", "quorum": 2, "events": loop}
    yield {"defaults": burgers, "robots": robots, "on_call": True, "events": restart}
    yield {"defaults": burgers, "robots": far, "objective": "worst", "graph": {"range": 3}}
    yield {"defaults": burgers, "robots": blocked}
    yield {"defaults": burgers, "robots": mapped}
    yield {"defaults": burgers | {"map": floor, "navigator": "nav2"}, "robots": robots, "objective": "worst"}


def spoilt(message: array[float], rng: random.Random) -> array[float]:
    """Mostly behind the header, since a wild header is simply dropped."""
    message = array("d", message)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(0 if rng.random() < 0.1 else len(Header._fields) - 1, len(message))
        near = message[at] + rng.choice((1.0, 1e3, 1e5, 2e6)) * rng.choice((-1, 1))
        message[at] = rng.choice((near, rng.choice(WILD), -rng.choice(WILD), message[at] * 10.0 ** rng.randint(-9, 9)))
    return message


def run(seed: int) -> Verdict:
    rng, count, extensions, ticks, jobs = random.Random(seed), 0, set[int](), [0.0], [0.0]
    with tempfile.TemporaryDirectory() as folder:
        scenarios = list(teams(Path(folder)))
        simulator = Simulator(build(scenarios[seed % len(scenarios)]), seed)
        send, share, begin = simulator.network.send, rng.choice((0.3, 0.9, 1.0)), rng.choice((0.0, 0.0, 2.0))

        def send_wild(now: float, name: str, receivers: Sequence[str], message: array[float]) -> None:
            nonlocal count
            for receiver in receivers:
                is_wild = now >= begin and rng.random() < share
                count += is_wild
                send(now, name, [receiver], spoilt(message, rng) if is_wild else message)

        simulator.network.send = send_wild
        simulator.running.jobs.take, obeys = _timed(simulator.running.jobs.take, jobs), True
        while simulator.time < SECONDS:
            for name, agent in simulator.agents.items():
                agent.tick = vars(agent).get("tick") or _timed(agent.tick, ticks)
                for link in simulator.last[name].team.links.alive:
                    extensions.update(link.message.extensions)
            simulator.step()
            for name, tick in simulator.last.items():
                obeys &= math.hypot(*tick.command.linear) <= simulator.scenario.robots[name].body.max_speed + 1e-9
        simulator.apply(Event(simulator.time, "halt", (), True))
        simulator.step()
        obeys &= all(tick.command == STOP for tick in simulator.last.values())
    return Verdict(count, frozenset(extensions), max(ticks), max(jobs), obeys)


def _timed(work: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        result = work(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return timed


def measure() -> dict[str, Any]:
    verdicts: list[Verdict] = []
    with multiprocessing.Pool() as pool:
        while sum(v.messages for v in verdicts) < MESSAGES:
            verdicts += pool.map(run, range(len(verdicts), len(verdicts) + 120), chunksize=5)
    return {
        "messages": sum(v.messages for v in verdicts),
        "runs": len(verdicts),
        "seeds that did not obey": [seed for seed, v in enumerate(verdicts) if not v.obeys],
        "slowest tick, ms": 1e3 * max(v.slowest_tick for v in verdicts),
        "slowest job, ms": 1e3 * max(v.slowest_job for v in verdicts),
    }
