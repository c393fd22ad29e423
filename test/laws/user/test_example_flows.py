"""What each example's docstring says must hold. The paper's four costs have the optimum 2.5."""

import numpy as np
import pytest
from flows import CENTRES, PATH, STARTS, UNEQUAL, example, four
from scipy.linalg import expm
from support import shipped

from distopt_ros import build, load, simulate


def ideal(scenario, seconds, step=None):
    """The run, its times as a column, and its positions by tick and robot."""
    run = simulate(scenario, seconds, ideal=True, step=step)
    assert run.times[-1] == seconds, run
    return run, run.times[:, None], run.positions[..., 0]


def starting_with(name, **states):
    """The example, with other first values for r1."""

    class Changed(example(name)):
        def start(self, x):
            return super().start(x) | (states if self.name == "r1" else {})

    return Changed


def linear_solution(on_x, on_state, seconds):
    """Of x' = -2 (x - centres) + on_x x + on_state s, s' = L x, by the matrix exponential."""
    system = np.zeros((9, 9))
    system[:4, :4], system[:4, 4:8], system[4:8, :4], system[:4, 8] = on_x - 2 * np.eye(4), on_state, PATH, 2 * CENTRES
    return (expm(system * seconds) @ [*STARTS, 0, 0, 0, 0, 1])[:4]


def test_the_shared_integral():
    run, t, x = ideal(four("shared_integral"), 10)
    assert x[-1] == pytest.approx(linear_solution(-PATH, -PATH, 10), abs=1e-5)
    assert x.mean(axis=1, keepdims=True) == pytest.approx(2.5 - 1.5 * np.exp(-2 * t), abs=1e-5)
    assert run.signals["z"].sum(axis=1) == pytest.approx(0, abs=1e-8)
    assert ideal(four(starting_with("shared_integral", z=[4.0])), 100)[2][-1] == pytest.approx(2.5, abs=1e-4)
    assert ideal(four("shared_integral", UNEQUAL), 250)[2][-1] == pytest.approx(3.6, abs=1e-3)


def test_the_private_integral():
    run, _, x = ideal(four("private_integral", gains={"alpha": 2}, rate=2), 60)
    assert run.signals["v"].sum(axis=1) == pytest.approx(0, abs=1e-8)
    assert run.signals["v"][-1, :, 0] == pytest.approx(-2 * 2 * (2.5 - CENTRES), abs=1e-3)
    assert ideal(four("private_integral"), 2)[2][-1] == pytest.approx(linear_solution(-PATH, -np.eye(4), 2), abs=1e-5)
    biased = ideal(four(starting_with("private_integral", v=[4.0])), 60)[2][-1]
    assert (2 * (biased - CENTRES)).sum() == pytest.approx(-4, abs=1e-4)


@pytest.mark.long
def test_a_robot_that_restarts_alone_biases_the_private_integral_for_good():
    events = [{"at": 6, "start": "r3"}]
    run = simulate(four("private_integral", gains={"beta": 3}, rate=20, events=events), 22)
    total = run.signals["v"][-1].sum()
    assert total < -10 and (2 * (run.positions[-1, :, 0] - CENTRES)).sum() == pytest.approx(-total, abs=0.05)
    assert not run.met


@pytest.mark.parametrize(
    "epsilon", [0.1, pytest.param(0.01, marks=pytest.mark.long), pytest.param(0.001, marks=pytest.mark.long)]
)
def test_the_triggered_integral(epsilon):
    fired = {}

    class Watched(example("triggered_integral")):
        def send(self, t, state):
            fired.setdefault(self.name, []).append(t)
            return super().send(t, state)

    run, _, x = ideal(four(Watched, gains={"epsilon": epsilon}), 50, step=0.01)
    assert run.signals["v"].sum(axis=1) == pytest.approx(0, abs=1e-8)
    assert min(np.diff(times).min() for times in fired.values()) > 0.1
    assert 0.05 * epsilon < np.abs(x[-200:] - 2.5).max() < epsilon
    assert {name: robot["sent"] for name, robot in run.summary["robots"].items()} == {
        n: len(t) for n, t in fired.items()
    }


def test_the_zero_gradient_sum():
    run, _, x = ideal(four("zero_gradient_sum", UNEQUAL, rate=2), 100)
    assert x[0] == pytest.approx(CENTRES) and x[-1] == pytest.approx(3.6, abs=1e-3)
    assert run.signals["gradient"].sum(axis=1) == pytest.approx(0, abs=1e-5)
    errors = np.linalg.norm(ideal(four("zero_gradient_sum", rate=1), 20)[2] - 2.5, axis=1)
    assert np.log(errors[15] / errors[20]) / 5 == pytest.approx(np.linalg.eigvalsh(PATH)[1] / 2, abs=1e-3)


def test_from_other_starts_the_zero_gradient_sum_keeps_the_wrong_sum():
    class Unplaced(example("zero_gradient_sum")):
        def start(self, x):
            return {}

    wrong = UNEQUAL @ STARTS / UNEQUAL.sum()
    assert ideal(four(Unplaced, UNEQUAL), 100)[2][-1] == pytest.approx(wrong, abs=1e-3) and abs(wrong - 3.6) > 2


def test_the_adaptive_signs_follow_costs_that_move():
    _, t, x = ideal(four("adaptive_signs", sway="sin(t)"), 7, step=0.002)
    gradients = 2 * (x - CENTRES - np.sin(t)).sum(axis=1, keepdims=True)
    assert gradients == pytest.approx(-12 * np.exp(-t), abs=0.02)
    assert x[-1] == pytest.approx(2.5 + np.sin(7), abs=0.04)


@pytest.mark.long
def test_the_adaptive_signs_need_equal_hessians_and_short_steps():
    assert ideal(four("adaptive_signs", UNEQUAL), 10, step=0.001)[2][-1] == pytest.approx(2.5, abs=0.03)
    run, _, x = ideal(four("adaptive_signs"), 60, step=0.05)
    assert np.ptp(x[-1]) > 10 and np.nanmax(run.signals["b"][-1]) > 100


def test_the_barrier_signs_keep_within_their_slack():
    scenario = build(shipped("four_agents", protocol=example("barrier_signs"), gains={}))
    run, t, x = ideal(scenario, 2, step=0.0005)
    sums = run.signals["gradient"].sum(axis=1)
    assert sums == pytest.approx(sums[0] * np.exp(-t), abs=0.5) and abs(sums[0]) > 10
    assert (x[:, :3] - [1, 2, 4] < np.exp(-t / 2)).all() and x[:, 0].max() > 1.4


@pytest.mark.long
def test_the_barrier_signs_need_a_beta_above_the_largest_partial_sum():
    assert np.abs(np.cumsum(2 * (2.5 - CENTRES))).max() == 14
    assert np.ptp(ideal(four("barrier_signs", gains={"beta": 13}), 8, step=0.001)[2][-1]) > 0.4
    assert ideal(four("barrier_signs", gains={"beta": 15}), 8, step=0.001)[2][-1] == pytest.approx(2.5, abs=0.03)
    assert ideal(four("barrier_signs", UNEQUAL, gains={"beta": 60}), 8, step=0.001)[2][-1] == pytest.approx(
        3.6, abs=0.05
    )


def test_the_prescribed_time():
    run, t, x = ideal(four("prescribed_time", UNEQUAL, gains={"c": 16}), 6)
    s = run.signals["s"][..., 0]
    assert s == pytest.approx(s[0] * np.maximum(1 - t / 5, 0) ** 2, abs=1e-4)
    assert run.signals["p"].sum(axis=1) == pytest.approx(0, abs=1e-8)
    assert x[100:] == pytest.approx(3.6, abs=1e-4) and np.abs(x[80] - 3.6).max() > 0.1
    assert simulate(four("prescribed_time"), 8).positions[-1] == pytest.approx(2.5, abs=0.15)


def test_the_papers_law_as_a_flow_is_the_protocol_paper():
    ours, _, x = ideal(load("four_agents"), 4)
    copy, _, y = ideal(load("four_agents", "paper_flow", plugins="paper_flow"), 4)
    assert x == pytest.approx(y, abs=1e-5) and x[:, 0].max() < 1 and x[-1] == pytest.approx(1, abs=0.05)
    assert ours.signals["nu"] == pytest.approx(copy.signals["nu"], rel=1e-3, abs=1e-3)
    assert ours.signals["kappa"].sum(axis=1) == pytest.approx(0, abs=1e-7) and ours.signals["kappa"].max() > 10


@pytest.mark.long
@pytest.mark.parametrize("changes", [{"protocol": "paper_printed", "gains": {}}, {"gains": {"as_printed": True}}])
def test_as_printed_it_leaves_the_feasible_set_without_any_sampling(changes):
    run = simulate(build(shipped("four_agents", **changes), plugins="paper_flow"), 4, ideal=True)
    assert not run.met and run.times[-1] < 0.3 and "x <= 1 is broken" in run.summary["robots"]["r1"]["reason"]


@pytest.mark.long
def test_the_papers_flow_meets_when_sampled():
    assert simulate(load("four_agents", "paper_flow", plugins="paper_flow")).met
