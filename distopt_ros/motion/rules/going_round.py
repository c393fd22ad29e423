"""Get past other bodies: round them, or with the right of way."""

import math
from collections.abc import Sequence

from ...core.linalg import length, minus, scaled
from ..body import FASTEST_OTHER, Body, Discs
from ..courtesy import PRESSED, Claim
from ..detour import Detour
from ..headway import IN_THE_WAY
from ..rest import CROWD_STALL
from ..safety import CLEARANCE, Gap
from ..situation import Situation
from . import RULES, Wish

GOING_ROUND = 12.0  # seconds, after pressing has failed. Less turns back halfway round; more circles a willing crowd
# Patiences behind a body, in a team that gathers. Less goes round before it has looked for another place; more is slow.
QUEUEING = 1.5
CLAIMED_SPEED = 0.4  # of its own, at which a robot asks others to make way. More scatters them; less is slow


@RULES.add(order=15)
def claim_the_way(situation: Situation, wish: Wish) -> None:
    """A robot claims the right of way if others hold it up, or keep it from backing away from a boundary.

    In a throng, to be held up by bodies is how it finds its place. There a claim would only scatter those at rest.
    """
    body, goal, (_, retreat, notice) = situation.body, situation.goal, situation.oncoming
    may_stay = goal.in_throng and situation.is_inside and not any(retreat)
    holding = goal.tethers if may_stay else (*situation.gaps, *goal.tethers)
    if not _is_near_any(holding, body):
        return
    if any(retreat):
        wish.claim = Claim(PRESSED + math.pi / 2.0 - math.atan(notice), retreat)
        return
    way, urgency = minus(goal.waypoint or situation.target, situation.position), 0.0 if situation.is_inside else 1.0
    patiences = CROWD_STALL if goal.slack else 1.0
    held_up = situation.has_claimed or situation.headway.stalled > patiences
    if held_up and any(way) and (goal.give_way is None or goal.give_way.urgency < urgency):
        wish.claim = Claim(urgency, scaled(way, CLAIMED_SPEED * min(body.max_speed, FASTEST_OTHER) / length(way)))


@RULES.add(order=20)
class GoRound:
    """Go round bodies, but never round one that stands on the place.

    With the right of way the robot presses straight on, unless that has moved nothing: a dead robot does not yield.
    So it does in a throng once going round gains nothing, or else it would circle the others and never touch them.
    """

    def __init__(self) -> None:
        self._detour = Detour()
        self._round_for = 0.0  # seconds that are left
        self._closes_in = False  # on a throng

    def __call__(self, situation: Situation, wish: Wish) -> None:
        goal, self._round_for = situation.goal, self._round_for - situation.period
        if not any(discs.points for discs in situation.obstacles) or any(situation.push):
            return
        still_closes_in = self._closes_in and _is_near_any(situation.gaps, situation.body)
        self._closes_in = goal.in_throng and (still_closes_in or situation.headway.stalled > CROWD_STALL)
        presses = bool(wish.claim) or self._closes_in
        if situation.headway.stuck:
            if not presses or self._round_for > 0.0:
                self._detour.try_other_side()
            self._round_for = GOING_ROUND
        if not presses or goal.give_way or self._round_for > 0.0:
            obstacles, radius = self._to_go_round(situation), situation.body.radius
            wish.move = self._detour.around(situation.position, wish.move, obstacles, radius, goal.walls)

    def _to_go_round(self, situation: Situation) -> list[Discs]:
        """In a team that gathers, the bodies ahead in its lane are on their way."""
        queues = situation.goal.slack and situation.headway.stalled < QUEUEING and not self._detour.blocked
        berth, target = (1.0 + CLEARANCE) * situation.body.radius, situation.target
        return [
            Discs([p for p in points if math.dist(p, target) > radius + berth], radius, at)
            for points, radius, at in situation.obstacles[1 if queues else 0 :]
        ]


def _is_near_any(gaps: Sequence[Gap], body: Body) -> bool:
    return any(gap < IN_THE_WAY * body.radius for _, gap in gaps)
