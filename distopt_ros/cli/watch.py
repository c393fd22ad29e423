"""distopt watch"""

from __future__ import annotations

from argparse import Namespace
from contextlib import closing

from ..analysis.progress import ProgressLine
from ..ros import fleet
from ..ros.children import Children
from ..ros.common.runtime import Runtime, patient_threads
from ..scenario.model import Scenario
from ..sim.termination import Termination
from .common import recording_file, report, ros_arguments, sound_scenario, warn


def main(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    processes = [fleet.proximity_process(scenario)] if arguments.proximity else []
    observe(arguments, scenario, processes, None)
    return 0


def observe(
    arguments: Namespace, scenario: Scenario, processes: list[fleet.Process], ending: Termination | None
) -> int:
    """Start the processes, follow the team until the duration, the `ending` or a signal, end them, and report."""
    for_children = [*fleet.time_arguments(arguments.use_sim_time), "--log-level", "warn"]
    with Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.monitor import MonitorNode  # after Runtime has found rclpy

        with (
            recording_file(arguments, scenario) as csv,
            Children(processes, for_children, arguments.namespace) as children,
        ):
            with patient_threads():
                monitor = runtime.add(MonitorNode(scenario, csv, arguments.duration, ending))
            monitor.expected = {name for process in processes if process.kind == "agent" for name in process.nodes}
            with closing(ProgressLine(arguments.duration, monitor.outcome, announce=ending is None)) as progress:
                while not (monitor.finished or arguments.stop.requested or children.hopeless()):
                    runtime.spin()
                    progress.update()
                    warn(children.newly_failed())
            outcome = monitor.last_outcome()
        return report(arguments, outcome)
