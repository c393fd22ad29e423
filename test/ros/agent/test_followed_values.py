"""`values` and `follow` on real DDS."""

import math

from geometry_msgs.msg import PointStamped, PoseStamped
from lab import Base, assert_stopped, fill_pose, set_parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float32, String

from distopt_ros.core.fault import Kind

FOLLOWER = {"values": {"person": [0, 0]}, "follow": {"person": "/person"}, "cost": "norm(x - person.x, y - person.y)"}


def until_all_at(lab, bases, place):
    lab.until(lambda: all(math.dist((base.x, base.y), place) < 0.03 for base in bases))


def test_a_team_follows_a_point(lab):
    bases, person = (
        [Base(lab, "r1"), Base(lab, "r2", at=(0.2, 0.2, 0))],
        lab.node.create_publisher(PoseStamped, "/person", 1),
    )
    lab.team({"robots": {"r1": FOLLOWER, "r2": {"cost": 0}}})
    lab.until_said("r1", "the value 'person' has not come on /person")
    until_all_at(lab, bases, (0, 0))
    lab.until(person.get_subscription_count)
    person.publish(fill_pose(PoseStamped(), 0.3, -0.5, 0))  # a single click
    until_all_at(lab, bases, (0.3, -0.5))
    for step in range(1, 51):  # a walk at 0.2 m/s
        person.publish(fill_pose(PoseStamped(), 0.3, step / 50 - 0.5, 0))
        lab.until_ticked("r1", 2)
    assert all(math.dist((base.x, base.y), (0.3, 0.5)) < 0.4 for base in bases)
    until_all_at(lab, bases, (0.3, 0.5))
    lab.until_said("r1", "the value 'person' is stale")


def test_a_falling_battery_draws_the_meeting_point(lab):
    bases = [Base(lab, "r1"), Base(lab, "r2", at=(3, 0, 0))]
    tired = {"values": {"battery": 1}, "follow": {"battery": "battery_state"}, "constraints": ["travel <= 4*battery"]}
    battery, state = lab.node.create_publisher(BatteryState, "/r1/battery_state", 1), BatteryState(percentage=0.9)
    lab.node.create_timer(0.5, lambda: battery.publish(state))
    lab.team({"defaults": {"cost": "travel^2", "max_speed": 2}, "robots": {"r1": tired, "r2": {}}})
    until_all_at(lab, bases, (1.5, 0))
    for state.percentage in (0.25, 0.1):
        until_all_at(lab, bases, (4 * state.percentage, 0))
    state.percentage = math.nan
    lab.until_said("r1", "the value 'battery' on /r1/battery_state is not finite")
    until_all_at(lab, bases, (0.4, 0))


def test_values_that_cannot_be_used_are_named_and_change_nothing(lab):
    values = {"values": {"w": 1, "p": [1, 0], "k": 0}, "follow": {"w": "w", "p": "p", "k": "k"}}
    base, weights = Base(lab, "r1"), lab.node.create_publisher(Float32, "/r1/w", 1)
    points, _ = lab.node.create_publisher(PointStamped, "/r1/p", 1), lab.node.create_publisher(String, "/r1/k", 1)
    lab.team({"robots": {"r1": values | {"max_speed": 2, "cost": "w*((x - p.x)^2 + (y - p.y - k)^2)"}}})
    lab.until(lambda: weights.get_subscription_count() and points.get_subscription_count())
    seen = PointStamped()
    seen.header.frame_id, seen.point.x = "camera", 5.0
    points.publish(seen)
    weights.publish(Float32(data=-1.0))
    for words in ("is in the frame 'camera', not in 'world'", "'w' on /r1/w makes a formula not convex", "no number"):
        lab.until_said("r1", words)
    until_all_at(lab, [base], (1, 0))
    for key, value, cause in (
        ("w", -2, "not convex"),
        ("p", 3, "must stay"),
        ("q", 1, "no value"),
        ("k", math.nan, "nan"),
    ):
        assert cause in set_parameter(lab, "/r1/agent", f"values.{key}", value).reason
    assert set_parameter(lab, "/r1/agent", "values.k", 1).successful
    until_all_at(lab, [base], (1, 1))
    assert set_parameter(lab, "/r1/agent", "cost", "(x - k + 0.5)^2 + (y - k)^2").successful
    until_all_at(lab, [base], (0.5, 1))


def test_of_two_values_that_together_empty_the_region_the_second_is_refused(lab):
    base, names = Base(lab, "r1"), ("low", "high")
    low, high = (lab.node.create_publisher(Float32, f"/r1/{name}", 1) for name in names)
    bounded = {"values": {"low": -1, "high": 1}, "follow": {name: name for name in names}}
    lab.team({"robots": {"r1": bounded | {"cost": "x^2 + y^2", "constraints": ["x >= low", "x <= high"]}}})
    lab.until(lambda: low.get_subscription_count() and high.get_subscription_count())
    low.publish(Float32(data=0.5))
    high.publish(Float32(data=0.25))
    lab.until_said("r1", "or the region empty")
    high.publish(Float32(data=2.0))
    low.publish(Float32(data=0.75))
    until_all_at(lab, [base], (0.75, 0))


def test_with_a_timeout_a_stale_value_stops_the_robot(lab):
    base, person = Base(lab, "r1"), lab.node.create_publisher(PoseStamped, "/person", 1)
    lab.team({"robots": {"r1": FOLLOWER | {"value_timeout": 0.5, "values": {"person": [9, 9]}}}})
    assert lab.until_fault("r1", Kind.VALUE_STALE, "'person'")["state"] == "waiting"
    assert not base.has_moved
    lab.until(lambda: person.publish(fill_pose(PoseStamped(), 50, 0, 0)) or base.moving)
    assert_stopped(lab, base)


def test_the_summary_judges_by_the_present_values(lab):
    (lab.folder / "team.yaml").write_text(
        "robots: {r1: {start: [0, 0], max_speed: 2, values: {a: 90}, cost: (x - a)^2 + y^2}}"
    )
    run = lab.distopt("run", lab.folder / "team.yaml")
    lab.until_state("driving", "r1")
    assert set_parameter(lab, "/r1/agent", "values.a", -1).successful
    assert run.wait(90) == 0 and "The team met at (-1, 0)" in lab.log(run)
