# distopt_ros/senses/checks/tracked_volume.py
from ...core.fault import Fault, Kind
from . import POSE_CHECKS, Located

EDGE = 3.0  # metres along x, beyond which our cameras only guess


@POSE_CHECKS.add(order=40)
def beyond_the_cameras(located: Located) -> Fault | None:
    if located.pose.position[0] > EDGE:
        return Fault(Kind.POSE_INVALID, "the robot has left the tracked volume", "carry it back")
    return None
