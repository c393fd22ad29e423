"""Whether `nearby` and the laser are there. Once a source has been heard it counts, so its silence is a fault."""

import math

from ...core.fault import Fault, Kind
from . import SENSING_CHECKS, Sensed


@SENSING_CHECKS.add(order=10)
def missing(sensed: Sensed) -> Fault | None:
    if sensed.scan is None and sensed.config.scan_required:
        cause = "no scan has come from the laser, which 'scan_topic' makes necessary"
        return Fault(Kind.NO_SENSING, cause, "start the laser, or correct that key")
    if sensed.scan is None and sensed.nearby is None:
        cause = "nothing has come on 'nearby' or 'scan', which a robot with a radius needs"
        return Fault(Kind.NO_SENSING, cause, "is proximity running?")
    return None


@SENSING_CHECKS.add(order=20)
def unsound_nearby(sensed: Sensed) -> Fault | None:
    nearby, timeout = sensed.nearby, sensed.config.sensor_timeout
    if nearby and not 0.0 <= sensed.now - nearby.at <= timeout:
        cause = f"sensing is stale: nothing on 'nearby' for over {timeout:g} s"
        return Fault(Kind.SENSING_STALE, cause, "is proximity running?")
    if nearby and not math.isfinite(sum(map(sum, nearby.points))):
        return Fault(Kind.SENSING_INVALID, "a body nearby has a position that is not finite", "check its pose")
    return None


@SENSING_CHECKS.add(order=30)
def stale_scan(sensed: Sensed) -> Fault | None:
    now, scan, timeout = sensed.now, sensed.scan, sensed.config.sensor_timeout
    if scan is None or (scan.at <= now and now - scan.ended_at <= timeout):
        return None
    return Fault(
        Kind.SENSING_STALE,
        f"sensing is stale: the last scan is over {timeout:g} s old, as the laser has stopped, its scans come late, "
        "or its clock is behind",
        "check the laser, the network and the clocks",
    )
