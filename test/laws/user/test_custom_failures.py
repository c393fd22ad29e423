"""A protocol that is wrong stops its robot, with the user's own file and line."""

import inspect
import threading
import time

import numpy as np
import pytest

import distopt_ros
from benchmarks import wild
from benchmarks.plugins import Nids
from distopt_ros.agent import Agent, Readings
from distopt_ros.core.body import Pose
from distopt_ros.core.fault import Kind
from distopt_ros.laws.user import timing
from distopt_ros.sim import running_agents
from distopt_ros.team.wire import Packet

PAIR = {"a": {"start": [0, 0], "cost": "x^2 + y^2"}, "b": {"start": [9, 0], "cost": "(x - 9)^2 + y^2"}}


def with_fault(fault):
    class Faulty(distopt_ros.Protocol):
        def step(self, inbox):
            self.plan = np.array([4.5, 0.0])
            return fault(self) if self.name == "a" and self.round >= 10 else self.plan

    return distopt_ros.build({"protocol": Faulty, "robots": PAIR})


@pytest.mark.parametrize(
    ("fault", "words", "at_its_line"),
    [
        (lambda self: 1 / 0, "ZeroDivisionError: division by zero", True),
        (lambda self: exit(), "SystemExit", True),
        (lambda self: setattr(self, "plan", self.plan * np.nan), "the plan holds NaN", True),
        (lambda self: setattr(self, "plan", np.zeros((2, 1))), "the shape (2, 1), and must have (2,)", True),
        (lambda self: self.cost([1, 2, 3]), "x has the shape (3,)", True),
        (lambda self: self.plan.fill(np.nan) or 0, "the plan holds NaN", False),
        (lambda self: np.full(2, np.nan), "the message holds NaN", False),
        (lambda self: np.zeros(1001), "past the limit of 1000 numbers", False),
        (lambda self: object(), "cannot hold object", False),
        (lambda self: None, "step returned None", False),
    ],
)
def test_a_fault_stops_the_team_and_names_its_place(fault, words, at_its_line):
    result = distopt_ros.simulate(with_fault(fault))
    own, other = result.summary["robots"].values()
    line = fault.__code__.co_firstlineno if at_its_line else inspect.getsourcelines(with_fault)[1] + 2
    assert words in own["reason"] and f"round 10: {__file__}:{line}:" in own["reason"]
    assert "teammate" in other["reason"] and not result.met
    assert np.abs(result.positions[-1] - result.positions[-20]).max() == 0 and result.positions[-1, 0, 0] < 2


def test_a_slow_protocol_is_named():
    summary = distopt_ros.simulate(with_fault(lambda self: time.sleep(0.06) or 0), 0.9).summary
    assert __file__ in summary["warnings"][0] and "is slow" in summary["warnings"][0]


def test_one_that_never_returns_stops_the_team(monkeypatch):
    for module in (timing, running_agents):
        monkeypatch.setattr(module, "STUCK_AFTER", 1.0)
    never = threading.Event()
    try:
        summary = distopt_ros.simulate(with_fault(lambda self: never.wait())).summary
    finally:
        never.set()
    assert f"has not returned for 1 s: it is at {__file__}:" in summary["robots"]["a"]["reason"]


def test_wild_values_in_its_messages_break_no_tick(monkeypatch):
    monkeypatch.setattr(wild, "teams", lambda folder: [{"protocol": Nids, "robots": PAIR}])
    assert all(wild.run(seed).obeys for seed in range(8))


def test_robots_with_different_protocols_say_so():
    scenarios = with_fault(None), distopt_ros.build({"robots": PAIR})
    agents = {name: Agent(scenario.config_of(name), 1.0) for name, scenario in zip(PAIR, scenarios)}
    inbox, ticks = [], {}
    for now in np.arange(5) / 20:
        for name, agent in agents.items():
            ticks[name] = agent.tick(now, inbox, Readings(Pose((*PAIR[name]["start"], 0.0), 0.0, now)))
            inbox = [Packet(name, ticks[name].message, now)]
    assert ticks["a"].fault.kind is ticks["b"].fault.kind is Kind.NO_QUORUM
    assert "b has another protocol" in ticks["a"].reason and "a has another protocol" in ticks["b"].reason
