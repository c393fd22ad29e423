"""A robot's part in the meeting of one request: a team of its own, whose links are tunnels, and how it finds its point.

| the request has | the point is chosen by |
| --- | --- |
| `stations` or `intercept` | a `CandidateLaw` |
| `within` | the built-in law, with one more constraint for each robot: travel <= what it can drive in time |
| `within`, and no point is in time | the same law on max_i T_i, which gives the refusal its `earliest` |
| none of these | the team's law, as after /meet |
"""

from __future__ import annotations

import dataclasses
import math
from array import array
from collections.abc import Sequence

from ..core.errors import listing
from ..core.linalg import Vector, plus
from ..core.state import OwnState
from ..laws.candidates import CandidateLaw, Errand
from ..laws.law import Law, Setpoint
from ..laws.requested import RequestedLaw
from ..laws.user.flow import LinkWeights
from ..laws.user.law import OneWay
from ..motion.arrival import Pace
from ..problem.formula import TRAVEL, parse_constraint, parse_cost
from ..problem.maps.scalar_field import cell_of
from ..problem.own_problem import OwnProblem
from ..senses.obstacle_map import ObstacleMap
from ..team.requests.board import Board, PostedRecord
from ..team.requests.record import REFUSED, Appointment, Ending, Record
from ..team.switches import Call
from ..team.team import Role, Team, TeamView
from ..team.wire import Packet
from .config import AgentConfig
from .meeting import MeetingFactory, Occasion

# Seconds that a robot allows from the roster until it can set off: a fixed part, a further one for tables and a route
# on a map, and so many times as long as the roll call took, which is about one crossing of the network. With less it
# promises what it cannot keep; with more it refuses what it could have done.
AGREEING, ON_A_MAP, ROLL_CALLS = 1.0, 1.0, 3.0
LONGEST_CROSSING = 2.0  # seconds. A roll call that took longer has waited for something else than the network
# Seconds for which a law must have failed before the request is refused. Less takes a passing trouble for a conflict.
FAILED_FOR = 0.5
# Seconds that they go on agreeing on a request whose time is up, to find its `earliest`. Less cuts a large map short.
LONGEST_AGREEING = 20.0
# Seconds that are added to the soonest meeting, so that a request for just that time leaves the law some points.
EARLIEST_SPARE = 0.5
_LEAST_WAY = 0.01  # metres, in place of a deadline that leaves no time to drive
_SYMBOLS = {"travel": TRAVEL}


class Engagement:
    """It lasts while the record's `channel` does. `exchange` is called on each tick."""

    def __init__(
        self,
        posting: PostedRecord,
        board: Board,
        factory: MeetingFactory,
        problem: OwnProblem,
        own: OwnState,
        before: Engagement | None,
    ) -> None:
        """`before` is the robot's last one, if it goes straight from that to this."""
        record, config = posting.record, factory.config
        self.channel, self._record, self._board = record.channel, record, board
        self._name, self._pace = config.name, Pace(own.base.body, config.period)
        self._factory = factory.with_config(_config_for(record, config))
        elapsed, on_a_map = own.now - posting.made_at, config.protocol == "search"
        sets_off_at = elapsed + AGREEING + ON_A_MAP * on_a_map + ROLL_CALLS * min(elapsed, LONGEST_CROSSING)
        self._sets_off_at: float = before._sets_off_at if before and before._record.id == record.id else sets_off_at
        occasion = Occasion(Call(float(self.channel % 2**20 | 1), True), Role.ACTIVE, own.now)
        problem = problem.departed_from(own.pose.position)
        self._law = self._new_law(occasion, problem, own)
        self.meeting = self._factory.meeting(occasion, problem, own, self._law)
        membership = config.membership._replace(neighbours=(), quorum=len(record.robots), on_call=False)
        self._team = Team(membership, self._law.layout, factory.epoch)
        self._team.begin(Role.ACTIVE)
        self._neighbours: list[str] = []
        self._agreed_point: Vector | None = None  # the last
        self._failed_since = math.inf

    @property
    def is_quiet(self) -> bool:
        return self._team.is_quiet

    def exchange(
        self, fleet: TeamView, inbox: Sequence[Packet], own: OwnState, obstacles: ObstacleMap, has_arrived: bool
    ) -> tuple[TeamView, Setpoint, array[float] | None]:
        """Hear the meeting's robots, step the law, and tell them. The clock and /stop are the whole fleet's."""
        posting, meeting = self._board.postings[self._record.id], self.meeting
        self._record = posting.record
        if new := [packet.sender for packet in inbox if packet.sender not in self._neighbours]:
            self._neighbours += dict.fromkeys(new)
            self._team.set_neighbours(self._neighbours)
        team = self._team.receive(own.now, inbox)
        team = team._replace(clock=fleet.clock, halt=fleet.halt, released_at=fleet.released_at)
        if team.attempt != meeting.attempt:
            self._law = self._new_law(meeting.occasion, meeting.problem, own)
            meeting.start_afresh(team.attempt, self._law)
        goes_on_alone = self._steer_the_law(team)
        setpoint = meeting.agree(team, own, obstacles)
        self._agreed_point = setpoint.point if setpoint.agreed else self._agreed_point
        message = self._team.send(team, meeting.law.payload(), has_arrived)
        if meeting.wants_a_retry(own.now, setpoint):
            self._team.retry()
        if not self._record.appointment:
            self._decide(own.now, own.now - posting.made_at, team)
        if goes_on_alone:
            team = team._replace(no_quorum=None, head_count=len(self._record.robots))
        elif team.no_quorum:
            team = team._replace(no_quorum=team.no_quorum._replace(cause=self._whom_it_misses(team, fleet)))
        return team, setpoint, message

    def _new_law(self, occasion: Occasion, problem: OwnProblem, own: OwnState) -> RequestedLaw:
        record, factory = self._record, self._factory
        if record.request.has_candidates:
            is_worst = factory.config.objective == "worst"
            errand = Errand(record.request, record.robots, self._name, is_worst, self._promise)
            chooser: Law = factory.candidate_law(errand, problem, own)
        else:
            chooser = factory.law(occasion, self._posed(problem), own)
        return RequestedLaw(chooser, self._posed, problem)

    def _promise(self, metres: float) -> float:
        return self._sets_off_at + self._pace.promise(metres)

    def _posed(self, problem: OwnProblem) -> OwnProblem:
        """The robot's problem, as the request has changed it."""
        request, pace, fixed = self._record.request, self._pace.promised_pace, self._promise(0.0)
        if request.has_candidates or request.within == math.inf:
            return problem
        if self._record.is_too_soon:
            time = parse_cost(f"{self._pace.promise(0.0):f} + {pace:f} * travel", _SYMBOLS)
            return problem.with_formulas(time, problem.for_a_table.constraints)
        metres = max((request.within - fixed) / pace, _LEAST_WAY)
        in_time = parse_constraint(f"travel <= {metres:f}", _SYMBOLS)
        return problem.with_formulas(problem.cost, [*problem.constraints, *in_time])

    def _steer_the_law(self, team: TeamView) -> bool:
        """Returns whether the robot keeps the appointment though it has lost its teammates."""
        record, law, is_together = self._record, self._law, team.is_counted and team.is_quorate
        request, agreed = record.request, record.appointment.point if record.appointment else None
        if request.fixes_the_point:
            law.keep(agreed)
            if agreed:
                law.lift_the_deadline()
        else:
            if agreed or law.choice.agreed or self._is_sure_of_a_point:
                law.set_off()
            agreed = self._agreed_point or agreed
            law.keep(agreed if request.go_on and not is_together else None)
        return bool(request.go_on and agreed) and not is_together

    @property
    def _is_sure_of_a_point(self) -> bool:
        """Whether a request with no deadline can surely be met, before the law has agreed.

        A search proposes only cells that all can reach. A user's law may have to drive in order to agree.
        """
        config, roster = self._factory.config, self._record.roster
        if config.protocol == "search":
            return self._law.choice.is_proposed
        return config.protocol != "tree" or not (roster and roster.constrained)

    def _decide(self, now: float, elapsed: float, team: TeamView) -> None:
        """Until there is an appointment. The root of the tree makes the team's choice known."""
        record, choice, chooser = self._record, self._law.choice, self._law.chooser
        request, is_root = record.request, team.is_counted and team.is_quorate and not team.tree.parent
        self._failed_since = min(self._failed_since, now) if choice.failure else math.inf
        if isinstance(chooser, CandidateLaw):
            self._make_known(now, chooser.choice if is_root else None)
        elif now - self._failed_since > FAILED_FOR:
            self._give_up(now, choice)
        elif record.is_too_soon:
            self._offer_the_soonest(now, choice)
        elif self._promise(0.0) > request.within:
            self._board.amend(now, record, is_too_soon=True)
        elif choice.agreed and is_root:
            self._make_known(now, Appointment(choice.point))
        if elapsed > max(_last_moment(record), self._sets_off_at + LONGEST_AGREEING):
            trouble = team.no_quorum or choice.fault
            words = f"the time was up before the robots had agreed{f'; {self._name}: {trouble}' if trouble else ''}"
            self._make_known(now, Ending(REFUSED, words))

    def _make_known(self, now: float, choice: Appointment | Ending | None) -> None:
        if isinstance(choice, Ending):
            self._board.end(now, self._record, choice)
        elif choice:
            self._board.amend(now, self._record, appointment=choice)

    def _give_up(self, now: float, choice: Setpoint) -> None:
        """The law has failed. If robots may have set off, the meeting stays, and they say why they stand."""
        record, roster = self._record, self._record.roster
        if record.request.within < math.inf and not record.is_too_soon:
            self._board.amend(now, record, is_too_soon=True)
        elif choice.failure and roster and (record.request.fixes_the_point or not self._is_sure_of_a_point):
            cause = choice.failure.in_public().cause
            self._make_known(now, Ending(REFUSED, f"{listing(roster.constrained or roster.robots)}: {cause}"))

    def _offer_the_soonest(self, now: float, choice: Setpoint) -> None:
        """Each robot tells its time for the soonest meeting. They allow as long for agreeing as they did at first."""
        record = self._record
        if choice.agreed and self._name not in record.needs:
            self._board.amend(now, record, needs={self._name: self._pace.promise(self._metres_to(choice))})
        elif len(record.needs) >= len(record.robots):
            slowest = max(sorted(record.needs), key=record.needs.__getitem__)
            earliest = math.ceil(10.0 * (self._sets_off_at + record.needs[slowest] + EARLIEST_SPARE)) / 10.0
            words = f"no point is in time: {slowest} needs {earliest:.1f} s for the soonest meeting"
            self._make_known(now, Ending(REFUSED, words, earliest))

    def _metres_to(self, choice: Setpoint) -> float:
        problem, terrain = self.meeting.problem, choice.tables.terrain
        place = plus(choice.point, problem.offset)
        along = terrain.travel_of(self._name, problem.departure).of_cell(cell_of(*place[:2])) if terrain else math.inf
        return along if along < math.inf else math.dist(place, problem.departure)

    def _whom_it_misses(self, team: TeamView, fleet: TeamView) -> str:
        """A robot that has never been heard through a tunnel has no link that could name it."""
        words = team.no_quorum.cause if team.no_quorum else ""
        silent = [link.name for link in fleet.links.by_name.values() if not link.alive and link.name not in words]
        return f"{words}; no link to {listing(silent)}" if silent else words


def _config_for(record: Record, config: AgentConfig) -> AgentConfig:
    """Tunnels are no links of the scenario's graph, so they have no weights, no direction and no range."""
    request = record.request
    if request.fixes_the_point:
        protocol = "search" if config.protocol == "search" else "tree"
        objective = "worst" if record.is_too_soon else config.objective
        config = dataclasses.replace(config, protocol=protocol, objective=objective, custom=None)
    elif config.protocol == "centralized":  # its table is one for the whole fleet
        config = dataclasses.replace(config, protocol="paper")
    if request.is_for_all:
        return config
    return dataclasses.replace(config, one_way=OneWay(), weights=LinkWeights(), link_range=math.inf)


def _last_moment(record: Record) -> float:
    """Seconds from the call, after which no appointment is of use."""
    return record.request.intercept[-1][0] if record.request.intercept else record.request.within
