"""Bad messages are dropped and counted, and never crash an agent or reach its command."""

import functools
import math
from array import array

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from members import PERIOD, Members
from support import homes, plan_error, states

from distopt_ros import build
from distopt_ros.sim.simulator import Simulator
from distopt_ros.team.wire import Header

AT = {name: index for index, name in enumerate(Header._fields)}


@functools.cache
def scenario(protocol):
    return build(homes((0, 0), (4, 2), protocol=protocol))


def pair(protocol="tree", duration=1):
    simulator = Simulator(scenario(protocol))
    simulator.run(duration)
    return simulator


@functools.cache
def undisturbed(protocol):
    return pair(protocol, 2).recording.positions


def two_members():
    members = Members(2)
    members.run(1)
    return members


def changed(message, **values):
    return array("d", [*Header(*message[: len(AT)])._replace(**values), *message[len(AT) :]])


SPOILED = [
    ("malformed", lambda m: []),
    ("malformed", lambda m: m[:5]),
    ("malformed", lambda m: m[:-1]),
    ("malformed", lambda m: m + [0.5]),
    ("malformed", lambda m: changed(m, links=1e15)),
    ("malformed", lambda m: changed(m, sender=7.0)),
    ("malformed", lambda m: changed(m, sequence=m[2] + 0.5)),
    ("not finite", lambda m: m[:-1] + [math.nan]),
    ("not finite", lambda m: changed(m, clock=math.inf)),
    ("not finite", lambda m: m[:-1] + [1e300]),
    ("other version", lambda m: changed(m, version=2.0)),
    ("other dimension", lambda m: changed(m, dimension=3.0)),
    ("other protocol", lambda m: changed(m, protocol=9.0)),
    ("stale", lambda m: changed(m, epoch=0.0)),
    ("repeated", lambda m: m),
    ("out of order", lambda m: changed(m, sequence=1.0)),
]


@pytest.mark.parametrize("protocol", ["tree", "paper"])
@pytest.mark.parametrize("counter, spoil", SPOILED)
def test_a_bad_message_is_counted_and_changes_nothing(protocol, counter, spoil):
    spoiled = pair(protocol)
    spoiled.network.send(spoiled.time - 1e-6, "r2", ["r1"], array("d", spoil(spoiled.last["r2"].message.tolist())))
    spoiled.run(2)
    assert spoiled.last["r1"].team.links.dropped == {counter: 1}
    assert (spoiled.recording.positions == undisturbed(protocol)).all()


def test_a_message_that_waited_too_long_is_stale():
    members = two_members()
    links, message = members.views["r1"].links, members.messages["r2"]
    assert links.receive("r2", changed(message, sequence=99.0), 1.0, 5.0) is None and links.dropped == {"stale": 1}


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.long(but_every=4)
def test_fuzz(batch):
    @seed(batch)
    @settings(max_examples=80)
    @given(
        protocol=st.sampled_from(["tree", "paper"]),
        edits=st.lists(st.tuples(st.integers(0, 200), st.floats() | st.integers(-3, 2**53).map(float)), max_size=3),
        cut=st.sampled_from([0, 0, 0, 1, 21]),
    )
    def commands_keep_their_limit(protocol, edits, cut):
        simulator = pair(protocol, 0.5)
        message = changed(simulator.last["r2"].message, sequence=simulator.last["r2"].message[AT["sequence"]] + 1)
        for index, value in edits:
            message[index % len(message)] = value
        simulator.network.send(simulator.time - 1e-6, "r2", ["r1"], message[: len(message) - cut])
        for _ in range(10):
            simulator.step()
            assert all(math.hypot(*tick.command.linear) <= 0.5 + 1e-9 for tick in simulator.last.values())

    commands_keep_their_limit()


wrong_headers = pytest.mark.parametrize(
    "field, value",
    [(field, value) for value in (0.0, 1e6, 2.0**53) for field in Header._fields if field not in ("halts", "clock")],
)


@wrong_headers
def test_after_one_wrong_header_the_team_is_counted_again(field, value):
    members = two_members()
    message = members.messages["r2"]
    message = changed(changed(message, sequence=message[AT["sequence"]] + 1), **{field: value})
    members.network.send(members.time - PERIOD / 2, "r2", ["r1"], message)
    members.run(4)
    members.start("r2")
    members.run(4)
    assert members.are_one_group()


@wrong_headers
@pytest.mark.long(but_every=14)
def test_one_wrong_header_does_no_lasting_harm(field, value):
    simulator = pair()
    message = simulator.last["r2"].message
    message = changed(changed(message, sequence=message[AT["sequence"]] + 1), **{field: value})
    simulator.network.send(simulator.time - 1e-6, "r2", ["r1"], message)
    simulator.run(5)
    simulator.agents["r2"].restart(100.0)
    simulator.run(20)
    assert states(simulator) == {"arrived"} and plan_error(simulator, (2, 1, 0)) < 1e-3
