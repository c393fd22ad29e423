"""Speed and separation monitoring, after ISO/TS 15066: the robot is at rest before a person could reach it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from ..core.body import PERSON_RADIUS, Body, Command, Pedestrian, Pose

WALKING_PACE = 1.6  # m/s, as in ISO 13855. Less trusts people to stroll; more stops the robot for those far off
# Metres by which a person may be nearer than the laser puts them, since it may see only the leg that is behind.
PLACE_ERROR = 0.1
# Somebody who has stood for so many seconds is passed at so many m/s, or they would hold the robot for as long as they
# liked. The speed is a tenth of a slow walk, so that a touch is theirs and not the robot's.
STANDS_AFTER, CREEP = 2.0, 0.04
# Seconds for which a walker's lane is kept free ahead. Less stops the robot inside it; more waits for those far off.
LANE_AHEAD = 2.0


def speed_among(
    people: Sequence[Pedestrian], now: float, pose: Pose, command: Command, body: Body, period: float
) -> float:
    """The most m/s at which the robot may drive in the direction of this command. At 0 it must wait."""
    (x, y, _), (u, v, _) = pose.position, command.linear
    way = cmath.rect(1.0, pose.heading + math.atan2(v, u))
    reaction, gain = body.reaction_time + period, max(1.0, body.speed_gain)
    allowed = math.inf
    for person in people:
        ahead, walk = (person.place - complex(x, y)) / way, person.velocity / way  # along the way, and to its left
        speed = _protective_speed(ahead, now - person.at, reaction, body) / gain
        if person.at - person.walked_at > STANDS_AFTER:
            speed = max(speed, CREEP, body.min_speed)
        elif person.walked_at == person.at:
            room = _room_to_lane(ahead + walk * (now - person.at), walk, body.radius)
            speed = min(speed, body.speed_within(room, reaction)) if room < math.inf else speed
        allowed = min(allowed, speed)
    return allowed if allowed >= max(CREEP, body.min_speed) else 0.0


def _protective_speed(place: complex, age: float, reaction: float, body: Body) -> float:
    """The largest speed v along x at which a person who was seen at this place, `age` seconds ago, cannot reach the
    robot's leading half before it is at rest, whichever way they walk:

        gap >= WALKING_PACE (age + T + v / a) + c (v T + v^2 / 2a)

    T is the reaction time, and a the braking. c is the cosine of their bearing, so only speed towards them counts.
    """
    contact = body.radius + PERSON_RADIUS
    if place.real > 0.0:
        gap, cosine = abs(place) - contact, place.real / abs(place)
    else:  # they must first come abreast
        gap, cosine = math.hypot(place.real, abs(place.imag) - contact), 0.0
    spare = gap - PLACE_ERROR - WALKING_PACE * (age + reaction)
    if spare <= 0.0:
        return 0.0
    linear, square = WALKING_PACE / body.max_acceleration + cosine * reaction, cosine / (2.0 * body.max_acceleration)
    return 2.0 * spare / (linear + math.sqrt(linear * linear + 4.0 * square * spare)) if linear else math.inf


def _room_to_lane(place: complex, walk: complex, radius: float) -> float:
    """The metres along x from the robot to the strip that a walker will cover; inf if it is in it, or will miss it.

    It would have to stop inside that strip, and they would have to go round it.
    """
    speed, touching = abs(walk), radius + PERSON_RADIUS
    if not speed:
        return math.inf
    robot, way = -place * speed / walk, speed / walk  # along the walk, and beside it
    if abs(robot.imag) <= touching or robot.imag * way.imag >= 0.0:
        return math.inf
    metres = max(0.0, abs(robot.imag) - touching - PLACE_ERROR) / abs(way.imag)
    return metres if 0.0 < (robot + metres * way).real < speed * LANE_AHEAD + touching else math.inf
