"""What a robot gives up: for teammates, for a boundary that moves, and for its radio links."""

from ...core.linalg import length, plus
from ..right_of_way import LONGEST_TETHERED_MOVE
from ..safety import Limit
from ..situation import Situation
from . import RULES, Wish

IN_TURN = 1.0  # radii of gap to one that goes first. Near COMFORT two jam in a door; more slows a queue


@RULES.add(order=30)
def keep_the_order(situation: Situation, wish: Wish) -> None:
    """Where ways join, as at a door, the one nearer to the meeting point goes first."""
    route, position, radius = situation.goal.route, situation.position, situation.body.radius
    if route and situation.goal.waypoint and situation.gaps:
        own, apart = route.to_go(position), radius + max(radius, situation.obstacles[0].radius)
        ahead = [(n, gap) for n, gap in situation.gaps if route.to_go(plus(position, n, gap + apart)) < own]
        wish.limits += [Limit(normal, max(0.0, gap - IN_TURN * radius) / 2.0) for normal, gap in ahead]


@RULES.add(order=40)
def make_way(situation: Situation, wish: Wish) -> None:
    """Keep a wide berth while a teammate has the right of way, and back away from whoever is within it."""
    if any(situation.push):
        seconds = situation.horizon + length(situation.drift) / situation.body.max_acceleration
        wish.move, wish.limits = plus(situation.push, situation.drift, seconds), []
    else:
        wish.limits += [Limit(normal, metres / 2.0) for normal, metres in situation.spare]


@RULES.add(order=50)
def keep_ahead_of_boundaries(situation: Situation, wish: Wish) -> None:
    wish.limits[:0] = situation.oncoming.limits


@RULES.add(order=60)
def keep_the_links(situation: Situation, wish: Wish) -> None:
    if situation.goal.tethers:
        wish.longest = min(wish.longest, LONGEST_TETHERED_MOVE * situation.goal.link_range)
