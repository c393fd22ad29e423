"""The shipped rviz2 configuration, with its view fitted to a scenario."""

from __future__ import annotations

import numpy as np
import yaml

from ...core.linalg import Vector
from ...scenario.model import Scenario
from ...scenario.shipped import config_folder
from .trail import TIME_AXIS

UNKNOWN_EXTENT = 10.0  # metres that a team is taken to span, if its starts are not known
_PIXELS = 620.0  # that the team should span in the configuration's window


def configuration(scenario: Scenario, optimum: Vector) -> str:
    """The text of a configuration whose view holds the starts and the optimum."""
    config = yaml.safe_load((config_folder() / "distopt.rviz").read_text(encoding="utf-8"))
    points = np.array([robot.start for robot in scenario.robots.values()] + [optimum])
    if floor := scenario.floor_near(robot.start for robot in scenario.robots.values()):
        for display in config["Visualization Manager"]["Displays"]:
            display["Enabled"] = True
        points = np.array([(*floor.low, 0.0), (*floor.high, 0.0)])
    low, high = points.min(axis=0), points.max(axis=0)
    if scenario.dimension == 1:
        high[1] = TIME_AXIS
    (x, y, z), extent = ((low + high) / 2.0).tolist(), max(float((high - low).max()), 2.0)
    if not (scenario.floor or all(robot.has_start for robot in scenario.robots.values())):
        extent = max(extent, UNKNOWN_EXTENT)
    config["Visualization Manager"]["Global Options"]["Fixed Frame"] = scenario.world_frame
    view = config["Visualization Manager"]["Views"]["Current"]
    if scenario.dimension == 3:
        view.clear()
        view.update({"Class": "rviz_default_plugins/Orbit", "Distance": 2.2 * extent, "Pitch": 0.5, "Yaw": 4.0})
        view["Focal Point"] = {"X": x, "Y": y, "Z": z}
    else:
        view.update({"X": x, "Y": y, "Scale": _PIXELS / extent})
    return yaml.safe_dump(config)
