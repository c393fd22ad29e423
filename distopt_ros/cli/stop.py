"""distopt stop"""

from __future__ import annotations

import sys
from argparse import Namespace

from ..core.errors import InputError
from ..ros.common.runtime import Runtime
from ..scenario.load import load
from .common import ros_arguments, warn


def main(arguments: Namespace) -> int:
    """0 if every robot that is known of has obeyed."""
    with Runtime(ros_arguments(arguments)) as runtime:
        from ..ros.nodes.stopper import StopperNode  # after Runtime has found rclpy

        stopper = runtime.add(StopperNode(not arguments.go, arguments.patience, _robots(arguments)))
        while not (stopper.finished or arguments.stop.requested):
            runtime.spin()
    verbs = ("free to go on", "STILL HALTED") if arguments.go else ("stopped", "NOT STOPPED")
    for answer, words in zip((True, False, None), (*verbs, "NOT HEARD")):
        if names := sorted(name.lstrip("/") for name, obeyed in stopper.obeyed.items() if obeyed is answer):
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
