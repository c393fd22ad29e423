"""Stop for whoever is about to cross. People do not keep to their half of a gap, as robots do."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from .body import Body, Command, Pose, Walker

PERSON_RADIUS = 0.2  # metres
# A walker must stay so many metres off the body, and so many more for each second ahead, since people swerve. Less
# drives into some of them; more waits for those who only walk by.
BERTH, SWERVE = 0.1, 0.25
LOOK_AHEAD = 0.65  # seconds, beyond those that the robot needs to stop. Less stops too late; more waits for longer
KERB_AHEAD = 2.0  # seconds for which a walker's lane is kept free. Less stops inside it; more waits for those far off
RUN_UP = 0.3  # seconds in which a robot that sets off gathers speed. Less creeps into a walker's way; more waits longer
_MOMENTS = 6  # that are looked at


def must_let_pass(now: float, pose: Pose, command: Command, body: Body, walkers: Sequence[Walker]) -> bool:
    """Judged at the speed that the robot may reach meanwhile, or it would creep on between stops."""
    (x, y, _), (u, v, _) = pose.position, command.linear
    speed = min(body.top_speed, math.hypot(u, v) + min(RUN_UP * body.max_acceleration, body.top_speed))
    velocity = cmath.rect(speed, pose.heading + math.atan2(v, u))
    return any(command.linear) and about_to_cross(now, complex(x, y), velocity, body, walkers) is not None


def about_to_cross(
    now: float, here: complex, velocity: complex, body: Body, walkers: Sequence[Walker]
) -> Walker | None:
    """The first walker for whom |p(t) - (here + velocity t)| < radius + PERSON_RADIUS + BERTH + SWERVE t, at some t.

    One who is behind the robot at that t does not count: to stop would only bring them nearer. Nor does the robot
    enter the lane of one who comes later than that, since they would then walk into it.
    """
    seconds = LOOK_AHEAD + body.reaction_time + abs(velocity) / body.max_acceleration / 2.0
    least = body.radius + PERSON_RADIUS + BERTH
    move, widest = velocity * seconds, least + SWERVE * seconds
    for walker in walkers:
        place, walk, seen_at = walker
        apart, closing = place + walk * (now - seen_at) - here, walk - velocity
        if (apart * closing.conjugate()).real > 0.0 and abs(apart) > widest:  # they draw apart
            continue
        if _enters_lane(apart, walk, move, least):
            return walker
        if abs(apart + closing * (seconds / 2.0)) > widest + abs(closing) * seconds / 2.0:
            continue
        for time in (seconds * k / (_MOMENTS - 1) for k in range(_MOMENTS)):
            then = apart + closing * time
            if abs(then) < least + SWERVE * time and (then * velocity.conjugate()).real > -body.radius * abs(velocity):
                return walker
    return None


def _enters_lane(apart: complex, walk: complex, move: complex, half_width: float) -> bool:
    """Whether the robot is clear of the strip that a walker will cover, and this move takes it into that."""
    speed = abs(walk)
    if not speed:
        return False
    before, after = -apart * speed / walk, (move - apart) * speed / walk  # along the walk, and beside it
    enters = abs(after.imag) < half_width and 0.0 < after.real < speed * KERB_AHEAD + half_width
    return enters and abs(before.imag) > max(half_width - BERTH, abs(after.imag))
