"""The commands that need no scenario file and command nothing: `status` and `explain`."""

from __future__ import annotations

import json
import re
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.onlooker import status, timeline
from ..core.errors import InputError
from ..ros import fleet
from ..ros.common.runtime import Runtime
from ..sim.diagnosis import ALL_HEARD, GONE
from ..sim.state_log import StateChange, read_states
from .common import warn
from .signals import Signals

if TYPE_CHECKING:
    from ..ros.nodes.diagnostics import StatusNode

_REFRESH = 1.0  # seconds; the agents send their diagnostics about as often
_CLEAR_THE_SCREEN = "\x1b[H\x1b[2J"
_NOBODY = "No agent is heard. Is the team running, on this ROS_DOMAIN_ID? On Wi-Fi, discovery may need more --patience."
_A_BAG = re.compile(r".*\.(mcap|db3|bag)(\.zstd)?|metadata\.yaml", re.DOTALL)


def status_command(arguments: Namespace, stop: Signals) -> int:
    """0 if any agent is heard, whatever it says."""
    own = ["--ros-args", *fleet.namespace_arguments(arguments.namespace), *arguments.for_ros]
    with stop.deferred(), Runtime(own) as runtime:
        from ..ros.nodes.diagnostics import StatusNode  # after Runtime has found rclpy

        node, deadline = runtime.add(StatusNode()), time.monotonic() + arguments.patience
        while not (stop.requested or _has_heard_all(node) or time.monotonic() > deadline):
            runtime.spin()
        shown = _show(node, arguments)
        while arguments.watch and not stop.requested:
            due = time.monotonic() + _REFRESH
            while time.monotonic() < due and not stop.requested:
                runtime.spin()
            shown = _show(node, arguments, shown)
    return 0 if node.known.diagnoses else 1


def _has_heard_all(node: StatusNode) -> bool:
    """A robot that is named by a neighbour gets longer to be heard than one that nobody knows of."""
    known = node.known
    return bool(known.diagnoses) and time.monotonic() - node.newcomer_at > (GONE if known.awaited else ALL_HEARD)


def _show(node: StatusNode, arguments: Namespace, before: dict[str, Any] | None = None) -> dict[str, Any]:
    """Print the status, unless it is as it was `before`."""
    found = status.status_of(node.known, time.monotonic())
    if found == before:
        return found
    if not found["robots"]:
        print(_NOBODY, file=sys.stderr)
    if arguments.json:
        print(json.dumps(found), flush=True)
    elif found["robots"]:
        start = _CLEAR_THE_SCREEN if arguments.watch and sys.stdout.isatty() else "\n" if before else ""
        print(start + status.as_text(found), flush=True)
    return found


def explain_command(arguments: Namespace) -> int:
    notes: list[str] = []
    found = timeline.explain(*_read(arguments.recording, notes))
    warn(notes)
    print(json.dumps(found) if arguments.json else timeline.as_text(found))
    return 0


def _read(path: Path, notes: list[str]) -> tuple[list[StateChange], float]:
    """The changes, and the last moment that the recording is known to cover."""
    if not (path.is_dir() or _A_BAG.fullmatch(path.name)):
        changes = read_states(path, notes)
        return changes, changes[-1].time
    from ..analysis.onlooker.from_a_bag import read_bag_states

    try:
        return read_bag_states(path, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
