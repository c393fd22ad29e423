"""distopt meet"""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import closing

from ..analysis.progress import StatusLine, describe_states
from ..ros.common.runtime import Runtime
from ..scenario.load import load
from .common import report, ros_arguments


def main(arguments: Namespace) -> int:
    """A team that has met stays called, and holds its places. One that has not is let go."""
    scenario = load(arguments.file, plugins=arguments.plugin) if arguments.file else None
    with Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.caller import CallerNode  # after Runtime has found rclpy
        from ..ros.nodes.monitor import MonitorNode

        caller = runtime.add(CallerNode(not arguments.let_go, arguments.patience, scenario.robots if scenario else ()))
        monitor = runtime.add(MonitorNode(scenario, None, None, None)) if scenario and not arguments.let_go else None
        with closing(StatusLine()) as line:
            while not (caller.finished or arguments.stop.requested):
                runtime.spin()
                if line.is_due():
                    line.show(describe_states(caller.statuses))
        if caller.failure or not caller.finished:
            caller.let_go()
            subject = "The team was not let go" if arguments.let_go else "The team did not meet, and is let go"
            print(f"{subject}:\n  {caller.failure or 'interrupted'}", file=sys.stderr)
            return 1
        if monitor:
            return report(Namespace(json=False, plot=None), monitor.last_outcome()._replace(from_the_call=True))
        print("The team is idle." if arguments.let_go else f"The team met at {caller.meeting_point}.")
        return 0
