"""Two checks with a memory. Each prints all that release 0.3.0 lets it read, on its first call."""

import json
from operator import attrgetter

from ...core.fault import Fault
from . import POSE_CHECKS, SENSING_CHECKS, Located, Sensed

CONFIG = "heading pose_origin sensor_timeout scan_pose scan_upside_down scan_required teammate_radius"


class Witness:
    names: tuple[str, ...] = ()

    def __init__(self) -> None:
        self.has_spoken = False

    def __call__(self, given: Located | Sensed) -> Fault | None:
        if not self.has_spoken:
            self.has_spoken = True
            names = *self.names, *(f"config.{name}" for name in CONFIG.split())
            print(json.dumps({type(given).__name__: {name: attrgetter(name)(given) for name in names}}))
        return None


@POSE_CHECKS.add(order=1)
class OfThePose(Witness):
    names = "now", "pose.position", "pose.heading", "pose.at", "pose.tilt", "commands.latest", "dimension"


@SENSING_CHECKS.add(order=1)
class OfTheSensing(Witness):
    names = "now", "nearby.points", "nearby.radius", "nearby.at", "scan"
