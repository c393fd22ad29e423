"""What the commands do alike: read and check the scenario, guard the output files, and report a run."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ..analysis.result import Result
from ..core.errors import InputError
from ..ros import fleet
from ..scenario.checks import check
from ..scenario.load import load
from ..scenario.model import Scenario
from ..sim.outcome import Outcome


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def sound_scenario(arguments: Namespace) -> Scenario:
    """Read and check the command's scenario, and print the warnings."""
    scenario = load(arguments.file, arguments.protocol, plugins=arguments.plugin)
    findings = check(scenario)
    if not getattr(arguments, "no_check", False):
        findings.require_sound()
    warn(findings.warnings + findings.errors)
    return scenario


def ros_arguments(arguments: Namespace) -> list[str]:
    """For the command's own nodes."""
    own = [*fleet.namespace_arguments(arguments.namespace), *fleet.time_arguments(arguments.use_sim_time)]
    return ["--ros-args", *own, *arguments.for_ros]


def prepare_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, a file that cannot be written or that would replace an input."""
    taken = [Path(path) for path in inputs]
    for path in filter(None, outputs):
        for other in taken:
            if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
                raise InputError(f"{path}: writing there would overwrite {other}; choose another name")
        taken.append(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: cannot be written: " + ("it is a folder" if path.is_dir() else "no permission"))


@contextlib.contextmanager
def recording_file(arguments: Namespace, scenario: Scenario) -> Iterator[TextIO | None]:
    """Check both output files, and open the CSV if one is asked for."""
    if arguments.plot:
        from ..analysis.plot import check_format

        check_format(arguments.plot)
    prepare_outputs([arguments.csv, arguments.plot], [scenario.source, *scenario.team.plugins.files])
    with open(arguments.csv, "w", encoding="utf-8", newline="") if arguments.csv else contextlib.nullcontext() as file:
        yield file


def report(arguments: Namespace, outcome: Outcome) -> int:
    """Print the summary, save the plot, and return the exit status."""
    result = Result(outcome)
    print(json.dumps(result.summary, allow_nan=False) if arguments.json else result, flush=True)
    if arguments.json and not result.met:
        print(result, file=sys.stderr)
    if arguments.plot:
        result.plot(arguments.plot)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    return 0 if result.met else 1
