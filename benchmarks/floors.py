"""What a map, a laser and people add to a tick, and the simulator's time for a robot-tick on a map as the team grows.

The machine's speed drifts, so the teams of each comparison take turns, a simulated second at a time.
"""

from __future__ import annotations

import cmath
import math
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros import build
from distopt_ros.core.body import STOP
from distopt_ros.scenario.plant import LASER_RANGE
from distopt_ros.sim.simulator import Simulator

from . import buildings
from .people import CELL, saved
from .teams import grid

_ROOMS = 5, 4
_DRIVE = 20  # simulated seconds that are timed, from when the whole team has set off
_SPOTS = [(0.6 * i, 0.6 * j) for i in (-1.5, -0.5, 0.5, 1.5) for j in (-1, 0, 1)]  # around a room's middle


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        floor = buildings.draw(Path(folder, "floor.yaml"), *_ROOMS, 0)
        empty, mapped = _side_by_side(_team(8, None), _team(8, floor))
        hall, busy = _side_by_side(*_in_a_hall(Path(folder)))
        in_range = _in_range(busy.simulator)
        few, many = _side_by_side(_team(20, floor), _team(200, floor))
    found = {"µs a tick, empty floor": empty.in_ticks, "µs a tick, map and laser": mapped.in_ticks}
    found["a tick on a map: times"] = mapped.in_ticks / empty.in_ticks
    found["a tick on a map, ten people in sight: times"] = busy.in_ticks / hall.in_ticks
    found["people within the laser's range, on average"] = in_range
    for label, key in (("driving", "driving"), ("planning included", "whole")):
        found |= {f"µs a robot-tick on a map, {label}, {run.robots} robots": getattr(run, key) for run in (few, many)}
        found[f"200 robots on a map, {label}: times"] = getattr(many, key) / getattr(few, key)
    return found


def _team(count: int, floor: Path | None) -> dict[str, Any]:
    """Burgers spread over the rooms, linked as a grid, that seek the least sum of squared drives."""
    rooms = [buildings.middle(column, row) for column in range(_ROOMS[0]) for row in range(_ROOMS[1])]
    random.Random(0).shuffle(rooms)
    starts = [[x + u, y + v] for u, v in _SPOTS for x, y in rooms][:count]
    defaults = {"base": "turtlebot3_burger", "cost": "travel^2"} | ({"map": str(floor)} if floor else {})
    robots = {f"r{i}": {"start": start} for i, start in enumerate(starts)}
    return {"graph": grid(count)["graph"], "defaults": defaults, "robots": robots, "plant": {"laser": bool(floor)}}


def _in_a_hall(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Four Burgers drive down an empty floor; and down a mapped hall, while ten people walk in circles round them."""
    robots = {f"r{i}": {"start": [3.0 + 0.6 * (i % 2), 2.7 + 0.6 * (i // 2)]} for i in range(4)}
    team = {"graph": "ring", "robots": robots}
    defaults = {"base": "turtlebot3_burger", "cost": "(x - 10)^2 + (y - 3)^2"}
    rows = ["t,person,x,y"]
    for person in range(10):
        for time_ in (step / 2.0 for step in range(4 * _DRIVE)):
            way, radius = (-1) ** person, 1.7 + 0.1 * person
            place = complex(3.1 + 0.22 * time_, 3.0) + cmath.rect(radius, math.tau * person / 10 + way * time_ / radius)
            rows.append(f"{time_},p{person},{place.real},{place.imag}")
    (folder / "people.csv").write_text("\n".join(rows))
    floor = saved(folder, "hall", np.ones((round(6.0 / CELL), round(13.0 / CELL)), bool))
    busy = {"defaults": defaults | {"map": floor}, "plant": {"people": str(folder / "people.csv")}}
    return team | {"defaults": defaults}, team | busy


def _in_range(simulator: Simulator) -> float:
    times, places = simulator.recording.times, simulator.recording.positions[..., :2] @ np.array([1.0, 1j])
    walks = np.array([person.track(times) for person in simulator.scenario.plant.persons])
    return float((np.abs(walks[..., None] - places) < LASER_RANGE).sum(axis=0).mean())


class _Run:
    """Its figures are µs of CPU for each robot-tick."""

    def __init__(self, team: dict[str, Any]) -> None:
        self.simulator, self.robots = Simulator(build(team)), len(team["robots"])
        self.seconds: list[float] = []  # of CPU, for each simulated second
        self.in_agents: list[float] = []  # the part of that within the agents' ticks
        self.set_off: int | None = None  # the first second by which nearly all had begun to move
        self._moved: set[str] = set()
        for agent in self.simulator.agents.values():
            agent.tick = self._timed(agent.tick)

    def _timed(self, tick: Any) -> Any:
        def timed(*inputs: Any) -> Any:
            began = time.process_time()
            result = tick(*inputs)
            self.in_agents[-1] += time.process_time() - began
            return result

        return timed

    @property
    def done(self) -> bool:
        return self.set_off is not None and len(self.seconds) >= self.set_off + _DRIVE

    def advance(self) -> None:
        self.in_agents.append(0.0)
        began = time.process_time()
        self.simulator.run(len(self.seconds) + 1.0)
        self.seconds.append(time.process_time() - began)
        self._moved |= {name for name, tick in self.simulator.last.items() if tick.command != STOP}
        if self.set_off is None and len(self._moved) >= 0.9 * self.robots:
            self.set_off = len(self.seconds)

    def _mean(self, seconds: list[float]) -> float:
        return 1e6 * sum(seconds) / (len(seconds) * self.simulator.scenario.team.rate * self.robots)

    @property
    def in_ticks(self) -> float:
        return self._mean(self.in_agents[self.set_off :])

    @property
    def driving(self) -> float:
        return self._mean(self.seconds[self.set_off :])

    @property
    def whole(self) -> float:
        return self._mean(self.seconds)


def _side_by_side(*teams: dict[str, Any]) -> list[_Run]:
    runs = [_Run(team) for team in teams]
    for run in runs:
        while run.set_off is None:
            run.advance()
    while not all(run.done for run in runs):
        for run in runs:
            run.advance()
    return runs
