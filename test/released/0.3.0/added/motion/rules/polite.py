# distopt_ros/motion/rules/polite.py
from ..situation import Situation
from . import RULES, Wish

NEAR = 0.5  # metres of gap


@RULES.add(order=70)
def slow_down_near_others(situation: Situation, wish: Wish) -> None:
    if any(gap < NEAR for _, gap in situation.gaps):
        wish.longest /= 2.0
