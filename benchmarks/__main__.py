"""Measure, then print the tables of docs/figures.md and draw its plot. All of it takes about three hours."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import platform
import sys
from pathlib import Path

from . import figures

PARTS = (
    "convergence",
    "peers",
    "plugins",
    "flows",
    "following",
    "tick",
    "node",
    "fleet",
    "scaling",
    "senses",
    "bases",
    "inspection",
    "campaign",
    "people",
    "places",
    "wild",
    "planning",
    "rooms",
    "floors",
    "traffic",
    "checking",
    "sizes",
    "ending",
    "gazebo",
    "requests",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"only these, of {', '.join(PARTS)}")
    parser.add_argument("--out", type=Path, default=Path("out/bench"), metavar="DIR")
    parser.add_argument("--scenario", type=Path, metavar="FILE", help="for `planning`: a scenario with a map")
    parser.add_argument(
        "--rooms", type=Path, metavar="DIR", help="for `rooms` and `requests`: a folder of scenarios with maps"
    )
    parser.add_argument("--moving", type=Path, metavar="FILE", help="for `following`: one more scenario with t")
    arguments = parser.parse_args()
    inputs = {"planning": [arguments.scenario], "rooms": [arguments.rooms], "following": [arguments.moving]}
    inputs["requests"] = [arguments.rooms]
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    results = {"machine": f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"}
    for part in arguments.parts or PARTS:
        print(f"measuring: {part}", file=sys.stderr)
        module = importlib.import_module(".peers.compare" if part == "peers" else f".{part}", __package__)
        results[part] = module.measure(*inputs.get(part, ()))
        (arguments.out / "results.json").write_text(json.dumps(results) + "\n")
    print(figures.tables(results))
    if "convergence" in results and "peers" in results:
        figures.plot(results, arguments.out / "rounds.png")


if __name__ == "__main__":
    main()
