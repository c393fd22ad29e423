"""One process of a fleet: distopt_node KIND [NAME ...] [--ros-args ...]

KIND is agent, watchdog, plant, proximity or turtles. Each NAME starts one node of that kind in the robot's namespace;
with none, there is one node, in the namespace that ROS gives it.
"""

from __future__ import annotations

import gc
import importlib
import itertools
import sys

from ..core.errors import InputError
from .common.runtime import Runtime
from .common.signals import StopRequest

_MODULES = {  # by kind; imported late, since each needs rclpy
    "agent": ".agent.node",
    "watchdog": ".nodes.watchdog",
    "plant": ".nodes.plant",
    "proximity": ".nodes.proximity",
    "turtles": ".nodes.turtles",
}


def main() -> int:
    words = list(itertools.takewhile(lambda word: word != "--ros-args", sys.argv[1:]))
    if not words or words[0] not in _MODULES:
        print(__doc__, file=sys.stderr)
        return 2
    kind, *names = words
    try:
        with StopRequest() as stop, Runtime(sys.argv[1 + len(words) :]) as runtime:
            node_class = getattr(importlib.import_module(_MODULES[kind], __package__), f"{kind.title()}Node")
            nodes = [runtime.add(node_class(name)) for name in names or [""] if not stop.requested]
            gc.freeze()  # a sweep of all that the start-up made would take longer than a tick
            while not (stop.requested or nodes[0].finished):
                runtime.spin()
    except InputError as error:
        print(f"distopt: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
