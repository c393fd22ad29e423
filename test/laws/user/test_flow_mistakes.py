"""A flow that goes wrong stops the team and is named, at either level."""

import sys

import numpy as np
import pytest
from flows import four, pair

from distopt_ros import Flow, InputError, simulate

RATES = {  # what `rates` returns after 0.2 s, and what must be said of it
    "raises": (lambda x: 1 / 0, "ZeroDivisionError"),
    "exits": (lambda x: sys.exit(3), "SystemExit"),
    "nan": (lambda x: {"x": x * np.nan, "v": 0}, "the rate of 'x' holds NaN"),
    "inner nan": (lambda x: {"x": 0, "v": np.nan}, "the rate of 'v' holds NaN"),
    "shape": (lambda x: {"x": [1, 2], "v": 0}, "the shape (2,), and must have (1,)"),
    "missing": (lambda x: {"x": 0, "V": 0}, "rates gives no 'v'"),
    "text": (lambda x: {"x": "fast", "v": 0}, "must be a real number"),
    "no dictionary": (lambda x: x, "must return a dictionary"),
}
LEVELS = {"ideal": {"ideal": True}, "euler": {"ideal": True, "step": 0.01}, "sampled": {}}


@pytest.fixture(params=LEVELS)
def level(request):
    return LEVELS[request.param]


def reason_of(law, level, seconds=1.0, **keys):
    run = simulate(pair(law, **keys), seconds, **level)
    robots = run.summary["robots"]
    assert not run.met and {robot["state"] for robot in robots.values()} == {"no agreement"}
    assert np.isfinite(run.positions).all() and len(run.signals["u"]) == len(run.times)
    assert level or np.ptp(run.positions[-4:], axis=0).max() == 0
    return next(robot["reason"] for robot in robots.values() if "teammate" not in robot["reason"])


@pytest.mark.parametrize("mistake", RATES)
def test_of_rates(mistake, level):
    class Wrong(Flow):
        def start(self, x):
            return {"v": 0}

        def rates(self, t, state, neighbours):
            return RATES[mistake][0](state["x"]) if t > 0.2 and self.name == "b" else {"x": 0.1, "v": 0}

    reason = reason_of(Wrong, level)
    assert RATES[mistake][1] in reason and f"{__file__}:" in reason and "at t = 0.2" in reason


class Still(Flow):
    def rates(self, t, state, neighbours):
        return {"x": 0}


@pytest.mark.parametrize(
    ("method", "gives", "words"),
    [
        ("start", {"v": None}, "the state 'v' must be a real number"),
        ("start", {"u": 0}, "that of the command"),
        ("start", {"x": [1, 2]}, "the shape (2,)"),
        ("send", {"x": np.nan}, "'x' of the message holds NaN"),
        ("send", None, "send must return a dictionary"),
        ("trigger", None, "trigger must return true or false"),
    ],
)
@pytest.mark.parametrize("level", [LEVELS["euler"], {}], ids=["euler", "sampled"])
def test_of_the_other_methods(method, gives, words, level):
    def wrong(self, *arguments):
        return gives

    reason = reason_of(type("Wrong", (Still,), {method: wrong}), level, 0.8)
    assert words in reason and f"{__file__}:{wrong.__code__.co_firstlineno}:" in reason


def test_one_that_diverges(level):
    class Unstable(Flow):
        def start(self, x):
            return {"v": 1}

        def rates(self, t, state, neighbours):
            return {"x": 0, "v": 60 * state["v"]}

    class Fleeing(Flow):
        def rates(self, t, state, neighbours):
            return {"x": 20 * state["x"]}

    assert "the rate of 'v' has grown" in reason_of(Unstable, level, 1.6)
    assert "x has run 10 km away" in reason_of(Fleeing, level, 1.6, defaults={"max_speed": "inf"})


@pytest.mark.parametrize("gain", [1, 0.01])
def test_steps_that_collapse_end_the_run_and_point_to_euler_steps(gain):
    calls = []

    class Signs(Flow):
        def rates(self, t, state, neighbours):
            calls.append(t)
            return {"x": -gain * sum(np.sign(state["x"] - n["x"]) for n in neighbours)}

    assert "--step" in reason_of(Signs, {"ideal": True}, 200) and len(calls) < 30_000


def test_a_trial_step_beyond_a_barrier_is_no_failure():
    refused = []

    class Cautious(Flow):
        def rates(self, t, state, neighbours):
            if state["x"][0] > 4:
                refused.append(t)
                raise ValueError("beyond the wall")
            return {"x": np.minimum(1, 20 * (4 - 1e-4 - state["x"]))}

    run = simulate(pair(Cautious), 6, ideal=True)
    assert refused and run.times[-1] == 6 and run.positions[-1] == pytest.approx(4 - 1e-4, abs=1e-6)


def test_a_law_that_changes_its_arguments_changes_no_state(level):
    class Careless(Flow):
        def rates(self, t, state, neighbours):
            state["x"] += 100
            return {"x": 0}

    assert simulate(pair(Careless), 0.5, **level).plans[-1, :, 0] == pytest.approx([0, 3])


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        ("triggered_integral", {"ideal": True}, "--step"),
        ("shared_integral", {"step": 0.1}, "--ideal"),
        ("shared_integral", {"ideal": True, "step": 0}, "positive"),
        ("shared_integral", {"ideal": True, "simulator": "gazebo"}, "no bodies"),
        ("gradient_tracking", {"ideal": True}, "no ideal run"),
        (Flow, {}, "no method 'rates'"),
    ],
)
def test_what_cannot_be_run_is_refused(law, options, words):
    with pytest.raises(InputError, match=words):
        simulate(four(law), 1, **options)


def test_reading_what_a_neighbour_does_not_send_is_the_first_thing_in_the_summary():
    class Curious(Flow):
        def rates(self, t, state, neighbours):
            return {"x": sum(n["z"] for n in neighbours)}

    headline, cause, *_ = str(simulate(four(Curious), ideal=True)).splitlines()
    assert "did not meet" in headline and "'z' is not in a neighbour's message" in cause and "'send'" in cause
