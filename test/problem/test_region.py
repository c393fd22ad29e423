import numpy as np
import pytest

from distopt_ros.problem.formula import parse_constraint
from distopt_ros.problem.outline import outline
from distopt_ros.problem.region import EmptyRegionError, Region


def region(*texts):
    return Region([g for text in texts for g in parse_constraint(text)])


@pytest.mark.parametrize(
    "texts, point, nearest",
    [
        (["x <= 1"], (0.0, 5.0, 0.0), (0, 5, 0)),
        (["x <= 1", "1000y <= 2000"], (3.0, 5.0, 0.0), (1, 2, 0)),
        (["x^2 + y^2 <= 25"], (30.0, 40.0, 0.0), (3, 4, 0)),
        (["norm(x, y, z) <= 1", "z >= 0.6"], (5.0, 0.0, 0.0), (0.8, 0, 0.6)),
    ],
)
def test_projection(texts, point, nearest):
    assert region(*texts).project(point, 0.0) == pytest.approx(nearest, abs=1e-4)


def test_a_region_far_from_the_point_is_not_taken_for_empty():
    far = region("x >= 0.06*t - 0.1")
    for x in np.linspace(0.0, 2e4, 30).tolist():
        assert far.project((x + 0.449304628419, 0.0, 0.0), 47500002.65) == pytest.approx((2850000.059, 0, 0), abs=1e-6)


def test_a_thin_region_gives_what_margin_it_has():
    assert 0.0 < region("0 <= x <= 0.001").project((5.0, 0.0, 0.0), 0.0, margin=0.1)[0] < 0.001


def test_an_empty_region_says_so():
    with pytest.raises(EmptyRegionError):
        region("x <= 0", "x >= 1").project((0.0, 0.0, 0.0), 0.0)


@pytest.mark.parametrize("dimension, text", [(1, "|x| <= 2"), (2, "norm(x, y) <= 2"), (3, "norm(x, y, z) <= 2")])
def test_the_outline_lies_on_the_boundary(dimension, text):
    segments = outline(region(text), (5.0, 0.0, 0.0), 0.0, dimension, 10.0)
    assert len(segments) >= 2 and np.allclose(np.linalg.norm(segments, axis=-1), 2.0, atol=1e-3)
