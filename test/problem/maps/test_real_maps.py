"""Maps as labs have them: of any cell size, very large, with masks, and from a running mapper."""

import math

import numpy as np
import pytest
from floors import KEYS, draw, least_clearance, partition
from PIL import Image
from support import has_fault

from distopt_ros import build, check, simulate
from distopt_ros.core.fault import Kind
from distopt_ros.problem.maps.editing import steadied
from distopt_ros.problem.maps.grid import Grid
from distopt_ros.scenario.map_file import grid_of_occupancy
from distopt_ros.scenario.parameter_files import read_parameter_file
from distopt_ros.sim.simulator import Simulator

BEND = (8, 6, (3, 0, 4, 4), (5, 2, 8, 3))
TB4 = {"base": "turtlebot4"}


def cells(resolution, width, height, *walls):
    free = np.ones((round(height / resolution), round(width / resolution)), bool)
    for left, bottom, right, top in np.round(np.array(walls).reshape(-1, 4) / resolution).astype(int):
        free[bottom:top, left:right] = False
    return free


def saved(folder, resolution, *floor, name="floor", origin="[0, 0, 0]"):
    Image.fromarray(np.uint8(254) * cells(resolution, *floor)[::-1]).save(folder / f"{name}.png")
    keys = KEYS.replace("0.05", str(resolution)).replace("[0, 0, 0]", origin)
    (folder / f"{name}.yaml").write_text(f"image: {name}.png\n{keys}")
    return str(folder / f"{name}.yaml")


def team(floor, *starts, cost="travel^2", **keys):
    robots = {f"r{i + 1}": start if isinstance(start, dict) else {"start": start} for i, start in enumerate(starts)}
    return {"graph": "ring", "defaults": TB4 | {"map": floor, "cost": cost, **keys}, "robots": robots}


@pytest.mark.parametrize("resolution", [0.001, 0.025, 0.05, 0.1, 0.25, 1.0])
def test_the_clearance_is_right_for_cells_of_any_size(resolution):
    floor = (3, 3, (1, 0, 2, 2))
    lattice = Grid(cells(resolution, *floor), resolution, (0, 0, 0)).clearance(1.0)
    points = lattice.points(slice(None)).reshape(1, -1, 3)
    true = least_clearance(points, *floor)
    assert np.abs(lattice.values.ravel() - true)[true > 0].max() < 0.012


def test_the_same_building_costs_the_same_at_any_cell_size(tmp_path):
    costs = []
    for resolution in (0.025, 0.05, 0.25, 1.0):
        scenario = build(team(saved(tmp_path, resolution, *BEND, name=f"m{resolution}"), [1, 1], [6.5, 1], [7, 5]))
        result = simulate(scenario)
        assert result.met and least_clearance(result.positions, *BEND).min() > 0.175
        costs.append(check(scenario).optima[0].cost)
    assert max(costs) < 1.03 * min(costs)


@pytest.fixture(scope="module")
def campus(tmp_path_factory):
    """400 m square. A wall of 40 m parts two points that are 4 m apart."""
    return saved(tmp_path_factory.mktemp("campus"), 0.25, 400, 400, (200, 180, 200.5, 220), (100, 95, 100.5, 103))


def test_a_meeting_on_a_campus_needs_only_the_part_around_it(campus):
    data = team(campus, {"start": [97, 100], "map": campus}, {"start": [104, 100], "map": campus}, [102, 105])
    del data["defaults"]["map"]
    simulator = Simulator(build(data))
    simulator.run()
    assert all(tick.meeting.met for tick in simulator.last.values())
    assert all(tick.meeting.setpoint.tables.window.costs.values.size < 2e6 for tick in simulator.last.values())
    assert math.dist(simulator.last["r1"].plan, check(build(data)).optima[0].point) < 0.5


@pytest.mark.parametrize(
    "starts, cost, point",
    [
        (([198, 200], [202.5, 200]), "travel^2 + 0.5*y", (200.25, 179.7)),
        (([50, 50], [52, 50]), "norm(x - 72, y - 60)", (72, 60)),
    ],
)
@pytest.mark.long
def test_a_best_point_beyond_the_first_reach_is_found(campus, starts, cost, point):
    scenario = build(team(campus, *starts, cost=cost))
    simulator = Simulator(scenario)
    simulator.run(15)
    assert all(tick.state.value == "driving" for tick in simulator.last.values())
    assert math.dist(simulator.last["r1"].plan[:2], point) < 1 > math.dist(check(scenario).optima[0].point[:2], point)


def test_a_mask_keeps_robots_out_but_is_no_wall_to_the_laser(tmp_path):
    floor = draw(tmp_path, "room", 6, 4)
    mask = saved(tmp_path, 0.1, 2, 3, (0.5, 0, 1.5, 2.5), name="mask", origin="[2, 0, 0]")
    result = simulate(build(team([floor, mask], [1, 1], cost="norm(x - 5, y - 1)") | {"plant": {"laser": True}}))
    assert result.met and least_clearance(result.positions, 6, 4, (2.5, 0, 3.5, 2.5)).min() > 0.175
    assert result.summary["closest_to_obstacle"]["metres"] > 0.3


def test_split_copies_the_masks_too(distopt, tmp_path):
    maps = [draw(tmp_path, "room", 6, 4), draw(tmp_path, "mask", 6, 4, (2, 0, 3, 2))]
    (tmp_path / "team.yaml").write_text(f"robots: {{a: {{start: [1, 1], cost: travel, map: {maps}}}}}")
    assert distopt("split", "team.yaml", "out")[0] == 0
    (tmp_path / "out").rename(tmp_path / "moved")
    grid = read_parameter_file(tmp_path / "moved/a.yaml", "", [])[0].robot.grid
    assert not grid.is_free(np.array([2.5 + 1j]))[0] and grid.solid.is_free(np.array([2.5 + 1j]))[0]


ROOMS = (6, 4, *partition(3, 4, (2.5, 3.4)))


def as_mapped(shift=0j, drawn=(), unknown=()):
    """What a mapper sends of ROOMS: walls of 80, on cells whose corner is at -shift. Discs are x + iy and a radius."""
    x, y = np.meshgrid(*(np.arange(-0.075, side + 0.15, 0.05) for side in ROOMS[:2]))
    points = x + 1j * y - shift
    is_wall = least_clearance(np.stack([points.real, points.imag], -1).reshape(1, -1, 2), *ROOMS).reshape(x.shape) <= 0
    occupancy = np.where(is_wall, 80, 10)
    for discs, value in ((drawn, 100), (unknown, -1)):
        for centre, radius in discs:
            occupancy[np.abs(points - centre) < radius] = value
    return grid_of_occupancy(occupancy, 0.05, (-0.1 - shift.real, -0.1 - shift.imag, 0.0), 65)


def with_a_mapper(tmp_path, make_map, *starts, seconds=40):
    simulator = Simulator(build(team(draw(tmp_path, "rooms", *ROOMS), *starts, cost="travel")))
    plans = set()
    while simulator.time < seconds:
        for agent in simulator.agents.values():
            agent.set_map(make_map())
        simulator.run(simulator.time + 1)
        plans |= {tick.plan for tick in simulator.last.values() if tick.meeting.setpoint.agreed}
    return simulator, plans


def test_the_team_keeps_its_point_while_the_maps_origin_shifts(tmp_path):
    rng = np.random.default_rng(0)
    simulator, plans = with_a_mapper(
        tmp_path, lambda: as_mapped(complex(*rng.uniform(0, 0.05, 2))), [1.5, 1], [4.5, 1], seconds=30
    )
    assert len(plans) == 1 and all(tick.meeting.met for tick in simulator.last.values())


def test_a_door_that_shuts_or_opens_shows_in_a_steadied_map():
    open_, shut = as_mapped(), as_mapped(0.02 + 0.03j, drawn=[(3.05 + y * 1j, 0.06) for y in np.arange(2.5, 3.4, 0.03)])
    door = np.array([3.05 + 2.95j])
    assert not steadied(shut, open_).is_free(door)[0] and steadied(open_, shut).is_free(door)[0]


@pytest.mark.parametrize("quirk", [{"unknown": [(1 + 1j, 0.3)]}, {"drawn": [(1 + 1j, 0.1), (3.05 + 2.95j, 0.12)]}])
def test_floor_that_a_robot_stands_on_is_free(tmp_path, quirk):
    grid = as_mapped(**quirk)
    robots = {"start": [1, 1], "cost": "3*norm(x - 5, y - 1)"}, [3.05, 2.95]
    simulator, _ = with_a_mapper(tmp_path, lambda: grid, *robots, seconds=35)
    assert all(tick.meeting.met and tick.plan[0] > 4.5 for tick in simulator.last.values())


def test_a_wide_unknown_area_underfoot_is_named(tmp_path):
    grid = as_mapped(unknown=[(1 + 1j, 1.2)])
    simulator, _ = with_a_mapper(tmp_path, lambda: grid, [1, 1], seconds=3)
    assert has_fault(simulator, Kind.OFF_THE_MAP, "unknown")
