"""What every `Law` must do. Only laws and teams run here: nothing is sensed, and only a flow moves a body."""

import itertools
import math
import random

import pytest
from floors import draw
from parts import PERIOD, Network, meeting_of, own_state

from distopt_ros import build
from distopt_ros.core.body import Body
from distopt_ros.core.fault import Kind
from distopt_ros.core.jobs import do_at_once
from distopt_ros.laws.candidates import Errand, InterceptLaw, StationLaw
from distopt_ros.laws.cost_tables import OwnMap
from distopt_ros.laws.law import Feedback, IdleLaw, Law, LawStart
from distopt_ros.laws.minimax import MinimaxLaw
from distopt_ros.laws.paper import CentralizedLaw, PaperLaw
from distopt_ros.laws.requested import RequestedLaw
from distopt_ros.laws.search import SearchLaw
from distopt_ros.laws.tree import TreeLaw
from distopt_ros.laws.user.flow_law import FlowLaw
from distopt_ros.laws.user.law import CustomLaw
from distopt_ros.problem.formula import parse_cost
from distopt_ros.team.requests.record import Appointment
from distopt_ros.team.requests.request import Request
from distopt_ros.team.team import Role, Team

# The keys that choose each, and the metres within which it comes to the optimum.
OPTIMISERS = {
    TreeLaw: ({}, 1e-3),
    MinimaxLaw: ({"objective": "worst"}, 1e-3),
    PaperLaw: ({"protocol": "paper", "gains": {"alpha": 0.1}}, 0.03),
    CentralizedLaw: ({"protocol": "centralized", "gains": {"alpha": 0.1}}, 0.03),
    SearchLaw: ({}, 0.15),
    CustomLaw: ({"protocol": "gradient_tracking", "gains": {"step": 0.1}}, 0.03),
    FlowLaw: ({"protocol": "shared_integral"}, 0.03),
}
# A request for each, and what they choose if every metre takes a second.
CANDIDATES = {
    StationLaw: (
        Request(stations=(("far", (5.0, 2.0, 0.0)), ("near", (2.0, 3.0, 0.0)))),
        Appointment((2, 3, 0), "near"),
    ),
    InterceptLaw: (Request(intercept=((0.0, (9.0, 2.0, 0.0)), (8.0, (1.0, 2.0, 0.0)))), Appointment((5, 2, 0), "", 4)),
}
STARTS = {"a": (1.0, 2.0), "b": (3.0, 2.0)}  # each would like to stay, so that they meet at (2, 2)


class Bench:
    def __init__(self, kind, folder, role=Role.ACTIVE, **keys_of_a):
        robots = {name: {"start": [x, y], "cost": f"(x - {x})^2 + (y - {y})^2"} for name, (x, y) in STARTS.items()}
        robots["a"] |= keys_of_a
        defaults = {"map": draw(folder, "hall", 6, 4), "radius": 0.1} if kind is SearchLaw else {}
        keys, self.tolerance = OPTIMISERS[kind]
        plugins, self.positions = ["gradient_tracking", "shared_integral"], dict(STARTS)
        scenario, table = build({"robots": robots, "defaults": defaults, **keys}, plugins=plugins), {}
        configs = {name: scenario.config_of(name) for name in STARTS}
        self.meetings = {name: meeting_of(config, STARTS[name], role, table) for name, config in configs.items()}
        self.configs = configs
        self.replace_the_laws(lambda name, meeting: meeting.law)

    def replace_the_laws(self, make):
        for name, meeting in self.meetings.items():
            meeting.law = make(name, meeting)
        self.network = Network({n: Team(self.configs[n].membership, self.meetings[n].law.layout, 1.0) for n in STARTS})
        self.now, self.views, self.setpoints = 0.0, {}, {}

    def tick(self, names=STARTS, seconds=PERIOD):
        self.now += seconds
        for name in names:
            law, view = self.meetings[name].law, self.network.receive(name, self.now)
            if name in self.setpoints and (command := self.setpoints[name].command):
                self.positions[name] = tuple(x + seconds * u for x, u in zip(self.positions[name], command))
            own = own_state(self.now, self.positions[name], body=Body())
            self.views[name], self.setpoints[name] = view, law.step(view, own, Feedback())
            self.network.send(name, self.now, view, law.payload())

    def until(self, condition, pauses=None):
        pauses = pauses or itertools.repeat(PERIOD)
        while not (self.setpoints and all(map(condition, self.setpoints.values()))):
            self.tick(seconds=next(pauses))
            assert self.now < 60, self.setpoints

    def has_agreed_on(self, x, y):
        return lambda setpoint: setpoint.agreed and math.dist(setpoint.point, (x, y, 0)) < self.tolerance


@pytest.fixture(params=OPTIMISERS, ids=lambda kind: kind.__name__)
def kind(request):
    return request.param


def test_the_suite_has_every_law():
    def leaves(base):
        return {one for child in base.__subclasses__() for one in (child, *leaves(child))}

    assert {law for law in leaves(Law) if not law.__abstractmethods__} == {
        *OPTIMISERS,
        *CANDIDATES,
        RequestedLaw,
        IdleLaw,
    }


def test_the_factory_chooses_it(kind, tmp_path):
    assert type(Bench(kind, tmp_path).meetings["a"].law) is kind


def test_it_agrees_on_the_optimum_in_messages_that_fit_its_layout(kind, tmp_path):
    bench = Bench(kind, tmp_path)
    bench.until(lambda setpoint: setpoint.agreed)
    assert all(map(bench.has_agreed_on(2, 2), bench.setpoints.values()))
    before = bench.setpoints["a"]
    bench.tick()
    after = bench.setpoints["a"]
    assert after.is_proposed and after.agreed_point == before.point and not (after.failure or after.fault)
    assert not any(view.links.dropped for view in bench.views.values())


def test_uneven_ticks_change_only_how_long_that_takes(kind, tmp_path):
    bench, rng = Bench(kind, tmp_path), random.Random(0)
    bench.until(lambda setpoint: setpoint.agreed, iter(lambda: rng.uniform(0.2, 2.5) * PERIOD, None))
    assert all(map(bench.has_agreed_on(2, 2), bench.setpoints.values()))


def test_without_a_quorum_its_point_stays_put(kind, tmp_path):
    bench = Bench(kind, tmp_path, cost="(x - 5)^2 + (y - 1)^2")
    for _ in range(60):
        bench.tick(["a"])
        setpoint = bench.setpoints["a"]
        assert setpoint.point == (1, 2, 0) and not (any(setpoint.velocity) or setpoint.agreed or setpoint.failure)


# A flow's point is the body's, which the safety filter keeps inside; test_flow_controller.py shows that.
@pytest.mark.parametrize("kind", [kind for kind in OPTIMISERS if kind is not FlowLaw], ids=lambda kind: kind.__name__)
def test_its_point_never_leaves_the_robots_own_region(kind, tmp_path):
    bench = Bench(kind, tmp_path, constraints="x <= 1.5")
    for _ in range(200):
        bench.tick()
        assert bench.setpoints["a"].point[0] <= 1.5 + 1e-9
    assert bench.setpoints["a"].point[0] > 1.25


def test_it_goes_on_with_other_formulas_and_other_values(kind, tmp_path):
    bench = Bench(kind, tmp_path, cost="(x - home)^2 + (y - 2)^2", values={"home": 1})
    meeting = bench.meetings["a"]
    bench.until(bench.has_agreed_on(2, 2))
    meeting.law.set_problem(meeting.problem.with_values({"$home": 2.0}), has_new_formulas=False)
    bench.until(bench.has_agreed_on(2.5, 2))
    meeting.law.set_problem(meeting.problem.with_formulas(parse_cost("(x - 5)^2 + (y - 2)^2"), []), True)
    bench.until(bench.has_agreed_on(4, 2))


def test_a_cost_with_no_value_is_a_failure_of_the_whole_team_and_no_exception(kind, tmp_path):
    bench = Bench(kind, tmp_path, cost="-log(-1 - x^2)")
    bench.until(lambda setpoint: setpoint.failure)
    assert {(s.failure.kind, s.agreed) for s in bench.setpoints.values()} == {(Kind.NO_AGREEMENT, False)}


def test_an_idle_robot_speaks_as_its_law_would_and_asks_nothing(kind, tmp_path):
    bench = Bench(kind, tmp_path, Role.RESTING)
    assert type(bench.meetings["a"].law) is IdleLaw
    for _ in range(20):
        bench.tick()
        assert not any(s.is_proposed or s.agreed or s.failure or s.fault for s in bench.setpoints.values())
    assert all(len(view.links.alive) == 1 and not view.links.dropped for view in bench.views.values())


@pytest.mark.parametrize("chooser", CANDIDATES, ids=lambda kind: kind.__name__)
def test_among_candidates_all_come_to_one_choice_but_only_with_a_quorum(chooser, tmp_path):
    bench, (request, choice) = Bench(TreeLaw, tmp_path), CANDIDATES[chooser]

    def make(name, meeting):
        start = LawStart(meeting.problem, meeting.problem.departure, 2, PERIOD)
        errand = Errand(request, list(STARTS), name, False, lambda metres: metres)
        return chooser(start, errand, OwnMap(bench.configs[name].map_settings), do_at_once)

    bench.replace_the_laws(make)
    for _ in range(10):
        bench.tick(["a"])
    assert bench.meetings["a"].law.choice is None
    bench.until(lambda setpoint: setpoint.agreed)
    assert [meeting.law.choice for meeting in bench.meetings.values()] == [choice, choice]
    assert not any(view.links.dropped for view in bench.views.values())


def test_a_requested_law_proposes_nothing_until_it_may_and_then_what_it_is_to_keep(tmp_path):
    bench = Bench(TreeLaw, tmp_path)
    bench.replace_the_laws(lambda name, meeting: RequestedLaw(meeting.law, lambda own: own, meeting.problem))
    laws = [meeting.law for meeting in bench.meetings.values()]
    for _ in range(100):
        bench.tick()
        assert not any(one.is_proposed or one.agreed for one in bench.setpoints.values())
    assert all(law.choice.agreed for law in laws)
    for law in laws:
        law.set_off()
    bench.until(bench.has_agreed_on(2, 2))
    for law in laws:
        law.keep((7.0, 7.0, 0.0))
    bench.until(bench.has_agreed_on(7, 7))
