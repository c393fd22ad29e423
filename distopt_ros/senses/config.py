"""What an agent is told about its own sensors."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.linalg import ZERO, Vector


@dataclass(frozen=True)
class SensorConfig:
    """The robot keys of the same names."""

    start: Vector | None = None  # where the first pose is expected, if that is known
    heading: float = 0.0
    pose_origin: str = "world"
    sensor_timeout: float = 0.5
    scan_pose: tuple[float, ...] = ZERO  # the laser's x, y and yaw on the body
    scan_upside_down: bool = False
    scan_required: bool = False
    teammate_radius: float = 0.0  # of the largest other body; 0 if there is none
    reaction_time_given: bool = False
