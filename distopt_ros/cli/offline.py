"""The commands that need no ROS and only one process: `check`, `simulate`, `split`, `plot` and `inspect`."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any

from ..analysis.progress import ProgressLine
from ..core.errors import InputError
from ..ros.common.runtime import StopRequest
from ..scenario import graph
from ..scenario.checks import Findings, check
from ..scenario.load import load
from ..scenario.map_file import read_map_keys
from ..scenario.model import Scenario
from ..scenario.names import coordinates, listing
from ..scenario.parameter_files import parameter_file
from ..scenario.parameters import agent_setup
from ..scenario.policy import policy
from ..sim.recording_reader import read_recording
from ..sim.simulator import Simulator
from .common import prepare_outputs, recording_file, report, sound_scenario, warn

_INSPECTION_FORMATS = (".png", ".svg", ".pdf")


def check_command(arguments: Namespace) -> int:
    scenario = load(arguments.file, arguments.protocol, plugins=arguments.plugin)
    findings = check(scenario)
    if arguments.plot:
        _plot_problem(arguments.plot, scenario)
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


def _plot_problem(path: Path, scenario: Scenario) -> None:
    from ..analysis.plot import check_format, save_problem_plot  # matplotlib takes a second to import

    check_format(path)
    prepare_outputs([path], [scenario.source])
    save_problem_plot(path, scenario)
    print(f"wrote {path}", file=sys.stderr)


def simulate_command(arguments: Namespace, stop: StopRequest) -> int:
    scenario = sound_scenario(arguments)
    scenario.require_starts()  # before the recording is opened
    # What a plug-in prints must not get into the JSON.
    with recording_file(arguments, scenario) as csv, redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        simulator = Simulator(scenario, arguments.seed, csv)
        with closing(ProgressLine(arguments.duration, simulator.outcome)) as progress:

            def watch() -> bool:
                progress.update()
                return stop.requested

            simulator.run(arguments.duration, watch)
    return report(arguments, simulator.outcome())


def split_command(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    files: dict[Path, bytes] = {}
    inputs: list[str | Path] = [scenario.source]
    for name in scenario.robots:
        parameters, copies = agent_setup(scenario, name).parameters, dict[str, bytes]()
        given, names = parameters.get("map", []), []
        for number, file in enumerate([given] if isinstance(given, str) else given):
            keys, stem = read_map_keys(Path(file)), f"{name}.mask{number}" if number else f"{name}.map"
            inputs += file, keys.image  # a robot's name has no dot, so these cannot be another's files
            names.append(f"{stem}.yaml")
            image = f"{stem}{keys.image.suffix}"
            copies |= {names[-1]: keys.text(image).encode(), image: keys.image.read_bytes()}
        parameters |= {"map": names if len(names) > 1 else names[0]} if names else {}
        own = {f"{name}.yaml": parameter_file({f"{arguments.namespace}/{name}/agent": parameters}).encode()}
        files |= {arguments.folder / file: content for file, content in (own | copies).items()}
    files[arguments.folder / "policy.xml"] = policy(scenario, arguments.namespace).encode()
    prepare_outputs(files, dict.fromkeys(inputs))
    for path, content in files.items():
        path.write_bytes(content)
        print(path)
    for file in scenario.team.plugins.files:
        print(f"copy {file} to each robot too, and launch it there with plugin:=FILE", file=sys.stderr)
    return 0


def plot_command(arguments: Namespace) -> int:
    from ..analysis.plot import check_format, save_plot  # matplotlib takes a second to import

    recording, notes = read_recording(arguments.recording)
    scenario = load(arguments.scenario, plugins=arguments.plugin) if arguments.scenario else None
    picture = arguments.plot or arguments.recording.with_suffix(".png")
    check_format(picture)
    prepare_outputs([picture], [arguments.recording])
    warn(notes)
    save_plot(picture, recording, scenario)
    print(f"wrote {picture}")
    return 0


def inspect_command(arguments: Namespace) -> int:
    from ..analysis.inspection.drive import COMMANDS, POSE, SCANS, read_drive
    from ..analysis.inspection.findings import as_data, as_text, inspect

    bag: Path = arguments.bag
    if arguments.plot and arguments.plot.suffix.lower() not in _INSPECTION_FORMATS:
        raise InputError(f"{arguments.plot}: a plot's name must end in one of {', '.join(_INSPECTION_FORMATS)}")
    prepare_outputs([arguments.plot], [bag])
    notes: list[str] = []
    named = {COMMANDS: arguments.cmd_vel_topic, POSE: arguments.pose_topic, SCANS: arguments.scan_topic}
    try:
        inspection = inspect(read_drive(bag, named, notes), arguments.radius, notes)
    except InputError as error:
        raise InputError(f"{bag}: {error}") from None
    print(json.dumps(as_data(inspection), allow_nan=False) if arguments.json else as_text(inspection), flush=True)
    if arguments.plot:
        from ..analysis.inspection.plot import save_picture

        save_picture(arguments.plot, inspection)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    return 0 if inspection.drivable else 1
