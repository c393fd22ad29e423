import numpy as np
import pytest

from distopt_ros.core.linalg import NotPositiveDefiniteError, as_matrix, plus_outer, solve


def test_a_solve_stays_accurate_beside_a_stiff_barrier():
    matrix = plus_outer((2.0, 0.5, 0.0, 1.0, 0.2, 3.0), (0.6, 0.8, 0.0), 1e8)
    assert solve(matrix, (1.0, 2.0, 3.0)) == pytest.approx(np.linalg.solve(as_matrix(matrix, 3), (1, 2, 3)), rel=1e-6)


def test_a_saddle_is_refused():
    with pytest.raises(NotPositiveDefiniteError):
        solve((1.0, 2.0, 0.0, 1.0, 0.0, 1.0), (1.0, 0.0, 0.0))
