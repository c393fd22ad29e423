"""Orders on /stop and /meet count in the sequence they were given, by whichever subscription they come."""

import pytest
from lab import Base, far_to_go
from std_msgs.msg import Bool

from distopt_ros.core.fault import Kind
from distopt_ros.ros.agent.switch_input import Channel, Heard, OrderSequence
from distopt_ros.ros.common.messages import LATCHED

NOW = 1000.0


def last_obeyed(messages, is_a_stop=True, skew=0.0):
    """Each message is its subscription, its value, and when it was sent. Returns the value and its age."""
    sequence, last = OrderSequence(is_a_stop), None
    for kind, is_on, sent_at in messages:
        now = (NOW if kind == "latched" else sent_at) + skew
        age = sequence.age_of(Heard(sent_at, is_on), Channel("/switch", kind), now)
        last = last if age is None else (is_on, age)
    return last


@pytest.mark.parametrize("skew", [0.0, 3600.0, -3600.0])
@pytest.mark.parametrize(
    "messages, obeyed",
    [
        ([("reliable", True, 990), ("latched", False, 980)], (True, 0)),
        ([("reliable", True, 990), ("latched", False, 995)], (False, 5)),
        ([("reliable", True, 990), ("latched", False, 1500)], (True, 0)),
        ([("reliable", False, 990), ("latched", True, 980)], (True, 0)),
        ([("reliable", True, 980), ("reliable", False, 990), ("latched", True, 980)], (False, 0)),
        ([("reliable", False, 980), ("reliable", True, 990), ("best effort", False, 980)], (True, 0)),
        ([("best effort", True, 990), ("reliable", False, 980), ("reliable", True, 990)], (True, 0)),
        ([("reliable", True, 990), ("reliable", False, 20)], (False, 0)),
        ([("reliable", True, 0), ("latched", False, 0)], (True, 0)),
        ([("reliable", False, 0), ("reliable", True, 0), ("best effort", False, 0)], (False, 0)),
    ],
    ids=[
        "an old release",
        "a release that was missed",
        "a release from a clock that is ahead",
        "an old halt",
        "a latched copy",
        "a late copy",
        "overtaken",
        "a live order from another clock",
        "an undated latched release",
        "undated live orders",
    ],
)
def test_which_order_on_stop_stands(messages, obeyed, skew):
    assert last_obeyed(messages, skew=skew) == obeyed


def test_a_latched_call_has_its_age_and_does_not_undo_a_later_order():
    assert last_obeyed([("latched", True, 940)], is_a_stop=False) == (True, 60)
    assert last_obeyed([("latched", True, 1500)], is_a_stop=False) == (True, 0)
    assert last_obeyed([("reliable", False, 990), ("latched", True, 940)], is_a_stop=False) == (False, 0)


def test_a_latched_release_that_is_found_late_does_not_undo_a_newer_stop(lab):
    """The agent subscribes for latched messages only at its next look at the graph, and the stop comes before that."""
    base, stop = Base(lab, "r1"), lab.node.create_publisher(Bool, "/stop", 1)
    lab.team(far_to_go())
    lab.until(lambda: base.moving and stop.get_subscription_count())
    panel = lab.node.create_publisher(Bool, "/stop", LATCHED)
    panel.publish(Bool(data=False))
    lab.until_ticked("r1", 2)
    stop.publish(Bool(data=True))
    lab.until(lambda: panel.get_subscription_count() == 2)
    lab.until_ticked("r1", 20)
    assert lab.until_fault("r1", Kind.HALTED) and not base.moving
    panel.publish(Bool(data=False))
    lab.until(lambda: base.moving)
