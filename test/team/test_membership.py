"""The quorum, the count and the switches, on `Team` objects alone."""

import random

import pytest
from members import PERIOD, Members

from distopt_ros.core.fault import Kind

BAD_NETWORK = {"loss": 0.4, "delay": 0.15, "jitter": 0.1}


def gathered(count=4, **keys):
    members = Members(count, **keys)
    members.run(1)
    assert members.are_one_group()
    return members


@pytest.mark.parametrize("pause", [0, 0.1, 3])
@pytest.mark.parametrize("name", ["r1", "r2", "r3", "r4"])
def test_any_robot_and_so_the_root_is_counted_again_after_a_restart(name, pause):
    members = gathered()
    members.stop(name)
    members.run(pause)
    members.start(name)
    members.run(2)
    assert members.are_one_group() and len({view.tree.name for view in members.views.values()}) == 1


@pytest.mark.parametrize("seed", [3, *range(4, 12)])
@pytest.mark.parametrize("graph", ["complete", "ring"])
@pytest.mark.parametrize("network", [{}, {"loss": 0.3, "jitter": 0.2}, BAD_NETWORK], ids=str)
@pytest.mark.long(but_every=9)
def test_no_robot_is_ever_counted_twice(graph, network, seed):
    members, rng = Members(6, graph, **network), random.Random(seed)

    def check():
        for name, view in members.views.items():
            counted = members.counted_by(name)
            assert view.head_count <= 6 and len(set(counted)) == len(counted)

    for pause in (0, 0.1, 0.9, 1.1, 2.5):
        name, other = rng.sample(list(members.neighbours), 2)
        members.stop(name)
        members.network.cuts.add(frozenset((other, rng.choice(members.neighbours[other]))))
        members.run(pause, check)
        members.start(name)
        members.run(rng.uniform(0, 1), check)
        members.network.cuts.clear()
        members.run(rng.uniform(0, 1), check)
    members.run(20, lambda: check() or members.are_one_group())
    assert members.are_one_group()


def test_below_the_quorum_all_say_whom_they_wait_for():
    members = gathered()
    members.stop("r4")
    members.run(3)
    for view in members.views.values():
        assert not view.is_quorate and view.head_count == 3 and view.no_quorum.kind is Kind.NO_QUORUM
        assert "3 of the 4" in view.no_quorum.cause and "waiting for r4" in view.no_quorum.cause


def test_a_quorum_outlasts_the_repair_of_its_tree():
    members = gathered(5, graph="ring", quorum=4)
    members.stop("r3")
    ticks = members.run(5, lambda: not all(view.is_quorate for view in members.views.values()))
    assert ticks == 100 and members.are_one_group("r1", "r2", "r4", "r5")


def test_a_cut_parts_the_team_into_groups_until_it_is_mended():
    members = gathered(5, quorum=3)
    members.network.cuts.add(frozenset(("r2", "r3")))
    members.run(3)
    assert members.are_one_group("r3", "r4", "r5")
    assert members.counted_by("r1") == ["r1", "r2"] and members.views["r1"].no_quorum.kind is Kind.NO_QUORUM
    members.network.cuts.clear()
    members.run(2)
    assert members.are_one_group()


def test_a_halt_spreads_to_robots_that_missed_it_or_restart_and_so_does_its_end():
    members = gathered()
    members.teams["r1"].halt(True)
    members.run(4 * PERIOD)
    assert all(view.halt.kind is Kind.HALTED for view in members.views.values())
    members.start("r3")
    members.step()
    assert members.run(2, lambda: not all(view.halt for view in members.views.values())) == 40
    members.teams["r1"].halt(False)
    released = []
    members.run(1, lambda: released.extend(name for name, view in members.views.items() if view.released_at))
    assert released == ["r1", "r2", "r3", "r4"] and not any(view.halt for view in members.views.values())


def test_a_late_robot_takes_the_teams_clock():
    members = Members(6)
    members.stop("r1")
    members.run(7)
    members.start("r1")
    members.run(3 + PERIOD)
    assert [view.clock for view in members.views.values()] == pytest.approx([10.0] * 6, abs=0.1)


def test_nobody_says_that_all_have_arrived_before_the_last_has():
    members = gathered()
    members.arrived = {"r1", "r2", "r3"}
    members.run(2, lambda: members.know_all_arrived)
    assert not members.know_all_arrived
    members.arrived.add("r4")
    members.run(1)
    assert members.know_all_arrived == members.arrived
