"""What a host gives the agent on one tick, and what it gets back."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.body import Command, Discs, Pose, lead_of
from ..core.fault import Fault
from ..core.jobs import Job
from ..core.linalg import Vector, plus, turned
from ..core.state import OwnState, State
from ..laws.law import Setpoint, Signals
from ..motion.interfaces import Navigation, PlannedPath
from ..problem.own_problem import OwnProblem
from ..senses.estimator import SensesReport
from ..senses.perception import WorldModel
from ..senses.scan import Scan
from ..team.team import Role, TeamView
from .news import MeetingNews


class Readings(NamedTuple):
    """The latest of each kind, if any has come."""

    pose: Pose | None = None  # in its sensor's own frame
    nearby: Discs | None = None
    scans: Sequence[Scan] = ()  # the last few messages, the newest last, since a sweep may come in parts
    interlock: Fault | None = None  # the host's reason to hold still, such as a base that does not listen
    navigation: Navigation = Navigation()


class MeetingStatus(NamedTuple):
    """How the robot's meeting stands."""

    problem: OwnProblem
    setpoint: Setpoint
    path: PlannedPath
    place: Vector | None  # where it is to stand, once the team has agreed
    met: bool  # the whole team has arrived
    command: Command  # along the body's axes
    signals: Callable[[], Signals]  # the law's


class Requests(NamedTuple):
    """What a host is to know of requests."""

    relay: str | None  # the message for the neighbours, if there is one
    fleet: TeamView  # all robots, where the tick's `team` has those of this robot's meeting
    own: MeetingNews | None  # of the meeting that it is in, or has accepted
    ended: Sequence[MeetingNews]
    seconds_to_go: Callable[[], float]  # to its place; NaN while it knows no way
    note: str  # why an order was ignored, on the tick after that
    is_busy: bool  # some request is open, so the robot may have messages to pass on


class Tick(NamedTuple):
    """What the host is to do, and all that it may know of the agent. It holds until the next tick."""

    message: array[float] | None  # None until the robot knows where it is, and on most ticks of a quiet one
    jobs: Sequence[Job]  # to be run beside the ticks
    command: Command  # in the frame that the base takes
    goal: Pose | None  # for the navigator that it hands over to; None while that must not drive for us
    state: State
    fault: Fault | None
    own: OwnState
    world: WorldModel
    team: TeamView
    meeting: MeetingStatus
    is_quiet: bool  # it sends only a heartbeat
    senses: SensesReport
    requests: Requests

    @property
    def reason(self) -> str:
        return str(self.fault or "")

    @property
    def pose_fault(self) -> Fault | None:
        """Why the pose is in doubt, whatever else holds the robot."""
        return self.world.own.fault

    @property
    def has_joined(self) -> bool:
        return self.team.role is not Role.ABSENT

    @property
    def is_quiescent(self) -> bool:
        """Whether a tick for each heartbeat will do: it is idle, and neither it nor a neighbour has news."""
        return self.is_quiet and self.team.role is Role.RESTING and not self.requests.is_busy

    @property
    def plan(self) -> Vector | None:
        """This robot's idea of the meeting point, while it takes part in a meeting."""
        return self.meeting.setpoint.point if self.team.role is Role.ACTIVE else None

    def plan_at(self, now: float) -> Vector | None:
        """The plan, carried on to a later moment of the host's clock."""
        plan, setpoint = self.plan, self.meeting.setpoint
        velocity = setpoint.velocity if setpoint.command is None else self._velocity(lead_of(self.own.base.body))
        return plan and plus(plan, velocity, now - self.own.now)

    def signals(self) -> Signals:
        """The law's, for a recording. Unless the law gives a `u`, that is the velocity which the body is told."""
        return {"u": self._velocity(0.0)[: self.team.links.dimension], **self.meeting.signals()}

    def _velocity(self, lead: float) -> Vector:
        """As commanded, along the world's axes, of the point that is so many metres ahead of the pose."""
        linear, turn = self.meeting.command
        return turned(plus(linear, (0.0, lead * turn, 0.0)), self.own.pose.heading if self.own.is_located else 0.0)

    def clock_at(self, now: float) -> float:
        """The team's t, likewise."""
        return self.team.clock + (now - self.own.now)

    def route(self) -> list[Vector]:
        """The way still to go, on a map."""
        route, position = self.meeting.path.route, self.world.own.pose.position
        return [position, *route.path(position)] if route and route.exists else []
