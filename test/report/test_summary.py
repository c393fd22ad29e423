import numpy as np
import pytest
from support import homes, least_distance, shipped

from distopt_ros import build, simulate

LINE = [(0, 0), (2, 0), (4, 2), (6, 2)]


def test_the_figures_match_the_recording():
    result = simulate(build(shipped("formation")))
    summary = result.summary
    assert summary["meeting_point"] == pytest.approx([0.9, 0.0], abs=1e-3) == summary["optimum"]
    assert summary["closest_to_each_other"]["metres"] == pytest.approx(least_distance(result.positions) - 0.2)
    closest = summary["closest_to_boundary"]
    assert closest["robot"] == "tip" and closest["metres"] == pytest.approx(1.5 - result.positions[:, 0, 0].max())


def test_when_they_met():
    result = simulate(build(homes((0,), (4,))), 10)
    there = np.abs(result.positions - 2).max(axis=(1, 2)) <= 0.02
    assert result.summary["met_at"] == result.times[there][0] == pytest.approx(4.0, abs=0.3)


@pytest.mark.parametrize(
    "keys, duration, met",
    [
        ({}, 1, False),
        ({"events": [{"at": 1, "stop": "r4"}]}, None, False),
        ({"events": [{"at": 1, "stop": "r4"}], "quorum": 3}, None, True),
        ({"events": [{"at": 1, "stop": "r3"}], "quorum": 2}, None, False),
        ({"events": [{"at": 1, "cut": ["r2", "r3"]}], "quorum": 2}, None, True),
        ({"events": [{"at": 0, "stop": f"r{i}"} for i in (1, 2, 3, 4)]}, None, False),
    ],
)
def test_what_counts_as_met(keys, duration, met):
    result = simulate(build(homes(*LINE, **keys)), duration)
    assert result.met is met and ("did not meet" in str(result)) is not met


def test_any_of_many_best_points_is_the_optimum():
    robots = {"a": {"start": [0, 0], "cost": "norm(x, y)"}, "b": {"start": [3, 0], "cost": "norm(x - 3, y)"}}
    summary = simulate(build({"robots": robots})).summary
    assert summary["met"] and summary["plan_error"] < 1e-3
