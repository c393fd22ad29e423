"""The position loop."""

from ...core.linalg import length, limited, minus, plus, scaled
from ...problem.maps.route import LOOK_AHEAD
from ..situation import MOVING, Situation
from . import RULES, Wish

# Metres by which a differential drive's move is shortened, and by half at most, so that it closes in more slowly than
# its heading does. Less, and it circles its target; more makes the last centimetres slow.
FINAL_APPROACH = 0.05


@RULES.add(order=10)
def head_for_the_place(situation: Situation, wish: Wish) -> None:
    """move = (place - position) + T velocity. A waypoint is no place to stop."""
    body, goal = situation.body, situation.goal
    way = minus(goal.waypoint or situation.target, situation.position)
    distance, speed = length(way), length(goal.velocity)
    if goal.waypoint and distance:
        wish.move = scaled(way, max(distance, min(wish.longest, LOOK_AHEAD)) / distance)
        return
    wish.move = limited(way, max(0.5 * distance, distance - FINAL_APPROACH)) if body.differential else way
    if speed > MOVING:
        wish.move = plus(wish.move, goal.velocity, body.stopping_distance(speed, situation.horizon) / speed)
