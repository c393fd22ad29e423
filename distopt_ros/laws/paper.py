"""The laws of Adibzadeh et al. and their estimator, with the repairs that docs/protocol.md gives reasons for."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import UndefinedError
from ..core.linalg import ZERO, Vector, as_matrix, plus, scaled, vector
from ..problem.local import barrier_derivatives
from ..problem.own_problem import OwnProblem
from ..problem.python_function import FunctionError
from ..team.aggregate import Aggregate
from ..team.links import Link
from ..team.team import TeamView
from ..team.wire import Layout
from .law import HORIZON, LawStart, Optimiser, Signals, SolverStatus

WIDTH = 12  # of nu
GRADIENT, DRIFT, HESSIAN = slice(0, 3), slice(3, 6), slice(6, WIDTH)  # its parts; the drift is d(gradient)/dt
PLAN, NU = slice(0, 3), slice(3, 3 + WIDTH)  # of a message's body

ROUNDING = 0.01  # metres, at kinks in a cost. More shifts the optimum; less makes an Euler step chatter there
AGREED = 0.01  # metres that any plan has still to go. The barrier fades as 1/t, so half of it takes twice as long
PATIENCE = 600.0  # seconds without agreement. Less gives up on slow gains
# Metres inside the region to which a plan that is outside is put: at the start, and later. With less the barrier is
# too stiff for the first steps; more throws away what the plan has gained.
START_MARGIN, RETURN_MARGIN = 0.1, 0.01
LONGEST_REMAINDER = 10.0  # metres. A cap on the way still to go, so that its filter soon forgets the start
REMAINDER_BANDWIDTH = 2.0  # per second, of that filter. Higher agrees on a chance zero; lower agrees late
_MOST_HALVINGS = 40  # of a step, which by then is rounding error
_TINY = 1e-9  # in place of zero: as a curvature, a time step, or a slack in metres

Table = dict[str, np.ndarray]  # each robot's own values, by name


class PrintedEstimator:
    """Dynamic average consensus, kappa_i' = -c sum_j sgn(nu_i - nu_j), sampled as it stands."""

    def __init__(self, gain: float, period: float) -> None:
        self.kappa = np.zeros(WIDTH)
        self._limit = gain * period  # c dt

    def update(self, own: np.ndarray, alive: list[Link]) -> np.ndarray:
        """Return nu."""
        nu = own + self.kappa
        for link in alive:
            if link.message:
                self.kappa = self.kappa - self._limit * np.sign(nu - link.message.body[NU])
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        """All that has been moved to this neighbour, in its present run."""
        return np.zeros(WIDTH)


class Estimator(PrintedEstimator):
    """The same without chatter, and with a sum of kappa that stays zero on a network that fails.

    On each message from j, robot i moves clip(gamma (nu_i - nu_j), c dt) / 2 along their edge. gamma is
    1 / (degree + 1), and less on a slow link, which keeps the sampled consensus stable.

    Each end of an edge publishes the running total that it has moved to the other, and kappa is what was received
    less what was sent. A lost message loses nothing, and an edge that dies leaves both sums at once.
    """

    def __init__(self, gain: float, period: float) -> None:
        super().__init__(gain, period)
        self._sent: dict[str, tuple[float, np.ndarray]] = {}  # by neighbour: its epoch, and the total

    def update(self, own: np.ndarray, alive: list[Link]) -> np.ndarray:
        edges = [(link, link.message) for link in alive if link.message and link.message.edge]
        self.kappa = sum((message.edge - self.total(link) for link, message in edges), np.zeros(WIDTH))
        nu = own + self.kappa
        for link, message in edges:
            if link.fresh:
                gamma = 1.0 / ((len(alive) + 1.0) * max(1.0, link.round_trip / 2.0))
                moved = 0.5 * np.clip(gamma * (nu - message.body[NU]), -self._limit, self._limit)
                self._sent[link.name] = message.header.epoch, self.total(link) + moved
                self.kappa = self.kappa - moved
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        epoch, total = self._sent.get(link.name, (None, np.zeros(WIDTH)))
        return total if link.message and link.message.header.epoch == epoch else np.zeros(WIDTH)


@dataclass(frozen=True)
class Gains:
    """Under the paper's own symbols."""

    alpha: float = 2.0  # the barrier's weight at t = 0; less ends nearer the optimum, and nearer the boundary
    beta1: float = 5.0  # the most that one neighbour pulls; too much for the rate makes plans shake
    beta2: float = 2.0  # per metre: how soon that pull saturates
    c: float = 1000.0  # the most that the estimator moves along an edge in a second
    as_printed: bool = False
    k: float = (
        1000.0  # per second: the slope of the estimator's sign, in an ideal run. Less lets nu lag; more is stiffer
    )


class PaperLaw(Optimiser):
    """A Newton flow on the estimated mean of the barrier functions, plus consensus. A tick is one Euler step of

        L_i  = f_i - alpha/(t+1) sum_k log(-g_ik)
        x_i' = -nu_i3^-1 (nu_i1 + nu_i2) + H_i^-1 r_i,    r_i = -beta1 sum_j tanh(beta2 (x_i - x_j))

    in metres and seconds. nu_i estimates the team's mean of L's gradient (1), of that gradient's derivative in time (2)
    and of L's Hessian (3). H_i is the robot's own Hessian.
    """

    layout = Layout(code=2, body=3 + WIDTH, edge=WIDTH, sums=0, maxima=2)

    def __init__(self, start: LawStart, gains: Gains) -> None:
        super().__init__(start)
        self.gains = gains
        self.estimator = (PrintedEstimator if gains.as_printed else Estimator)(gains.c, start.period)
        self.own = self.nu = np.zeros(WIDTH)
        self._moved = False
        self._remaining = 1.0  # metres that the plan has still to go, filtered
        self._unsettled = 0.0  # seconds

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        super().set_problem(problem, has_new_formulas)
        self._moved = self._moved and not has_new_formulas

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return [], [self._remaining, float(self.problem.depends_on_time)]

    def body(self) -> Sequence[float]:
        return (*self.plan, *self.nu.tolist())

    def edge(self, link: Link) -> Sequence[float]:
        return self.estimator.total(link).tolist()

    def signals(self) -> Signals:
        used = in_use(self._dimension)
        return {"nu": self.nu[used], "kappa": self.estimator.kappa[used]}

    def hold(self, team: TeamView, seconds: float) -> None:
        self.velocity = ZERO
        # In the paper kappa is zero as the robots set off.
        self._observe(team.clock, [] if self.gains.as_printed else team.links.alive)

    def advance(self, team: TeamView, others: Aggregate) -> None:
        clock, alive = team.clock, team.links.alive
        self._observe(clock, alive)
        n, gains = self._dimension, self.gains
        their_remaining, theirs_depend_on_time = others.maxima
        gradient, drift = self.nu[GRADIENT][:n], self.nu[DRIFT][:n]
        apart = np.array([np.subtract(self.plan, link.message.body[PLAN])[:n] for link in alive if link.message])
        consensus = -gains.beta1 * np.tanh(gains.beta2 * apart.reshape(-1, n)).sum(axis=0)
        own_hessian, team_hessian = (np.array(as_matrix(v[HESSIAN].tolist(), n)) for v in (self.own, self.nu))
        if gains.as_printed:
            inverse = np.linalg.pinv(team_hessian)
        else:
            # The true mean is never below this robot's share of it, whatever the estimate says for now.
            inverse = floored_inverse(
                team_hessian, min(np.linalg.eigvalsh(own_hessian).tolist()) / (others.robots + 1.0)
            )
            consensus = floored_inverse(own_hessian, 0.0) @ consensus
        seconds = min(team.elapsed, 2.0 * self._period)  # a late tick must not make up for itself with one long step
        move = vector(((consensus - inverse @ (gradient + drift)) * seconds).tolist())
        if not gains.as_printed:
            move = self._within_half_the_slack(move, clock)
        if math.dist(self.plan, self._start) < HORIZON:
            self.plan, self.velocity = plus(self.plan, move), scaled(move, 1.0 / max(seconds, _TINY))
        self._moved = True

        remaining = np.abs(apart).max(initial=0.0) + math.hypot(*inverse @ gradient)
        if not (self.problem.depends_on_time or theirs_depend_on_time):
            # All that moves is the barrier's remainder, which falls as 1/(t+1).
            remaining += (clock + 1.0) * math.hypot(*inverse @ drift)
        self._judge(float(remaining), their_remaining, seconds)

    def _observe(self, clock: float, alive: list[Link]) -> None:
        """Evaluate L_i at the plan, and update nu."""
        region, weight = self.problem.region, self.gains.alpha / (clock + 1.0)
        if not (self.gains.as_printed and self._moved) and region.outside(self.plan, clock) > -_TINY:
            self.plan = region.project(self.plan, clock, RETURN_MARGIN if self._moved else START_MARGIN)
        self.own = np.array(
            barrier_derivatives(self.problem, self.plan, clock, weight, -weight / (clock + 1.0), ROUNDING)
        )
        self.nu = self._team_mean(alive)

    def _team_mean(self, alive: list[Link]) -> np.ndarray:
        return self.estimator.update(self.own, alive)

    def _within_half_the_slack(self, move: Vector, clock: float) -> Vector:
        """The fraction-to-the-boundary rule: a discrete step must not jump the barrier."""
        constraints = self.problem.constraints
        limits = [g.jet(self.plan, clock).value / 2.0 for g in constraints]
        for _ in range(_MOST_HALVINGS):
            point = plus(self.plan, move)
            try:
                self.problem.cost.jet(point, clock, ROUNDING)
                if all(g.jet(point, clock + self._period).value <= limit for g, limit in zip(constraints, limits)):
                    return move
            except FunctionError:
                raise
            except UndefinedError:
                pass
            move = scaled(move, 0.5)
        return ZERO

    def _judge(self, own_remaining: float, others_remaining: float, seconds: float) -> None:
        weight = min(1.0, REMAINDER_BANDWIDTH * seconds)
        self._remaining += weight * (min(own_remaining, LONGEST_REMAINDER) - self._remaining)
        self.agreed = max(self._remaining, others_remaining) < (2.0 * AGREED if self.agreed else AGREED)
        if self._remaining < LONGEST_REMAINDER / 2.0:  # it keeps up, and a target may be followed for ever
            self._start = self.plan
        self._unsettled = 0.0 if self.agreed else self._unsettled + seconds
        # This law cannot tell a cost with no minimum from gains that make it diverge.
        lost = not math.dist(self.plan, self._start) < HORIZON
        self.status = SolverStatus.UNSETTLED if lost or self._unsettled > PATIENCE else SolverStatus.NONE


class CentralizedLaw(PaperLaw):
    """The paper's centralized law: the exact mean, read from a table that all robots share, replaces the estimate."""

    def __init__(self, start: LawStart, gains: Gains, table: Table, name: str) -> None:
        super().__init__(start, gains)
        self._table, self._name = table, name

    def _team_mean(self, alive: list[Link]) -> np.ndarray:
        self._table[self._name] = self.own
        return np.mean(list(self._table.values()), axis=0)


@functools.cache
def in_use(dimension: int) -> np.ndarray:
    """Which of nu's values make up a signal: the gradient, the drift, and the whole Hessian row by row."""
    places = range(WIDTH)
    hessian = np.ravel(as_matrix(places[HESSIAN], dimension))
    return np.array([*places[GRADIENT][:dimension], *places[DRIFT][:dimension], *hessian])


def floored_inverse(matrix: np.ndarray, least: float) -> np.ndarray:
    """Invert a symmetric matrix, its eigenvalues raised to `least` and above zero."""
    values, axes = np.linalg.eigh(matrix)
    return (axes / np.maximum(values, max(least, _TINY))) @ axes.T
