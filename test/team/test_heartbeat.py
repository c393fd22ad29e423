"""A team at rest sends less, and is no slower for it."""

import numpy as np
import pytest
from support import homes, simulated

from distopt_ros.agent import State
from distopt_ros.problem.formula import parse_cost
from distopt_ros.scenario.model import Event
from distopt_ros.team import outbox

STARTS = [(i / 5, i % 2) for i in range(6)]
IDLE = {"on_call": True, "events": [{"at": 999, "meet": True}]}


def messages_a_second(simulator, seconds=3):
    counts = []
    simulator.run(simulator.time + seconds, lambda: counts.append([bool(t.message) for t in simulator.last.values()]))
    return np.sum(counts, axis=0) / seconds


def ticks_until(simulator, condition):
    began = simulator.time
    simulator.run(began + 30, condition)
    return round((simulator.time - began) * 20)


@pytest.mark.parametrize("keys", [{}, IDLE, {"plant": {"noise": 0.01}}])
def test_a_team_at_rest_is_quiet_and_notices_a_death_within_three_seconds(keys):
    simulator = simulated(homes(*STARTS, **keys), 10)
    assert messages_a_second(simulator).max() <= 7
    simulator.apply(Event(simulator.time, "stop", ("r1",)))
    assert ticks_until(simulator, lambda: len(simulator.last["r2"].team.links.alive) == 1) < 60


def test_loss_does_not_disturb_a_quiet_team():
    simulator, states = simulated(homes(*STARTS, network={"loss": 0.4, "delay": 0.1}), 25), set()
    simulator.run(120, lambda: states.update(tick.state for tick in simulator.last.values()))
    assert states == {State.ARRIVED} and messages_a_second(simulator).max() <= 7


@pytest.mark.parametrize("news", ["cost", "halt", "call"])
def test_news_spreads_as_fast_as_at_the_full_rate(monkeypatch, news):
    def ticks_to_the_far_end():
        simulator = simulated(homes(*STARTS, **(IDLE if news == "call" else {})), 10)
        first, before = simulator.agents["r1"], simulator.last["r6"].state
        if news == "cost":
            first.set_problem(parse_cost("(x - 9)^2 + y^2"), [])
        else:
            (first.halt if news == "halt" else first.meet)(True)
        return ticks_until(simulator, lambda: simulator.last["r6"].state is not before)

    when_quiet = ticks_to_the_far_end()
    monkeypatch.setattr(outbox, "CALM_FOR", 1e9)
    assert when_quiet == ticks_to_the_far_end()


def test_beside_a_robot_that_never_says_it_is_calm_the_full_rate_is_kept():
    simulator = simulated(homes(*STARTS), 1)
    simulator.agents["r1"]._team._outbox.heartbeat.update = lambda *_: None
    simulator.run(10)
    assert not simulator.last["r2"].team.links.by_name["r1"].is_calm
    assert messages_a_second(simulator).round().tolist() == [20, 20, 7, 7, 7, 7]


def test_an_idle_robot_is_quiescent_until_it_is_called_or_a_neighbour_has_news():
    simulator = simulated(homes((0, 0), (1, 0), **IDLE), 5)
    assert all(tick.is_quiescent for tick in simulator.last.values())
    simulator.agents["r2"].halt(True)
    assert ticks_until(simulator, lambda: not simulator.last["r1"].is_quiescent) <= 2
    simulator.run(8)
    assert simulator.last["r1"].is_quiescent
    simulator.agents["r1"].meet(True)
    simulator.step()
    assert not simulator.last["r1"].is_quiescent
