"""A differential drive whose pose is behind its axle, or is thought to be."""

import cmath
import math

import pytest

from distopt_ros.core.body import Body, Pose
from distopt_ros.core.state import BaseState, OwnState
from distopt_ros.motion.path_follower import PathFollower
from distopt_ros.motion.progress import ProgressChecker
from distopt_ros.motion.rules import RULES
from distopt_ros.motion.situation import Reference

PERIOD = 0.05


def miss(lever, learnt, place):
    """Metres from `place` after 20 s, for a Burger that starts at the origin and heads along x."""
    body = Body(differential=True, max_speed=0.22, max_turn_rate=2.84, radius=0.1, lever=learnt)
    follower, goal = (
        PathFollower(body, PERIOD, 2, ProgressChecker(PERIOD), RULES.for_one_robot()),
        Reference((place.real, place.imag, 0.0)),
    )
    axle, heading = complex(-lever), 0.0
    for now in (tick * PERIOD for tick in range(400)):
        position = axle + cmath.rect(lever, heading)
        pose = Pose((position.real, position.imag, 0.0), heading, now)
        (speed, _, _), turn = follower.command(OwnState(now, PERIOD, pose, BaseState(body)), now, None, goal)
        axle += cmath.rect(speed * PERIOD, heading + turn * PERIOD / 2)
        heading += turn * PERIOD
    return abs(position - place)


@pytest.mark.parametrize("lever, learnt", [(-0.05, -0.05), (-0.15, -0.15), (-0.15, -0.1), (0.0, -0.05)])
def test_it_reaches_a_place_on_any_side(lever, learnt):
    places = [cmath.rect(metres, math.tau * step / 8) for metres in (0.06, 0.2, 0.5) for step in range(8)]
    assert max(miss(lever, learnt, place) for place in places) < 0.05
