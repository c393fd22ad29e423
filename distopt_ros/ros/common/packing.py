"""The messages that travel on every tick, read from and written to their serialised form.

rclpy takes several times longer to build such a message's objects than DDS takes to carry it. The form is plain CDR:
after four bytes that name the encoding come the fields in order, each aligned to its own size. A text is its length and
its bytes, with a zero at the end. A message in any other encoding is left to rclpy.
"""

from __future__ import annotations

import functools
import itertools
import struct
import sys
from array import array
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from ...core.linalg import Vector

_ORDER, _PLAIN = ("<", b"\0\1\0\0") if sys.byteorder == "little" else (">", b"\0\0\0\0")
_FIELDS_AT = len(_PLAIN)
_COUNT, _PAIR, _STAMP, _POSE, _TWIST = (struct.Struct(_ORDER + form) for form in ("I", "II", "iI", "7d", "6d"))
_NO_COVARIANCE = bytes(36 * 8)
_UNREADABLE = (struct.error, RuntimeError)  # by us, and by rclpy


class Quaternion(NamedTuple):
    """As geometry_msgs has it."""

    x: float
    y: float
    z: float
    w: float


def packed_array(values: Sequence[float], *labels: str) -> bytes:
    """A Float64MultiArray whose layout names one value for each label, and all the rest by the last."""
    return _layout(len(values), labels) + array("d", values).tobytes()


def array_in(data: bytes) -> array[float]:
    """The values of a Float64MultiArray; none if it cannot be read."""
    try:
        if not _is_plain(data):
            return deserialize_message(data, Float64MultiArray).data
        at = _FIELDS_AT + _COUNT.size
        for _ in range(_COUNT.unpack_from(data, _FIELDS_AT)[0]):
            at = _after_text(data, at) + _PAIR.size
        _, count = _PAIR.unpack_from(data, at)
    except _UNREADABLE:
        return array("d")
    at = _aligned(at + _PAIR.size)
    return array("d", data[at : at + 8 * count] if at + 8 * count <= len(data) else b"")


def packed_odometry(
    nanoseconds: int, frames: tuple[str, str], position: Vector, orientation: Quaternion, twist: Sequence[float]
) -> bytes:
    """`frames` are the world's and the body's, and `twist` is the linear and then the angular velocity."""
    stamp, pose = _stamp(nanoseconds), _POSE.pack(*position, *orientation)
    return b"".join((_PLAIN, stamp, _frames(frames), pose, _NO_COVARIANCE, _TWIST.pack(*twist), _NO_COVARIANCE))


def packed_twist(twist: Sequence[float], stamp: tuple[int, str] | None = None) -> bytes:
    """A Twist; or, with a `stamp` of nanoseconds and a frame, a TwistStamped."""
    if stamp is None:
        return _PLAIN + _TWIST.pack(*twist)
    return b"".join((_PLAIN, _stamp(stamp[0]), _frames((stamp[1],)), _TWIST.pack(*twist)))


def packed_diagnostics(nanoseconds: int, level: bytes, texts: tuple[str, str, str], values: Mapping[str, str]) -> bytes:
    """A DiagnosticArray of one status. `texts` are its name, its message and its hardware_id."""
    head = _PLAIN, _stamp(nanoseconds), _text(""), _COUNT.pack(1), level.ljust(_COUNT.size, b"\0")
    pairs = map(_text, itertools.chain(*values.items()))
    return b"".join((*head, *map(_text, texts), _COUNT.pack(len(values)), *pairs))


def pose_in(data: bytes, kind: Any) -> tuple[float, Vector, Quaternion] | None:
    """The stamp in seconds, and the pose, of an Odometry, a PoseStamped or a PoseWithCovarianceStamped."""
    try:
        if not _is_plain(data):
            message = deserialize_message(data, kind)
            pose, stamp = getattr(message.pose, "pose", message.pose), message.header.stamp
            p, q = pose.position, pose.orientation
            return stamp.sec + stamp.nanosec / 1e9, (p.x, p.y, p.z), Quaternion(q.x, q.y, q.z, q.w)
        seconds, nanoseconds = _STAMP.unpack_from(data, _FIELDS_AT)
        at = _after_text(data, _FIELDS_AT + _STAMP.size)
        x, y, z, *orientation = _POSE.unpack_from(data, _aligned(_after_text(data, at) if kind is Odometry else at))
    except _UNREADABLE:
        return None
    return seconds + nanoseconds / 1e9, (x, y, z), Quaternion(*orientation)


def twist_in(data: bytes) -> Sequence[float] | None:
    """The linear and then the angular velocity of a Twist."""
    try:
        if _is_plain(data):
            return _TWIST.unpack_from(data, _FIELDS_AT)
        message = deserialize_message(data, Twist)
    except _UNREADABLE:
        return None
    return [getattr(part, axis) for part in (message.linear, message.angular) for axis in "xyz"]


def _is_plain(data: bytes) -> bool:
    return data[:2] == _PLAIN[:2]


def _aligned(at: int) -> int:
    """For a float. Alignment counts from the first field."""
    return at + (_FIELDS_AT - at) % 8


def _after_text(data: bytes, at: int) -> int:
    end = at + _COUNT.size + _COUNT.unpack_from(data, at)[0]
    return end + -end % _COUNT.size


def _stamp(nanoseconds: int) -> bytes:
    return _STAMP.pack(*divmod(max(nanoseconds, 0), 10**9))


def _text(words: str) -> bytes:
    encoded = words.encode(errors="replace") + b"\0"
    return _COUNT.pack(len(encoded)) + encoded + bytes(-len(encoded) % _COUNT.size)


@functools.cache
def _frames(frames: tuple[str, ...]) -> bytes:
    texts = b"".join(map(_text, frames))
    return texts + bytes(-len(texts) % 8)


@functools.lru_cache(maxsize=256)
def _layout(count: int, labels: tuple[str, ...]) -> bytes:
    sizes = [*[1] * (len(labels) - 1), count - len(labels) + 1]
    dimensions = b"".join(_text(label) + _PAIR.pack(size, size) for label, size in zip(labels, sizes))
    head = _PLAIN + _COUNT.pack(len(labels)) + dimensions + _PAIR.pack(0, count)
    return head + bytes(_aligned(len(head)) - len(head))
