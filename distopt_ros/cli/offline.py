"""The commands that need no ROS and only one process: `check`, `simulate`, `plot` and `inspect`."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any

from ..analysis.pictures import STILL, check_picture
from ..analysis.progress import ProgressLine
from ..core.errors import InputError
from ..scenario import graph
from ..scenario.checks import Findings, check
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.names import coordinates, listing
from ..scenario.output_files import holds_something, inputs_of, prepare_outputs
from ..scenario.plot_mark import holds_our_plot
from ..sim.ideal.run import IdealRun, ideal_law, require_one_level
from ..sim.outcome import Outcome
from ..sim.recording_reader import read_recording
from ..sim.simulator import Simulator
from .common import (
    chosen_plant,
    prepare_run,
    recording_file,
    report,
    require_sound,
    signal_log,
    sound_scenario,
    state_log,
    warn,
)
from .signals import STEP_PATIENCE, Signals

_OF_A_BAG = ("metadata.yaml", "*.mcap*", "*.db3*")


def check_command(arguments: Namespace) -> int:
    scenario = load(arguments.file, arguments.protocol, plugins=arguments.plugin)
    check_picture(arguments.plot)
    prepare_outputs([arguments.plot], inputs_of(scenario))
    findings = check(scenario)
    if arguments.plot:
        _plot_problem(arguments.plot, scenario)
    require_sound(scenario, findings)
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
    shape = {"diameter": graph.diameter(scenario.neighbours), "lambda2": _lambda2(scenario)}
    print(json.dumps(largest | shape | {"groups": groups, "warnings": findings.warnings}))


def _print_words(scenario: Scenario, findings: Findings) -> None:
    n, neighbours = scenario.dimension, scenario.neighbours
    print(f"{scenario.source} is sound: {len(scenario.robots)} robots in {n}-D, protocol {scenario.team.protocol}")
    known = [optimum for optimum in findings.optima if optimum.status != "unknown"]
    if len(known) < len(findings.optima):
        print(
            "optimum: it cannot be worked out here. That needs each robot's 'start', its 'map' as a file, "
            "and routes that do not span a very large map"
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
    counted = "1 link" if links == 1 else f"{links} links"
    print(f"{label}: {counted}, diameter {graph.diameter(neighbours)}, lambda2 {_lambda2(scenario):.4g}")


def _lambda2(scenario: Scenario) -> float:
    return graph.connectivity(scenario.neighbours, scenario.mean_weight if scenario.weights else None)


def _plot_problem(path: Path, scenario: Scenario) -> None:
    from ..analysis.problem_plot import save_problem_plot  # matplotlib takes a second to import

    save_problem_plot(path, scenario)
    print(f"wrote {path}", file=sys.stderr)


def simulate_command(arguments: Namespace, signals: Signals) -> int:
    require_one_level(arguments.ideal, arguments.step, arguments.simulator)
    if arguments.ideal and arguments.states:
        raise InputError("--states: an ideal run has no agents, and so no states; leave one of the two out")
    scenario = sound_scenario(arguments)
    scenario.require_starts()
    if arguments.ideal:
        ideal_law(scenario, arguments.step)
    prepare_run(arguments, scenario)
    log = signal_log(arguments, scenario)
    with chosen_plant(arguments, scenario, signals) as gazebo:
        # What a plug-in prints must not get into the JSON.
        printed = redirect_stdout(sys.stderr if arguments.json else sys.stdout)
        with recording_file(arguments.csv) as csv, state_log(arguments.states) as states, printed:
            if arguments.ideal:
                outcome = _run(IdealRun(scenario, arguments.step, csv, log), arguments.duration, signals)
            else:
                simulator = Simulator(scenario, arguments.seed, csv, gazebo=gazebo, signals=log, states=states)
                outcome = _run(simulator, arguments.duration, signals)
        return report(arguments, outcome, signals, csv)


def _run(simulator: Simulator | IdealRun, duration: float | None, signals: Signals) -> Outcome:
    with closing(simulator), closing(ProgressLine(duration, simulator.outcome)) as progress:

        def watch() -> bool:
            if isinstance(simulator, IdealRun):  # now, since there is no time for that after a signal
                simulator.work_out_signals()
            progress.update()
            return signals.requested

        with signals.deferred(STEP_PATIENCE):
            simulator.run(duration, watch)
        return simulator.outcome()


def plot_command(arguments: Namespace) -> int:
    scenario = load(arguments.scenario, plugins=arguments.plugin) if arguments.scenario else None
    recording, notes = read_recording(arguments.recording)
    picture = arguments.plot or arguments.recording.with_suffix(".png")
    check_picture(picture)
    prepare_outputs([picture], [arguments.recording, *map(Path, arguments.plugin), *inputs_of(scenario)])
    if not arguments.plot and holds_something(picture) and not holds_our_plot(picture):
        raise InputError(f"{picture}: that would overwrite a file that distopt did not draw; name the plot with -o")
    warn(notes)
    from ..analysis.plot import save_plot  # matplotlib takes a second to import

    save_plot(picture, recording, scenario)
    print(f"wrote {picture}")
    return 0


def inspect_command(arguments: Namespace) -> int:
    from ..analysis.inspection.drive import read_drive
    from ..analysis.inspection.findings import as_data, as_text, inspect
    from ..analysis.inspection.topics import COMMANDS, POSE, SCANS

    bag: Path = arguments.bag
    check_picture(arguments.plot, STILL)
    folder = bag if bag.is_dir() else bag.parent
    prepare_outputs([arguments.plot], [bag, *(file for part in _OF_A_BAG for file in folder.glob(part))])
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
