"""Tell other programs the result: `place` and `met`, both latched."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Bool

from ...agent import Tick
from ...core.linalg import Vector
from ..common.messages import LATCHED, pose_stamped
from ..common.node import BaseNode

# A place is told again when it has moved by so many metres, after so many seconds. Less only costs traffic.
_MOVED, _EVERY = 0.002, 0.2


class ResultOutput:
    """Publishes each when it changes."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._places = node.create_publisher(PoseStamped, "place", LATCHED)
        self._mets = node.create_publisher(Bool, "met", LATCHED)
        self._place: Vector | None = None
        self._told_at, self._met = -math.inf, False
        self._mets.publish(Bool(data=False))

    def publish(self, tick: Tick) -> None:
        now, place, met, goal = tick.own.now, tick.meeting.place, tick.meeting.met, tick.goal
        if place is None:
            self._place = None
        elif not self._place or (math.dist(place, self._place) > _MOVED and abs(now - self._told_at) > _EVERY):
            self._places.publish(pose_stamped(self._node, place, goal.heading if goal else 0.0))
            self._place, self._told_at = place, now
        if met != self._met:
            self._met = met
            self._mets.publish(Bool(data=met))
