"""A team at rest sends less, and is no slower for it."""

import numpy as np
import pytest
from members import Members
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


def at_rest(count=6, **network):
    members = Members(count, **network)
    members.arrived = set(members.teams)
    return members


def rates_of(members, seconds=3):
    counts = []
    members.run(seconds, lambda: counts.append([bool(message) for message in members.messages.values()]))
    return np.sum(counts, axis=0) / seconds


def test_loss_does_not_disturb_a_quiet_team():
    members = at_rest(loss=0.4, delay=0.1)
    members.run(25)
    members.run(95, lambda: not all(view.is_counted and view.is_quorate for view in members.views.values()))
    assert members.time == pytest.approx(120) and members.are_one_group() and rates_of(members).max() <= 7


def test_robots_that_have_arrived_stay_so_and_are_quiet_in_spite_of_loss():
    simulator, states = simulated(homes(*STARTS, network={"loss": 0.4, "delay": 0.1}), 15), set()
    simulator.run(30, lambda: states.update(tick.state for tick in simulator.last.values()))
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
    members = at_rest()
    members.arrived.remove("r1")
    members.run(5)
    assert not members.views["r2"].links.by_name["r1"].is_calm
    assert rates_of(members).round().tolist() == [20, 20, 7, 7, 7, 7]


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
