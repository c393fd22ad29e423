"""Requests: how soon robots set off, what relays cost, how true `eta` is, and a campaign of overlapping requests."""

from __future__ import annotations

import itertools
import math
import random
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distopt_ros import Result, build, load, simulate
from distopt_ros.core.body import STOP
from distopt_ros.sim.simulator import Simulator

RUNS, SEEDS = 300, 5
CALL = 2.0  # seconds
RADIUS = 0.175  # a TurtleBot 4's
_DEFAULTS = {"base": "turtlebot4", "cost": "travel^2"}
_TROUBLE_ENDS, _LONGEST = 25.0, 150.0  # seconds


class Trial(NamedTuple):
    """One run of the campaign, judged by the true positions."""

    least_gap: float
    false_mets: int
    hanging: list[str]
    outcomes: list[str]


def measure(rooms: Path | None = None) -> dict[str, float]:
    found = {
        "seconds to the first command, 8 on a path": max(first_command(seed) for seed in range(SEEDS)),
        "3 of 30, over the 3 alone: median": statistics.median(ratios := [among_many(seed) for seed in range(SEEDS)]),
        "3 of 30, over the 3 alone: worst": max(ratios),
    }
    with ProcessPoolExecutor() as pool:
        if errors := list(pool.map(eta_error, sorted(rooms.glob("*.yaml")) if rooms else [])):
            found |= {"error of eta: median": statistics.median(map(abs, errors)), "worst": max(map(abs, errors))}
        trials = list(pool.map(trial, range(RUNS), chunksize=5))
    outcomes = [outcome for one in trials for outcome in one.outcomes]
    return found | {
        "campaign: least gap": min(one.least_gap for one in trials),
        "campaign: false mets": sum(one.false_mets for one in trials),
        "campaign: runs with a meeting left hanging": sum(bool(one.hanging) for one in trials),
        **{f"campaign: {word}": outcomes.count(word) for word in sorted(set(outcomes))},
    }


def fleet(starts: list[list[float]], events: list[dict[str, Any]], **keys: Any) -> dict[str, Any]:
    robots = {f"r{i + 1}": {"start": start} for i, start in enumerate(starts)}
    return {"on_call": True, "graph": "path", "defaults": _DEFAULTS, "robots": robots, "events": events, **keys}


def scattered(rng: random.Random, count: int, side: float, apart: float = 1.0) -> list[list[float]]:
    found: list[list[float]] = []
    while len(found) < count:
        spot = [round(rng.uniform(-side, side) / 2.0, 2) for _ in "xy"]
        found += [spot] if all(math.dist(spot, other) > apart for other in found) else []
    return found


def first_command(seed: int) -> float:
    """Of the slowest kind of request: stations, which are agreed on before anybody moves."""
    request = {"stations": {"a": [0, 0], "b": [3, 1]}}
    simulator = Simulator(build(fleet(scattered(random.Random(seed), 8, 10.0), [{"at": CALL, "meet": request}])), seed)
    simulator.run(20.0, lambda: all(tick.command != STOP for tick in simulator.last.values()))
    return simulator.time - CALL


def among_many(seed: int) -> float:
    """The three are at the ends and in the middle of a path, and the others stand aside."""
    three, called = scattered(random.Random(seed), 3, 12.0, 6.0), ["r1", "r15", "r30"]
    starts = [[i - 15.0, 10.0] for i in range(30)]
    starts[0], starts[14], starts[29] = three
    times = []
    for data in (
        fleet(starts, [{"at": CALL, "meet": {"robots": called}}]),
        fleet(three, [{"at": CALL, "meet": {"robots": ["r1", "r2", "r3"]}}]),
    ):
        times.append(simulate(build(data), seed=seed).summary["meetings"][0]["met_at"] - CALL)
    return times[0] / times[1]


def eta_error(file: Path) -> float:
    """As a fraction of the time until they had met."""
    (meeting,) = simulate(load(file)).summary["meetings"]
    return meeting["eta"] / (meeting["met_at"] - meeting["called_at"]) - 1.0


def overlapping(seed: int) -> dict[str, Any]:
    """Five to eight robots, and requests of every kind, with loss, restarts, and cuts that heal."""
    rng = random.Random(seed)
    count = rng.randint(5, 8)
    names, events = [f"r{i + 1}" for i in range(count)], list[dict[str, Any]]()
    for at in sorted(round(rng.choice([CALL, rng.uniform(CALL, 20.0)]), 2) for _ in range(rng.randint(3, 6))):
        events.append({"at": at, "meet": _request(rng, names)})
        if rng.random() < 0.4:
            events.append(
                {"at": round(min(at + rng.uniform(0.0, 15.0), _TROUBLE_ENDS), 2), "let_go": rng.choice(names)}
            )
    for _ in range(rng.randint(1, 3)):
        at, k = round(rng.uniform(CALL, 20.0), 2), rng.randrange(count - 1)
        verbs, subject = (("stop", "start"), names[k]) if rng.random() < 0.6 else (("cut", "mend"), names[k : k + 2])
        events += [{"at": at + late, verb: subject} for late, verb in zip((0.0, rng.uniform(0.2, 5.0)), verbs)]
    network = {"loss": rng.choice([0.0, 0.1, 0.2]), "delay": rng.choice([0.0, 0.05])}
    return fleet(scattered(rng, count, 7.0), events, graph=rng.choice(["path", "ring"]), network=network)


def _request(rng: random.Random, names: list[str]) -> dict[str, Any]:
    places = scattered(rng, 3, 8.0, 2.0)
    where: dict[str, Any] = rng.choice(
        [
            {},
            {"if_cut_off": "go_on"},
            {"within": round(rng.uniform(5.0, 40.0))},
            {"stations": dict(zip("abc", places))},
            {"intercept": [[20.0 * k, *place] for k, place in enumerate(places)]},
        ]
    )
    return {"robots": "present" if rng.random() < 0.15 else rng.sample(names, rng.randint(2, 3)), **where}


def trial(seed: int) -> Trial:
    simulator, false_mets = Simulator(build(overlapping(seed)), seed), set[str]()

    def watch() -> bool:
        for tick in simulator.last.values():
            if tick.meeting.met and (news := tick.requests.own) and news.appointment:
                apart = sorted(math.dist(simulator.bodies[n].position, news.appointment.point) for n in news.robots)
                if apart[-1] > 4.0 * RADIUS * (1.0 + math.sqrt(len(simulator.bodies))):
                    false_mets.add(news.id)
        is_settled = all(tick.meeting.met or tick.state.value == "idle" for tick in simulator.last.values())
        return simulator.time > _TROUBLE_ENDS + 5.0 and is_settled

    simulator.run(_LONGEST, watch)
    result = Result(simulator.outcome())
    pairs = itertools.combinations(result.positions.swapaxes(0, 1), 2)
    gap = min(float(np.linalg.norm(a - b, axis=1).min()) for a, b in pairs) - 2.0 * RADIUS
    meetings = result.summary["meetings"]
    hanging = [f"{one['robots']}: {one['reason']}" for one in meetings if one["outcome"] == "under way"]
    hanging += [f"{name}: {tick.reason}" for name, tick in simulator.last.items() if not watch() and tick.fault]
    return Trial(gap, len(false_mets), hanging, [one["outcome"] for one in meetings])
