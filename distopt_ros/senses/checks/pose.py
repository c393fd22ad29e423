"""What a single pose can show to be wrong with it."""

import math

from ...core.fault import Fault, Kind
from . import POSE_CHECKS, Located

# Radians. Less stops a robot on a ramp, or a drone that banks; more is slow to notice a frame whose up is y.
MOST_TILT, MOST_TILT_IN_SPACE = 0.35, 1.1


@POSE_CHECKS.add(order=10)
def not_finite(located: Located) -> Fault | None:
    if math.isfinite(sum(located.pose.position) + located.pose.heading):
        return None
    if math.isfinite(sum(located.pose.position)):
        cause = "the pose's orientation is no rotation: its quaternion is all zeros, not finite, or not of length 1"
        return Fault(
            Kind.POSE_INVALID, cause, "for a heading h, its source must give z = sin(h / 2) and w = cos(h / 2)"
        )
    return Fault(Kind.POSE_INVALID, "the pose is not finite", "check its source")


@POSE_CHECKS.add(order=20)
def stale(located: Located) -> Fault | None:
    timeout = located.config.sensor_timeout
    if 0.0 <= located.now - located.pose.at <= timeout:
        return None
    cause = f"the pose is stale: none for over {timeout:g} s"
    return Fault(Kind.POSE_STALE, cause, "check its source and the network, or raise 'sensor_timeout'")


@POSE_CHECKS.add(order=30)
def tilted(located: Located) -> Fault | None:
    tilt = located.pose.tilt
    if tilt > (MOST_TILT if located.dimension < 3 else MOST_TILT_IN_SPACE):
        return Fault(
            Kind.POSE_TILTED,
            f"the pose is tilted by {math.degrees(tilt):.0f} degrees: the robot has tipped over, or the pose's up axis "
            "is not z",
            "motion capture often streams with y up, so set it to z",
        )
    return None
