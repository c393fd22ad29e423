"""What every `PathPlanner` must do, and then what the one for maps does of its own."""

import math

import numpy as np
import pytest
from parts import BURGER, PERIOD, LawlessNetwork, agreed_on, context_of, own_state

from distopt_ros.core.fault import Kind
from distopt_ros.core.jobs import Job, do_at_once
from distopt_ros.core.linalg import limited, minus, plus, vector
from distopt_ros.laws.cost_tables import CostTables
from distopt_ros.motion import planners
from distopt_ros.motion.interfaces import Goal
from distopt_ros.motion.planners import GridPlanner, StraightLine
from distopt_ros.problem.maps.grid import Grid
from distopt_ros.problem.maps.inflated_map import InflatedMap

START, PLACE = (1.0, 1.0, 0.0), (5.0, 1.0, 0.0)


def hall(wall_up_to=0.0):
    """Of 6 by 4 m, with a wall across it at x = 3."""
    free = np.ones((80, 120), bool)
    free[: round(wall_up_to / 0.05), 59:61] = False
    return CostTables(InflatedMap(Grid(free, 0.05, (0, 0, 0)), BURGER.radius, ()))


class Bench:
    def __init__(self, planner, tables):
        self.planner, self.tables = planner, tables
        self.network, self.now, self.position = LawlessNetwork("a"), 0.0, START

    def plan(self, place=PLACE, ticks=2, **changes):
        goal = Goal(agreed_on(place, self.tables), *[vector(place)] * 3)._replace(**changes)
        for _ in range(ticks):
            self.now += PERIOD
            context = context_of(own_state(self.now, self.position), self.network.view("a", self.now))
            path = self.planner.plan(goal, context)
        assert path.goal is goal
        return path

    def walk(self, place=PLACE):
        """Along the path, at 1 m/s. Returns the track."""
        track = [self.position]
        while math.dist(self.position, place) > 1e-9:
            path = self.plan(place, ticks=1)
            if path.target:
                self.position = plus(self.position, limited(minus(path.waypoint or path.target, self.position), PERIOD))
            track.append(self.position)
            assert len(track) < 400 and path.fault is None
        return np.array(track)


@pytest.fixture(params=[StraightLine, GridPlanner], ids=lambda kind: kind.__name__)
def bench(request):
    return Bench(StraightLine() if request.param is StraightLine else GridPlanner(BURGER.radius, do_at_once), hall())


def test_on_an_open_floor_the_path_is_straight(bench):
    assert np.abs(bench.walk()[:, 1] - 1).max() < 0.06


def test_it_follows_a_goal_that_moves(bench):
    assert bench.plan().target == PLACE and bench.plan((2, 3)).target == (2, 3, 0)


@pytest.mark.parametrize("changes", [{"aim": None, "centre": None}, {"may_set_off": False}])
def test_there_is_no_target_while_the_robot_has_nowhere_to_go_or_may_not(bench, changes):
    bench.plan()
    path = bench.plan(**changes)
    assert path.target is None and path.fault is None and not path.is_cut_off


def test_a_route_goes_round_a_wall():
    bench = Bench(GridPlanner(BURGER.radius, do_at_once), hall(wall_up_to=2.5))
    assert bench.plan().to_go == pytest.approx(2 * math.hypot(2, 1.65), rel=0.06)
    x, y, _ = bench.walk().T
    assert np.hypot(np.maximum(np.abs(x - 3) - 0.05, 0), np.maximum(y - 2.5, 0)).min() > BURGER.radius


def test_with_no_route_it_says_so_and_tells_the_law():
    path = Bench(GridPlanner(BURGER.radius, do_at_once), hall(wall_up_to=4)).plan()
    assert path.target is None and path.fault.kind is Kind.NO_WAY and path.is_cut_off


def test_there_is_no_way_until_the_job_is_done_and_only_one_is_under_way():
    jobs: list[Job] = []
    bench = Bench(GridPlanner(BURGER.radius, jobs.append), hall())
    assert bench.plan(ticks=30).target is None and len(jobs) == 1
    do_at_once(jobs[0])
    assert bench.plan().target == PLACE


def test_a_job_that_has_failed_does_not_block_the_next(monkeypatch):
    bench = Bench(GridPlanner(BURGER.radius, do_at_once), hall())
    with monkeypatch.context() as patch:
        patch.setattr(planners, "route_among", lambda *_: 1 / 0)
        assert bench.plan().target is None
    assert bench.plan().target == PLACE
