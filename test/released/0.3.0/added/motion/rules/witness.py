"""A rule with a memory. It prints all that release 0.3.0 lets a rule read, once the robot is beside another."""

import json
from operator import attrgetter

from ..situation import Situation
from . import RULES, Wish

BODY = "differential max_speed max_turn_rate max_acceleration radius reaction_time top_speed top_turn_rate"
OF_THE_SITUATION = [
    *["position", "target", "is_inside", "period", "horizon", "obstacles", "gaps", "drift", "spare", "push"],
    *["has_claimed", "oncoming.limits", "oncoming.retreat", "oncoming.seconds"],
    *(f"body.{name}" for name in BODY.split()),
    *(f"goal.{name}" for name in ("place", "velocity", "slack", "give_way", "tethers", "link_range", "route")),
    *(f"goal.{name}" for name in ("waypoint", "to_go", "walls", "in_throng")),
    *(f"footing.{name}" for name in ("body.radius", "noise", "ignored", "speed_limit")),
    *(f"headway.{name}" for name in ("stalled", "stuck", "rests", "allowed", "is_lost", "has_given_up")),
]


@RULES.add(order=5)
class Witness:
    def __init__(self) -> None:
        self.has_spoken = False

    def __call__(self, situation: Situation, wish: Wish) -> None:
        if situation.position[0] > 1.0 and not self.has_spoken:
            self.has_spoken = True
            read = {name: attrgetter(name)(situation) for name in OF_THE_SITUATION}
            read |= {f"wish.{name}": getattr(wish, name) for name in ("longest", "move", "limits", "claim")}
            print(json.dumps({"rule": read}))
