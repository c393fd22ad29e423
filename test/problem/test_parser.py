import builtins
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distopt_ros import InputError
from distopt_ros.core.errors import UndefinedError
from distopt_ros.problem.formula import parse_constraint, parse_cost

X, Y, Z, T = 0.7, -1.3, 2.1, 0.4


def value(formula):
    return float(formula.values(np.array([X, Y, Z]), T))


@pytest.mark.parametrize(
    "text, expected",
    [
        ("2x", 2 * X),
        ("2(x + 1)", 2 * (X + 1)),
        ("(x + 1)(y - 2)", (X + 1) * (Y - 2)),
        ("2xy + 2 pi t", 2 * X * Y + 2 * math.pi * T),
        ("-x^2", -(X**2)),
        ("2^3^2 + x**-1", 512 + 1 / X),
        ("1e-3X + 1E2", 1e-3 * X + 100),
        ("2exp(x)", 2 * math.exp(X)),
        ("SQRT(Z) + ln(z)", math.sqrt(Z) + math.log(Z)),
        ("(x − 1)² + 3·y² × 2", (X - 1) ** 2 + 6 * Y**2),
        ("½x² + π", X * X / 2 + math.pi),
        ("|y| + ‖x, y‖ + √(z)", abs(Y) + math.hypot(X, Y) + math.sqrt(Z)),
        ("norm(x-1,y)", math.hypot(X - 1, Y)),
        ("𝑥 + ｙ", X + Y),
        ("max(0,1-x) + min(x, y, 3) + max(x,0) + max(0,1-x,x-3)", 2 * (1 - X) + Y + X),
        (
            "hypot(x-1,2) + pow(x-1,2) + e^x + 2e + cosh(y)",
            math.hypot(X - 1, 2) + (X - 1) ** 2 + math.exp(X) + 2 * math.e + math.cosh(Y),
        ),
        ("np.sqrt(z) + math.exp(x) + np.pi + np.maximum(x, y)", math.sqrt(Z) + math.exp(X) + math.pi + X),
        ("np.linalg.norm(np.array([x, y]) - np.array([1,2]))", math.hypot(X - 1, Y - 2)),
        ("np.linalg.norm([x, y], ord=1) + norm([x; y], Inf) + norm([x, y], np.inf)", X - 3 * Y),
        ("norm([x, y], 2) + norm([x, z], 3)", math.hypot(X, Y) + (X**3 + Z**3) ** (1 / 3)),
        ("norm(x, y, 1) + norm(x, 0.5)", math.hypot(X, Y, 1) + math.hypot(X, 0.5)),
        ("(x - 1).^2 + 2.*y.^2./4 + exp.(x)", (X - 1) ** 2 + Y**2 / 2 + math.exp(X)),
        ("sum(([x, y] - [1, 2]).^2) + dot([1, 2], [x, y])", (X - 1) ** 2 + (Y - 2) ** 2 + X + 2 * Y),
        ("[x + 1]^2 + 2[y - 1]", (X + 1) ** 2 + 2 * (Y - 1)),
        (
            r"$\frac{1}{2}\left(x - 1\right)^{2} + 3\cdot\sqrt{z} + \mathrm{e}^{-x}$",
            (X - 1) ** 2 / 2 + 3 * Z**0.5 + math.exp(-X),
        ),
        (
            r"\|(x, y) - (1, 2)\|_2^2 + \|x, y\|_{\infty} + ‖x, y‖₁ + \max\{x, y\}",
            (X - 1) ** 2 + (Y - 2) ** 2 + 2 * X - 2 * Y,
        ),
        ("log(exp(900x) + exp(900y))/900 + log(cosh(2000y))", X - 2000 * Y - math.log(2)),
    ],
)
def test_formulas_as_people_write_them(text, expected):
    assert value(parse_cost(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x <= 1", [X - 1]),
        ("x < 1", [X - 1]),
        ("1 ≥ x", [X - 1]),
        ("0 <= x <= 5", [-X, X - 5]),
        ("5 > x > 0", [-X, X - 5]),
        ("x + 2y == t", [X + 2 * Y - T, T - X - 2 * Y]),
    ],
)
def test_a_constraint_holds_where_it_is_not_positive(text, expected):
    assert [value(g) for g in parse_constraint(text)] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("1,5*x", "decimal comma"),
        ("norm(x - 1,5, y)", "decimal comma"),
        ("1/2x", "ambiguous"),
        ("x^2y", "ambiguous"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("x2", "unknown name"),
        *((text, "coordinates are x, y and z") for text in ("x(1)", "x[0]^2", "x1", "x_{1}", "x(t)", "x(1:2)", "p[0]")),
        ("norm(x - [1, 2])", r"vector of two is \[x, y\]"),
        ("norm(x - 1, 2)", r"hypot\(a, 2\)"),
        *((text, "commas between") for text in ("norm([x y])", "norm([x-1 y-2])", "norm([x -1])", "norm([x^2 y])")),
        *((text, "transpose") for text in ("x^T*x", "x'*x", r"x^\top x")),
        ("[x, y]^2", "take its norm"),
        ("norm([x, y]*[x, y])", r"dot\(a, b\)"),
        ("max([x, y], 0)", "ambiguous"),
        ("max(0,5, x)", "decimal comma"),
        ("log(x, 2)", r"log\(x\)/log\(2\)"),
        (r"\sqrt[3]{x}", "n-th root"),
        (r"\frac12 x", "as in"),
        ("sign(x)", "no such function"),
        ("(x + 1", r"expected '\)'"),
        ("x +", "found the end"),
        ("x = 1", "no place"),
        ("x <= 1", "put it under 'constraints'"),
        ("x / 0", "divides by zero"),
        ("log(-1) + x", "no finite value"),
        ("9^9^9^9", "limit of 100"),
        ("x^1000", "limit of 100"),
        ("1e999x", "too large"),
        ("(" * 500 + "x" + ")" * 500, "nested deeper"),
        ("x" + "*x" * 500, "nested deeper"),
        ("x+" * 6000 + "x", "limit is 10000"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_cost(text)


@pytest.mark.parametrize("text", ["x", "x^2 == 1", "x != 1", "0 <= x >= 1", "1 <= 2", "t <= 5"])
def test_what_is_no_constraint_is_refused(text):
    with pytest.raises(InputError):
        parse_constraint(text)


@pytest.mark.parametrize(
    "text", ["touched()", "__import__('os')", "x.real", "(lambda: touched())()", "x if x else y", "x; touched()", "'x'"]
)
def test_a_formula_cannot_run_code(text, monkeypatch):
    calls = []
    monkeypatch.setattr(builtins, "touched", lambda: calls.append(1), raising=False)
    with pytest.raises(InputError):
        parse_cost(text).jet((1.0, 1.0, 1.0), 0.0)
    assert not calls


PIECES = [*"xyzt()()++--*/^,|‖²√ .", "0", "1", "2.5", "1e308", "1e-320", "pi", "<=", "norm(", "exp(", "log(", "sqrt("]
PIECES += [*"[]{}\\_;", "max(", "\\frac", "==", "inf", "e", "cosh(", "dot(", ".^", "ord="]


def survives(text):
    """A text is refused with a reason, or it compiles and gives a finite jet or says that it is undefined."""
    for parse in (lambda text: [parse_cost(text)], parse_constraint):
        try:
            for formula in parse(text):
                assert np.isfinite(np.hstack(formula.jet((X, Y, Z), T, 0.01))).all()
        except (InputError, UndefinedError) as error:
            assert str(error)


@settings(max_examples=1500)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)))
def test_fuzz(text):
    survives(text)


@pytest.mark.parametrize(
    "text", ["x/1e-320", "1e308x*1e308", "(x-x)^0.5", "log(0x)", "x^(0x)", "\ud800", "-" * 9000 + "x"]
)
def test_corner_cases(text):
    survives(text)
