"""One robot's settings as ROS parameters, and back again."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..agent import AgentConfig
from ..core.errors import InputError
from ..laws.user.flow import LinkWeights
from ..laws.user.law import OneWay
from ..laws.user.loading import Plugins, load_plugins
from ..team.requests.request import Request
from .entry import Entry, Range
from .links import read_weight_parameters, weight_parameters
from .load import GOAL_TOLERANCE, MAX_ROBOTS, RATE, TEAM_KEYS, read_team
from .model import Scenario, TeamSettings, agent_config
from .protocols import NO_FLOW_BY_NAV2, choose_protocol
from .requests import read_team_request
from .robot import Robot, dimension_of, read_robot
from .robot_keys import ROBOT_KEYS, read_name

_NODE_KEYS = ("neighbours", "follow_range", "range", "gather", "own_place", "nearby_radius", "dimension", "simulator")
AGENT_KEYS = (*ROBOT_KEYS, *TEAM_KEYS, *_NODE_KEYS, *OneWay._fields, "weights", "switch_every")
RANGES = {key: read for key, read in ROBOT_KEYS.items() if isinstance(read, Range)} | {
    "rate": RATE,
    "goal_tolerance": GOAL_TOLERANCE,
    "quorum": Range(1, MAX_ROBOTS, is_whole=True),
    "dimension": Range(1, 3, is_whole=True),
    "nearby_radius": Range(0.0, 100.0),
    "range": Range(1e-3),
}
_SIMULATOR_ONLY = "'centralized' exists only in the simulator; use paper or tree"


class AgentSetup(NamedTuple):
    """All that one agent node is told."""

    robot: Robot
    team: TeamSettings
    neighbours: list[str]
    follow_range: bool  # the neighbours come from the proximity node
    gather: bool
    nearby_radius: float  # of the bodies on `nearby`
    simulator: str = ""  # the node that simulates the robot: its name, "any", or "" for a real robot
    range: float | None = None  # of the links, with `follow_range`
    own_place: bool = False
    namespace: str = ""  # the team's, as its parameter file has it
    one_way: OneWay = OneWay()
    weights: LinkWeights = LinkWeights()
    qos: Mapping[str, Any] = {}  # the `qos_overrides.*` of its parameter file, to be handed on

    @property
    def hands_over(self) -> bool:
        """A simulation has no Nav2, so there the robot drives itself to the same place."""
        return self.robot.wiring.navigator == "nav2" and not self.simulator

    @property
    def config(self) -> AgentConfig:
        radius = self.nearby_radius if self.neighbours or self.follow_range else 0.0
        config = agent_config(self.robot, self.team, self.neighbours, self.gather, radius, self.range)
        config = dataclasses.replace(config, one_way=self.one_way, weights=self.weights)
        return dataclasses.replace(config, own_place=self.own_place, hands_over=self.hands_over)

    @property
    def parameters(self) -> dict[str, Any]:
        """With no empty list, which earlier releases refuse."""
        team = self.team
        parameters = {**self.robot.settings, "protocol": team.protocol, "rate": team.rate, "quorum": team.quorum}
        if team.protocol == "paper":
            # Only an ideal run has a use for k, and an earlier release would refuse it.
            parameters["gains"] = {key: gain for key, gain in dataclasses.asdict(team.gains).items() if key != "k"}
        if team.custom:
            parameters["gains"] = {key: np.asarray(gain).tolist() for key, gain in team.custom.gains.items()}
            parameters |= {key: list(names) for key, names in self.one_way._asdict().items()}
            parameters |= weight_parameters(self.weights)
        if self.robot.body.radius:
            parameters |= {"gather": self.gather, "nearby_radius": self.nearby_radius}
        for key in ("objective", "on_call", "goal_tolerance"):  # only if set, so that release 0.1.0 takes the file
            if getattr(team, key) != getattr(TeamSettings(), key):
                parameters[key] = getattr(team, key)
        if not team.meeting.is_empty:
            parameters["meeting"] = json.dumps(team.meeting.as_data(self.robot.dimension))
        if self.own_place:
            parameters["own_place"] = True
        if not self.robot.has_start:
            parameters["dimension"] = self.robot.dimension
        if self.range:
            parameters["range"] = self.range
        if self.simulator:
            parameters["simulator"] = self.simulator
        parameters |= {"follow_range": True} if self.follow_range else {"neighbours": self.neighbours}
        return {key: value for key, value in parameters.items() if value not in ([], {})} | dict(self.qos)


def agent_setup(scenario: Scenario, name: str) -> AgentSetup:
    """Cut one robot's settings out of a scenario."""
    if scenario.team.protocol == "centralized":
        raise InputError(f"{scenario.source}: protocol: {_SIMULATOR_ONLY}")
    return AgentSetup(
        scenario.robots[name],
        scenario.team,
        scenario.neighbours[name],
        bool(scenario.range),
        scenario.gathers(name),
        scenario.largest_radius,
        scenario.simulator,
        scenario.range,
        scenario.own_places and name in scenario.bodies,
        one_way=scenario.one_way(name),
        weights=scenario.weights_of(name),
    )


def body_parameters(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Each robot's keys but for its formulas, values and map, which only its own agent is told."""
    private = ("cost", "constraints", "values", "follow", "map", "map_topic")
    return {  # ROS has no empty group, so each has one key at least
        name: {k: v for k, v in robot.settings.items() if k not in private} or {"radius": 0.0}
        for name, robot in scenario.robots.items()
    }


def read_bodies(entry: Entry) -> list[Robot]:
    """The inverse of `body_parameters`."""
    places = [(read_name(key), value.under(f"robot {key.text()}")) for key, value in entry.pairs()]
    keys = [{"cost": Entry("0"), **place.fields(ROBOT_KEYS)} for _, place in places]
    return [read_robot(name, own, place, dimension_of(keys)) for (name, place), own in zip(places, keys)]


def parameter_entries(node: str, parameters: Mapping[str, Any]) -> Entry:
    """ROS flattens nested keys to `gains.alpha`; nest them again."""
    nested: dict[str, Any] = {}
    for key, value in parameters.items():
        *groups, last = key.split(".")
        level = nested
        for group in groups:
            level = level.setdefault(group, {})
            if not isinstance(level, dict):
                raise InputError(f"parameters of {node}: '{group}' is given both as a value and as a group")
        level[last] = value
    return Entry.of(nested, f"parameters of {node}")


def read_agent_parameters(name: str, root: Entry, notes: list[str], plugins: Plugins | None = None) -> AgentSetup:
    """The inverse of `AgentSetup.parameters`. What had to be assumed is added to `notes`."""
    fields, plugins = root.fields(AGENT_KEYS), plugins or load_plugins()
    dimension = RANGES["dimension"](fields["dimension"]) if "dimension" in fields else 2
    own = {key: entry for key, entry in fields.items() if key in ROBOT_KEYS}
    robot = read_robot(name, own, root, dimension, plugins.functions)
    notes += robot.grid.notes if robot.grid else ()
    neighbours = read_neighbours(fields.get("neighbours", Entry(None)), name)
    team = _read_team_of(robot, neighbours, fields, plugins, notes)
    return AgentSetup(
        robot,
        team,
        neighbours,
        "follow_range" in fields and fields["follow_range"].flag(),
        fields["gather"].flag() if "gather" in fields else "offset" not in fields,
        RANGES["nearby_radius"](fields["nearby_radius"]) if "nearby_radius" in fields else robot.body.radius,
        fields["simulator"].text() if "simulator" in fields else "",
        RANGES["range"](fields["range"]) if "range" in fields else None,
        robot.wiring.navigator == "nav2" or ("own_place" in fields and fields["own_place"].flag()),
        one_way=OneWay(*(read_neighbours(fields.get(key, Entry(None)), name) for key in OneWay._fields)),
        weights=read_weight_parameters(fields, team),
    )


def _read_team_of(
    robot: Robot, neighbours: list[str], fields: dict[str, Entry], plugins: Plugins, notes: list[str]
) -> TeamSettings:
    """The team's keys, as far as one node can know them and can run them."""
    choose_protocol(fields, [robot], plugins, alone=True)
    meeting = read_team_request(fields["meeting"], robot.dimension) if "meeting" in fields else Request()
    team = read_team(fields, 1 + len(neighbours), MAX_ROBOTS, plugins, notes, meeting)
    if team.protocol == "centralized":
        raise fields["protocol"].error(_SIMULATOR_ONLY)
    if team.runs_a_flow and robot.wiring.navigator == "nav2":
        raise fields["navigator"].error(NO_FLOW_BY_NAV2)
    for key in () if team.custom else fields.keys() & OneWay._fields:
        raise fields[key].error(f"the protocol '{team.protocol}' needs links that work both ways")
    if "quorum" not in fields or fields["quorum"].text().lower() == "all":
        notes.append(f"a node cannot know the team's size, so its quorum is {team.quorum}: itself and its neighbours")
    return team


def read_neighbours(entry: Entry, own_name: str) -> list[str]:
    names = list(dict.fromkeys(read_name(item) for item in entry.items() if item.text()))
    if own_name in names:
        raise entry.error(f"{own_name} cannot be its own neighbour")
    return names
