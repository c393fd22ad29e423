"""The problems that the peers are given."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import distopt_ros
from distopt_ros.core.linalg import length, vector
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.region import Region
from distopt_ros.scenario.graph import laplacian

from ..teams import ROOT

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
        slopes = [length(robot.cost.jet(start, 0.0).gradient) for robot in self.robots for start in self.starts]
        spread = np.linalg.norm(self.starts - self.starts.mean(axis=0), axis=1).mean()
        return float(np.mean(slopes) / spread)


def load(path: Path) -> Case:
    """Read a scenario file, and its optimum from the answers.json beside it."""
    scenario = distopt_ros.load(path)
    answer = json.loads(path.with_name("answers.json").read_text())[path.stem]
    robots = scenario.robots.values()
    return Case(
        path=path,
        dimension=scenario.dimension,
        robots=[Robot(robot.cost, Region(robot.constraints)) for robot in robots],
        starts=np.array([robot.start for robot in robots]),
        adjacency=(laplacian(scenario.neighbours) < 0).astype(float),
        optimum=np.array(vector(answer["optimum"])),
    )
