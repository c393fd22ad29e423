"""The three steps from a law's setpoint to a command, and what each hands to the next.

    Setpoint -> GoalAllocator -> Goal -> PathPlanner -> PlannedPath -> Controller -> Output

What flows the other way, such as the controller's progress, comes a tick later in the `Context`.
"""

from __future__ import annotations

import abc
from collections.abc import Sequence
from typing import NamedTuple

from ..core.body import STOP, Command, Pose
from ..core.fault import Fault
from ..core.linalg import ZERO, Vector
from ..core.state import OwnState, State
from ..laws.law import Setpoint
from ..problem.maps.inflated_map import Obstacle
from ..problem.maps.route import Route
from ..problem.region import Region
from ..senses.obstacle_map import ObstacleMap
from ..team.team import TeamView
from .persistent_obstacles import PointMove
from .progress import Progress
from .spots import Taken


class Goal(NamedTuple):
    """Where this robot is to go, for the team's setpoint."""

    setpoint: Setpoint
    centre: Vector | None = None  # the setpoint and the robot's offset; None while there is nothing to drive to
    place: Vector | None = None  # where it is to stand, once that is known
    aim: Vector | None = None  # what to plan a path to: the place, or until it is near there the centre
    may_set_off: bool = True  # or else the path is only to be worked out
    slack: float = 0.0  # metres from the place that will do, as in a crowd
    crowd: Sequence[Taken] = ()  # the bodies that stand at the meeting point, or will
    is_reactive: bool = False  # the place is only what it drives at: it may stay wherever others hold it up
    is_new: bool = False  # it has just taken the spot where it stands, so its progress counts from here
    fault: Fault | None = None  # why it must queue
    is_apart: bool = False  # it keeps up with its place, but no chain of bodies joins it to the meeting point yet


class PlannedPath(NamedTuple):
    """The way to a goal. With no `route`, it is the straight line."""

    goal: Goal
    target: Vector | None = None  # where it ends; None while the robot has no way, or may not set off
    route: Route | None = None
    waypoint: Vector | None = None  # of the route, unless its end is in sight
    to_go: float = 0.0  # metres along the route, as of the last waypoint
    shared_route: Route | None = None  # to the meeting point, round no crowd: by it, all agree who is ahead
    fault: Fault | None = None  # what the robot has come up to, and waits for; or that there is no way at all
    is_cut_off: bool = False  # the map allows the place, but no route leads there
    obstacles: Sequence[Obstacle] = ()  # that have stayed so long that the team's cost must know of them
    moves: Sequence[PointMove] = ()  # of the agreed point, for those obstacles


NO_PATH = PlannedPath(Goal(Setpoint(ZERO)))


class Output(NamedTuple):
    """What the robot does on one tick, and why."""

    state: State
    fault: Fault | None = None
    command: Command = STOP  # along the body's axes
    goal: Pose | None = None  # for another navigator; None while that must not drive for us


class Navigation(NamedTuple):
    """What the host has heard from such a navigator."""

    reached: Pose | None = None  # the goal that it says it has reached
    fault: Fault | None = None


class Context(NamedTuple):
    """What all three steps go by on one tick."""

    own: OwnState  # in the map's frame
    team: TeamView
    obstacles: ObstacleMap
    region: Region  # that the body must keep inside. On a map, the map holds the constraints instead
    navigation: Navigation
    progress: Progress  # as of the last tick
    last_path: PlannedPath


class GoalAllocator(abc.ABC):
    """Gives the robot a place of its own for the team's setpoint."""

    place: Vector | None = None  # where the robot is to stand, as last agreed

    @abc.abstractmethod
    def goal(self, setpoint: Setpoint, context: Context) -> Goal:
        """On each tick on which the robot is free to drive. A setpoint that has failed gives nothing to aim for."""

    def hold(self, now: float, team: TeamView) -> bool:
        """On each other tick. Returns whether the team has told it something that may change its place."""
        return False


class PathPlanner(abc.ABC):
    """Finds the way to a goal. Work that takes long goes to a job, and until it is done there is no way."""

    @abc.abstractmethod
    def plan(self, goal: Goal, context: Context) -> PlannedPath:
        """On each tick on which the robot is free to drive."""


class Controller(abc.ABC):
    """Takes the robot along a path, and says how that goes."""

    @property
    @abc.abstractmethod
    def progress(self) -> Progress:
        """As of its last output."""

    @abc.abstractmethod
    def follow(self, path: PlannedPath, context: Context) -> Output:
        """On each tick on which the robot is free to drive."""

    @abc.abstractmethod
    def hold(self, fault: Fault, own: OwnState, probe: Command) -> Output:
        """On each other tick. The robot stands, but for the `probe`: a turn on the spot that tests its pose."""

    def set_region(self, region: Region, has_new_formulas: bool) -> None:
        """Before the first tick, and whenever the constraints or their values change."""
        return
