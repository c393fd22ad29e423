"""What every `Controller` must do. The body does exactly what it is told, by us or by its navigator."""

import dataclasses
import itertools
import math
import random

import pytest
from parts import BURGER, PERIOD, LawlessNetwork, agreed_on, context_of, own_state

from distopt_ros.core.body import STOP, Command
from distopt_ros.core.fault import Fault, Kind
from distopt_ros.core.linalg import ZERO, limited, minus, plus, turned
from distopt_ros.core.state import State
from distopt_ros.motion.controllers import IdleController, LocalController, Nav2Client
from distopt_ros.motion.interfaces import Goal, Navigation, PlannedPath
from distopt_ros.motion.rules import RULES
from distopt_ros.problem.formula import parse_constraint
from distopt_ros.problem.region import Region

PLACE, TOLERANCE = (1.0, 0.5, 0.0), 0.25
GOAL = Goal(agreed_on(PLACE), PLACE, PLACE, PLACE)
PATH = PlannedPath(GOAL, PLACE)
HOLONOMIC = dataclasses.replace(BURGER, differential=False)
FAULT = Fault(Kind.HALTED, "")


class Bench:
    def __init__(self, kind, constraints=()):
        self.body = HOLONOMIC if kind == "holonomic" else BURGER
        self.controller = {
            "Nav2": Nav2Client(TOLERANCE, PERIOD),
            "idle": IdleController(is_called=False),
        }.get(kind) or LocalController(self.body, PERIOD, 2, math.inf, RULES.for_one_robot())
        self.controller.set_region(Region(constraints), has_new_formulas=True)
        self.tolerance = TOLERANCE if kind == "Nav2" else 0.015
        self.network, self.now, self.position, self.heading = LawlessNetwork("a"), 0.0, ZERO, 0.0
        self.news = Navigation()

    def own(self, seconds=PERIOD, fault=None):
        self.now += seconds
        return own_state(self.now, self.position, self.heading, self.body, seconds, fault)

    def follow(self, path=PATH, seconds=PERIOD, moves=True, bodies=()):
        own = self.own(seconds)
        context = context_of(own, self.network.view("a", self.now), bodies, navigation=self.news)
        output = self.controller.follow(path, context)
        if moves and output.goal:
            way = minus(output.goal.position, self.position)
            self.news = Navigation(output.goal if math.hypot(*way) < TOLERANCE else None)
            self.position = plus(self.position, ZERO if self.news.reached else limited(way, 0.2 * PERIOD))
        elif moves:
            self.position = plus(self.position, turned(output.command.linear, self.heading), PERIOD)
            self.heading += output.command.turn * PERIOD
        return output


def stands(output):
    return output.command == STOP and output.goal is None


@pytest.fixture(params=["differential", "holonomic", "Nav2"])
def bench(request):
    return Bench(request.param)


def test_it_gets_there_within_its_limits_and_says_so_only_then(bench):
    while (output := bench.follow()).state is State.DRIVING:
        assert math.hypot(*output.command.linear) <= 0.22 + 1e-9 and abs(output.command.turn) <= 2.84 and bench.now < 15
        assert not bench.controller.progress.is_at_rest
    assert output.state is State.ARRIVED and math.dist(bench.position, PLACE) < bench.tolerance
    assert bench.follow().command == STOP and bench.controller.progress.is_at_rest


def test_it_has_not_arrived_while_the_team_has_not_agreed(bench):
    path = PATH._replace(goal=GOAL._replace(setpoint=GOAL.setpoint._replace(agreed=False)))
    assert {bench.follow(path).state for _ in range(300)} == {State.AGREEING}
    assert math.dist(bench.position, PLACE) < bench.tolerance


def test_a_hold_stops_it_at_once_and_then_it_goes_on(bench):
    assert not stands([bench.follow() for _ in range(20)][-1])
    output = bench.controller.hold(FAULT, bench.own(), STOP)
    assert stands(output) and (output.state, output.fault) == (State.WAITING, FAULT)
    assert not stands(bench.follow())


@pytest.mark.parametrize(
    "goal, state, kind",
    [
        (Goal(GOAL.setpoint._replace(failure=Fault(Kind.NO_AGREEMENT, ""))), State.NO_AGREEMENT, Kind.NO_AGREEMENT),
        (GOAL._replace(fault=Fault(Kind.NO_PLACE, "")), State.WAITING, Kind.NO_PLACE),
        (Goal(GOAL.setpoint._replace(is_proposed=False, agreed=False)), State.AGREEING, None),
    ],
)
def test_it_stands_for_a_failure_in_a_queue_and_with_nowhere_to_go(bench, goal, state, kind):
    bench.follow()
    output = bench.follow(PlannedPath(goal, goal.aim))
    assert stands(output) and (output.state, output.fault and output.fault.kind) == (state, kind)


def seconds_until_it_says(kind, bench, pauses):
    while not ((fault := bench.follow(seconds=next(pauses), moves=False).fault) and fault.kind is kind):
        assert bench.now < 100
    return bench.now


@pytest.mark.parametrize("kind", ["differential", "holonomic", "Nav2"])
@pytest.mark.parametrize("fault", [Kind.NO_HEADWAY, Kind.BLOCKED])
def test_its_patience_with_a_body_that_does_not_move_is_in_seconds_not_ticks(kind, fault):
    rng = random.Random(0)
    on_time = seconds_until_it_says(fault, Bench(kind), itertools.repeat(PERIOD))
    for pauses in itertools.repeat(4 * PERIOD), iter(lambda: rng.uniform(0.0, 6 * PERIOD), None):
        assert seconds_until_it_says(fault, Bench(kind), pauses) == pytest.approx(on_time, abs=0.5)


@pytest.mark.parametrize("kind", ["differential", "holonomic"])
def test_our_own_goes_round_a_body_and_keeps_to_its_region(kind):
    bench, body = Bench(kind, parse_constraint("y <= 0.6")), (0.5, 0.25, 0.0)
    while bench.follow(bodies=[body]).state is not State.ARRIVED:
        assert math.dist(bench.position, body) > 2 * BURGER.radius and bench.position[1] < 0.6 and bench.now < 30


@pytest.mark.parametrize("kind", ["differential", "holonomic"])
def test_our_own_gets_into_its_region_even_with_no_agreement(kind):
    bench = Bench(kind, parse_constraint("x >= 0.5"))
    path = PlannedPath(Goal(GOAL.setpoint._replace(failure=Fault(Kind.NO_AGREEMENT, ""))))
    outputs = [bench.follow(path) for _ in range(200)]
    assert {output.state for output in outputs} == {State.NO_AGREEMENT} and stands(outputs[-1])
    assert 0.5 < bench.position[0] < 0.6


def test_only_our_own_carries_out_a_probe():
    probe = Command(ZERO, 1.0)
    commands = {
        kind: Bench(kind).controller.hold(FAULT, own_state(0, ZERO), probe).command
        for kind in ("differential", "Nav2", "idle")
    }
    assert commands == {"differential": probe, "Nav2": STOP, "idle": STOP}


def test_nav2_is_not_believed_when_it_has_arrived_far_from_the_place():
    bench = Bench("Nav2")
    while not (output := bench.follow(moves=False)).fault:
        bench.news = Navigation(output.goal)
        assert output.state is State.DRIVING and bench.now < 30
    assert output.fault.kind is Kind.NAV2


def test_an_idle_one_never_moves_and_says_only_what_is_wrong_with_its_pose():
    bench, stale = Bench("idle"), Fault(Kind.POSE_STALE, "")
    outputs = bench.follow(), *(bench.controller.hold(FAULT, bench.own(fault=one), STOP) for one in (None, stale))
    assert all(map(stands, outputs)) and {output.state for output in outputs} == {State.IDLE}
    assert [output.fault for output in outputs] == [None, None, stale]
