"""A meeting: a law, a goal allocator, a path planner and a controller; and the factory that chooses them."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

from ..core.body import STOP, Command
from ..core.fault import Fault, Kind
from ..core.jobs import Submit
from ..core.linalg import ZERO, Vector, minus
from ..core.state import OwnState, State
from ..laws.candidates import CandidateLaw, Errand, InterceptLaw, StationLaw
from ..laws.cost_tables import OwnMap
from ..laws.law import Feedback, IdleLaw, Law, LawStart, Optimiser, Setpoint
from ..laws.minimax import MinimaxLaw
from ..laws.paper import CentralizedLaw, PaperLaw, Table
from ..laws.search import SearchLaw
from ..laws.tree import TreeLaw
from ..laws.user.flow_law import FlowLaw
from ..laws.user.law import CustomLaw, Participant, Runner
from ..motion.allocators import FixedOffset, ReservedOffset, SlotAllocator
from ..motion.controllers import IdleController, LocalController, Nav2Client
from ..motion.flow_controller import FlowController
from ..motion.interfaces import (
    NO_PATH,
    Context,
    Controller,
    GoalAllocator,
    Navigation,
    Output,
    PathPlanner,
    PlannedPath,
)
from ..motion.planners import GridPlanner, StraightLine
from ..motion.rules import RULES
from ..problem.own_problem import OwnProblem
from ..senses.estimator import StateEstimator
from ..senses.obstacle_map import ObstacleMap
from ..senses.perception import GossipPerception, Perception, SensorPerception, WorldModel
from ..senses.reckoning import PRECISE
from ..team.flooding import DepartureMemory, is_claimed
from ..team.gossip import Reservations
from ..team.switches import Call
from ..team.team import Role, TeamView
from ..team.wire import identity
from .config import AgentConfig
from .retry import RetryPolicy

# Seconds between looks at whether a robot that has arrived must drive again, while nothing that it is asked has
# changed. Less only costs time; more is slow to mend a push.
REST_CHECK_EVERY = 0.24
_CALLS_APART = 1009.0  # between the salts of successive calls


class Occasion(NamedTuple):
    """Which call a meeting answers, and in which role."""

    call: Call
    role: Role
    called_at: float = math.nan  # by the host's clock, for an active robot of a team that is on call


class Rest(NamedTuple):
    """The output with which a robot has arrived and stands, and what it was asked then."""

    output: Output = Output(State.WAITING)
    asked: object = None
    at: float = -math.inf


_NO_REST, _NO_FEEDBACK, _WAS_HELD = Rest(), Feedback(), Feedback(was_held=True)


class Meeting:
    """All that the robot does for one call. A new call makes a new meeting, so nothing of the last has to be reset.

    A robot that is not called, or has no pose to set off from, is in a meeting whose parts do nothing.
    """

    def __init__(
        self,
        occasion: Occasion,
        problem: OwnProblem,
        law: Law,
        allocator: GoalAllocator,
        planner: PathPlanner,
        controller: Controller,
    ) -> None:
        self.occasion, self.problem = occasion, problem
        self.law, self.allocator, self.planner, self.controller = law, allocator, planner, controller
        self.path: PlannedPath = NO_PATH  # the last that was planned
        self.place: Vector | None = None  # where the robot is to stand, once the team has agreed
        self.attempt = 0.0  # of the team's, to which the law belongs
        self._departures, self._rest, self._retries = DepartureMemory(), _NO_REST, RetryPolicy()
        self._was_held = False  # on the last tick
        controller.set_region(problem.region, has_new_formulas=True)

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        """Go on from the present plan with other formulas, or else with other values in the same ones."""
        self.problem = problem
        self.law.set_problem(problem, has_new_formulas)
        self.controller.set_region(problem.region, has_new_formulas)
        self._retries.note_change()

    def wants_a_retry(self, now: float, setpoint: Setpoint) -> bool:
        """After the law's step: whether the team should start its law afresh."""
        return self._retries.is_due(now, self.law.has_diverged, setpoint.agreed)

    def start_afresh(self, attempt: float, law: Law) -> None:
        self.attempt, self.law = attempt, law
        self._retries.note_start()

    def agree(self, team: TeamView, own: OwnState, obstacles: ObstacleMap) -> Setpoint:
        """One step of the law, with what the robot had found on its way by the last tick."""
        problem, path = self.problem, self.path
        if problem.uses_travel and team.role is Role.ACTIVE:
            departure = self._departures.exchange(team, problem.departure)
            if departure != problem.departure:
                self.set_problem(problem.departed_from(departure), has_new_formulas=True)
        if not problem.has_map:
            return self.law.step(team, own, _WAS_HELD if self._was_held else _NO_FEEDBACK)
        feedback = Feedback(obstacles.offset, obstacles.teammates.heard.values(), path.obstacles, path.is_cut_off)
        return self.law.step(team, own, feedback)

    def drive(self, setpoint: Setpoint, world: WorldModel, team: TeamView, navigation: Navigation) -> Output:
        """On each tick on which nothing holds the robot. At rest, its parts run only now and then."""
        own, rest, problem, self._was_held = world.own, self._rest, self.problem, False
        if own.now == self.occasion.called_at:  # so that the watchdog knows of the call before the robot moves
            return Output(State.AGREEING)
        asked = setpoint.point, setpoint.agreed, problem, navigation, own.fault
        if rest.asked:
            has_news = self.allocator.hold(own.now, team) or asked != rest.asked or is_claimed(team)
            if not has_news and own.now - rest.at < REST_CHECK_EVERY:
                return rest.output
            own = own._replace(elapsed=min(own.now - rest.at, REST_CHECK_EVERY + own.elapsed))
        context = Context(own, team, world.obstacles, problem.region, navigation, self.controller.progress, self.path)
        output = self._follow(setpoint, context)
        # Not on the tick of its arrival: the allocator learns of that only on the next, and must tell the team.
        stands = context.progress.is_at_rest and output.state is State.ARRIVED and output.command == STOP
        self._rest = Rest(output, asked, own.now) if stands and self._may_rest(setpoint, own, team) else _NO_REST
        return output

    def _may_rest(self, setpoint: Setpoint, own: OwnState, team: TeamView) -> bool:
        """Not while anything moves its place; nor with a noisy pose, whose filter needs every reading."""
        is_moved = self.problem.for_the_law.depends_on_time or any(setpoint.velocity) or is_claimed(team)
        return not is_moved and own.base.noise < PRECISE

    def _follow(self, setpoint: Setpoint, context: Context) -> Output:
        """From the setpoint to a goal, a path and a command."""
        try:
            goal = self.allocator.goal(setpoint, context)
            self.path = self.planner.plan(goal, context)
            output = self.controller.follow(self.path, context)
        except ArithmeticError as error:  # a constraint has no value where the body is
            held = self.controller.hold(Fault.of(Kind.NO_AGREEMENT, error), context.own, STOP)
            return held._replace(state=State.NO_AGREEMENT)
        if goal.is_apart and output.state is State.ARRIVED:
            output = output._replace(state=State.DRIVING)
        self.place = output.goal.position if output.goal else self.allocator.place
        return output

    def hold(self, fault: Fault, own: OwnState, team: TeamView, probe: Command) -> Output:
        """Stand still for this fault, but for the `probe` that tests a doubtful pose."""
        self._rest, self._was_held = _NO_REST, True
        self.allocator.hold(own.now, team)
        return self.controller.hold(fault, own, probe)


class Hosted(NamedTuple):
    """What only the host can give an agent's parts."""

    submit: Submit
    runner: Runner  # for a user's protocol
    table: Table | None  # for the centralized law


class MeetingFactory:
    """The one place where an agent's keys choose its parts."""

    def __init__(self, config: AgentConfig, own_map: OwnMap, hosted: Hosted, epoch: float) -> None:
        self.config, self.epoch, self._map, self._hosted = config, epoch, own_map, hosted
        self._rules = RULES.for_one_robot()  # a user's rule keeps its memory from call to call

    def with_config(self, config: AgentConfig) -> MeetingFactory:
        """For a request that needs other parts than the robot's keys give."""
        other = copy.copy(self)
        other.config = config
        return other

    def meeting(
        self, occasion: Occasion, problem: OwnProblem, own: OwnState | None = None, requested: Law | None = None
    ) -> Meeting:
        """Its plan starts where the robot is, and `travel` is measured from there. A request brings its own law."""
        config = self.config
        if own and own.is_located:
            problem = problem.departed_from(own.pose.position)
        if occasion.role is not Role.ACTIVE:
            law = self.law(occasion, problem, own)
            idle = IdleLaw(law), FixedOffset(config.offset), StraightLine(), IdleController(occasion.call.is_on)
            return Meeting(occasion, problem, *idle)
        planner = GridPlanner(config.body.radius, self._hosted.submit) if config.has_map else StraightLine()
        chosen = requested or self.law(occasion, problem, own)
        return Meeting(occasion, problem, chosen, self._allocator(), planner, self._controller())

    def perception(self, role: Role, estimator: StateEstimator) -> Perception:
        config = self.config
        obstacles = ObstacleMap(config.body.radius, config.sensors.teammate_radius)
        if role is not Role.ACTIVE or not config.body.radius:
            return Perception(obstacles)
        if config.hands_over:
            return GossipPerception(obstacles)
        always_gossips = config.protocol == "search" or config.gather or config.own_place
        return SensorPerception(obstacles, estimator, config.period, always_gossips)

    def law(self, occasion: Occasion, problem: OwnProblem, own: OwnState | None) -> Optimiser:
        config, (submit, runner, table), call = self.config, self._hosted, occasion.call.number
        start = self._start(problem, own)
        if config.protocol == "search":
            salt = self.epoch + identity(config.name) + _CALLS_APART * call
            return SearchLaw(start, self._map, submit, config.objective == "worst", salt)
        if config.custom:
            who = Participant(config.custom, config.name, config.offset, config.one_way, call, runner, config.weights)
            return FlowLaw(start, who) if config.runs_a_flow else CustomLaw(start, who)
        if config.protocol == "tree":
            return MinimaxLaw(start) if config.objective == "worst" else TreeLaw(start)
        if config.protocol == "centralized" and table is not None:
            return CentralizedLaw(start, config.gains, table, config.name)
        return PaperLaw(start, config.gains)

    def candidate_law(self, errand: Errand, problem: OwnProblem, own: OwnState) -> CandidateLaw:
        kind = StationLaw if errand.request.stations else InterceptLaw
        return kind(self._start(problem, own), errand, self._map, self._hosted.submit)

    def _start(self, problem: OwnProblem, own: OwnState | None) -> LawStart:
        point = minus(own.pose.position, self.config.offset) if own and own.is_located else ZERO
        return LawStart(problem, point, self.config.dimension, self.config.period)

    def _allocator(self) -> GoalAllocator:
        config = self.config
        if config.runs_a_flow or not (config.body.radius and (config.gather or config.own_place)):
            return FixedOffset(config.offset)
        reservations = Reservations(identity(config.name))
        return (SlotAllocator if config.gather else ReservedOffset)(config.place_settings, reservations)

    def _controller(self) -> Controller:
        config = self.config
        if config.hands_over:
            return Nav2Client(config.goal_tolerance, config.period)
        if config.runs_a_flow:
            return FlowController(config.body, config.period, config.dimension)
        return LocalController(config.body, config.period, config.dimension, config.link_range, self._rules)
