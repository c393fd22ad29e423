"""From the laser, `nearby` and the team's news to the `ObstacleMap`; and back, to doubts of the pose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..core.body import Discs
from ..core.fault import Fault, Kind
from ..core.linalg import plus
from ..core.state import OwnState
from ..problem.maps.inflated_map import InflatedMap
from ..team.gossip import Presence
from ..team.team import TeamView
from .estimator import StateEstimator
from .obstacle_map import ObstacleMap
from .scan import Scan

_IN_PLACE = Kind.NO_RESPONSE, Kind.HELD, Kind.THROWN_BACK, Kind.POSE_STALE  # doubts after which memories still hold


class WorldModel(NamedTuple):
    """The robot and what is around it on one tick, in the frame in which the laser's walls lie on the map's."""

    own: OwnState  # its fault may also be that the scans do not fit the map
    obstacles: ObstacleMap
    fault: Fault | None = None  # why the sensing cannot be believed


class Perception:
    """Keeps an `ObstacleMap` up to date. Each meeting has a new one, since others may drive the robot in between.

    This one senses nothing. It is for a point, which cannot collide, and for a robot that is not in a meeting.
    """

    def __init__(self, obstacles: ObstacleMap) -> None:
        self.obstacles = obstacles

    def update(
        self, own: OwnState, team: TeamView, nearby: Discs | None, scans: Sequence[Scan], terrain: InflatedMap | None
    ) -> WorldModel:
        return WorldModel(own, self.obstacles)


class GossipPerception(Perception):
    """Knows only where the teammates say that they are. It is for a robot that Nav2 drives and keeps safe."""

    def __init__(self, obstacles: ObstacleMap) -> None:
        super().__init__(obstacles)
        self._presence = Presence()

    def update(
        self, own: OwnState, team: TeamView, nearby: Discs | None, scans: Sequence[Scan], terrain: InflatedMap | None
    ) -> WorldModel:
        self._gossip(own, team)
        return WorldModel(own, self.obstacles)

    def _gossip(self, own: OwnState, team: TeamView) -> None:
        self._presence.update(own.now, team, plus(own.pose.position, self.obstacles.offset))
        self.obstacles.teammates.hear(self._presence.places)


class SensorPerception(GossipPerception):
    """For a body that we drive. While a sensor is at fault, the map stays as it was."""

    def __init__(self, obstacles: ObstacleMap, estimator: StateEstimator, period: float, always_gossips: bool) -> None:
        """A robot with a laser gossips in any case. So must one with a map, or with a place to reserve."""
        super().__init__(obstacles)
        self._estimator, self._period, self._always_gossips = estimator, period, always_gossips

    def update(
        self, own: OwnState, team: TeamView, nearby: Discs | None, scans: Sequence[Scan], terrain: InflatedMap | None
    ) -> WorldModel:
        estimator, obstacles = self._estimator, self.obstacles
        if scans or self._always_gossips:
            self._gossip(own, team)
        fault = estimator.look(own.now, nearby, scans)
        if not fault:
            walls, reach = terrain.clearance if terrain else None, own.base.body.sensing_range(0.0, self._period)
            if not own.fault and (misfit := estimator.misfit(own, walls)):
                own = own._replace(fault=misfit)
            if drift := estimator.drift(has_a_map=terrain is not None):
                own = own._replace(drift=drift)
            if own.fault and own.fault.kind not in _IN_PLACE:
                obstacles.forget()
            obstacles.update(own.now, own.pose.position, reach, nearby, estimator.laser.sight, walls)
        if any(offset := obstacles.offset):
            own = own._replace(pose=own.pose._replace(position=plus(own.pose.position, offset)))
        return WorldModel(own, obstacles, fault)
