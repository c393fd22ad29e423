import numpy as np
import pytest
import sympy

from distopt_ros.core.errors import UndefinedError
from distopt_ros.problem.formula import parse_constraint, parse_cost
from distopt_ros.problem.local import LocalProblem, barrier_derivatives, multiplier

x, y, z, t = sympy.symbols("x y z t", real=True)
POINT, TIME = (0.7, -1.3, 2.1), 0.4
SECOND = [(x, x), (x, y), (x, z), (y, y), (y, z), (z, z)]


def symbolic(text):
    names = {"x": x, "y": y, "z": z, "t": t, "norm": lambda *parts: sympy.sqrt(sum(p * p for p in parts))}
    names["Max"] = lambda *parts: max(parts, key=lambda part: at_point([part]))
    names["Min"] = lambda *parts: min(parts, key=lambda part: at_point([part]))
    return sympy.sympify(text, locals=names)


def at_point(expressions):
    return [float(expression.subs(dict(zip((x, y, z, t), (*POINT, TIME))))) for expression in expressions]


@pytest.mark.parametrize(
    "text",
    [
        "3",
        "2*x - y + t",
        "(x - 2*t)^2 + x*y*z",
        "norm(x - sin(t), y - cos(t), z)",
        "log(1 + exp(x - y*t))",
        "tanh(x*z)/(1 + y^2)",
        "sqrt(z + x^4) + z^1.5 + 1/x",
        "2^x + z^(x*t)",
        "cosh(x*y) + log(exp(x*t) + 2*exp(y^2) + 3)",
        "Max(x^2, y*t, z^3) + Min(x*z, y^3)",
    ],
)
def test_jets_match_sympy(text):
    f = symbolic(text)
    exact = [f, *(f.diff(v) for v in (x, y, z)), *(f.diff(*pair) for pair in SECOND)]
    exact += [*(f.diff(v, t) for v in (x, y, z)), f.diff(t)]
    jet = parse_cost(text).jet(POINT, TIME)
    assert [jet.value, *jet.gradient, *jet.hessian, *jet.drift, jet.rate] == pytest.approx(
        at_point(exact), rel=1e-12, abs=1e-12
    )


def test_barrier_derivatives_match_sympy():
    cost, bound = "(x - t)^2 + exp(y) + z^4", "x^2 + (y + t)^2 + z*t - 9"
    barrier = symbolic(cost) - 2 / (t + 1) * sympy.log(-symbolic(bound))
    exact = [*(barrier.diff(v) for v in (x, y, z)), *(barrier.diff(v, t) for v in (x, y, z))]
    exact += [barrier.diff(*pair) for pair in SECOND]
    problem = LocalProblem(parse_cost(cost), parse_constraint(f"{bound} <= 0"))
    found = barrier_derivatives(problem, POINT, TIME, 2 / (TIME + 1), -2 / (TIME + 1) ** 2, 0.0)
    assert found == pytest.approx(at_point(exact))


@pytest.mark.parametrize("text", ["abs(x)", "norm(x, y)", "sqrt(x^2 + y^2)"])
def test_a_kink_is_rounded_by_the_given_length(text):
    jet = parse_cost(text).jet((0.0, 0.0, 0.0), 0.0, 0.01)
    assert (jet.value, jet.gradient[0], jet.hessian[0]) == pytest.approx((0.01, 0.0, 100.0))


def test_outside_its_domain_a_formula_says_so():
    with pytest.raises(UndefinedError, match=r"'log\(x\)' is undefined at \(-1"):
        parse_cost("log(x)").jet((-1.0, 0.0, 0.0), 0.0)


@pytest.mark.parametrize("value", [-1e6, -1.0, 0.0, 1.0])
def test_the_multiplier_times_the_slack_is_the_weight(value):
    force = multiplier(value, 0.5, 1e-3)
    assert force > 0 and np.isclose(force * (0.5 * force - value), 1e-3)
