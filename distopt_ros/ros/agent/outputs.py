"""Where a tick's results go: to what moves the robot, to other programs, and to rviz2."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from geometry_msgs.msg import PoseStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import Bool, ColorRGBA, Header, String
from visualization_msgs.msg import Marker

from ...agent import Tick
from ...core.fault import Fault
from ...core.geometry import simplified
from ...core.linalg import Vector
from ...motion.interfaces import Navigation
from ...problem.formula import Formula
from ...problem.maps.scalar_field import SPACING
from ...problem.outline import outline
from ...problem.region import Region
from ...scenario.parameters import AgentSetup
from ...scenario.robot import Robot
from ..common.messages import LATCHED, OFFERED, point, pose_stamped, put
from ..common.node import BaseNode
from ..view.trail import TIME_AXIS, Trail
from .command_output import CommandOutput
from .nav2_output import Nav2Output

# A place is told again when it has moved by so many metres, after so many seconds. Less only costs traffic.
_MOVED, _EVERY = 0.002, 0.2

_REACH = 12.0  # metres of an unbounded region that are drawn


class Actuator(Protocol):
    """The base itself, or a navigator that drives it."""

    fault: Fault | None  # why nothing that is sent would move the robot
    warning: str  # for the diagnostics
    navigation: Navigation  # what a navigator has said, for the next tick

    @property
    def other_driver(self) -> str:
        """Who is known to drive the robot though this agent does not; "" if nobody."""

    def send(self, tick: Tick) -> None:
        """Pass on its command or its goal. To be called on every tick."""

    def poll_graph(self) -> None:
        """Bring `fault` and `warning` up to date. To be called about once a second, and more often during a fault."""

    def hold(self) -> None:
        """Stop the robot without a tick, unless it has been left to others."""

    def say_last(self) -> None:
        """The same, as the process ends."""

    def await_delivery(self) -> None:
        """Give those last messages time to arrive."""


def actuator_for(node: BaseNode, setup: AgentSetup, skew: Callable[[], float]) -> Actuator:
    """`skew` gives the seconds by which the node's clock is ahead of the base's."""
    if setup.hands_over:
        return Nav2Output(node)
    commands = CommandOutput(node, setup.robot.wiring, setup.simulator, skew)
    if setup.team.may_rest:
        commands.leave_to_others()
    return commands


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


class SignalOutput:
    """The law's signals on `signals`, as a JSON object of numbers and lists, while somebody listens."""

    def __init__(self, node: BaseNode) -> None:
        # An access policy that was made for an earlier release refuses this topic, and the agent does without.
        self._publisher = node.attempt(node.create_publisher, String, "signals", OFFERED)

    def publish(self, tick: Tick) -> None:
        if self._publisher and self._publisher.get_subscription_count():
            arrays = {name: np.asarray(value, float) for name, value in tick.signals().items()}
            lists = {
                name: np.where(np.isfinite(array), array, np.array(None)).tolist() for name, array in arrays.items()
            }
            self._publisher.publish(String(data=json.dumps(lists)))


class ViewOutput:
    """The publishers on `path`, `route`, `in_the_way` and `region`."""

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        self.trail = Trail(robot.dimension)
        self._node, self._robot = node, robot
        self._paths = node.create_publisher(Path, "path", OFFERED)
        drawn = robot.wiring.publish_region and not robot.has_map  # there a region need not be convex
        self._regions = node.create_publisher(Marker, "region", LATCHED) if drawn else None
        self._routes = node.create_publisher(Path, "route", OFFERED) if robot.has_map else None
        # An access policy that was made for an earlier release refuses this topic, and the agent does without.
        self._sightings = (
            node.attempt(node.create_publisher, Marker, "in_the_way", OFFERED) if robot.body.radius else None
        )
        self._drawn: Sequence[Formula] | None = None

    def publish(self, tick: Tick) -> None:
        constraints, clock = tick.meeting.problem.constraints, tick.team.clock
        if self._paths.get_subscription_count():
            self._paths.publish(self._path(self.trail.points()))
        if self._routes and self._routes.get_subscription_count():
            self._routes.publish(self._path(simplified(np.array(tick.route()), SPACING / 2.0).tolist()))
        if self._sightings and tick.senses.has_seen_a_scan and self._sightings.get_subscription_count():
            points = [point((place.real, place.imag, 0.0)) for place in tick.world.obstacles.in_the_way().tolist()]
            self._sightings.publish(self._marker(Marker.POINTS, points, 0.08))
        if self._regions and (constraints is not self._drawn or any(g.depends_on_time for g in constraints)):
            segments = outline(Region(constraints), self._robot.start, clock, self._robot.dimension, _REACH)
            if self._robot.dimension == 1:
                segments[:, 1, 1] = TIME_AXIS
            ends = [point(end) for end in segments.reshape(-1, 3).tolist()]
            self._regions.publish(self._marker(Marker.LINE_LIST, ends, 0.02))
            self._drawn = constraints

    def _marker(self, shape: int, points: list[Any], size: float) -> Any:
        header, scale = (
            Header(frame_id=self._node.world_frame),
            Vector3(x=size, y=size if shape == Marker.POINTS else 0.0),
        )
        return Marker(header=header, type=shape, points=points, scale=scale, color=ColorRGBA(a=1.0))

    def _path(self, positions: list[Vector]) -> Any:
        path = Path(header=Header(frame_id=self._node.world_frame, stamp=self._node.get_clock().now().to_msg()))
        for position in positions:
            path.poses.append(PoseStamped(header=path.header))
            put(path.poses[-1].pose.position, position)
        return path
