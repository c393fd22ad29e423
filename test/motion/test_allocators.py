"""What every `GoalAllocator` must do, and then what each does of its own. No body moves."""

import itertools
import math

import pytest
from parts import BURGER, PERIOD, LawlessNetwork, agreed_on, context_of, own_state

from distopt_ros.core.fault import Fault, Kind
from distopt_ros.core.linalg import ZERO, vector
from distopt_ros.laws.law import Setpoint
from distopt_ros.motion import allocators
from distopt_ros.motion.allocators import FixedOffset, PlaceSettings, ReactiveAllocator, ReservedOffset, SlotAllocator
from distopt_ros.motion.progress import Progress
from distopt_ros.problem.formula import parse_constraint
from distopt_ros.team.gossip import Reservations
from distopt_ros.team.wire import identity

NEAR = 3 * BURGER.radius  # to the centre, where the first robot of a crowd stands


def made(kind, name="a", offset=ZERO, tolerance=0.0):
    if kind is FixedOffset:
        return FixedOffset(offset)
    settings = PlaceSettings(BURGER, PERIOD, 2, offset, False, bool(tolerance), tolerance, BURGER.radius)
    return kind(settings, Reservations(identity(name)))


class Bench:
    def __init__(self, by_name, positions):
        self.allocators, self.positions = by_name, positions
        self.network, self.now = LawlessNetwork(*by_name), 0.0

    def goals(self, setpoint, seconds=4.0, held=(), **changes):
        """The last of each robot, after so long."""
        goals = {}
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            for name, allocator in self.allocators.items():
                team, own = self.network.view(name, self.now), own_state(self.now, self.positions[name])
                if name in held:
                    allocator.hold(self.now, team)
                else:
                    goals[name] = allocator.goal(setpoint, context_of(own, team, **changes))
        return goals


@pytest.fixture(
    params=[
        (FixedOffset, 0.0),
        (ReservedOffset, 0.25),
        (SlotAllocator, 0.0),
        (SlotAllocator, 0.25),
        (ReactiveAllocator, 0.0),
    ],
    ids=lambda param: param[0].__name__ + (" beside Nav2" if param[1] else ""),
)
def alone(request):
    """With an offset of (0, 1)."""
    kind, tolerance = request.param
    return Bench({"a": made(kind, offset=(0.0, 1.0, 0.0), tolerance=tolerance)}, {"a": (0, 0)})


def test_a_robot_that_is_alone_gets_the_point_and_its_offset(alone):
    goal = alone.goals(agreed_on((3, 2)))["a"]
    assert goal.centre == (3, 3, 0) and goal.may_set_off and goal.fault is None
    assert math.dist(goal.place, goal.centre) < NEAR > math.dist(goal.aim, goal.centre)
    assert alone.allocators["a"].place == goal.place


def test_its_place_follows_a_point_that_leaps(alone):
    alone.goals(agreed_on((3, 2)))
    assert math.dist(alone.goals(agreed_on((-4, 0)))["a"].place, (-4, 1, 0)) < NEAR


def test_no_place_is_announced_before_the_team_has_agreed(alone):
    goal = alone.goals(Setpoint((3.0, 2.0, 0.0), is_proposed=True))["a"]
    assert alone.allocators["a"].place is None and goal.aim == (3, 3, 0)


@pytest.mark.parametrize("changes", [{"is_proposed": False}, {"failure": Fault(Kind.NO_AGREEMENT, "")}])
def test_there_is_nothing_to_aim_for_without_a_usable_setpoint_and_the_last_place_stands(alone, changes):
    place = alone.goals(agreed_on((3, 2)))["a"].place
    goal = alone.goals(Setpoint((3.0, 2.0, 0.0), is_proposed=True)._replace(**changes), seconds=1)["a"]
    assert goal.aim is None and goal.centre is None and alone.allocators["a"].place == place


def test_to_be_held_changes_no_place(alone):
    place = alone.goals(agreed_on((3, 2)))["a"].place
    alone.goals(agreed_on((9, 9)), held={"a"})
    assert alone.allocators["a"].place == place


AROUND = {"a": (2, 0), "b": (0, 2.5), "c": (-3, 0), "d": (0, -3.5)}


@pytest.mark.parametrize("tolerance", [0.0, 0.25])
def test_slots_keep_the_bodies_apart_and_each_on_its_side(tolerance):
    bench = Bench({name: made(SlotAllocator, name, tolerance=tolerance) for name in AROUND}, AROUND)
    places = {name: goal.place for name, goal in bench.goals(agreed_on((0, 0))).items()}
    assert min(itertools.starmap(math.dist, itertools.combinations(places.values(), 2))) > 2 * (0.1 + tolerance)
    assert all(math.dist(places[name], vector(AROUND[name])) <= math.hypot(*AROUND[name]) for name in AROUND)
    assert max(math.hypot(*place) for place in places.values()) < 0.5 + 4 * tolerance


def test_a_slot_lies_in_the_robots_own_region():
    bench = Bench({name: made(SlotAllocator, name) for name in AROUND}, AROUND)
    goals = bench.goals(agreed_on((0, 0)), constraints=parse_constraint("y >= 0"))
    assert all(goal.place[1] >= 0 for goal in goals.values())


def test_a_slot_keeps_off_a_reserved_offset():
    team = {"a": made(SlotAllocator, "a", tolerance=0.25), "b": made(ReservedOffset, "b", (0.1, 0, 0), 0.25)}
    goals = Bench(team, AROUND).goals(agreed_on((0, 0)))
    assert goals["b"].place == (0.1, 0, 0) and math.dist(goals["a"].place, goals["b"].place) > 0.7


def test_with_no_room_near_the_point_it_says_so():
    bench = Bench({"a": made(SlotAllocator)}, {"a": (4, 0)})
    assert bench.goals(agreed_on((0, 0)), constraints=parse_constraint("x >= 3"))["a"].fault.kind is Kind.NO_PLACE


def test_a_team_that_is_too_large_to_reserve_falls_back(monkeypatch):
    monkeypatch.setattr(allocators, "MOST_RESERVATIONS", 2)
    goals = Bench({name: made(SlotAllocator, name) for name in AROUND}, AROUND).goals(agreed_on((0, 0)))
    assert {(goal.is_reactive, goal.place) for goal in goals.values()} == {(True, ZERO)}


@pytest.mark.parametrize("bodies, stays", [([(0.2, 0)], True), ([(0.8, 0)], False), ([], False)])
def test_a_reactive_robot_stays_only_where_a_body_nearer_the_point_holds_it_up(bodies, stays):
    bench = Bench({name: made(ReactiveAllocator, name) for name in "ab"}, {"a": (0.5, 0), "b": (0.2, 0)})
    goal = bench.goals(agreed_on((0, 0)), 1, bodies=bodies, progress=Progress(stalled=3.0))["a"]
    assert (goal.place, goal.is_new) == ((0.5 * stays, 0, 0), stays)


def test_one_that_is_held_says_when_a_teammates_reservation_has_changed():
    bench = Bench({name: made(SlotAllocator, name) for name in "ab"}, AROUND)
    bench.goals(agreed_on((0, 0)))
    news, hold = [], bench.allocators["a"].hold
    bench.allocators["a"].hold = lambda *inputs: news.append(hold(*inputs))
    bench.goals(agreed_on((0, 0)), 1, held={"a"})
    assert not any(news)
    bench.goals(agreed_on((0, 0)), 1, held={"a"}, progress=Progress(is_at_rest=True))
    assert sum(news) == 1
