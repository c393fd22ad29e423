"""What a user's protocol is given, whatever the network does."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distopt_ros
from benchmarks import plugins
from distopt_ros.laws.user.rounds import pack, unpack

THREE = {name: {"start": [k, k % 2], "cost": f"(x - {k})^2 + (y - {2 * k})^2"} for k, name in enumerate("abc")}
ARROWS = {"directed": [["a", "b"], ["b", "c"], ["c", "a"], ["a", "c"]]}


def logged(duration, is_synchronous=True, **keys):
    """By robot: each step's round, inbox and listeners. A message names its round, and its sender's instance."""
    log = {name: [] for name in THREE}

    class Logger(distopt_ros.Protocol):
        synchronous = is_synchronous

        def first_message(self):
            self.steps = []
            log[self.name].append(self.steps)
            return 0, len(log[self.name])

        def step(self, inbox):
            self.steps.append((self.round, inbox, self.listeners))
            return self.round, len(log[self.name])

    distopt_ros.simulate(distopt_ros.build({"protocol": Logger, "robots": THREE, **keys}), duration)
    return log


@pytest.mark.parametrize("network", [{}, plugins.ROUGH], ids=["perfect", "rough"])
@pytest.mark.parametrize("index", range(5))
@pytest.mark.long(but_every=3)
def test_gradient_tracking_gives_the_iterates_of_a_plain_loop(index, network):
    assert plugins.difference(plugins.cases()[index], network) < 1e-9


@pytest.mark.parametrize(
    "events",
    [
        [{"at": 4, "stop": "c"}, {"at": 4.1, "start": "c"}],
        [{"at": 4, "stop": "c"}, {"at": 10, "start": "c"}],
        [{"at": 4, "cut": ["a", "b"]}, {"at": 10, "mend": ["a", "b"]}],
    ],
    ids=["a quick restart", "a long absence", "a cut"],
)
def test_all_start_again_when_the_team_changes_and_no_run_mixes_with_another(events):
    log = logged(18, graph="ring", quorum=2, network=plugins.ROUGH, events=events)
    for runs in log.values():
        assert len(runs) >= 2 and len(runs[-1]) > 10 and len(runs[-1][-1][1]) == 2
        for steps in runs:
            assert [number for number, _, _ in steps] == list(range(1, len(steps) + 1))
            assert all(sent == number - 1 for number, inbox, _ in steps for sent, _ in inbox.values())
            assert len({tuple((name, run) for name, (_, run) in inbox.items()) for _, inbox, _ in steps}) <= 1


def test_on_a_directed_graph_messages_go_one_way():
    log = logged(2, graph=ARROWS)
    last = {name: (list(runs[-1][-1][1]), runs[-1][-1][2]) for name, runs in log.items()}
    assert last == {"a": (["c"], ("b", "c")), "b": (["a"], ("c",)), "c": (["a", "b"], ("a",))}


def test_without_rounds_there_is_a_step_on_each_tick():
    steps = logged(5, is_synchronous=False, network=plugins.ROUGH)["b"][0]
    assert len(steps) > 70 and all(set(inbox) == {"a", "c"} for _, inbox, _ in steps)
    assert len({inbox["a"] for _, inbox, _ in steps}) < 0.9 * len(steps)


def test_push_diging_gathers_bodies_on_a_directed_graph():
    data = {"protocol": "push_diging", "graph": ARROWS, "robots": THREE, "defaults": {"base": "turtlebot3_burger"}}
    summary = distopt_ros.simulate(distopt_ros.build(data | {"network": {"loss": 0.2}}, plugins="push_diging")).summary
    assert summary["met"] and summary["meeting_point"] == pytest.approx([1, 2], abs=0.01)


def test_gradient_tracking_follows_a_moving_optimum():
    robots = {name: keys | {"cost": keys["cost"].replace("x", "x - 0.02*t")} for name, keys in THREE.items()}
    scenario = distopt_ros.build({"protocol": "gradient_tracking", "robots": robots}, plugins="gradient_tracking")
    summary = distopt_ros.simulate(scenario, 20).summary
    assert summary["met"] and {robot["state"] for robot in summary["robots"].values()} == {"arrived"}


def test_a_robot_stays_in_its_region_whatever_the_plan():
    class Wanderer(distopt_ros.Protocol):
        def step(self, inbox):
            self.plan = [30.0, 5.0 * math.sin(self.t)]
            return np.zeros(500)

    robots = THREE | {"a": THREE["a"] | {"constraints": "x <= 0.5"}}
    result = distopt_ros.simulate(distopt_ros.build({"protocol": Wanderer, "robots": robots}), 8)
    assert 0.45 < result.positions[:, 0, 0].max() <= 0.5 + 1e-6 and result.positions[-1, 1, 0] > 3
    assert not result.met and "arrived" not in str(result)


def test_a_message_keeps_its_structure():
    message = {"x": np.eye(2), ("é", 1): [None, True, 3, np.float32(0.5)], "empty": np.zeros((0, 3))}
    heard = unpack([float(value) for value in pack(message)])
    assert heard["x"].tolist() == [[1, 0], [0, 1]] and heard["empty"].shape == (0, 3)
    assert repr(heard["é", 1]) == "[None, True, 3, 0.5]"


@given(st.lists(st.integers(0, 9).map(float) | st.floats(-1e99, 1e99), max_size=30))
def test_any_values_are_a_message_or_are_refused(values):
    try:
        message = unpack(values)
    except ValueError:
        return
    assert len(repr(message)) < 1e6
