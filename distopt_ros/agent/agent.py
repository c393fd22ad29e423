"""One tick takes the time, the inbox and the readings to a message, a command and a state.

Whenever the agent is in doubt its command is zero, and its fault says why.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..core.body import STOP
from ..core.fault import Fault, Kind
from ..core.jobs import OUT_OF_MEMORY, JobWatch
from ..core.linalg import Vector
from ..core.state import STARTING, OwnState, State
from ..laws.cost_tables import OwnMap
from ..laws.law import Setpoint
from ..laws.paper import Table
from ..laws.user.law import Runner
from ..motion.arrival import Pace
from ..motion.interfaces import Output
from ..problem.formula import Formula
from ..problem.maps.grid import Grid
from ..problem.own_problem import OwnProblem
from ..senses.estimator import StateEstimator
from ..senses.origin import FrameRecord
from ..senses.perception import Perception, WorldModel
from ..team.flooding import all_have_arrived
from ..team.requests.desk import Release, Submission
from ..team.requests.record import Appointment
from ..team.requests.relay import Relayed
from ..team.requests.request import Request
from ..team.switches import Call
from ..team.team import Role, Team, TeamView
from ..team.wire import Packet
from .config import AgentConfig
from .dispatcher import Dispatcher
from .meeting import Hosted, Meeting, MeetingFactory, Occasion
from .news import Forecast, MeetingNews, deadline_of, endings_on
from .tick import MeetingStatus, Readings, Requests, Tick


class Doubt(NamedTuple):
    """What the senses have last found wrong, and since when. The end of a halt confirms only what came before it."""

    kind: Kind | None = None
    since: float = -math.inf

    def updated(self, now: float, world: WorldModel) -> Doubt:
        fault = world.own.fault or world.fault
        kind = fault.kind if fault else None
        return self if kind is self.kind else Doubt(kind, now if kind else -math.inf)


class Agent:
    """One robot. A host calls `tick` at the rate, passes on the operator's orders, and reads only the `Tick`."""

    _doubt: Doubt
    _perception: Perception

    def __init__(
        self,
        config: AgentConfig,
        epoch: float,
        table: Table | None = None,
        runner: Runner | None = None,
        earlier: FrameRecord | None = None,
    ) -> None:
        """`epoch` is a whole number that should be greater at each restart.

        `table` is for the centralized law, and `runner` for a user's protocol. `earlier` is the last `frame` of a run
        that has crashed.
        """
        self._config, self._map = config, OwnMap(config.map_settings)
        self._jobs = JobWatch()
        self._last: Tick | None = None
        self._hosted = Hosted(self._jobs.submit, runner or Runner(), table)
        self._start(epoch, OwnProblem(config.cost, config.constraints, config.offset, has_map=config.has_map), earlier)
        self._team = Team(config.membership, self._meeting.law.layout, epoch)
        self._dispatcher = Dispatcher(config, self._team, self._factory)

    def tick(self, now: float, inbox: Iterable[Packet], readings: Readings, relayed: Sequence[Relayed] = ()) -> Tick:
        """`now`, and every time in the messages and the readings, is in seconds of the host's clock."""
        try:
            self._last = self._tick(now, inbox, readings, relayed)
        except MemoryError:
            if self._last is None:
                raise
            self._estimator.note_command(now, STOP)
            silent = self._last._replace(message=None, jobs=(), requests=self._last.requests._replace(relay=None))
            return silent._replace(command=STOP, goal=None, state=State.WAITING, fault=OUT_OF_MEMORY)
        return self._last

    def _tick(self, now: float, inbox: Iterable[Packet], readings: Readings, relayed: Sequence[Relayed]) -> Tick:
        dispatcher = self._dispatcher
        call = dispatcher.call(now)
        is_commanded = (call.is_on or dispatcher.is_bound) and not self._config.hands_over
        own = self._estimator.update(now, readings.pose, commanded=is_commanded)
        meeting = self._meeting_for(call, own)

        team = fleet = self._team.receive(now, inbox)
        setpoint = self._agree(meeting, team, own)
        message, tunnelled = self._team.send(team, meeting.law.payload(), self._has_arrived), None
        if meeting.wants_a_retry(now, setpoint):
            self._team.retry()
        packets = dispatcher.update(fleet, relayed, own, meeting.problem)
        meeting = self._attend(dispatcher.engagement.meeting if dispatcher.engagement else meeting, now)
        if engagement := dispatcher.engagement:
            obstacles = self._perception.obstacles
            team, setpoint, tunnelled = engagement.exchange(fleet, packets, own, obstacles, self._has_arrived)
        if team.released_at is not None and team.released_at >= self._doubt.since:  # or else nobody has seen this one
            self._estimator.release()

        world = self._perception.update(own, team, readings.nearby, readings.scans, setpoint.tables.terrain)
        self._doubt = self._doubt.updated(now, world)
        failed_job = self._jobs.fault(now)
        if fault := _reason_to_hold(team, readings, world, setpoint) or failed_job:
            output = meeting.hold(fault, world.own, team, self._estimator.probe(now, fault, world.fault))
        else:
            output = meeting.drive(setpoint, world, team, readings.navigation)
        if waiting := dispatcher.waiting(own):
            output = Output(State.WAITING, team.halt or waiting)
        self._estimator.note_command(now, output.command)
        requests = self._requests(dispatcher.message(now, fleet, tunnelled), fleet, world.own, setpoint, output.state)
        return self._report(message, output, own, world, team, setpoint, requests)

    @property
    def meeting(self) -> Meeting:
        """For tests and experiments that look inside a part. No host does."""
        return self._attended

    def before_the_first_tick(self) -> Tick:
        """What a host may say of an agent that it has just made or restarted."""
        return self.tick(math.nan, (), Readings())._replace(state=State.WAITING, fault=STARTING)

    def meet(self, called: bool, age: float = 0.0) -> None:
        """Obey /meet. `age` is the seconds since the order was given, which a latched one may have waited."""
        self._dispatcher.meet(called, age)

    def request(self, order: Submission | Release) -> None:
        """Obey /meet_request."""
        self._dispatcher.request(order)

    def halt(self, halted: bool, age: float = 0.0) -> None:
        """Obey /stop, likewise."""
        if self._team.halt(halted, age):
            self._estimator.hear_stop(halted)

    def set_problem(self, cost: Formula, constraints: Sequence[Formula]) -> None:
        """Go on from the present plan with another cost or other constraints."""
        for meeting in dict.fromkeys((self._meeting, self._attended)):
            meeting.set_problem(meeting.problem.with_formulas(cost, constraints), has_new_formulas=True)

    def set_values(self, parameters: Mapping[str, float]) -> None:
        """Go on with the same formulas, and other numbers for some of their parameters."""
        for meeting in dict.fromkeys((self._meeting, self._attended)):
            meeting.set_problem(meeting.problem.with_values(parameters), has_new_formulas=False)

    def set_pose(self, position: Vector, heading: float) -> None:
        """Obey `initialpose`."""
        self._estimator.relocate(position, heading)

    def set_map(self, grid: Grid) -> None:
        self._map.set_grid(grid)

    def set_neighbours(self, names: Sequence[str]) -> None:
        self._team.set_neighbours(names)

    def restart(self, epoch: float) -> None:
        """Leave the team, and join it afresh at the next pose."""
        self._start(epoch, self._meeting.problem, None)
        self._team = self._team.restarted(epoch)
        self._dispatcher = Dispatcher(self._config, self._team, self._factory)

    def _start(self, epoch: float, problem: OwnProblem, earlier: FrameRecord | None) -> None:
        config, submit = self._config, self._hosted.submit
        self._estimator = StateEstimator(
            config.sensors, config.body, config.constraints, config.dimension, submit, earlier
        )
        self._doubt = Doubt()
        self._factory = MeetingFactory(config, self._map, self._hosted, epoch)
        self._meeting = self._factory.meeting(Occasion(Call(0.0, not config.may_rest), Role.ABSENT), problem)
        self._begin(self._meeting, math.nan)

    def _meeting_for(self, call: Call, own: OwnState) -> Meeting:
        """The present one, unless the call has changed or the robot has now got the pose that it waited for."""
        before = self._meeting.occasion
        waits_for_a_pose = before.role is Role.ABSENT or before.role is Role.SILENT
        if call != before.call or (waits_for_a_pose and not own.fault):
            if own.fault and not self._team.has_joined:
                role = Role.ABSENT
            else:
                role = Role.RESTING if not call.is_on else Role.SILENT if own.fault else Role.ACTIVE
            is_answer = role is Role.ACTIVE and self._config.on_call
            occasion = Occasion(call, role, own.now if is_answer else math.nan)
            self._team.begin(role)
            self._meeting = self._factory.meeting(occasion, self._meeting.problem, own)
            if not self._dispatcher.engagement:
                self._begin(self._meeting, own.now)
        return self._meeting

    def _agree(self, meeting: Meeting, team: TeamView, own: OwnState) -> Setpoint:
        if team.attempt != meeting.attempt and team.role is Role.ACTIVE:
            meeting.start_afresh(team.attempt, self._factory.law(meeting.occasion, meeting.problem, own))
        return meeting.agree(team, own, self._perception.obstacles)

    def _attend(self, meeting: Meeting, now: float) -> Meeting:
        if meeting is not self._attended:
            self._begin(meeting, now)
        return meeting

    def _begin(self, meeting: Meeting, now: float) -> None:
        """`_meeting` answers /meet, and is idle while the robot attends the meeting of a request."""
        self._attended, self._has_arrived, self._forecast = meeting, False, Forecast(now)
        self._perception = self._factory.perception(meeting.occasion.role, self._estimator)

    def _requests(
        self, relay: str | None, fleet: TeamView, own: OwnState, setpoint: Setpoint, state: State
    ) -> Requests:
        config, meeting, desk, forecast = self._config, self._attended, self._dispatcher.desk, self._forecast

        def seconds_to_go() -> float:
            pace = Pace(own.base.body, config.period, config.sensors.teammate_radius)
            return 0.0 if state is State.ARRIVED else pace.seconds_along(meeting.path, own.pose)

        news, posting, call = None, desk.own, meeting.occasion.call
        if posting or self._meeting.occasion.role is Role.ACTIVE:
            record, forecast.made_at = (posting.record, posting.made_at) if posting else (None, forecast.made_at)
            to_go = seconds_to_go() if forecast.eta is None and setpoint.agreed else math.nan
            is_near = meeting.place is not None and math.dist(meeting.place, own.pose.position) < config.body.radius
            forecast.update(own.now, to_go, is_near or state is State.ARRIVED, deadline_of(record))
            point = Appointment(setpoint.point) if setpoint.agreed else None
            news = MeetingNews(f"call {call.number:.0f}", Request(), forecast.made_at, (), point, forecast.eta)
            if record:
                point = record.appointment if record.request.fixes_the_point else point
                news = MeetingNews(
                    record.id, record.request, news.made_at, record.robots, point, news.eta, forecast.is_late
                )
        note = desk.notes.pop() if desk.notes else ""
        return Requests(
            relay, fleet, news, endings_on(desk.board, own.now), seconds_to_go, note, bool(desk.board.open or relay)
        )

    def _report(
        self,
        message: array[float] | None,
        output: Output,
        own: OwnState,
        world: WorldModel,
        team: TeamView,
        setpoint: Setpoint,
        requests: Requests,
    ) -> Tick:
        (state, fault, command, goal), meeting = output, self._attended
        if self._config.command_frame == "world":
            command = self._estimator.along_the_poses_axes(command)
        if state is State.AGREEING and not fault:  # the plans set off anew at each restart
            fault = team.unsteady
        self._has_arrived = state is State.ARRIVED
        met = all_have_arrived(team, self._has_arrived) and team.is_quorate
        jobs, self._jobs.new[:] = tuple(self._jobs.new), ()
        status = MeetingStatus(
            meeting.problem, setpoint, meeting.path, meeting.place, met, output.command, meeting.law.signals
        )
        is_quiet, senses = (self._dispatcher.engagement or self._team).is_quiet, self._estimator
        return Tick(message, jobs, command, goal, state, fault, own, world, team, status, is_quiet, senses, requests)


def _reason_to_hold(team: TeamView, readings: Readings, world: WorldModel, setpoint: Setpoint) -> Fault | None:
    """The first that there is. A law that has failed says so even without a quorum."""
    pose_fault = None if world.own.is_on_trial and not world.fault else world.own.fault
    no_quorum = None if setpoint.failure else team.no_quorum
    return team.halt or readings.interlock or pose_fault or world.fault or setpoint.fault or no_quorum
