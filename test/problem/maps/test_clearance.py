"""`clearance` in formulas."""

import pytest
from floors import draw, least_clearance, partition

from distopt_ros import InputError, build, check, simulate

ROOMS = (8, 4, *partition(4, 4, (1.55, 2.45)))


def team(tmp_path, **keys):
    defaults = {"base": "turtlebot4", "map": draw(tmp_path, "floor", *ROOMS), "cost": "travel^2", **keys}
    starts = [[1, 2], [2.5, 0.4], [7, 2], [6, 3]]
    return {"graph": "ring", "defaults": defaults, "robots": {f"r{i}": {"start": s} for i, s in enumerate(starts)}}


@pytest.mark.parametrize("keys, out_of_it", [({}, False), ({"constraints": ["clearance >= 0.8"]}, True)])
def test_it_keeps_every_robot_out_of_the_doorway_but_bars_no_way(tmp_path, keys, out_of_it):
    result = simulate(build(team(tmp_path, **keys)))
    assert result.met and not result.summary["warnings"]
    assert bool(least_clearance(result.positions[-1:], *ROOMS).min() > 0.77) is out_of_it


def test_as_a_cost_it_reaches_the_middle_of_a_hall(tmp_path):
    robot = {"start": [1, 1], "map": draw(tmp_path, "hall", 10, 10), "cost": "-clearance"}
    (optimum,) = check(build({"robots": {"a": robot}})).optima
    assert optimum.point[:2] == pytest.approx((5, 5), abs=0.05) and optimum.cost == pytest.approx(-5, abs=0.05)


def test_a_value_of_that_name_wins():
    robot = {"start": [0, 0], "values": {"clearance": 2}, "cost": "(x - clearance)^2 + y^2"}
    assert check(build({"robots": {"a": robot}})).optima[0].point[0] == pytest.approx(2, abs=1e-3)


def test_it_needs_a_map():
    with pytest.raises(InputError, match="a has no 'map'"):
        build({"robots": {"a": {"start": [0, 0], "cost": 0, "constraints": ["clearance >= 1"]}}})
