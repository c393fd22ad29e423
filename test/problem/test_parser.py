import builtins
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distopt_ros import InputError
from distopt_ros.problem.formula import UndefinedError, parse_constraint, parse_cost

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


@pytest.mark.parametrize("text", ["x", "x == 1", "0 <= x >= 1", "1 <= 2", "t <= 5"])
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
