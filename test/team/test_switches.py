"""Stop and call through restarts and partitions: the newest order that a group knows of is the one that it obeys."""

import math

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from members import Members
from support import fault_kinds, has_fault, homes, simulated

from distopt_ros.agent import State
from distopt_ros.core.fault import Kind
from distopt_ros.scenario import graph
from distopt_ros.scenario.model import Event
from distopt_ros.team.restarts import STEADY_RUN
from distopt_ros.team.switches import Switch

NAMES = ["r1", "r2", "r3", "r4"]
ROBOT, SOME = st.sampled_from(NAMES), st.sets(st.sampled_from(NAMES), min_size=1)
NEVER = (-math.inf, False)


class Operator(RuleBasedStateMachine):
    """The model has a true clock: each robot knows the newest order that has reached its present run, by any path."""

    @initialize(shape=st.sampled_from(["path", "ring"]), is_slow=st.booleans(), seed=st.integers(0, 9))
    def start(self, shape, is_slow, seed):
        network = {"loss": 0.2, "delay": 0.05, "jitter": 0.05} if is_slow else {}
        self.members = Members(len(NAMES), shape, quorum=1, seed=seed, on_call=True, **network)
        self.pause = 2.5 if is_slow else 0.6  # seconds for news to cross the team, and for dates to be told apart
        self.known = {switch: dict.fromkeys(NAMES, NEVER) for switch in ("halt", "meet")}  # when, and which
        self.heard_a_stop, self.released_at = set(), -math.inf
        self.settle()

    @rule(switch=st.sampled_from(["halt", "meet"]), values=st.lists(st.booleans(), min_size=1, max_size=3), who=SOME)
    def order(self, switch, values, who):
        for name in sorted(who & self.members.teams.keys()):
            for value in values:
                getattr(self.members.teams[name], switch)(value)
            self.known[switch][name] = self.members.time, values[-1]
            if switch == "halt":
                (self.heard_a_stop.add if values[-1] else self.heard_a_stop.discard)(name)
                self.released_at = self.released_at if values[-1] else self.members.time
        self.settle()

    @rule(name=ROBOT, comes_back=st.booleans(), is_cut_off=st.booleans())
    def crash(self, name, comes_back, is_cut_off):
        self.members.stop(name)
        self.heard_a_stop.discard(name)
        for known in self.known.values():
            known[name] = NEVER
        if is_cut_off:
            self.members.network.cuts |= {frozenset((name, other)) for other in NAMES}
        self.members.run(0.2)  # what is under way to it is lost
        if comes_back:
            self.members.start(name)
        self.settle()

    @rule(side=SOME)
    def partition(self, side):
        self.members.network.cuts = {frozenset((a, b)) for a in side for b in NAMES if b not in side}
        self.settle()

    @rule()
    def heal(self):
        self.partition(set(NAMES))

    def settle(self):
        members = self.members
        halted = {name: bool(view.halt) for name, view in members.views.items()}
        for group in graph.groups_among(members.teams, members.neighbours, members.network.carries):
            for known in self.known.values():
                known |= dict.fromkeys(group, max(known[name] for name in group))

        def watch():
            for name, view in members.views.items():
                assert view.released_at is None or view.released_at <= self.released_at
                assert view.halt or not (halted.get(name) and name in self.heard_a_stop)

        def keeps_one_out():
            links = [link for view in members.views.values() for link in view.links.by_name.values()]
            return any(link.heard and link.restarts.is_left_out for link in links)

        members.run(self.pause, watch)
        if keeps_one_out():  # a robot that crashed again and again passes no news on until it has stayed up
            members.run(STEADY_RUN, lambda: watch() or not keeps_one_out())
            members.run(self.pause, watch)
        for name, view in members.views.items():
            assert bool(view.halt) == (self.known["halt"][name][1] or name in self.heard_a_stop), name
            assert members.calls[name].is_on == self.known["meet"][name][1], name

    def teardown(self):
        """Once all are together they agree on the call's number, which names their meeting, and it stays."""
        if hasattr(self, "members"):
            for name in sorted(set(NAMES) - self.members.teams.keys()):
                self.members.start(name)
            self.heal()
            calls = dict(self.members.calls)
            self.settle()
            assert len(set(calls.values())) == 1 and self.members.calls == calls


@pytest.mark.parametrize("examples", [25, pytest.param(400, marks=pytest.mark.long)])
def test_any_sequence_of_stops_calls_restarts_and_partitions(examples):
    run_state_machine_as_test(Operator, settings=settings(max_examples=examples, stateful_step_count=14))


def test_a_call_gets_past_a_robot_that_kept_crashing_once_it_stays_up():
    operator = Operator()
    operator.start(shape="path", is_slow=False, seed=0)
    for name, comes_back in (("r2", False), ("r3", True), ("r3", True), ("r3", False)):
        operator.crash(name=name, comes_back=comes_back, is_cut_off=False)
    operator.order(switch="meet", values=[True], who={"r1"})
    operator.teardown()
    assert operator.members.calls["r4"].is_on


@pytest.mark.parametrize("seed", range(3))
def test_orders_that_come_faster_than_the_network_still_settle(seed):
    members, rng = (
        Members(5, "ring", seed=seed, on_call=True, loss=0.4, delay=0.15, jitter=0.1),
        np.random.default_rng(seed),
    )
    for _ in range(40):
        members.teams[f"r{rng.integers(1, 6)}"].meet(bool(rng.integers(2)))
        members.run(rng.uniform(0, 0.4))
    members.run(5)
    calls = dict(members.calls)
    members.run(5)
    assert len(set(calls.values())) == 1 and members.calls == calls


def test_an_order_that_waited_in_a_latched_topic_does_not_undo_a_newer_one():
    members = Members(2, on_call=True)
    members.run(10)
    members.teams["r1"].halt(True)
    members.teams["r1"].meet(False)
    members.run(2)
    members.teams["r2"].halt(False, age=5.0)
    members.teams["r2"].meet(True, age=5.0)
    members.run(1)
    assert all(view.halt for view in members.views.values()) and not any(c.is_on for c in members.calls.values())


class CountAlone(Switch):
    """As in the releases up to 0.3.0: the highest count wins, and no date is sent."""

    def hear(self, link, number, links):
        self.order = self.order._replace(number=max(number, self.order.number))

    def date(self):
        return ()


def test_beside_an_earlier_release_orders_spread_both_ways_and_a_halt_outlives_a_restart():
    members = Members(3, quorum=1, on_call=True)
    members.teams["r2"]._stop.record.__class__ = members.teams["r2"]._meet.__class__ = CountAlone
    for name, value in [("r1", True), ("r1", False), ("r2", True), ("r2", False)]:
        members.run(0.5)
        members.teams[name].halt(value)
        members.teams[name].meet(value)
        released = []
        members.run(0.5, lambda: released.extend(n for n, view in members.views.items() if view.released_at))  # noqa: B023
        assert {bool(view.halt) for view in members.views.values()} == {value} and len(released) == 3 * (not value)
        assert {call.is_on for call in members.calls.values()} == {value}
    members.network.cuts.add(frozenset(("r1", "r2")))
    members.start("r1")
    members.teams["r1"].halt(True)
    members.run(2)
    members.network.cuts.clear()
    members.run(1)
    assert all(view.halt for view in members.views.values())


@pytest.mark.parametrize("r2_missed_the_release", [False, True])
def test_the_end_of_a_halt_from_before_a_fault_does_not_clear_it(r2_missed_the_release):
    """r1 restarts out of contact, and is then stopped for good. It hears from r2 first, and then from r3."""
    robots = {name: {"start": [0, 3 * i]} for i, name in enumerate(["r2", "r1", "r3"])}
    events = [{"at": 1, "halt": True}, *({"at": 2, "cut": ["r1", other]} for other in ("r2", "r3"))]
    events += [{"at": 3, "stop": "r1"}, {"at": 4, "start": "r1"}, {"at": 6, "fault": "r1", "turned": 2.5}]
    defaults = {"base": "turtlebot3_burger", "cost": "(x - 30)^2 + y^2"}
    simulator = simulated({"quorum": 1, "graph": "path", "defaults": defaults, "robots": robots, "events": events}, 2.5)
    for name in ["r3"] if r2_missed_the_release else ["r2", "r3"]:
        simulator.agents[name].halt(False)
    simulator.run(12)
    stood_at = simulator.bodies["r1"].position
    assert has_fault(simulator, Kind.WRONG_WAY)
    for other in ("r2", "r3"):
        simulator.apply(Event(simulator.time, "mend", ("r1", other)))
        simulator.run(simulator.time + 1.5)
    assert has_fault(simulator, Kind.WRONG_WAY) and simulator.bodies["r1"].position == stood_at
    simulator.agents["r3"].halt(True)
    simulator.run(simulator.time + 0.5)
    simulator.agents["r3"].halt(False)
    simulator.run(simulator.time + 0.5)
    assert not has_fault(simulator, Kind.WRONG_WAY)


def test_a_halt_and_a_call_outlast_the_reset_of_a_simulated_clock():
    members = Members(2, on_call=True)
    members.run(20)
    members.teams["r1"].halt(True)
    members.teams["r1"].meet(True)
    members.run(1)
    members.ticks = 0
    for name, team in members.teams.items():
        members.teams[name] = team.restarted(99.0)
        members.teams[name].begin(team._role)
    members.run(1)
    assert all(view.halt for view in members.views.values()) and all(call.is_on for call in members.calls.values())
    members.teams["r1"].halt(False)
    members.run(1)
    assert not any(view.halt for view in members.views.values())


def test_a_release_in_mid_drive_leaves_no_command_in_the_history_of_a_late_base():
    events = [{"at": 0, "meet": True}, {"at": 6, "meet": False}, {"at": 10, "meet": True}]
    data = homes((0, 0), (8, 0), on_call=True, events=events, defaults={"base": "turtlebot4"}, plant={"lag": 0.8})
    simulator, seen = simulated(data, 9.9), set()
    simulator.run(14, lambda: seen.update(fault_kinds(simulator)))
    assert seen <= {None, Kind.NO_QUORUM} and simulator.last["r1"].state is State.DRIVING
