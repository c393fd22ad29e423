"""`distopt inspect`: its time against the bag's duration, and its memory with and without a camera in the bag."""

from __future__ import annotations

import heapq
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .bags import joystick_drive, write_bag

SECONDS = 180
IMAGES_A_SECOND, IMAGE_BYTES = 15, 300_000
# The peak of this process alone. What `wait4` gives also counts the parent's memory at the fork.
_MEASURED = """
import sys
from distopt_ros.cli.main import main
status = main(["inspect", sys.argv[1]])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""


def _run(bag: Path) -> tuple[float, float]:
    began = time.monotonic()
    printed = subprocess.run([sys.executable, "-c", _MEASURED, bag], capture_output=True, text=True, check=True).stdout
    return time.monotonic() - began, float(printed.split()[-1]) / 1e3


def measure() -> dict[str, float]:
    drive, image, results = list(joystick_drive(SECONDS, {"scan_rate": 10})), os.urandom(IMAGE_BYTES), {}
    for storage in ("MCAP", "SQLITE3"):
        camera = ((k / IMAGES_A_SECOND, "/camera", image) for k in range(SECONDS * IMAGES_A_SECOND))
        with tempfile.TemporaryDirectory() as folder:
            _, small = _run(write_bag(Path(folder, "plain"), drive, storage))
            both = heapq.merge(drive, camera, key=lambda message: message[0])
            seconds, large = _run(write_bag(Path(folder, "camera"), both, storage))
        results[f"inspect, {storage}, with a camera: time over the bag's duration"] = seconds / SECONDS
        results[f"inspect, {storage}: MB of memory without the camera"] = small
        results[f"inspect, {storage}: memory with the camera over that"] = large / small
    return results
