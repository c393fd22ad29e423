"""Wild values in real messages of every protocol and note. `make bench ARGS=wild` runs a million of them."""

import tracemalloc
from array import array

import pytest
from floors import draw
from support import simulated

from benchmarks import wild
from distopt_ros.problem.formula import parse_cost
from distopt_ros.problem.maps.cost_table import FIRST_REACH, Problem, with_no_map
from distopt_ros.team.wire import DroppedError, Extension, decode


def test_no_tick_raises_and_every_robot_still_obeys():
    verdicts = [wild.run(seed) for seed in (*range(18), 62)]  # in 62 the sums turn a multiplier negative
    assert all(verdict.obeys for verdict in verdicts) and sum(verdict.messages for verdict in verdicts) > 3000
    assert set(Extension) - {Extension.CALM, Extension.REMINDER} <= set().union(
        *(verdict.extensions for verdict in verdicts)
    )


def test_a_booking_with_a_wild_radius_is_dropped_where_it_is_decoded(tmp_path):
    defaults = {"navigator": "nav2", "radius": 0.1875, "cost": "travel^2", "map": draw(tmp_path, "room", 4, 4)}
    simulator = simulated({"defaults": defaults, "robots": {"a": {"start": [1, 1]}, "b": {"start": [3, 3]}}}, 3)
    while 0.1875 not in (message := simulator.last["b"].message or ()):
        simulator.step()
    links = simulator.last["a"].team.links
    receiver = links.layout, 2, links.identity, links.epoch
    assert Extension.BOOKINGS in decode(message, *receiver).extensions
    with pytest.raises(DroppedError, match="out of bounds"):
        decode(array("d", [1e3 if value == 0.1875 else value for value in message]), *receiver)


@pytest.mark.parametrize("side", [2**13, 2**17, 2**21])
def test_a_huge_window_costs_a_robot_with_no_map_little_memory(side):
    tracemalloc.start()
    outlook = with_no_map(
        Problem(parse_cost("x^2 + y^2"), (), (0, 0, 0), (0, 0, 0)), ((-side,) * 2, (side,) * 2), FIRST_REACH
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6 and outlook.costs.of_cell((0, 0)) < 0.01
