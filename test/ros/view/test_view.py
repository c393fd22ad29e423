import pytest
import yaml

from distopt_ros import load
from distopt_ros.ros.view import rviz
from distopt_ros.ros.view.trail import LONGEST, TIME_AXIS, Trail


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_trail_is_bounded(dimension):
    trail = Trail(dimension)
    for tick in range(10_000):
        trail.add(tick / 20, (tick / 100, 0.0, 0.0))
    assert 100 < len(trail.points()) <= LONGEST + 1
    assert trail.points()[-1] == pytest.approx((99.99, TIME_AXIS * (dimension == 1), 0.0))


@pytest.mark.parametrize("name, view", [("four_agents", "TopDownOrtho"), ("drones", "Orbit")])
def test_the_rviz_view_suits_the_dimension(name, view):
    manager = yaml.safe_load(rviz.configuration(load(name), (1.0, 0.0, 0.0)))["Visualization Manager"]
    assert manager["Views"]["Current"]["Class"] == f"rviz_default_plugins/{view}"
    assert manager["Global Options"]["Fixed Frame"] == "world"
