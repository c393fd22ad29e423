"""Small fleets for the tests of requests, and what their true positions show."""

import numpy as np

from distopt_ros import Result, build
from distopt_ros.sim.simulator import Simulator

CALL = 2.0
CORNERS = [[-2, -2], [2, -2], [2, 2], [-2, 2], [0, 4]]


def fleet(*events, starts=CORNERS, own=(), **keys):
    """TurtleBot 4s on a path. `own` has some robots' own keys. An event that is a bare request is made at CALL."""
    robots = {f"r{i + 1}": {"start": start} | dict(own).get(f"r{i + 1}", {}) for i, start in enumerate(starts)}
    events = [event if "at" in event else {"at": CALL, "meet": event} for event in events]
    defaults = {"base": "turtlebot4", "cost": "travel^2"} | keys.pop("defaults", {})
    return {"on_call": True, "graph": "path", "defaults": defaults, "robots": robots, "events": events, **keys}


def played(data, seconds=None, seed=0):
    simulator = Simulator(build(data), seed)
    simulator.run(seconds)
    return Result(simulator.outcome())


def outcomes(result):
    return [meeting["outcome"] for meeting in result.summary["meetings"]]


def moved(result):
    return {name for name, way in zip(result.names, np.ptp(result.positions, axis=0).max(axis=1)) if way}


def stand_at(result, point, *names, time=np.inf):
    """Whether these robots were then round the point."""
    tick = min(np.searchsorted(result.times, time), len(result.times) - 1)
    apart = [np.linalg.norm(result.positions[tick, result.names.index(name)] - point) for name in names]
    return max(apart) < 1.0
