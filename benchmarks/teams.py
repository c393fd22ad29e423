"""The teams that are measured."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
ANSWERS = json.loads((ROOT / "test/cases/answers.json").read_text())
TIMING = ROOT / "benchmarks/peers/problems/timing.yaml"


def case(name: str) -> dict[str, Any]:
    return yaml.safe_load((ROOT / f"test/cases/{name}.yaml").read_text())


def grid(count: int, spacing: float = 0.5, **defaults: Any) -> dict[str, Any]:
    """Robots on a square grid, each linked to its four neighbours, drawn to its start and bound by two constraints."""
    side, robots, links = math.ceil(math.sqrt(count)), {}, []
    for i in range(count):
        x, y = spacing * (i % side - side / 2), spacing * (i // side - side / 2)
        constraints = [
            f"norm(x - {x}, y - {y}) <= {spacing * side}",
            f"x + y <= {max(x + y, -0.7 * spacing) + 0.01:.3f}",
        ]
        robots[f"r{i}"] = {"start": [x, y], "cost": f"(x - {x})^2 + (y - {y})^2", "constraints": constraints}
        links += [[f"r{i}", f"r{j}"] for j in (i - side, i - 1 if i % side else -1) if j >= 0]
    return {"graph": links, "defaults": defaults, "robots": robots}
