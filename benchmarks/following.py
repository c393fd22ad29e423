"""The error behind moving optima, against tvopt's prediction-correction at one message to each neighbour in a tick."""

from __future__ import annotations

import math
import multiprocessing
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros import load
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.optimum import find_optimum
from distopt_ros.sim.simulator import Simulator

from .peers import prediction
from .peers.prediction import Setting
from .teams import ROOT

_OWN = "config/moving_target.yaml", *(f"benchmarks/peers/problems/{name}.yaml" for name in ("circling", "swaying"))
_FROM, _TO = 7.0, 20.0  # seconds that are judged
_SCHEDULES = (1, 0), (0, 1), (1, 1), (1, 3), (0, 4), (0, 8)  # rounds of correction, and of prediction
_FORESIGHTS = 1, 2, 4, 6, 9, 13, 20


def measure(file: Path | None = None) -> dict[str, Any]:
    """On our own three problems, and on this scenario too."""
    files = [*(ROOT / name for name in _OWN), *filter(None, [file])]
    with multiprocessing.Pool() as pool:
        return dict(zip((file.stem for file in files), pool.map(_compare, files, chunksize=1)))


def _compare(file: Path) -> dict[str, Any]:
    """Each figure is the median and the peak, over all robots and ticks, of the metres from the optimum."""
    scenario = load(file)
    first, last = (round(seconds * scenario.team.rate) for seconds in (_FROM, _TO))
    times = np.arange(first, last + 1) / scenario.team.rate
    optimum = np.array([find_optimum(scenario, list(scenario.robots), time).point for time in times.tolist()])

    def errors(points: np.ndarray | None) -> tuple[float, float]:
        metres = np.array(math.inf) if points is None else np.linalg.norm(points[first:] - optimum[:, None], axis=-1)
        return float(np.median(metres)), float(metres.max())

    found: dict[str, Any] = {
        "our plans, in rounds": errors(_simulated(scenario, aligned=True).plans),
        "our plans, unaligned": errors((unaligned := _simulated(scenario, aligned=False)).plans),
        "our robots": errors(unaligned.positions),
    }
    tried: dict[Setting, tuple[float, float]] = {}

    def best_of(settings: Iterable[Setting]) -> Setting:
        settings = list(settings)
        tried.update({s: errors(prediction.follow(scenario, s, last)) for s in settings if s not in tried})
        return min(settings, key=tried.__getitem__)

    for solver in prediction.SOLVERS:
        _tune(solver, best_of)
    best = best_of(tried)
    found["tvopt, tuned for each figure apart"] = tried[best][0], min(peak for _, peak in tried.values()), str(best)
    return found


def _simulated(scenario: Scenario, aligned: bool) -> Any:
    simulator = Simulator(scenario, aligned=aligned)
    simulator.run(_TO)
    return simulator.recording


def _tune(solver: str, best_of: Callable[[Iterable[Setting]], Setting]) -> None:
    """One thing at a time, for the least median: with tvopt's predictors, and with foresight."""

    def with_best_step(setting: Setting, *factors: float) -> Setting:
        for factor in factors:
            while (
                better := best_of(setting._replace(step=setting.step * f) for f in (1.0, factor, 1.0 / factor))
            ) != setting:
                setting = better
        return setting

    best = with_best_step(Setting(solver, 1.0 if solver == "admm" else 0.125), 2.0)
    if solver == "admm":
        best = best_of(best._replace(relaxation=value) for value in (0.5, 0.75, 0.9, 0.97, 1.0))
    foreseeing = best_of(best._replace(foresight=ticks) for ticks in _FORESIGHTS)
    best = best_of(best._replace(corrections=c, predictions=p) for c, p in _SCHEDULES)
    best = best_of(best._replace(order=order) for order in (0, 2, 3))
    for setting in (best, foreseeing):
        with_best_step(setting, 2.0, 2.0**0.25)
