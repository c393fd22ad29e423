"""In doubt the command is zero, and the agent says why."""

import math
import random

import pytest

from distopt_ros import build
from distopt_ros.agent import Agent, Readings, State
from distopt_ros.core.body import STOP, Discs, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.motion.rules import RULES
from distopt_ros.problem.formula import parse_cost

HERE = (1.0, 1.0, 0.0)


def agent_of(on_call=False, **keys):
    robot = {"start": [1, 1], "cost": "(x - 5)^2 + y^2", **keys}
    return Agent(build({"on_call": on_call, "robots": {"r1": robot}}).config_of("r1"), 1.0)


def tick(agent, now, position=HERE, heading=0.0):
    return agent.tick(now, [], Readings(Pose(position, heading, now), Discs([], 0.1, now)))


@pytest.mark.parametrize(
    "pose, around, kind",
    [
        (None, Discs([], 0.1, 1.0), Kind.NO_POSE),
        (Pose(HERE, 0.0, 0.4), Discs([], 0.1, 1.0), Kind.POSE_STALE),
        (Pose((math.nan, 0.0, 0.0), 0.0, 1.0), Discs([], 0.1, 1.0), Kind.POSE_INVALID),
        (Pose(HERE, math.inf, 1.0), Discs([], 0.1, 1.0), Kind.POSE_INVALID),
        (Pose(HERE, 0.0, 1.0), None, Kind.NO_SENSING),
        (Pose(HERE, 0.0, 1.0), Discs([], 0.1, 0.4), Kind.SENSING_STALE),
        (Pose(HERE, 0.0, 1.0), Discs([(math.nan, 0.0, 0.0)], 0.1, 1.0), Kind.SENSING_INVALID),
    ],
)
def test_doubt_stops_the_robot_until_it_clears(pose, around, kind):
    agent = agent_of(radius=0.1)
    assert [tick(agent, i / 20) for i in range(12, 20)][-1].command != STOP
    doubtful = agent.tick(1.0, [], Readings(pose, around))
    assert doubtful.command == STOP and doubtful.state is State.WAITING and doubtful.fault.kind is kind
    assert tick(agent, 1.05).command != STOP


def test_odometry_that_reads_zero_is_noticed_before_anything_moves():
    agent = agent_of()
    for now, position in enumerate([(0.0, 0.0, 0.0), (0.05, 0.0, 0.0)]):
        refused = tick(agent, now, position)
        assert refused.command == STOP and refused.message is None and refused.fault.kind is Kind.FIRST_POSE
        assert "pose_origin: start" in refused.reason
    assert tick(agent, 2.0).message


def test_a_robot_that_does_start_at_zero_is_not_held_up():
    assert tick(agent_of(start=[0, 0]), 0.0, (0.0, 0.0, 0.0)).message


def test_a_cost_that_is_undefined_stops_the_robot():
    result = tick(agent_of(cost="log(x - 3)"), 0.0)
    assert result.command == STOP and result.state is State.NO_AGREEMENT and "undefined" in result.reason


def test_the_states_come_in_order():
    agent, position, seen = agent_of(max_speed=2), HERE, []
    for i in range(200):
        result = tick(agent, i / 20, position)
        position = tuple(p + v / 20 for p, v in zip(position, result.command.linear))
        seen += [result.state.value] * (result.state.value not in seen[-1:])
    assert seen == ["agreeing", "driving", "arrived"]


def parts_of(meeting):
    return meeting.law, meeting.allocator, meeting.planner, meeting.controller


def test_each_call_makes_a_meeting_of_new_parts_whose_first_command_is_zero():
    agent, seen, now = agent_of(on_call=True), [], 0.0
    for called in (False, True, False, True):
        agent.meet(called)
        first, second = tick(agent, now), tick(agent, now + 0.05)
        assert first.command == STOP and (first.state is State.IDLE) != called and (second.command != STOP) == called
        seen, now = [*seen, *parts_of(agent.meeting)], now + 0.1
    assert None not in seen and len(set(map(id, seen))) == 16


def test_a_rule_with_a_memory_keeps_it_from_call_to_call(monkeypatch):
    made, used = [], []

    def for_one_robot():
        made.append(len(made))
        return [lambda situation, wish, number=made[-1]: used.append(number)]

    monkeypatch.setattr(RULES, "for_one_robot", for_one_robot)
    agent = agent_of(on_call=True)
    for count, called in enumerate((True, True, False, True, True)):
        agent.meet(called)
        tick(agent, count / 20)
    assert used == [0, 0]


def test_the_senses_know_that_an_idle_robot_is_not_commanded():
    agent = agent_of(on_call=True)
    agent.meet(True)
    assert [tick(agent, i / 20) for i in range(4)][-1].command != STOP
    agent.meet(False)
    assert tick(agent, 0.2).senses.monitor.commands.latest == STOP


def arrived():
    """An agent that stands at its place, the time, and a list that gets an entry whenever its controller runs."""
    agent, runs = agent_of(cost="(x - 1)^2 + (y - 1)^2"), []
    assert [tick(agent, i / 20) for i in range(40)][-1].state is State.ARRIVED
    follow = agent.meeting.controller.follow
    agent.meeting.controller.follow = lambda *inputs: runs.append(1) or follow(*inputs)
    return agent, 2.0, runs


def test_at_rest_the_controller_runs_four_times_a_second_and_still_mends_a_push():
    agent, now, runs = arrived()
    assert {tick(agent, now + i / 20).state for i in range(40)} == {State.ARRIVED} and len(runs) == 8
    assert any(tick(agent, now + 2 + i / 20, (1.15, 1.0, 0.0)).command.linear[0] < 0 for i in range(10))


def test_at_rest_a_new_cost_or_a_halt_counts_on_the_next_tick():
    agent, now, runs = arrived()
    agent.halt(True)
    assert tick(agent, now).fault.kind is Kind.HALTED
    agent.halt(False)
    assert tick(agent, now + 0.05).state is State.ARRIVED
    agent.set_problem(parse_cost("(x - 5)^2 + y^2"), [])
    tick(agent, now + 0.1)
    assert len(runs) == 2


def test_at_rest_noise_in_the_pose_is_still_filtered_on_every_tick():
    (agent, now, runs), rng = arrived(), random.Random(0)
    noisy = [tick(agent, now + i / 20, (rng.gauss(1, 0.012), rng.gauss(1, 0.012), 0.0)) for i in range(400)]
    assert all(one.command == STOP for one in noisy) and len(runs) > 380
