"""A teammate whose agent keeps crashing."""

import math

import pytest
from members import Members
from support import has_fault, homes, simulated, states

from distopt_ros.analysis.summary import summarise
from distopt_ros.core.fault import Kind

SQUARE = [(0, 0), (3, 0), (3, 3), (0, 3)]


def crash_loop(up, down, until, **keys):
    events = []
    for k in range(int(until / (up + down))):
        events += [{"at": 2 + k * (up + down), "stop": "r2"}, {"at": 2 + k * (up + down) + down, "start": "r2"}]
    return homes(*SQUARE, graph="ring", defaults={"max_speed": 1}, events=events, **keys)


@pytest.mark.parametrize("up, down", [(0.3, 1.7), (0.4, 0.1), (3, 1)])
def test_the_others_meet_without_it_and_take_it_back_once_it_stays_up(up, down):
    simulator, said = simulated(crash_loop(up, down, 24, quorum=3), 18), set()

    def watch():
        assert all(math.dist(simulator.bodies[name].position, (1, 2, 0)) < 0.02 for name in ("r1", "r3", "r4"))
        said.add((tick := simulator.last.get("r2")) and tick.fault and tick.fault.kind)

    simulator.run(23, watch)
    assert Kind.LEFT_OUT in said and "r2 keeps restarting" in simulator.last["r1"].team.unsteady.cause
    simulator.run()
    assert summarise(simulator.outcome())["met"] and states(simulator) == {"arrived"}
    assert math.dist(simulator.bodies["r1"].position, (1.5, 1.5, 0)) < 0.02 and not simulator.last["r1"].team.unsteady


@pytest.mark.parametrize("up, down", [(0.3, 1.7), (0.4, 0.1)])
def test_a_team_that_needs_it_names_it(up, down):
    simulator = simulated(crash_loop(up, down, 14), 10)

    def watch():
        named = (has_fault(simulator, kind, "r2 keeps restarting") for kind in (Kind.NO_QUORUM, Kind.TEAMMATE_RESTARTS))
        assert any(named) or simulator.last["r1"].meeting.setpoint.agreed

    simulator.run(13, watch)
    simulator.run()
    assert summarise(simulator.outcome())["met"]


def test_restarts_that_are_far_apart_are_no_loop():
    members = Members(3, "ring", quorum=2)
    for pause in (1, 1, 31, 1, 1):
        members.run(pause)
        members.start("r2")
    members.run(1)
    assert members.are_one_group() and not members.views["r1"].unsteady
