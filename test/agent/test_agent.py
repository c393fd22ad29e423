"""In doubt the command is zero, and the agent says why."""

import math

import pytest

from distopt_ros import build
from distopt_ros.agent import Agent, Readings, State
from distopt_ros.core.body import STOP, Discs, Pose

HERE = (1.0, 1.0, 0.0)


def agent_of(**keys):
    return Agent(build({"robots": {"r1": {"start": [1, 1], "cost": "(x - 5)^2 + y^2", **keys}}}).config_of("r1"), 1.0)


def tick(agent, now, position=HERE, heading=0.0):
    return agent.tick(now, [], Readings(Pose(position, heading, now), Discs([], 0.1, now)))


@pytest.mark.parametrize(
    "pose, around, words",
    [
        (None, Discs([], 0.1, 1.0), "no pose"),
        (Pose(HERE, 0.0, 0.4), Discs([], 0.1, 1.0), "pose is stale"),
        (Pose((math.nan, 0.0, 0.0), 0.0, 1.0), Discs([], 0.1, 1.0), "not finite"),
        (Pose(HERE, math.inf, 1.0), Discs([], 0.1, 1.0), "not finite"),
        (Pose(HERE, 0.0, 1.0), None, "'nearby' or 'scan'"),
        (Pose(HERE, 0.0, 1.0), Discs([], 0.1, 0.4), "sensing is stale"),
        (Pose(HERE, 0.0, 1.0), Discs([(math.nan, 0.0, 0.0)], 0.1, 1.0), "not finite"),
    ],
)
def test_doubt_stops_the_robot_until_it_clears(pose, around, words):
    agent = agent_of(radius=0.1)
    assert [tick(agent, i / 20) for i in range(12, 20)][-1].command != STOP
    doubtful = agent.tick(1.0, [], Readings(pose, around))
    assert doubtful.command == STOP and doubtful.state is State.WAITING and words in doubtful.reason
    assert tick(agent, 1.05).command != STOP


def test_odometry_that_reads_zero_is_noticed_before_anything_moves():
    agent = agent_of()
    for now, position in enumerate([(0.0, 0.0, 0.0), (0.05, 0.0, 0.0)]):
        refused = tick(agent, now, position)
        assert refused.command == STOP and refused.message is None and "pose_origin: start" in refused.reason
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
