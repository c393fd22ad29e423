"""One wild value does not end a meeting for good, whatever the law."""

import math

import pytest
from support import ROOT, homes, states

from distopt_ros import build
from distopt_ros.agent import State
from distopt_ros.sim.simulator import Simulator

LAWS = {
    "tree": {},
    "worst": {"objective": "worst"},
    "paper": {"protocol": "paper"},
    "plug-in": {"protocol": "gradient_tracking", "gains": {"step": 0.1}},
}
PLUGINS = [ROOT / "examples/gradient_tracking.py"]


def following(points, every, **keys):
    """r2 is drawn to p, which takes these values in turn."""
    events = [{"at": 1 + every * k, "set": "r2", "values": {"p": p}} for k, p in enumerate(points)]
    data = homes((0, 0), (3, 0), (3, 3), defaults={"max_speed": 2}, events=events, **keys)
    data["robots"]["r2"] |= {"values": {"p": [3, 0]}, "cost": "(x - p.x)^2 + (y - p.y)^2"}
    return Simulator(build(data, plugins=PLUGINS))


@pytest.mark.parametrize("wild", [[[-5e5, -5e6]], [[2.7e4, 0], [5.4e4, 0], [8e4, 0]]], ids=["once", "in steps"])
@pytest.mark.parametrize("law", LAWS)
def test_the_team_meets_once_the_value_is_good_again(law, wild):
    simulator = following([*wild, [3, 0]], 2, **LAWS[law])
    simulator.run(0.9 + 2 * len(wild))
    assert states(simulator) == {"no agreement"}
    simulator.run(30, lambda: states(simulator) == {"arrived"})
    optimum = (1.5, 1.5, 0) if law == "worst" else (2, 1, 0)
    assert all(math.dist(body.position, optimum) < 0.05 for body in simulator.bodies.values())


def test_a_wild_value_that_keeps_changing_is_tried_ever_more_seldom():
    simulator, failed = following([[5e6 + k, 0] for k in range(100)], 0.2), []
    simulator.run(20, lambda: failed.append(simulator.last["r1"].state is State.NO_AGREEMENT))
    assert simulator.last["r1"].team.attempt <= 6 and sum(failed[200:]) > 170
