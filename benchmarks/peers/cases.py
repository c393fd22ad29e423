"""The problems that the peers are given."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from distopt_ros.problem.derivatives import GRADIENT
from distopt_ros.problem.formula import Formula, parse_constraint, parse_cost
from distopt_ros.problem.linalg import length, vector
from distopt_ros.problem.region import Region

ROOT = Path(__file__).resolve().parents[2]
SUITE = ROOT / "test" / "cases"
OWN = Path(__file__).parent / "problems"


@dataclass(frozen=True)
class Robot:
    cost: Formula
    region: Region


@dataclass(frozen=True, eq=False)
class Case:
    """Points have three axes, of which the first `dimension` are in use."""

    path: Path
    dimension: int
    robots: list[Robot]
    starts: np.ndarray
    adjacency: np.ndarray
    optimum: np.ndarray

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def size(self) -> int:
        return len(self.robots)

    def neighbours(self, index: int) -> list[int]:
        return np.flatnonzero(self.adjacency[index]).tolist()

    def error(self, estimates: np.ndarray) -> float:
        """Metres from the optimum to the worst of these points, one a row."""
        return float(np.linalg.norm(estimates - self.optimum[: estimates.shape[1]], axis=1).max())

    def cost_unit(self) -> float:
        """Cost per square metre: the mean slope of the costs among the starts, over the starts' spread."""
        slopes = [length(robot.cost.jet(start, 0.0)[GRADIENT]) for robot in self.robots for start in self.starts]
        spread = np.linalg.norm(self.starts - self.starts.mean(axis=0), axis=1).mean()
        return float(np.mean(slopes) / spread)


def load(path: Path) -> Case:
    """Read a scenario file, and its optimum from the answers.json beside it."""
    scenario = yaml.safe_load(path.read_text())
    answer = json.loads(path.with_name("answers.json").read_text())[path.stem]
    entries = scenario["robots"].values()
    return Case(
        path=path,
        dimension=len(answer["optimum"]),
        robots=[_robot(entry) for entry in entries],
        starts=np.array([vector(entry["start"]) for entry in entries]),
        adjacency=_adjacency(scenario["graph"], list(scenario["robots"])),
        optimum=np.array(vector(answer["optimum"])),
    )


def _robot(entry: dict[str, Any]) -> Robot:
    constraints = [formula for text in entry.get("constraints", []) for formula in parse_constraint(text)]
    return Robot(parse_cost(str(entry["cost"])), Region(constraints))


def _adjacency(graph: str | list[list[str]], names: list[str]) -> np.ndarray:
    if isinstance(graph, str):
        following = {"path": names[1:], "ring": names[1:] + names[:1]}[graph]
        graph = [list(pair) for pair in zip(names, following)]
    adjacency = np.zeros((len(names), len(names)))
    for one, other in graph:
        adjacency[names.index(one), names.index(other)] = 1.0
    return np.maximum(adjacency, adjacency.T)
