"""One process of a fleet: distopt_node KIND [NAME ...] [--plugin FILE.py ...] [--ros-args ...]

KIND is agent, watchdog, plant, gazebo, proximity, turtles or meet_server. Each NAME starts one node of that kind in the
robot's namespace, under the one that -r __ns:= first gives; with none, there is one node, where ROS puts it.
--plugin loads a protocol or functions of your own, for agents.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib
import itertools
import os
import signal
import sys
from collections.abc import Iterator

from ..core.errors import InputError
from .common.runtime import Runtime, StopRequest, patient_threads
from .common.transport import without_shared_memory

_MODULES = {  # by kind; imported late, since each needs rclpy
    "agent": ".agent.node",
    "watchdog": ".nodes.watchdog",
    "plant": ".nodes.plant",
    "gazebo": ".nodes.gazebo",
    "proximity": ".nodes.proximity",
    "turtles": ".nodes.turtles",
    "meet_server": ".nodes.meet_server",
}
_LONGEST_WAIT = 0.5  # seconds. Each node has a quicker timer, after which a signal is seen; less wakes it for nothing


def main() -> int:
    words = list(itertools.takewhile(lambda word: word != "--ros-args", sys.argv[1:]))
    if not words or words[0] not in _MODULES or words[-1] == "--plugin":
        print(__doc__, file=sys.stderr)
        return 2
    kind, *names = [word for word, before in zip(words, ["", *words]) if "--plugin" not in (word, before)]
    files = [word for word, before in zip(words[1:], words) if before == "--plugin"]
    ros_arguments = sys.argv[1 + len(words) :]
    if names:
        ros_arguments, team = _without_namespace(ros_arguments)
        names = [team if team.endswith(f"/{name}") and len(names) == 1 else f"{team}/{name}" for name in names]
    try:
        _run(kind, names, files, ros_arguments)
    except InputError as error:
        print(f"distopt: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(f"distopt: there is not enough memory for the {kind} node; crop its map, if it has one", file=sys.stderr)
        return 2
    return 0


def _run(kind: str, names: list[str], plugin_files: list[str], ros_arguments: list[str]) -> None:
    with StopRequest() as stop, contextlib.ExitStack() as starting, contextlib.ExitStack() as at_last:
        if kind in ("agent", "watchdog"):
            starting.enter_context(without_shared_memory())
        with _ending_at_once():
            from ..scenario.shipped import plugins_named  # after the signal handlers are set

            runtime = at_last.enter_context(Runtime(ros_arguments))
            module = importlib.import_module(_MODULES[kind], __package__)
            node_class = getattr(module, f"{kind.title().replace('_', '')}Node")
            if kind == "agent":
                node_class = functools.partial(node_class, plugins=plugins_named(plugin_files))
        for_one_robot = len(names) < 2 and kind in ("agent", "watchdog")
        with contextlib.nullcontext() if for_one_robot else patient_threads():
            nodes = [runtime.add(node_class(name)) for name in names or [""] if not stop.requested]
        for node in nodes if kind != "agent" else ():  # which shows its defaults too
            node.declare(node.given())
        starting.close()
        gc.freeze()  # a sweep of all that the start-up made would take longer than a tick
        while not (stop.requested or nodes[0].finished):
            runtime.spin(_LONGEST_WAIT)


@contextlib.contextmanager
def _ending_at_once() -> Iterator[None]:
    """The imports take seconds, and until there is a node nothing has to be stopped or withdrawn."""
    before = {number: signal.signal(number, lambda *_: os._exit(0)) for number in (signal.SIGINT, signal.SIGTERM)}
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # `distopt run` has held it back until now
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _without_namespace(arguments: list[str]) -> tuple[list[str], str]:
    """ROS would put every node into that one namespace, in place of its robot's."""
    found = [
        i for i, word in enumerate(arguments) if word.startswith("__ns:=") and arguments[i - 1] in ("-r", "--remap")
    ]
    rest = [word for i, word in enumerate(arguments) if i not in found and i + 1 not in found]
    return rest, arguments[found[0]].removeprefix("__ns:=").rstrip("/") if found else ""


if __name__ == "__main__":
    sys.exit(main())
