"""The commands that talk to a team over ROS: `run`, `watch` and `stop`."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from ..analysis.progress import ProgressLine
from ..core.errors import InputError
from ..ros import discovery, fleet
from ..ros.common.runtime import Runtime, patient_threads
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.output_files import holds_something
from ..sim.termination import Termination
from .common import (
    NOBODY_HEARD,
    chosen_plant,
    prepare_run,
    recording_file,
    report,
    ros_arguments,
    signal_log,
    sound_scenario,
    state_log,
    warn,
)
from .signals import Signals

if TYPE_CHECKING:
    from ..ros.nodes.monitor import MonitorNode

_IDLE = "idle, so others may still be driving"


def run_command(arguments: Namespace, stop: Signals) -> int:
    scenario = sound_scenario(arguments)
    plant = not (arguments.no_plant or arguments.only)
    if not plant and arguments.simulator:
        raise InputError("--simulator: with --no-plant or --only the robots are outside ones, and nothing is simulated")
    with chosen_plant(arguments, scenario, stop) as gazebo:
        arguments.use_sim_time |= bool(gazebo)
        count = arguments.processes
        processes = fleet.processes(
            scenario, plant=plant, only=arguments.only, agent_processes=count, gazebo=gazebo, awaits_start=True
        )
        return _run(arguments, stop, scenario, processes, plant)


def _run(arguments: Namespace, stop: Signals, scenario: Scenario, processes: list[fleet.Process], plant: bool) -> int:
    if plant:
        discovery.keep_on_this_machine()
    warn(fleet.unused_settings(scenario, plant))
    if scenario.team.on_call:
        print("the team is on call: `distopt meet` calls it, and Ctrl-C ends it", file=sys.stderr)
        return observe(arguments, stop, scenario, processes, None)
    # Outside robots may take minutes to appear, so a team that waits for them has not failed.
    last_change = max([at for at, _ in scenario.plant.worlds if plant], default=0.0)
    termination = Termination(scenario, last_change, patience=20.0 + len(scenario.robots) if plant else float("inf"))
    return observe(arguments, stop, scenario, processes, termination)


def watch_command(arguments: Namespace, stop: Signals) -> int:
    scenario = sound_scenario(arguments)
    processes = [fleet.proximity_process(scenario)] if arguments.proximity else []
    observe(arguments, stop, scenario, processes, None)
    return 0


def observe(
    arguments: Namespace,
    stop: Signals,
    scenario: Scenario,
    processes: list[fleet.Process],
    termination: Termination | None,
) -> int:
    """Start the processes, follow the team until the duration, the `termination` or a signal, end them, and report."""
    for_children = [*fleet.time_arguments(arguments.use_sim_time), "--log-level", "warn"]
    expected = {name for process in processes if process.kind == "agent" for name in process.nodes}
    prepare_run(arguments, scenario)
    children = fleet.Children(processes, for_children, arguments.namespace)
    # The children end while this process reports and leaves DDS: one after the other would take over two seconds.
    with ExitStack() as at_last, Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.diagnostics import record_states  # after Runtime has found rclpy
        from ..ros.nodes.monitor import MonitorNode, RunLimits

        with recording_file(arguments.csv) as csv, state_log(arguments.states) as states:
            try:
                at_last.enter_context(children)
                with patient_threads():
                    is_gazebo = any(process.kind == "gazebo" for process in processes)
                    limits = RunLimits(
                        arguments.duration,
                        termination,
                        expected,
                        is_gazebo,
                        any(process.awaits_start for process in processes),
                    )
                    monitor = runtime.add(MonitorNode(scenario, csv, limits, signal_log(arguments, scenario)))
                    if states:
                        record_states(monitor, scenario.robots, states)
                at_last.enter_context(stop.deferred())
                _follow(
                    runtime,
                    monitor,
                    children,
                    stop,
                    ProgressLine(arguments.duration, monitor.outcome, announce=termination is None),
                )
            finally:
                children.begin_to_end(in_a_hurry=bool(stop.number))
            if csv and not monitor.has_heard_anybody and holds_something(arguments.csv):
                csv.abandon(f"it is left as it was: {NOBODY_HEARD}")
            outcome = monitor.last_outcome()
        if not stop.number:
            children.wait()  # so that the summary comes after all that they log
        return report(arguments, outcome, stop, csv, is_endless=not (termination or arguments.duration))


def _follow(
    runtime: Runtime, monitor: MonitorNode, children: fleet.Children, stop: Signals, progress: ProgressLine
) -> None:
    has_a_clock = False
    with closing(progress):
        while not (monitor.finished or stop.requested or children.hopeless()):
            runtime.spin()
            if not has_a_clock and (has_a_clock := bool(monitor.now())):
                children.start_the_rest()
            progress.update()
            warn(children.newly_failed())


def stop_command(arguments: Namespace, stop: Signals) -> int:
    """0 if every robot that is known of has obeyed."""
    with stop.deferred(), Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.remote_control import StopperNode  # after Runtime has found rclpy

        stopper = runtime.add(StopperNode(not arguments.go, arguments.patience, _robots(arguments)))
        while not (stopper.finished or stop.requested):
            runtime.spin()
    verbs = ("free to go on", "STILL HALTED") if arguments.go else ("stopped", "NOT STOPPED")
    lists: dict[str, list[str]] = {words: [] for words in (verbs[0], _IDLE, verbs[1], "NOT HEARD")}
    for name, obeyed in sorted(stopper.obeyed.items()):
        is_only_idle = obeyed and name in stopper.idle and not arguments.go
        words = _IDLE if is_only_idle else "NOT HEARD" if obeyed is None else verbs[not obeyed]
        driver = stopper.drivers.get(name)
        lists[words].append(name.lstrip("/") + (f" (driven by {driver})" if driver else ""))
    for words, names in lists.items():
        if names:
            print(f"{words}: {', '.join(names)}")
    if not any(answer is not None for answer in stopper.obeyed.values()):
        print("No agent is heard; is the team on this ROS_DOMAIN_ID? It may need more --patience.", file=sys.stderr)
    return 0 if stopper.obeyed and all(stopper.obeyed.values()) else 1


def _robots(arguments: Namespace) -> list[str]:
    """A fault in the file must not keep robots from stopping."""
    try:
        return list(load(arguments.file, plugins=arguments.plugin).robots) if arguments.file else []
    except InputError as error:
        if arguments.go:
            raise
        warn([f"{error}; the robots are halted all the same"])
        return []
