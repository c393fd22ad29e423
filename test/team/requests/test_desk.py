"""Boards, relays and desks among themselves: a fleet with no laws and no bodies, on a network that fails."""

import dataclasses
import itertools
import json
import random
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from distopt_ros.team.outbox import Payload
from distopt_ros.team.requests.board import MOST_ENDED, MOST_OPEN
from distopt_ros.team.requests.desk import Desk, Release, Standing, Submission
from distopt_ros.team.requests.record import Answer, Appointment, Ending, Record, Reply, Roster, merged
from distopt_ros.team.requests.relay import Relay, Relayed
from distopt_ros.team.requests.request import Request
from distopt_ros.team.team import Membership, Role, Team
from distopt_ros.team.wire import Layout, Packet

NAMES, PERIOD = ["a", "b", "c", "d"], 0.1
NOTHING = Payload((), lambda link: (), (), (), 0.0, [], {}, (0, 0, 0), True, False)


class Fleet:
    """On a path. Those that are `old` know no requests."""

    def __init__(self, loss=0.0, old=()):
        self.now, self.cuts, self.robots, self.epoch, self.sent = 0.0, set(), {}, 0, 0
        self.loss, self.old, self.rng, self.mail = loss, old, random.Random(0), defaultdict(list)
        for name in NAMES:
            self.start(name)
        self.run(0.5)

    def neighbours(self, name):
        return [other for other in NAMES if abs(NAMES.index(other) - NAMES.index(name)) == 1]

    def start(self, name):
        self.epoch += 1
        team = Team(
            Membership(name, self.neighbours(name), 4, 2, PERIOD, True), Layout(1, 0, 0, 0, 0), self.epoch * 1.0
        )
        team.begin(Role.RESTING)
        desk = Desk(name, 4)
        self.robots[name] = team, desk, Relay(name, desk.board)

    def give(self, order, *names):
        for name in names or NAMES:
            self.robots[name][1].give(order)

    def run(self, seconds, watch=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            mail, self.mail = self.mail, defaultdict(list)
            for name in NAMES:
                self.tick(name, mail[name])
            watch()

    def tick(self, name, letters):
        team, desk, relay = self.robots[name]
        view = team.receive(self.now, [one for one in letters if isinstance(one, Packet)])
        said = [(Packet, team.send(view, NOTHING._replace(branches=view.branches), False))]
        if name not in self.old:
            relay.receive(self.now, [one for one in letters if isinstance(one, Relayed)], view.links)
            desk.update(self.now, view, Standing(False, True, False))
            said.append((Relayed, relay.message(self.now, view.links)))
            self.sent += bool(said[-1][1])
        for (kind, data), other in itertools.product(said, self.neighbours(name)):
            if data and frozenset((name, other)) not in self.cuts and self.rng.random() >= self.loss:
                self.mail[other].append(kind(name, data, self.now))

    def meeting_of(self, name):
        own = self.robots[name][1].own
        return own.record if own and own.record.roster else None

    def record(self, name, id_):
        return self.robots[name][1].board.get(id_)


def ask(*robots, id=""):
    return Submission(Request(robots), id)


class Requests(RuleBasedStateMachine):
    """A restarted robot remembers nothing, so it is bound only by what its present run has seen."""

    @initialize(loss=st.sampled_from([0.0, 0.3]))
    def begin(self, loss):
        self.fleet, self.count, self.left, self.attends = Fleet(loss), 0, defaultdict(set), {}

    def wait(self, seconds):
        self.fleet.run(seconds, self.no_robot_comes_back_to_a_meeting)

    @rule(
        robots=st.sets(st.sampled_from(NAMES), max_size=3), heard_by=st.sets(st.sampled_from(NAMES)), wait=st.booleans()
    )
    def request(self, robots, heard_by, wait):
        self.count += 1
        request = Request(tuple(sorted(robots)), present=not robots)
        self.fleet.give(Submission(request, f"{self.count * 7 % 10}.{self.count}"), *sorted(heard_by))
        self.wait(1.0 if wait else 0.1)

    @rule(robot=st.sampled_from(NAMES), heard_by=st.sampled_from(NAMES))
    def let_go(self, robot, heard_by):
        self.fleet.give(Release([robot]), heard_by)
        self.wait(0.2)

    @rule(robot=st.sampled_from(NAMES))
    def restart(self, robot):
        self.fleet.start(robot)
        self.left.pop(robot, None)
        self.attends.pop(robot, None)
        self.wait(0.2)

    @rule(link=st.integers(0, 2), seconds=st.sampled_from([0.2, 5.0]))
    def cut_or_mend(self, link, seconds):
        self.fleet.cuts ^= {frozenset(NAMES[link : link + 2])}
        self.wait(seconds)

    def no_robot_comes_back_to_a_meeting(self):
        for name in NAMES:
            record, before = self.fleet.meeting_of(name), self.attends.get(name)
            if before and (known := self.fleet.record(name, before)) and known.is_over:
                self.left[name].add(before)
            self.attends[name] = record and record.id
            assert self.attends[name] not in self.left[name]

    @invariant()
    def a_robot_is_only_in_a_meeting_that_names_it(self):
        assert all(name in record.robots for name in NAMES if (record := self.fleet.meeting_of(name)))

    def teardown(self):
        """Once the network has healed, all agree, no robot is in two meetings, and what has ended stays so."""
        if not hasattr(self, "fleet"):
            return
        fleet, ended = self.fleet, {name for names in self.left.values() for name in names}
        fleet.cuts.clear()
        self.wait(25)
        views = [[one.record for one in desk.board.open] for _, desk, _ in fleet.robots.values()]
        assert all(view == views[0] for view in views) and all(record.roster for record in views[0])
        called = [name for record in views[0] for name in record.robots]
        assert len(called) == len(set(called)) and not ended & {record.id for record in views[0]}
        assert all(fleet.meeting_of(name) == record for record in views[0] for name in record.robots)


TestRequests = Requests.TestCase
TestRequests.settings = settings(
    max_examples=40, stateful_step_count=14, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def test_of_two_at_once_the_lower_id_gets_through_whoever_hears_which_first():
    fleet = Fleet()
    fleet.give(ask("a", "d", id="2"), "a")
    fleet.give(ask("a", "d", id="1"), "d")
    fleet.run(2)
    assert fleet.meeting_of("a").id == fleet.meeting_of("d").id == "1" and fleet.record("b", "2").is_over


def test_a_refusal_from_beyond_a_cut_does_not_end_a_meeting_that_has_begun():
    fleet = Fleet()
    fleet.cuts.add(frozenset("bc"))
    fleet.run(3)
    fleet.give(ask("a", "b", id="1"))
    fleet.run(6)
    assert fleet.record("d", "1").is_over and fleet.meeting_of("a")
    fleet.cuts.clear()
    fleet.run(3)
    assert fleet.meeting_of("a") and not fleet.record("d", "1").is_over


def test_a_robot_of_an_earlier_release_is_named():
    fleet = Fleet(old=["d"])
    fleet.give(ask("a", "d", id="1"))
    fleet.run(5)
    assert "d runs a release that knows no requests" in fleet.record("a", "1").ending.reason


def test_a_request_with_no_id_is_one_meeting_however_often_it_is_heard():
    fleet = Fleet()
    for second in range(8):
        fleet.give(Release(["a"]) if second == 4 else ask("a", "c"))
        fleet.run(1)
        assert bool(fleet.meeting_of("a")) == (second < 4)
    fleet.run(3)
    fleet.give(ask("a", "c"))
    fleet.run(1)
    assert fleet.meeting_of("a") and len(fleet.robots["b"][1].board.postings) == 2


def test_a_flood_of_requests_costs_bounded_memory_and_the_fleet_then_falls_silent():
    fleet = Fleet()
    fleet.give(ask("a", "b", id="kept"))
    for tick in range(12):
        fleet.run(1 if tick == 0 else 0.1)
        for number in range(100):
            fleet.give(ask("a", f"x{number}", id=f"{tick}.{number}"), "a", "d")
        assert all(len(desk.board.postings) <= 2 * (MOST_OPEN + MOST_ENDED) for _, desk, _ in fleet.robots.values())
    fleet.run(30)
    sent = fleet.sent
    fleet.run(5)
    assert fleet.sent == sent and fleet.meeting_of("a").id == "kept"


def test_the_join_of_records_takes_no_account_of_order_or_repeats():
    plain, reply = Record("1", Request(present=True)), Reply(1, 0, Answer.ACCEPTS, (), ())
    changes = [
        {"replies": {"a": reply}},
        {"replies": {"a": reply._replace(revision=1), "b": reply}},
        {"roster": Roster(("a",), ()), "appointment": Appointment((1, 0, 0))},
        {"roster": Roster(("b", "c"), ())},
        {"ending": Ending("refused", "no", by=("d",), number=1)},
        {"ending": Ending("cancelled", "let go", number=2)},
    ]
    for a, b, c in itertools.product([dataclasses.replace(plain, **one) for one in changes], repeat=3):
        assert merged(a, b) == merged(b, a) == merged(merged(a, b), b)
        assert merged(merged(a, b), c) == merged(a, merged(b, c))


@pytest.mark.parametrize(
    "wild", [None, -1, 1e300, "x" * 999, [], {}, [[]], True, float("nan")], ids=lambda v: str(v)[:6]
)
def test_a_wild_value_anywhere_in_a_message_is_survived(wild):
    record = Record("1", Request(("a", "b"), stations=(("s", (1, 2, 0)),), within=9), {}, Roster(("a", "b"), ()))
    record = dataclasses.replace(record, appointment=Appointment((1, 2, 0)), needs={"a": 1})
    fields = {
        "epoch": 1,
        "index": {"1": 5},
        "records": [[0, record.data]],
        "parcels": [[record.channel, "a", 1, 1, ""]],
    }

    def spoilt(data):
        yield wild
        for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
            for part in spoilt(data[key]):
                yield data | {key: part} if isinstance(data, dict) else [*data[:key], part, *data[key + 1 :]]

    fleet = Fleet()
    for message in spoilt(json.loads(json.dumps(fields))):
        fleet.mail["b"].append(Relayed("a", json.dumps(message), fleet.now))
        fleet.run(PERIOD)
    fleet.give(Release(None))
    fleet.give(ask("c", "d", id="sound"))
    fleet.run(2)
    assert fleet.meeting_of("d").id == "sound"
