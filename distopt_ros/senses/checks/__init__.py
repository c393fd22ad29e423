"""The checks on each reading as it comes. While one of them returns a fault, the robot stands and says so.

Every file of this folder is loaded, so a new check is a new file.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ...core.body import Discs, Pose
from ...core.fault import Fault
from ...core.registry import Registry
from ..history import CommandHistory
from ..origin import SensorConfig
from ..scan import Scan


class Located(NamedTuple):
    """What a check on the pose goes by."""

    now: float
    pose: Pose  # the latest, in its sensor's own frame
    commands: CommandHistory
    config: SensorConfig
    dimension: int


class Sensed(NamedTuple):
    """What a check on the sensing goes by, for a robot with a radius. Each reading is the latest, if any has come."""

    now: float
    nearby: Discs | None
    scan: Scan | None
    config: SensorConfig


POSE_CHECKS: Registry[Callable[[Located], Fault | None]] = Registry(__name__)
SENSING_CHECKS: Registry[Callable[[Sensed], Fault | None]] = Registry(__name__)
