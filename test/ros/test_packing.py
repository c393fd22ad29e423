"""Our packed messages against rclpy's own serialisation."""

import struct
from array import array

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from distopt_ros.ros.common import packing
from distopt_ros.ros.common.packing import Quaternion

NUMBERS = st.floats(-1e9, 1e9)
WORDS = st.text("abé/_", max_size=12)
POSES = Odometry, PoseStamped, PoseWithCovarianceStamped


def pose_message(kind, frame, child, values):
    message = kind()
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, 7, 250_000_000
    if kind is Odometry:
        message.child_frame_id = child
    pose = getattr(message.pose, "pose", message.pose)
    p, q = pose.position, pose.orientation
    p.x, p.y, p.z, q.x, q.y, q.z, q.w = values
    return message


@given(st.lists(NUMBERS, max_size=9), st.lists(WORDS, max_size=3))
def test_an_array_is_read_whatever_its_layout(values, labels):
    message = Float64MultiArray(data=array("d", values))
    message.layout.dim = [MultiArrayDimension(label=label, size=3, stride=4) for label in labels]
    assert packing.array_in(serialize_message(message)).tolist() == values


@given(st.lists(NUMBERS, min_size=4, max_size=9), st.lists(WORDS, min_size=1, max_size=4))
def test_an_array_is_written(values, labels):
    message = deserialize_message(packing.packed_array(values, *labels), Float64MultiArray)
    assert message.data.tolist() == values and [run.label for run in message.layout.dim] == labels
    assert [run.size for run in message.layout.dim] == [1] * (len(labels) - 1) + [len(values) - len(labels) + 1]


@given(st.sampled_from(POSES), WORDS, WORDS, st.tuples(*[NUMBERS] * 7))
def test_a_pose_is_read_whatever_its_frames(kind, frame, child, values):
    data = serialize_message(pose_message(kind, frame, child, values))
    assert packing.pose_in(data, kind) == (7.25, values[:3], values[3:])


@given(WORDS, WORDS, st.tuples(*[NUMBERS] * 7), st.tuples(*[NUMBERS] * 6))
def test_odometry_is_written_and_a_twist_read(frame, child, values, twist):
    data = packing.packed_odometry(7_250_000_000, (frame, child), values[:3], Quaternion(*values[3:]), twist)
    message, expected = deserialize_message(data, Odometry), pose_message(Odometry, frame, child, values)
    linear, angular = expected.twist.twist.linear, expected.twist.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
    assert message == expected and packing.twist_in(serialize_message(message.twist.twist)) == twist


@given(WORDS, st.tuples(*[NUMBERS] * 6))
def test_a_twist_is_written_with_and_without_a_stamp(frame, twist):
    expected = TwistStamped()
    expected.header.frame_id, expected.header.stamp.sec, expected.header.stamp.nanosec = frame, 7, 250_000_000
    linear, angular = expected.twist.linear, expected.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
    assert deserialize_message(packing.packed_twist(twist), Twist) == expected.twist
    assert deserialize_message(packing.packed_twist(twist, (7_250_000_000, frame)), TwistStamped) == expected


@given(st.tuples(WORDS, WORDS, WORDS), st.dictionaries(WORDS, WORDS, max_size=4))
def test_diagnostics_are_written(texts, values):
    data = packing.packed_diagnostics(7_000_000_000, DiagnosticStatus.WARN, texts, values)
    message = deserialize_message(data, DiagnosticArray)
    (status,) = message.status
    assert message.header.stamp.sec == 7 and status.level == DiagnosticStatus.WARN
    assert (status.name, status.message, status.hardware_id) == texts
    assert {pair.key: pair.value for pair in status.values} == values


def test_another_byte_order_is_read():
    assert list(packing.twist_in(bytes(4) + struct.pack(">6d", 1, 2, 3, 4, 5, 6))) == [1, 2, 3, 4, 5, 6]
    assert packing.array_in(bytes(4) + struct.pack(">III4x2d", 0, 0, 2, 1.5, 2.5)).tolist() == [1.5, 2.5]
    data = bytes(4) + struct.pack(">iII4s7d", 7, 0, 4, b"map", 1, 2, 3, 0, 0, 0, 1)
    assert packing.pose_in(data, PoseStamped) == (7.0, (1, 2, 3), (0, 0, 0, 1))


@pytest.mark.parametrize("length", [4, 10, 30])
def test_a_message_that_is_cut_short_gives_nothing(length):
    assert not packing.array_in(packing.packed_array([1.0, 2.0, 3.0], "a")[:length])
    assert packing.pose_in(serialize_message(Odometry())[:length], Odometry) is None
    assert packing.twist_in(serialize_message(Twist())[:length]) is None
