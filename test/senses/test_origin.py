"""Where the odometry's frame lies after a run that was ended in order, a metre into its drive."""

import pytest

from distopt_ros.core.body import Pose
from distopt_ros.senses.origin import FrameRecord, Origin, SensorConfig

START = (1.0, 1.0, 0.0)


@pytest.mark.parametrize(
    "seconds, x, is_refused",
    [(3, 6.0, True), (60, 6.0, False), (3, 5.0, False), (3, 40.0, False)],
    ids=["at once", "after time to carry it back", "driven back", "with other odometry"],
)
def test_only_a_prompt_restart_away_from_the_start_is_refused(seconds, x, is_refused):
    earlier = FrameRecord((-4.0, 4.0, 0.0), 0.0, (6.0, -3.0, 0.0), seconds, was_ended=True)
    origin, reading = Origin(SensorConfig(START, pose_origin="first"), 0.4, earlier), Pose((x, -3.0, 0.0), 0.0, 0.0)
    assert bool(origin.take(reading)) == is_refused
    assert is_refused or origin.in_world(reading).position == pytest.approx(START)
