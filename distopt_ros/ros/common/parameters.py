"""Parameters as ROS has them: their descriptors, and the overrides of a topic's quality of service."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import rclpy.qos
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.duration import Duration
from rclpy.qos import QoSProfile

from ...scenario.parameter_descriptions import description_of
from ...scenario.parameters import RANGES
from ...scenario.qos_overrides import DURATIONS

_POLICIES = "history", "depth", "reliability", "durability", "liveliness", *DURATIONS


def descriptor(name: str, read_only: bool) -> Any:
    """One that may change takes any type: `cost` may go from 0 to "x^2", and `constraints` from a text to a list."""
    found = ParameterDescriptor(name=name, description=description_of(name), read_only=read_only)
    found.dynamic_typing = not read_only
    if (bounds := RANGES.get(name)) and bounds.is_whole:
        found.integer_range = [IntegerRange(from_value=int(bounds.least), to_value=int(bounds.most), step=1)]
    elif bounds:
        found.floating_point_range = [FloatingPointRange(from_value=bounds.least, to_value=bounds.most)]
    return found


def overridden(qos: Any, overrides: Mapping[str, Any]) -> Any:
    """`qos` is a profile or a depth, and is left as it is.

    rclpy's own overriding declares a parameter with the first default that it sees for a topic. That would freeze the
    choices which the agent makes anew to suit a base or a map server, and put them into each `ros2 param dump`.
    """
    if not overrides:
        return qos
    usual = QoSProfile(depth=qos) if isinstance(qos, int) else qos
    policies = {policy: getattr(usual, policy) for policy in _POLICIES}
    for policy, value in overrides.items():
        if isinstance(value, str):
            policies[policy] = getattr(rclpy.qos, f"{policy.title()}Policy")[value.upper()]
        else:
            policies[policy] = Duration(nanoseconds=value) if policy in DURATIONS else value
    return QoSProfile(**policies)
