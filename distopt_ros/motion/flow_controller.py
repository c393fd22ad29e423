"""The controller of a flow: its command is changed by the robot's limits and the safety filter, and by no rule."""

from __future__ import annotations

import math

from ..core.body import STOP, Body, Command, Surroundings, View, lead_of
from ..core.fault import Fault, Kind
from ..core.linalg import ZERO, Vector, clamped, length, limited, scaled, turned
from ..core.state import OwnState, State
from ..problem.region import Region
from .controllers import _PASSING, CREEPING
from .drives import LOOKING, WORTH_A_TURN, DifferentialDrive, _out_of_dead_band, _ramped
from .interfaces import Context, Controller, Output, PlannedPath
from .path_follower import PathFollower
from .progress import IN_THE_WAY, LOST_AFTER, Progress, ProgressChecker, what_holds
from .safety import SafeCell
from .situation import Reference

# The least time constant of the heading, in delays of the base. Below 2 / pi the heading is unstable, and up to 1 it
# weaves; more lets the steered point lag behind a command to the side.
HEADING_DELAYS = 1.5
LET_THROUGH = (
    0.1  # of the command's speed. A robot that the filter leaves less is held; more says so of one that slides
)
_AT_THE_BOUNDARY = "its law steers it out of its own region", "use a law that knows of constraints"


class OffsetPointDrive(DifferentialDrive):
    """Feedback linearisation: the point that is l ahead of the axle moves at u, if along the body's axes

        v = u_x,    omega = u_y / l

    Both are scaled down together to fit the limits, which keeps the point's direction. Since commands act late, omega
    is also kept below the heading's error over `HEADING_DELAYS` delays. It backs up only where it can see.
    """

    def slow_to(self, speed: float, turn_rate: float = math.inf) -> None:
        self._speed, self._turn = clamped(self._speed, speed), clamped(self._turn, turn_rate)

    def command(
        self, body: Body, move: Vector, horizon: float, heading: float, cell: SafeCell, view: View | None, stalled: bool
    ) -> Command:
        distance = length(move)
        velocity = (
            scaled(move, min(body.max_speed, body.speed_within(distance, horizon)) / distance) if distance else ZERO
        )
        speed, turn = self._within_the_limits(body, turned(velocity, -heading))
        if view and distance and (speed < 0.0 or not view.looks_ahead):
            side = turn if view.looks_ahead else view.centre
            speed, turn = 0.0, math.copysign(max(abs(turn), min(body.top_turn_rate, LOOKING)), side)
        if WORTH_A_TURN * body.min_turn_rate < abs(turn) < body.min_turn_rate:
            turn = math.copysign(body.min_turn_rate, turn)
        turn = _ramped(body, self._turn, turn if abs(turn) >= body.min_turn_rate else 0.0, self._period)
        if body.lever:  # the turn swings the body sideways
            turn *= cell.safe_fraction(turned((0.0, body.lever * turn * body.turn_gain * horizon, 0.0), heading))
        speed = clamped(speed, body.speed_beside(turn))
        speed = self._speed + clamped(speed - self._speed, body.max_acceleration * self._period)
        speed = self._safe(body, speed, turn, horizon, heading, cell)
        self._turn = clamped(turn, body.turn_rate_beside(speed))
        return Command((speed, 0.0, 0.0), self._turn)

    def _within_the_limits(self, body: Body, velocity: Vector) -> tuple[float, float]:
        """v and omega, for a velocity along the body's axes."""
        speed, aside, _ = velocity
        error, delay = abs(math.atan2(aside, speed)), body.reaction_time - body.presumed_delay + self._period
        steady = min(error / (HEADING_DELAYS * delay), body.turn_rate_within(error, delay))
        turn = clamped(aside / (lead_of(body) + body.lever), steady)
        wheel = abs(speed) + abs(turn) * body.wheel_separation / 2.0
        excess = max(1.0, abs(turn) / body.top_turn_rate, wheel / body.max_wheel_speed)
        return speed / excess, turn / excess

    def _safe(self, body: Body, speed: float, turn: float, horizon: float, heading: float, cell: SafeCell) -> float:
        """The speed at which it can stop in its cell, both before and after the turns that are under way."""
        self._speed, size, sense = 0.0, abs(speed), math.copysign(1.0, speed)
        if not speed:
            return 0.0
        turning = body.reaction_time + self._period + abs(turn) / body.max_turn_acceleration / 2.0
        pending = max(turn, self._turn, key=abs) * turning * body.turn_gain
        directions = [turned((sense, 0.0, 0.0), angle) for angle in (heading, heading + pending)]
        stopping = body.stopping_distance(size, horizon)
        fraction = min(cell.safe_fraction(scaled(direction, stopping)) for direction in directions)
        size = size if fraction == 1.0 else body.speed_within(fraction * stopping, horizon)
        self._speed = sense * size
        return sense * (_out_of_dead_band(body, size, directions, horizon, cell) if size < body.min_speed else size)


class VelocityFilter(PathFollower):
    """The follower's safety filter and drive, without its position loop.

    A velocity becomes the move within which the body could stop from it, and the drive makes that a velocity again. So
    it comes through unchanged unless the `SafeCell` shortens or turns the move.
    """

    def __init__(self, body: Body, period: float, dimension: int) -> None:
        super().__init__(body, period, dimension, ProgressChecker(period), ())
        self.is_held = False  # on this tick, the filter has let next to nothing through
        if body.differential:
            self._drive = OffsetPointDrive(period)

    def filtered(self, own: OwnState, clock: float, around: Surroundings | None, velocity: Vector) -> Command:
        """`clock` is the team's t, as in the constraints."""
        now, pose, base, self.waits_for_somebody, self.is_held = own.now, own.pose, own.base, False, False
        if not base.speed_limit:
            return self.stop()
        body, geofence, position = base.body, self.geofence, pose.position
        horizon = body.time_constant(self._period) + now - pose.at
        velocity = limited(velocity, min(body.top_speed, base.speed_limit))
        speed = length(velocity)
        reach = body.stopping_distance(speed, horizon)
        wanted = scaled(velocity, reach / speed) if speed else ZERO
        gaps = self._gaps(now, position, around.obstacles(hits_too=True) if around else [], reach)
        gaps += self._gaps_if_abreast(pose, around, reach)
        geofence.target(position, clock, base.noise)  # which sets its margins
        cell = SafeCell(position, geofence.fence(position, clock + horizon), body.radius, gaps)
        move = cell.steer(wanted, geofence.oncoming(position, clock, horizon, False).limits)
        move = limited(move, body.stopping_distance(base.speed_limit, horizon)) if base.speed_limit < math.inf else move
        self.is_held = speed > CREEPING and length(move) < LET_THROUGH * reach
        self._last = self._drive.command(
            body, move, horizon, pose.heading, cell, around.view if around else None, False
        )
        if any(base.untried) and (body.radius or body.differential):
            self._last = self._first_move(own, clock, around, Reference(position))
        if around and around.walkers and any(self._last.linear):
            return self._keep_the_separation(own, around.walkers)
        return self._last


class FlowController(Controller):
    """The robot has arrived while the team's x agree. It obeys its law even then, and so never rests."""

    def __init__(self, body: Body, period: float, dimension: int) -> None:
        self._radius, self._filter = body.radius, VelocityFilter(body, period, dimension)
        self._held_for = 0.0  # seconds

    @property
    def progress(self) -> Progress:
        return Progress()

    def set_region(self, region: Region, has_new_formulas: bool) -> None:
        (self._filter.set_region if has_new_formulas else self._filter.geofence.reshape)(region)

    def hold(self, fault: Fault, own: OwnState, probe: Command) -> Output:
        self._filter.stop()
        return Output(State.WAITING, fault, probe)

    def follow(self, path: PlannedPath, context: Context) -> Output:
        setpoint, own = path.goal.setpoint, context.own
        if setpoint.failure:
            return Output(State.NO_AGREEMENT, setpoint.failure, self._filter.stop())
        if setpoint.command is None:  # the neighbours' first messages have yet to come
            return Output(State.AGREEING, None, self._filter.stop())
        command = self._filter.filtered(own, context.team.clock, context.obstacles.around, setpoint.command)
        self._held_for = self._held_for + own.elapsed if self._filter.is_held else 0.0
        if setpoint.agreed and not own.is_on_trial:
            return (
                Output(State.WAITING, own.drift, self._filter.stop())
                if own.drift
                else Output(State.ARRIVED, None, command)
            )
        fault = own.fault if own.is_on_trial else self._what_holds(context)
        return Output(State.WAITING if fault and command == STOP else State.DRIVING, fault, command)

    def _what_holds(self, context: Context) -> Fault | None:
        if self._filter.waits_for_somebody:
            return _PASSING
        if self._held_for < LOST_AFTER:
            return None
        position, around = context.own.pose.position, context.obstacles.around
        near = [
            math.dist(position, point) - radius < (1.0 + IN_THE_WAY) * self._radius
            for points, radius, _ in (around.obstacles(hits_too=True) if around else ())
            for point in points
        ]
        if not any(near):
            return Fault(Kind.NO_HEADWAY, *_AT_THE_BOUNDARY)
        cause = what_holds(position, self._radius, around, math.inf, math.inf)[0]
        return Fault(Kind.NO_HEADWAY, cause, "a feedback law plans no route around obstacles")
