"""Ideal runs, and the record of signals."""

import csv
import io

import numpy as np
import pytest
from flows import Clocked, example, four, pair
from support import homes

from distopt_ros import Flow, build, simulate
from distopt_ros.sim.signal_log import SignalLog


class Consensus(Flow):
    gains = {"rate": 1.0}

    def rates(self, t, state, neighbours):
        return {"x": -self.gains["rate"] * sum(n.weight * (state["x"] - n["x"]) for n in neighbours)}


def test_it_has_no_limits_network_or_events_and_rows_at_the_scenarios_rate():
    keys = {"defaults": {"max_speed": 0.01}, "network": {"loss": 1}, "events": [{"at": 0.2, "halt": True}]}
    run = simulate(pair(Consensus, rate=7, **keys), 2, ideal=True)
    assert run.times == pytest.approx(np.arange(15) / 7)
    assert run.positions[:, 0, 0] == pytest.approx(1.5 - 1.5 * np.exp(-2 * run.times), abs=1e-6)
    assert run.signals["u"][:, 0, 0] == pytest.approx(3 * np.exp(-2 * run.times), abs=1e-5)


def test_euler_steps_are_exactly_that():
    run = simulate(pair(Consensus), 1, ideal=True, step=0.2)
    assert run.positions[::4, 0, 0] == pytest.approx(1.5 - 1.5 * 0.6 ** np.arange(6))
    assert run.positions[1, 0, 0] == pytest.approx(0.15) and run.summary["robots"]["a"]["sent"] == 5


def test_with_no_duration_it_ends_at_rest_whether_together_or_apart():
    together, apart = (simulate(four(law), ideal=True) for law in ("private_integral", Consensus))
    assert together.met and together.times[-1] < 50
    assert not apart.met and apart.positions[-1] == pytest.approx(1, abs=0.01)  # the mean of the starts
    assert simulate(pair(Clocked, gains={"velocity": [0]}), ideal=True).times[-1] < 62


def test_offsets_and_utm_coordinates():
    data = homes([5e6, 0], [5e6 + 2, 2], protocol=example("private_integral"))
    data["robots"]["r2"]["offset"] = [1, 0]
    run = simulate(build(data), 30, ideal=True)
    assert run.met and run.positions[-1] == pytest.approx(np.array([[5e6 + 0.5, 1], [5e6 + 1.5, 1]]), abs=1e-5)


def test_links_follow_their_range_and_a_group_below_the_quorum_waits():
    run = simulate(
        build(homes([0], [1], [1.2], [9], protocol=Consensus, graph={"range": 1.1}, quorum=2)), 0.5, ideal=True
    )
    assert run.summary["robots"]["r4"]["state"] == "waiting" and run.positions[-1, 3, 0] == 9
    x = run.positions[-1, :3, 0]
    assert run.signals["u"][[0, -1], 0, 0] == pytest.approx([1, x.sum() - 3 * x[0]], abs=1e-6)


@pytest.mark.parametrize("most_dense", [1500, 0], ids=["LSODA", "BDF"])
def test_a_stiff_law_takes_few_calls_however_large_the_team(monkeypatch, most_dense):
    monkeypatch.setattr("distopt_ros.sim.ideal.integrators.MOST_DENSE", most_dense)
    calls = []

    class Counted(Consensus):
        def rates(self, t, state, neighbours):
            calls.append(t)
            return super().rates(t, state, neighbours)

    starts = [[np.cos(2 * np.pi * i / 30) + 1e-3 * (i % 2)] for i in range(30)]
    run = simulate(
        build(homes(*starts, protocol=Counted, graph="ring", gains={"rate": 1e4})), 5, ideal=True, check=False
    )
    assert run.positions[-1] == pytest.approx(5e-4, abs=1e-6) and len(calls) < 1000 * 30


def test_the_first_instants_of_a_very_stiff_law_are_no_collapse():
    assert simulate(pair(Consensus, gains={"rate": 1e8}), 1, ideal=True).positions[-1] == pytest.approx(1.5)


def test_signals_that_come_late_or_differ_in_length_and_names_that_a_spreadsheet_would_run(monkeypatch):
    monkeypatch.setattr("distopt_ros.sim.signal_log._ROWS_A_PART", 2)
    log = SignalLog(["a", "b"], as_text_too=True)
    log.add(0.0, [{"b": [1.0]}, {}])
    log.add(0.5, [{"b": [2.0], "=1+1, x": 7}, {"b": [3.0, 4.0]}])
    log.add(1.0, [{}, {}])
    assert np.array_equal(log.arrays()["b"][1], [[2, np.nan], [3, 4]], equal_nan=True)
    assert {array.shape[:2] for array in log.arrays().values()} == {(3, 2)}
    header, *rows = csv.reader(io.StringIO(log.csv().decode()))
    assert header == ["t", "robot", "b_1", "b_2", "'=1+1, x"] and {len(row) for row in rows} == {5}
    assert rows[2:4] == [["0.5", "a", "2", "", "7"], ["0.5", "b", "3", "4", ""]]
