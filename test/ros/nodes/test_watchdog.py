import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from lab import Base, assert_stopped, far_to_go


@pytest.mark.parametrize("command", [Twist, TwistStamped])
def test_the_watchdog_stops_a_robot_whose_agent_was_killed(lab, command, record_property):
    base = Base(lab, "r1", command=command)
    children = lab.team(far_to_go(), kinds=("agent", "watchdog"))
    lab.until(
        lambda: len(base.commands) > 40 and all(c[1] for c in base.commands[-40:])
    )  # and it keeps quiet till then
    lab.until(lambda: lab.node.count_publishers("/r1/cmd_vel") == 2)
    killed_at = time.monotonic()
    children["r1_agent"].kill()
    assert_stopped(lab, base)
    delay = next(at for at, forward, *_ in base.commands if at > killed_at and not forward) - killed_at
    record_property("seconds", delay)
    assert delay < 0.5
