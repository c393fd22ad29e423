"""No failure of a job, and no lack of memory, leaves a tick. The robot stands, says why, and tries again."""

import gc
import weakref

import numpy as np
import pytest
from floors import draw
from support import has_fault

from distopt_ros import build
from distopt_ros.analysis.result import Result
from distopt_ros.core.body import STOP
from distopt_ros.core.fault import Kind
from distopt_ros.core.jobs import RETRY_AFTER, Job, JobSlot, do_at_once
from distopt_ros.problem.formula import parse_cost
from distopt_ros.sim.simulator import Simulator


def too_much(*_, **__):
    return np.empty(2**59, np.uint8)


def a_bug(*_, **__):
    raise KeyError("a private formula")


@pytest.fixture
def simulator(tmp_path):
    robot = {"start": [0.5, 1], "cost": "norm(x - 1.5, y - 1)", "map": draw(tmp_path, "m", 2, 2), "radius": 0.1}
    return Simulator(build({"robots": {"r1": robot}, "plant": {"laser": True}}))


@pytest.mark.parametrize(
    "work, failure, words",
    [
        ("laws.cost_tables.on_a_map", too_much, "out of memory"),
        ("motion.planners.route_among", too_much, "out of memory"),
        ("motion.planners.route_among", a_bug, "KeyError in a_bug"),
        ("senses.localisation.misfit_of", a_bug, "KeyError in a_bug"),
    ],
)
def test_a_job_that_fails(simulator, monkeypatch, work, failure, words):
    tries = []
    with monkeypatch.context() as patch:
        patch.setattr(f"distopt_ros.{work}", lambda *_: (tries.append(simulator.time), failure()))
        simulator.run(1.9 * RETRY_AFTER)
    assert has_fault(simulator, Kind.WORK_FAILED, words) and simulator.last["r1"].command == STOP
    assert len(tries) == 2 and "private" not in str(Result(simulator.outcome()))
    simulator.run(4 * RETRY_AFTER)
    assert Result(simulator.outcome()).met


def test_memory_that_runs_out_in_the_tick_itself(simulator, monkeypatch):
    simulator.run(10, lambda: simulator.last["r1"].command != STOP)
    with monkeypatch.context() as patch:
        patch.setattr("distopt_ros.senses.obstacle_map.ObstacleMap.update", too_much)
        simulator.step()
    assert has_fault(simulator, Kind.WORK_FAILED, "out of memory") and simulator.last["r1"].command == STOP
    simulator.run()
    assert Result(simulator.outcome()).met


def test_newer_work_takes_the_place_of_what_has_failed():
    jobs: list[Job] = []
    slot = JobSlot(jobs.append, 1.0)
    slot.start(a_bug)
    do_at_once(jobs[0])
    assert slot.take() is None and slot.is_free
    slot.start(lambda: 42)
    assert len(jobs) == 2 and not slot.is_free
    do_at_once(jobs[1])
    assert slot.take().result == 42


def test_neither_a_failed_job_nor_a_formula_holds_on_to_arrays():
    held = []

    def work():
        points = np.zeros((9, 3))
        held.append(weakref.ref(points))
        parse_cost("x^2 + y").values(points)
        too_much()

    gc.disable()  # as it is during a step of the simulator
    try:
        do_at_once(job := Job(work, 1.0))
        assert job.fault and held[0]() is None
    finally:
        gc.enable()
