"""Where a robot's wheel odometry lies in the world: as told on `initialpose`, and in a file that outlasts a crash."""

from __future__ import annotations

import json
import math
import os
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

from ...core.geometry import heading_of
from ...core.jobs import Job, Submit
from ...core.linalg import ZERO, Vector, vector
from ...scenario.parameters import AgentSetup
from ...senses.origin import FrameRecord
from ..common.node import BaseNode

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_UNREADABLE = FrameRecord(ZERO, 0.0, ZERO, math.inf)  # too old to be believed, so the robot asks where it is


def listen_on_initialpose(node: BaseNode, setup: AgentSetup, obey: Callable[[Vector, float], None]) -> None:
    """Only on wheel odometry: otherwise the topic is the localiser's. An older access policy may refuse it."""
    robot = setup.robot

    def receive(message: Any) -> None:
        pose, frame = message.pose.pose, message.header.frame_id.lstrip("/")
        position = vector((pose.position.x, pose.position.y, pose.position.z)[: robot.dimension])
        heading = heading_of(pose.orientation)
        if frame not in ("", node.world_frame):
            node.get_logger().warning(f"refused the initialpose: its frame is '{frame}', not '{node.world_frame}'")
        elif not math.isfinite(sum(position) + heading):
            node.get_logger().warning("refused the initialpose: it is not finite, or its quaternion is zero")
        else:
            obey(position, heading)

    if robot.wiring.pose_origin != "world":
        node.attempt(node.create_subscription, PoseWithCovarianceStamped, "initialpose", receive, 1)


class FrameFile:
    """Holds the agent's `FrameRecord` under ROS_HOME. A reboot makes it void, and so does an orderly end at rest.

    Both are a person's doing, who then puts the robot at its start. A disk can be slow, so it is written by a job.
    """

    def __init__(self, node: BaseNode, setup: AgentSetup, submit: Submit) -> None:
        wiring, environment = setup.robot.wiring, os.environ
        robot = environment.get("ROS_DOMAIN_ID") or "0", node.get_namespace(), wiring.pose_topic, wiring.world_frame
        folder = Path(environment.get("ROS_HOME") or os.path.expanduser("~/.ros"), "distopt_ros")
        self._path = folder / f"frame_{setup.robot.name}_{zlib.crc32(repr(robot).encode()):08x}.json"
        # A simulated base restarts with its agent.
        self._is_kept = wiring.pose_origin != "world" and not setup.simulator
        self._may_exist = self._is_kept and os.path.isfile(self._path)
        self._boot = _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else ""
        self._start = [*setup.robot.start, setup.robot.heading]
        self._warn, self._submit, self._lock = node.get_logger().warning, submit, threading.Lock()

    def read(self) -> FrameRecord | None:
        """What a run has left that crashed, or was ended on the way."""
        if not self._may_exist:
            return None
        try:
            saved = json.loads(self._path.read_text())
            was_ended = saved["was_ended"] is True
            if saved["boot"] != self._boot or (was_ended and saved["start"] != self._start):  # it has been set up anew
                return None
            offset, reading, yaw = vector(saved["offset"]), vector(saved["reading"]), float(saved["yaw"])
            age = time.monotonic() - saved["at"] + saved["age"]
        except (OSError, ValueError, TypeError, KeyError) as error:
            self._warn(f"{self._path} cannot be read: {error}")
            return _UNREADABLE
        is_sound = math.isfinite(sum(offset) + sum(reading) + yaw) and age >= 0.0
        return FrameRecord(offset, yaw, reading, age, was_ended) if is_sound else _UNREADABLE

    def keep(self, record: FrameRecord | None) -> None:
        """About once a second. With no record, and no file to remove, there is no job."""
        if self._is_kept and (record or self._may_exist):
            self._may_exist = record is not None
            saved = self._stamped(record)
            self._submit(Job(lambda: self._write(saved), 0.0))

    def close(self, on_the_way: FrameRecord | None) -> None:
        """At an orderly end, with the record of a robot that was on its way."""
        self._write(self._stamped(on_the_way and on_the_way._replace(was_ended=True)), is_last=True)

    def _stamped(self, record: FrameRecord | None) -> dict[str, Any] | None:
        stamp = {"at": time.monotonic(), "boot": self._boot, "start": self._start}
        return record._asdict() | stamp if record else None

    def _write(self, saved: dict[str, Any] | None, is_last: bool = False) -> None:
        with self._lock:
            if not self._is_kept:
                return
            self._is_kept = not is_last
            try:
                if saved:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                    self._path.with_suffix(".new").write_text(json.dumps(saved))
                    self._path.with_suffix(".new").replace(self._path)
                elif os.path.isfile(self._path):
                    self._path.unlink()
            except OSError as error:
                self._is_kept = False
                self._warn(
                    f"{self._path} cannot be written ({error.strerror}), so a crash would lose the robot's place"
                )
