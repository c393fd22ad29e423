"""distopt check"""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..scenario import graph
from ..scenario.checks import Findings, check
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.names import coordinates, listing
from .common import prepare_outputs, warn


def main(arguments: Namespace) -> int:
    scenario = load(arguments.file, arguments.protocol, plugins=arguments.plugin)
    findings = check(scenario)
    if arguments.plot:
        _plot(arguments.plot, scenario)
    if findings.errors:
        warn(dict.fromkeys(note for robot in scenario.robots.values() if robot.grid for note in robot.grid.notes))
    findings.require_sound()
    warn(findings.warnings)
    (_print_json if arguments.json else _print_words)(scenario, findings)
    return 0


def _print_json(scenario: Scenario, findings: Findings) -> None:
    groups: list[dict[str, Any]] = [
        {
            "robots": list(optimum.robots),
            "optimum": None if optimum.status == "unknown" else list(optimum.point[: scenario.dimension]),
            "cost": None if optimum.status == "unknown" else optimum.cost,
            "binding": [{"robot": name, "constraint": text} for name, text in optimum.binding],
        }
        for optimum in findings.optima
    ]
    largest = max(groups, key=lambda group: len(group["robots"]))
    shape = {"diameter": graph.diameter(scenario.neighbours), "lambda2": graph.connectivity(scenario.neighbours)}
    print(json.dumps(largest | shape | {"groups": groups, "warnings": findings.warnings}))


def _print_words(scenario: Scenario, findings: Findings) -> None:
    n, neighbours = scenario.dimension, scenario.neighbours
    print(f"{scenario.source} is sound: {len(scenario.robots)} robots in {n}-D, protocol {scenario.team.protocol}")
    known = [optimum for optimum in findings.optima if optimum.status != "unknown"]
    if len(known) < len(findings.optima):
        print(
            "optimum: it cannot be worked out here without each robot's 'start', and its 'map' as a file; "
            "nor if the robots' ways cover a very large part of it"
        )
    for optimum in known:
        whose = f" of {listing(optimum.robots)}" if len(optimum.robots) < len(scenario.robots) else ""
        when = " at t = 0" if scenario.depends_on_time else ""
        print(f"optimum{whose}{when}: {coordinates(optimum.point, n)}, where the cost is {optimum.cost:.6g}")
        for name, text in optimum.binding:
            print(f"  binding: {name}: {text}")
        if not optimum.binding:
            print("  no constraint binds")
    label, links = "graph at the start" if scenario.range else "graph", sum(map(len, neighbours.values())) // 2
    print(
        f"{label}: {links} links, diameter {graph.diameter(neighbours)}, lambda2 {graph.connectivity(neighbours):.4g}"
    )


def _plot(path: Path, scenario: Scenario) -> None:
    from ..analysis.plot import check_format, save_problem_plot  # matplotlib takes a second to import

    check_format(path)
    prepare_outputs([path], [scenario.source])
    save_problem_plot(path, scenario)
    print(f"wrote {path}", file=sys.stderr)
