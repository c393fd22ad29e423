"""The same answer far from the origin, with unequal weights, in a flat valley and at the edge of a domain."""

import math

import numpy as np
import pytest
from support import plan_error, simulated, states

from distopt_ros import build, check, simulate

UTM = (500_000.0, 4_649_776.0)
FAST = {"max_speed": 50}


def team(*robots, origin=(0.0, 0.0), **keys):
    """Each robot is (start, cost, constraints), with X and Y measured from the origin."""

    def moved(text):
        return text.replace("X", f"(x - {origin[0]})").replace("Y", f"(y - {origin[1]})")

    entries = [
        {"start": np.add(start, origin), "cost": moved(cost), "constraints": list(map(moved, bounds))}
        for start, cost, *bounds in robots
    ]
    return {"graph": "path", "defaults": FAST, "robots": {f"r{i}": e for i, e in enumerate(entries)}, **keys}


DISC = "norm(X - 2, Y - 1) <= 3"
PROBLEMS = {
    "a linear bound": ([((0, 0), "X^2 + Y^2", "Y >= 2"), ((4, 0), "(X - 4)^2 + Y^2")], (2, 2)),
    "a disc": ([((0, 0), "X + Y", DISC), ((4, 0), "X + Y", DISC), ((2, 3), "X + Y")], np.subtract((2, 1), 4.5**0.5)),
    "weights 1e6": ([((0, 0), "1e6*(X - 1)^2"), ((3, 3), "(Y - 2)^2")], (1, 2)),
    "weights 1e9": ([((0, 0), "1e9*(X - 1)^2"), ((3, 3), "(Y - 2)^2")], (1, 2)),
    "weights 1e9, askew": ([((0, 0), "1e9*(X + Y - 1)^2"), ((3, 3), "(X - Y - 2)^2")], (1.5, -0.5)),
    "a light bound": ([((0, 0), "1e9*(X - 1)^2"), ((3, 0), "(Y - 2)^2", "Y <= 1")], (1, 1)),
    "a heavy bound": ([((0, 0), "1e9*(X - 1)^2", "X <= 0.5"), ((3, 3), "(Y - 2)^2")], (0.5, 2)),
    "a flat valley": (
        [(p, f"norm(X - {p[0]}, Y - {p[1]})") for p in ((0, 0), (1, 0.02), (9, 0), (10, 0.05))],
        (3, 0.015),
    ),
    "a domain's edge": ([((1, 1), "X^1.5 + Y^2"), ((2, 3), "(X + 1)^2")], (0, 0)),
    "a start beyond it": ([((-2, 1), "sqrt(X)^3 + Y^2"), ((2, 3), "(X + 1)^2")], (0, 0)),
    "a soft maximum": ([((20, 0), "log(exp(50*norm(X, Y)) + exp(50*norm(X - 8, Y)))/50")], (4, 0)),
    "a cost that overflows at the start": ([((30, 0), "exp(X^2) + cosh(Y - 1)"), ((0, 0), "X^2")], (0, 1)),
    "a hyperbola": ([((5, 5), "X^2 + Y^2", "X*Y >= 1", "X >= 0", "Y >= 0")], (1, 1)),
    "a hinge": ([((0, 0), "max(0,1-X) + X^2 + Y^2")], (0.5, 0)),
    "a line": ([((0, 0), "X^2 + Y^2", "X + Y == 2"), ((3, 1), "(X - 3)^2 + (Y - 1)^2")], (1.5, 0.5)),
    "a far minimum": ([((0, 0), "(X - 9500)^2 + Y^2")], (9500, 0)),
}


@pytest.mark.parametrize("origin", [(0.0, 0.0), UTM], ids=["near", "UTM"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_check_and_the_agents_find_the_answer(name, origin):
    robots, answer = PROBLEMS[name]
    data, answer = team(*robots, origin=origin), (*np.add(answer, origin), 0.0)
    findings = check(build(data))
    assert not findings.errors and not findings.warnings and math.dist(findings.optima[0].point, answer) < 1e-3
    simulator = simulated(data, 25 if "overflows" in name else 10)
    assert plan_error(simulator, answer) < 1e-3 and states(simulator) <= {"arrived", "driving"}


def test_weights_that_floating_point_cannot_hold_are_no_meeting():
    result = simulate(build(team(((0, 0), "1e17*(X + Y - 1)^2"), ((3, 3), "(X - Y - 2)^2"))), check=False)
    assert not result.met or math.dist(result.positions[-1, 0], (1.5, -0.5)) < 0.02


@pytest.mark.parametrize("protocol", ["tree", "paper"])
@pytest.mark.long
def test_a_target_is_followed_for_more_than_10_km(protocol):
    result = simulate(build(team(((0, 0), "(X - 40t)^2 + Y^2"), protocol=protocol)), 300)
    assert np.abs(result.positions[-1] - (12_000, 0)).max() < (0.02 if protocol == "tree" else 2.5)  # a tick's travel
    assert result.summary["optimum"] == pytest.approx([12_000, 0], abs=1e-3)


def test_robots_whose_origins_differ_agree():
    data = team(((100, 0), "(X - 100)^2 + Y^2", "Y >= 1"), ((900, 0), "(X - 156)^2 + Y^2"))
    assert plan_error(simulated(data, 5), (128, 1, 0)) < 1e-3
