"""Starts that are latitudes and longitudes."""

import pytest
from support import homes

from distopt_ros import build, check, simulate

MUNICH = (48.1372, 11.5756), (48.1391, 11.5802)


def warns(data):
    return any("latitude" in warning for warning in check(build(data)).warnings)


@pytest.mark.parametrize(
    "starts", [MUNICH, [(151.21, -33.86), (151.2, -33.87)], [(47.3977, 8.5456, 488), (47.3979, 8.5451, 500)]]
)
def test_they_are_warned_of(starts):
    assert warns(homes(*starts))


@pytest.mark.parametrize(
    "starts",
    [
        [(48.1, 11.5), (49.1, 11.5)],
        [(0, 0), (0.05, 0)],
        [(691000.01, 5334000), (691000.05, 5334000)],
        [(5, 5, 1), (5, 5, 2)],
        [(48.13,), (48.14,)],
        MUNICH[:1],
    ],
)
def test_metres_are_not(starts):
    assert not warns(homes(*starts))


def test_a_lone_robot_is_judged_by_where_it_is_going():
    assert warns({"robots": {"a": {"start": MUNICH[0], "cost": "(x - 48.14)^2 + (y - 11.58)^2"}}})


def test_a_summary_that_says_met_has_the_warning():
    assert "latitude" in simulate(build(homes(*MUNICH)), 1).summary["warnings"][0]


def test_bodies_that_seem_to_start_in_contact_get_it_too(distopt, tmp_path):
    (tmp_path / "team.yaml").write_text(str(homes(*MUNICH, defaults={"radius": 0.2})))
    status, _, err = distopt("check", "team.yaml")
    assert status == 2 and "in contact" in err and "latitude" in err
