"""A scenario once it has been read."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..agent import AgentConfig
from ..core.body import Body
from ..core.errors import InputError
from ..core.linalg import Vector
from ..laws.paper import Gains
from ..laws.user.flow import LinkWeights
from ..laws.user.law import OneWay, UserProtocol
from ..laws.user.loading import Plugins
from ..problem.maps.cost_table import WHOLE_UP_TO
from ..problem.maps.grid import Grid
from ..senses.origin import SensorConfig
from ..team.requests.request import Request
from .entry import Entry
from .graph import Neighbours
from .names import listing
from .plant import Plant
from .robot import Robot
from .robot_keys import Values

SHOWN_AROUND = 15.0  # metres


class Event(NamedTuple):
    """Something that the simulator makes happen."""

    at: float
    action: str  # stop, start, cut, mend, fault, halt, meet, let_go, set or world
    robots: tuple[str, ...]
    value: Any = None  # a fault's plant keys, new values, a world's map, what /stop or /meet says, or a `Submission`


class Network(NamedTuple):
    """How the simulated network fails: a chance, and two spans of seconds."""

    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


class TeamSettings(NamedTuple):
    """The settings that all agents have in common."""

    protocol: str = "tree"
    gains: Gains = Gains()
    rate: float = 20.0
    quorum: int = 1
    objective: str = "total"
    on_call: bool = False
    goal_tolerance: float = 0.25  # metres; Nav2's default
    custom: UserProtocol | None = None  # if the protocol is a user's
    plugins: Plugins = Plugins()
    meeting: Request = Request()  # that /meet makes, or a team that is not on call

    @property
    def may_rest(self) -> bool:
        """Whether a robot is idle until something calls it."""
        return self.on_call or not self.meeting.is_empty

    @property
    def runs_users_code(self) -> bool:
        return bool(self.custom or self.plugins.functions)

    @property
    def runs_a_flow(self) -> bool:
        return bool(self.custom and self.custom.is_flow)


class Document(NamedTuple):
    """What a scenario was read from, so that a sweep can read it again with changes."""

    root: Entry
    notes: list[str]  # on the file's text
    protocol: str | None  # that replaces its own
    plugins: Plugins


@dataclass(frozen=True)
class Scenario:
    """A whole team, as its file describes it. No agent is given this."""

    source: str
    team: TeamSettings
    robots: dict[str, Robot]
    neighbours: Neighbours  # at the start, if the graph follows the bodies
    range: float | None = None
    network: Network = Network()
    plant: Plant = Plant()
    events: tuple[Event, ...] = ()
    notes: list[str] = field(default_factory=list)  # what was assumed, or has no effect
    simulator: str = ""  # see `AgentSetup`
    listeners: Neighbours | None = None  # of each robot, if the graph is directed
    weights: Mapping[str, LinkWeights] | None = None  # of each robot, if the graph has any or switches
    document: Document | None = field(default=None, repr=False, compare=False)

    @property
    def dimension(self) -> int:
        return next(iter(self.robots.values())).dimension

    @cached_property
    def depends_on_time(self) -> bool:
        return any(f.depends_on_time for robot in self.robots.values() for f in (robot.cost, *robot.constraints))

    @cached_property
    def requests(self) -> list[Request]:
        """Those that its file makes, the empty one among them."""
        calls = [event.value for event in self.events if event.action == "meet"]
        made = [self.team.meeting if call is True else call.request for call in calls if call]
        return made if calls else [self.team.meeting]

    @cached_property
    def bodies(self) -> dict[str, Robot]:
        """The robots that have a radius."""
        return {name: robot for name, robot in self.robots.items() if robot.body.radius}

    @cached_property
    def floor(self) -> Grid | None:
        """The map to draw: the true world's, or else the first robot's that has one."""
        return next(filter(None, map(self.plant.world_of, self.robots.values())), None)

    def floor_near(self, points: Iterable[Vector]) -> Grid | None:
        """For a picture: all of the `floor`, or of a large one only what lies around these points."""
        floor, places = self.floor, np.array([complex(x, y) for x, y, _ in points])
        return floor.around(places, SHOWN_AROUND) if floor and floor.area > WHOLE_UP_TO else floor

    @cached_property
    def largest_radius(self) -> float:
        return max(robot.body.radius for robot in self.robots.values())

    @cached_property
    def sensing_range(self) -> float:
        period = 1.0 / self.team.rate
        return max([r.body.sensing_range(self.largest_radius, period) for r in self.bodies.values()], default=1.0)

    @cached_property
    def own_places(self) -> bool:
        """Whether bodies book places instead of gathering. If Nav2 drives one, all do, so none takes its place."""
        return any(robot.wiring.navigator == "nav2" for robot in self.robots.values())

    @property
    def world_frame(self) -> str:
        return next(iter(self.robots.values())).wiring.world_frame

    @cached_property
    def _bodies_at(self) -> Counter[Vector]:
        return Counter(robot.offset for robot in self.bodies.values())

    def departed_from(self, departures: Mapping[str, Vector]) -> Scenario:
        """The same team, with `travel` measured from where these robots really set off."""
        moved = {
            name: self.robots[name].departed_from(point)
            for name, point in departures.items()
            if self.robots[name].uses_departure
        }
        return replace(self, robots=self.robots | moved) if moved else self

    def with_values(self, name: str, changes: Values) -> Scenario:
        return replace(self, robots=self.robots | {name: self.robots[name].with_values(changes)})

    def as_points(self) -> Scenario:
        """The team of an ideal run: no bodies, no limits, and nothing that goes wrong."""
        point = Body(max_speed=math.inf)
        robots = {name: replace(robot, body=point).with_keys(navigator=None) for name, robot in self.robots.items()}
        unused = {"network": self.network != Network(), "plant": self.plant != Plant(), "events": bool(self.events)}
        unused["meeting"] = not self.team.meeting.is_empty
        notes = [f"{self.source}: {key}: has no effect in an ideal run" for key in unused if unused[key]]
        return replace(self, robots=robots, network=Network(), plant=Plant(), events=(), notes=self.notes + notes)

    def require_starts(self) -> None:
        if missing := [name for name, robot in self.robots.items() if not robot.has_start]:
            raise InputError(
                f"{self.source}: {listing(missing)}: 'start' is missing, which a simulated robot needs; "
                "write, for example, start: [0, 0]"
            )

    def pose_error(self, name: str, deviations: float) -> float:
        """Metres by which the plant's noise and corrections may put this robot's pose out."""
        changes = [event.value for event in self.events if event.action == "fault" and name in event.robots]
        plants = [self.plant, *(self.plant._replace(**keys) for keys in changes)]
        return max(deviations * plant.noise + plant.corrections for plant in plants)

    def gathers(self, name: str) -> bool:
        """Whether this robot is a body that shares its place with another."""
        return name in self.bodies and self._bodies_at[self.robots[name].offset] > 1

    def one_way(self, name: str) -> OneWay:
        listeners, others = self.listeners, self.neighbours[name]
        if listeners is None:
            return OneWay()
        return OneWay([n for n in others if n not in listeners[name]], [n for n in others if name not in listeners[n]])

    def weights_of(self, name: str) -> LinkWeights:
        return self.weights[name] if self.weights else LinkWeights()

    def mean_weight(self, a: str, b: str) -> float:
        """Of the link between two neighbours, over both directions and all the graphs that take turns."""
        if not self.weights:
            return 1.0
        heard = [one.get(other, 0.0) for name, other in ((a, b), (b, a)) for one in self.weights[name].graphs]
        return sum(heard) / len(heard)

    def config_of(self, name: str) -> AgentConfig:
        radius = self.largest_radius if len(self.robots) > 1 else 0.0
        config = agent_config(
            self.robots[name], self.team, self.neighbours[name], self.gathers(name), radius, self.range
        )
        own_place = self.own_places and name in self.bodies
        return replace(config, own_place=own_place, one_way=self.one_way(name), weights=self.weights_of(name))


def agent_config(
    robot: Robot,
    team: TeamSettings,
    neighbours: list[str],
    gather: bool,
    nearby_radius: float,
    link_range: float | None,
) -> AgentConfig:
    """What one robot's agent is told."""
    wiring = robot.wiring
    return AgentConfig(
        name=robot.name,
        dimension=robot.dimension,
        cost=robot.cost,
        constraints=robot.constraints,
        neighbours=neighbours,
        quorum=team.quorum,
        protocol=team.protocol,
        objective=team.objective,
        has_map=robot.has_map,
        grid=None if wiring.map_topic else robot.grid,
        masks=robot.grid.masks if robot.grid else (),
        gains=team.gains,
        custom=team.custom,
        on_call=team.on_call,
        meeting=team.meeting,
        goal_tolerance=team.goal_tolerance,
        rate=team.rate,
        body=robot.body,
        offset=robot.offset,
        gather=gather,
        sensors=SensorConfig(
            start=robot.start if robot.has_start and not wiring.pose_frame else None,
            heading=robot.heading,
            reaction_time_given="reaction_time" in robot.settings,
            pose_origin=wiring.pose_origin,
            sensor_timeout=wiring.sensor_timeout,
            scan_pose=wiring.scan_pose,
            scan_upside_down=wiring.scan_upside_down,
            scan_required=bool(wiring.scan_topic),
            teammate_radius=nearby_radius,
        ),
        command_frame=wiring.command_frame,
        link_range=link_range or math.inf,
    )
