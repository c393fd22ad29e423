"""The box by which the safety filter passes over a distant boundary."""

import math
import random

import pytest

from distopt_ros.motion.geofence import InnerBox
from distopt_ros.problem.formula import parse_constraint
from distopt_ros.problem.region import Region


@pytest.mark.parametrize(
    "text, dimension",
    [
        ("-2 <= x <= 2", 1),
        ("x + y <= 1", 2),
        ("x^2 + y^2 <= 4", 2),  # near the centre its depth is far more to first order than it truly is
        ("x^2 / 9 + 4*y^2 <= 1", 2),
        ("|x| + |y| + |z| <= 3", 3),
        ("exp(3*x) - log(y + 2) <= 1", 2),
    ],
)
def test_all_that_is_within_the_clearance_is_inside(text, dimension):
    region, rng, position, clearances = Region(parse_constraint(text)), random.Random(0), [-0.5, 0.0, 0.0], []
    box = InnerBox(region, dimension)
    for _ in range(600):
        position[rng.randrange(dimension)] += rng.gauss(0.0, 0.1)
        position = [0.99 * value for value in position]
        clearances.append(box.clearance(tuple(position)))
        way = [rng.gauss(0.0, 1.0) * (axis < dimension) for axis in range(3)]
        edge = tuple(p + clearances[-1] * w / math.hypot(*way) for p, w in zip(position, way))
        assert not clearances[-1] or region.outside(edge, 0.0) < 0.0
    assert max(clearances) > 0.2


def test_a_region_that_moves_has_no_box():
    assert InnerBox(Region(parse_constraint("x <= 9 - t")), 2).clearance((0.0, 0.0, 0.0)) == 0.0
