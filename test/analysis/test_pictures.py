"""What the pictures show, and that all their words can be read."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import yaml
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from support import ROOT, homes, shipped

from distopt_ros import build, load, simulate
from distopt_ros.analysis.plot import save_plot
from distopt_ros.analysis.problem_plot import save_problem_plot
from distopt_ros.analysis.region_plot import _surface
from distopt_ros.sim.recording import Recording

SHIPPED = sorted(file.stem for file in (ROOT / "config").glob("*.yaml"))
SAMPLE = ("busy_office", "dock_and_cart", "drones", "formation", "four_agents")
EVERY = [pytest.param(name, marks=() if name in SAMPLE else pytest.mark.long) for name in SHIPPED]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words_drawn(figure):
    """Each text that is really drawn, with its extent. Axes keep the labels of ticks that they do not show."""
    drawn, draw = {}, Text.draw

    def note(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip() and isinstance(renderer, RendererAgg):
            drawn[text] = text.get_text().strip(), Text.get_window_extent(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", note)
        figure.canvas.draw()
    return list(drawn.values())


def assert_legible(figure, is_cropped=False):
    words = words_drawn(figure)
    assert not [(a, b) for (a, one), (b, other) in itertools.combinations(words, 2) if one.overlaps(other)]
    page = figure.bbox.padded(1.0)
    assert is_cropped or not [text for text, box in words if not (page.contains(*box.min) and page.contains(*box.max))]
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert not any(box.overlaps(axes.get_window_extent()) for box in legends for axes in figure.axes)
    return {text for text, _ in words}


def drive(scenario, *paths, plan):
    """A recording in which each robot is at the next point of its path each second."""
    recording = Recording(list(scenario.robots))
    for second, places in enumerate(zip(*paths)):
        recording.add(float(second), [(x, y, 0.0, 0.0, *plan, 0.0) for x, y in places])
    return recording


def fleet():
    data = shipped("nav2_fleet")
    data["defaults"]["map"] = str(ROOT / "config/maps/office.yaml")
    return data


def without_starts(data, but=0):
    for robot in list(data["robots"].values())[but:]:
        robot.pop("start")
        robot.pop("heading", None)
    return data


@pytest.mark.parametrize("name", EVERY)
def test_no_words_overlap_in_a_shipped_scenarios_pictures(name):
    scenario = load(name)
    result = simulate(scenario, 3.0)
    recording = result._outcome.recording
    for figure in (result.plot(), save_plot(Path("run.gif"), recording, scenario, result._outcome, frames=2)):
        assert set(scenario.robots) <= assert_legible(figure)
    assert set(scenario.robots) <= assert_legible(save_problem_plot(Path("check.png"), scenario), is_cropped=True)


@pytest.mark.parametrize("show", ["u", "x,u"])
def test_no_words_overlap_above_signals(show):
    assert {"r1", "optimum"} <= assert_legible(simulate(load("regions"), 1.0).plot(show=show))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_sixteen_robots_that_start_at_one_place_can_all_be_read(dimension):
    robots = {f"carrier_{k}": {"start": [1.0] * dimension, "cost": "x^2"} for k in range(16)}
    assert set(robots) <= assert_legible(simulate(build({"graph": "ring", "robots": robots}), 0.2).plot())


def test_a_name_keeps_off_the_paths():
    scenario = build(homes((0, 0), (4, 4)))
    scene = save_plot(None, drive(scenario, [(0, 0), (2, 2)], [(4, 4), (2, 2)], plan=(2, 2)), scenario).axes[0]
    path = scene.transData.transform(np.linspace((0, 0), (4, 4), 400))
    names = [box for text, box in words_drawn(scene.figure) if text in scenario.robots]
    assert len(names) == 2 and not any(box.count_contains(path) for box in names)


def test_a_stations_name_is_written_once_and_is_not_mathematics():
    call = {"stations": {r"$\dock^$": [1, 1]}}
    data = homes((0, 0), (2, 0), on_call=True, events=[{"at": at, "meet": call} for at in (1, 30)])
    figure = save_problem_plot(Path("check.png"), build(data))
    assert [text for text, _ in words_drawn(figure) if "dock" in text] == [r"\$\dock^\$"]


def test_on_a_map_the_routes_and_the_cost_are_shown_instead_of_the_distance():
    data = fleet()
    data["robots"] = {"r1": {"start": [2, 4.5]}, "r2": {"start": [10, 4.5]}}
    scenario, away_first = build(data | {"graph": "path"}), [(2, 4.5), (1, 4.5), (4, 4.5), (7, 4.5)]
    recording = drive(scenario, away_first, [(10, 4.5), (9, 4.5), (8, 4.5), (8, 4.5)], plan=(7, 4.5))
    _, routes, costs = save_plot(None, recording, scenario).axes
    assert np.allclose([line.get_ydata() for line in routes.lines], [[7, 6, 3, 0], [3, 2, 1, 1]])
    assert routes.get_ylabel() == "route still to go (m)"
    assert np.allclose(costs.lines[0].get_ydata(), 25.0, atol=2.0)  # the longer drive is 5 m, and could be 4 m


def test_a_route_that_was_not_driven_to_its_end_is_called_a_lower_bound():
    assert simulate(load("office"), 2.0).plot().axes[1].get_ylabel() == "route still to go, at least (m)"


def test_a_comparisons_paths_have_the_walls_behind_them(distopt):
    words = "office", "--duration", 0.2, "--vary", "rate=10,20", "--paths", "paths.svg", "--plot", "errors.svg"
    assert distopt("compare", *words)[0] == 0
    assert "<image" in Path("paths.svg").read_text() and "1 mm" in Path("errors.svg").read_text()


def test_a_recording_of_requests_has_its_routes_drawn_without_the_outcome():
    scenario = load("dock_and_cart")
    figure = save_plot(None, simulate(scenario, 5.0)._outcome.recording, scenario)
    assert sum(np.nanmax(line.get_ydata()) > 1.0 for line in figure.axes[1].lines) == 5


def test_in_three_dimensions_constraints_are_surfaces_and_there_are_no_rings():
    scene = save_problem_plot(Path("check.png"), load("drones")).axes[0]
    assert [type(one) for one in scene.collections] == [Poly3DCollection] * 2


def test_a_ceiling_is_drawn_flat_across_the_whole_box_and_a_tether_round():
    points = np.stack(np.meshgrid(*[np.linspace(-2.0, 2.0, 21)] * 3, indexing="ij"), axis=-1)
    ceiling, _ = _surface(points, points[..., 2] - 0.7)
    areas = np.linalg.norm(np.cross(*(ceiling[:, 1:] - ceiling[:, :1]).swapaxes(0, 1)), axis=1) / 2.0
    assert np.allclose(ceiling[..., 2], 0.7) and areas.sum() == pytest.approx(16.0)
    tether, _ = _surface(points, np.linalg.norm(points, axis=-1) - 1.5)
    assert len(tether) and np.allclose(np.linalg.norm(tether, axis=-1), 1.5, atol=0.01)


def test_the_check_of_a_line_shows_the_costs_and_the_optimum():
    axes = save_problem_plot(Path("check.png"), load("four_agents")).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert np.allclose(lines["optimum"], [[1.0, 92.0]], atol=1e-3)
    assert lines["team's cost"][:, 1].min() == pytest.approx(83.0, abs=0.01)


@pytest.mark.parametrize("name, starts", [("four_agents", 1), ("regions", 0), ("drones", 1)])
def test_a_scenario_that_lacks_starts_is_drawn_around_its_optimum(name, starts):
    """With no start at all, a problem has two dimensions."""
    figure = save_problem_plot(Path("check.png"), build(without_starts(shipped(name), but=starts)))
    words = assert_legible(figure, is_cropped=True)
    assert "optimum" in words and ("start" in words) == bool(starts)
    assert any("No start is given" in text for text in words)
    assert np.ptp(figure.axes[0].get_xlim()) > 3.0


@pytest.mark.parametrize("has_a_file", [True, False])
def test_check_draws_what_it_can_of_a_fleet_with_no_starts(distopt, has_a_file):
    data = without_starts(fleet())
    if not has_a_file:
        del data["defaults"]["map"]
    Path("team.yaml").write_text(yaml.safe_dump(data))
    assert distopt("check", "team.yaml", "--plot", "check.png")[0] == 0 and Path("check.png").exists()
    axes = save_problem_plot(Path("check.png"), build(data)).axes[0]
    assert len(axes.images) == has_a_file and not axes.collections
    assert "The optimum is not known" in axes.texts[-1].get_text()
