import math

import numpy as np
import pytest

from distopt_ros.problem.maps.cost_table import Pyramid
from distopt_ros.problem.maps.grid import Grid
from distopt_ros.problem.maps.inflated_map import InflatedMap
from distopt_ros.problem.maps.scalar_field import ScalarField


def test_on_an_open_floor_travel_is_the_straight_line_in_every_direction():
    travel = InflatedMap(Grid(np.ones((240, 240), bool), 0.05, (-6, -6, 0)), 0.1, ()).travel((0.01, 0.02, 0.0))
    ratios = [travel.at(5 * math.cos(a), 5 * math.sin(a)) / 5 for a in np.linspace(0, math.tau, 97)]
    assert min(ratios) > 0.99 and max(ratios) < 1.012


@pytest.mark.parametrize("resolution, yaw", [(0.05, 0.0), (0.03, 1.0), (0.1, -2.0)])
def test_travel_round_a_wall_is_the_taut_string(resolution, yaw):
    free = np.ones((round(6 / resolution), round(6 / resolution)), bool)
    free[: round(3.9 / resolution), round(2.7 / resolution) : round(3.3 / resolution)] = False
    terrain, turn = InflatedMap(Grid(free, resolution, (1, 2, yaw)), 0.1, ()), np.exp(1j * yaw)
    start, end = (1 + 2j + point * turn for point in (1 + 1j, 5 + 1j))
    apart, to_corner = 0.1 + terrain.planned, math.hypot(1.7, 2.9)
    arc = math.atan2(2.9, 1.7) + math.asin(apart / to_corner)
    exact = 2 * (math.sqrt(to_corner**2 - apart**2) + apart * arc) + 0.6
    assert terrain.travel((start.real, start.imag, 0.0)).at(end.real, end.imag) == pytest.approx(exact, rel=0.02)


def test_a_pyramid_holds_the_least_of_each_box():
    values = np.random.default_rng(0).random((37, 21))
    pyramid = Pyramid(ScalarField(values, (-9, 5)))
    rows, columns = np.indices(values.shape) + np.array([5, -9])[:, None, None]
    for level, column, row in [(0, -9, 5), (1, -5, 2), (3, -1, 1), (3, 1, 5), (8, -1, 0), (2, 40, 0)]:
        inside = values[(columns >> level == column) & (rows >> level == row)]
        assert pyramid.least(level, column, row) == inside.min(initial=np.inf)
