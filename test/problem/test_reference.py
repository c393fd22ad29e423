import pytest
from support import ANSWERS, case

from distopt_ros import build, check


@pytest.mark.parametrize("name", ANSWERS)
def test_the_reference_solver_finds_the_published_optimum(name):
    findings, answer = check(build(case(name))), ANSWERS[name]["optimum"]
    assert not findings.errors
    assert findings.optima[0].point[: len(answer)] == pytest.approx(answer, abs=5e-5)
