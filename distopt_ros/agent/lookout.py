"""From the laser, `nearby` and the team's news to the model of the surroundings; and back, to doubts of the pose."""

from __future__ import annotations

from ..core.body import Discs, Pose
from ..core.fault import Fault, Kind
from ..core.jobs import Job
from ..core.linalg import Vector, plus
from ..problem.maps.inflated_map import InflatedMap
from ..senses.estimator import StateEstimator
from ..senses.localisation import LocalisationMonitor
from ..senses.obstacle_map import ObstacleMap
from ..team.gossip import Presence
from ..team.team import Team

_IN_PLACE = Kind.NO_RESPONSE, Kind.HELD, Kind.THROWN_BACK, Kind.POSE_STALE  # doubts after which memories still hold


class Lookout:
    """Feeds the `ObstacleMap`, for one run of the agent."""

    def __init__(self, model: ObstacleMap, senses: StateEstimator, period: float, jobs: list[Job]) -> None:
        self.map_doubt = LocalisationMonitor(jobs)
        self._model, self._senses, self._period = model, senses, period
        self._presence: Presence | None = None
        model.forget()

    def on_the_map(self, pose: Pose) -> Pose:
        """In the model's frame, in which the laser's walls lie on the map's."""
        offset = self._model.offset
        return pose._replace(position=plus(pose.position, offset)) if any(offset) else pose

    def gossip(self, now: float, position: Vector, member: Team) -> None:
        presence = self._presence = self._presence or Presence(member)
        presence.update(now, plus(position, self._model.offset))
        self._model.teammates.hear(presence.places)

    def update(
        self, now: float, position: Vector, doubt: Fault | None, nearby: Discs | None, terrain: InflatedMap | None
    ) -> Fault | None:
        """Once the senses have looked. Returns what is wrong with the pose: the `doubt`, or what the scans show."""
        sight, walls = self._senses.laser.sight, terrain.clearance if terrain else None
        if sight and walls and not doubt:
            self.map_doubt.update(now, position, sight, walls)
            doubt = self.map_doubt.fault
        if doubt and doubt.kind not in _IN_PLACE:
            self._model.forget()
        self._model.update(now, position, self._senses.body.sensing_range(0.0, self._period), nearby, sight, walls)
        return doubt
