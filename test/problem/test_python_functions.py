"""Formulas that call the user's own functions."""

import math

import numpy as np
import pytest

import distopt_ros
from distopt_ros import InputError


def bowl(a, b):
    return math.exp(a * b / 5) + a * a + b**4


def slope(a, b):
    return b / 5 * math.exp(a * b / 5) + 2 * a, a / 5 * math.exp(a * b / 5) + 4 * b**3


def bend(a, b):
    rise = math.exp(a * b / 5)
    twist = (1 / 5 + a * b / 25) * rise
    return [[b * b / 25 * rise + 2, twist], [twist, a * a / 25 * rise + 12 * b * b]]


def team(cost, function=None, **keys):
    robots = {"a": {"start": [0.1, 0.1], "cost": cost, **keys}, "b": {"start": [3, 1], "cost": "(x - 3)^2 + (y - 1)^2"}}
    return distopt_ros.build({"robots": robots}, functions={"f": function} if function else None)


@pytest.mark.parametrize(("given", "error"), [(bowl, 1e-5), ((bowl, slope), 1e-6), ((bowl, slope, bend), 1e-12)])
def test_derivatives_are_those_of_the_same_formula_written_out(given, error):
    called = team("2*f(x*y + t, y - x^2)", given).robots["a"].cost
    written = team("2*(exp((x*y + t)*(y - x^2)/5) + (x*y + t)^2 + (y - x^2)^4)").robots["a"].cost
    ours, exact = (np.hstack(formula.jet((0.7, -0.4, 0.0), 1.3)) for formula in (called, written))
    assert ours == pytest.approx(exact, abs=error)


def test_a_team_meets_where_the_functions_say():
    scenario = team("f(x, y)", lambda x, y: (x + 1) ** 2 + y * y, constraints="f(x, 0) <= 2.25")
    summary = distopt_ros.simulate(scenario).summary
    assert summary["met"] and summary["meeting_point"] == pytest.approx([0.5, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: x * x if x < 1 else {}[x], "KeyError"),
        (lambda x: x * x if x < 1 else math.nan, "returned NaN"),
        (lambda x: x * x if x < 1 else [x, x], "returned the shape (2,)"),
        (lambda x: x * x if x < 1 else None, "returned NoneType"),
    ],
)
def test_a_function_that_fails_on_the_way_stops_its_robot(function, words):
    own = distopt_ros.simulate(team("f(x) + y^2", function)).summary["robots"]["a"]
    assert own["state"] == "no agreement" and words in own["reason"]
    assert f"{__file__}:{function.__code__.co_firstlineno}:" in own["reason"]


def test_check_does_not_take_a_failure_for_a_conflict():
    with pytest.raises(InputError, match="test_python_functions.py:.*KeyError"):
        distopt_ros.simulate(team("x^2 + y^2", lambda x: x if x < 0.7 else {}[x], constraints="f(x) <= 2"))


def test_on_a_map_too(tmp_path):
    from benchmarks.people import saved

    floor = saved(tmp_path, "floor", np.ones((60, 80), bool))
    scenario = team("travel + f(x)", lambda x: math.sqrt(2 - x), map=floor)
    with pytest.raises(InputError, match="test_python_functions.py:.*math domain error"):
        distopt_ros.check(scenario)
    assert distopt_ros.simulate(team("travel + f(x)", lambda x: math.sqrt(9 - x), map=floor)).met


@pytest.mark.parametrize(
    ("cost", "words"),
    [("f(x)", "cannot take 1 value"), ("f + x", "after f"), ("quux(x)", "--plugin"), ("-f(x, y)", "not convex")],
)
def test_what_is_refused(cost, words):
    with pytest.raises(InputError, match=words):
        distopt_ros.simulate(team(cost, lambda x, y: x * x + y * y))
