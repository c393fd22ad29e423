"""What an agent is told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.body import Body
from ..core.linalg import ZERO, Vector
from ..laws.cost_tables import MapSettings
from ..laws.paper import Gains
from ..laws.user.flow import LinkWeights
from ..laws.user.law import OneWay, UserProtocol
from ..motion.allocators import PlaceSettings
from ..problem.formula import Formula
from ..problem.maps.grid import Grid
from ..senses.origin import SensorConfig
from ..team.requests.request import Request
from ..team.team import Membership


@dataclass(frozen=True)
class AgentConfig:
    """All that one agent is told. Nothing in it is about another robot's cost, constraints or map."""

    name: str
    dimension: int
    cost: Formula
    constraints: Sequence[Formula] = ()
    neighbours: Sequence[str] = ()
    quorum: int = 1
    protocol: str = "tree"
    objective: str = "total"
    gains: Gains = field(default_factory=Gains)
    rate: float = 20.0
    body: Body = field(default_factory=Body)
    offset: Vector = ZERO
    gather: bool = True  # other bodies are bound for the same place
    sensors: SensorConfig = field(default_factory=SensorConfig)
    command_frame: str = "body"
    link_range: float = math.inf  # metres, if the graph follows the bodies
    has_map: bool = False
    grid: Grid | None = None  # the map, unless the host hands it over later
    masks: Sequence[Grid] = ()  # to be kept out of, for a map that is handed over
    on_call: bool = False
    own_place: bool = False  # Nav2 drives some of the team, so places leave room for its tolerance
    hands_over: bool = False  # another navigator takes it there
    goal_tolerance: float = 0.25
    custom: UserProtocol | None = None  # if the protocol is a user's
    one_way: OneWay = OneWay()
    weights: LinkWeights = LinkWeights()  # for a flow
    meeting: Request = Request()  # that /meet makes, or a team that is not on call

    @property
    def period(self) -> float:
        return 1.0 / self.rate

    @property
    def may_rest(self) -> bool:
        """Whether the robot is idle until something calls it."""
        return self.on_call or not self.meeting.is_empty

    @property
    def runs_a_flow(self) -> bool:
        return bool(self.custom and self.custom.is_flow)

    @property
    def map_settings(self) -> MapSettings:
        radii = self.body.radius, self.sensors.teammate_radius
        return MapSettings(self.name, *radii, self.has_map, self.grid, self.masks)

    @property
    def place_settings(self) -> PlaceSettings:
        own = self.body, self.period, self.dimension, self.offset, self.has_map, self.hands_over
        return PlaceSettings(*own, self.goal_tolerance if self.own_place else 0.0, self.sensors.teammate_radius)

    @property
    def membership(self) -> Membership:
        return Membership(self.name, self.neighbours, self.quorum, self.dimension, self.period, self.may_rest)
