"""What `distopt check` says of maps: which constraints bind, where a robot is cut off, and where maps disagree."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import ZERO, Vector, plus
from ..problem.formula import Formula
from ..problem.maps.cost_table import FIRST_REACH, WHOLE_UP_TO, part_of
from ..problem.maps.grid import Grid
from ..problem.maps.inflated_map import inflated_map_of, narrowest_passage
from ..problem.maps.scalar_field import SPACING, ScalarField, cell_of, cells_around, centre_of
from .model import SHOWN_AROUND, Scenario
from .names import coordinates, listing
from .optimum import Optimum, TooLargeError, best_of, cost_windows_of, team_costs
from .robot import Robot

WORTH_NAMING = 0.005  # of the team's cost, that a constraint on the way must add. Less names the lattice's own error
MOST_SECONDS = 4.0  # of CPU, for trying the team without each of those, and for looking for passages
# Metres by which a wall must stand in the other map's free floor, and of such wall in all. Less warns of any two scans.
DISAGREES_BY, DISAGREES_ALONG = 0.15, 0.5
_MOST_NAMED, _MOST_POINTS = 5, 20_000


class CutOff(NamedTuple):
    """Where one robot's way towards the others ends."""

    robot: str
    area: ScalarField | None  # finite where it may stand
    at: Vector
    words: str


def binding(scenario: Scenario, optimum: Optimum) -> list[tuple[str, str]]:
    """The constraints whose edge the optimum is on, and those that make a robot's way there dearer."""
    found, deadline = [], time.process_time() + MOST_SECONDS
    for name in optimum.robots:
        robot = scenario.robots[name]
        for text in dict.fromkeys(g.text for g in robot.constraints):
            own = [g for g in robot.constraints if g.text == text]
            may_try = robot.grid and not any(g.bounds_only_the_place for g in own) and time.process_time() < deadline
            if _is_on_the_edge(robot, own, optimum.point) or (
                may_try and _costs_something(scenario, optimum, robot, text)
            ):
                found.append((name, text))
    return found


def _is_on_the_edge(robot: Robot, constraints: Sequence[Formula], point: Vector) -> bool:
    place, departure = plus(point, robot.offset), robot.departure or ZERO
    points = np.array(
        [centre_of(far) for cell in cells_around(place[0], place[1]) for far in cells_around(*centre_of(cell)[:2])]
    )
    travel = clearance = None
    if robot.grid and any(g.bounds_only_the_place for g in constraints):
        part = part_of(robot.grid, "", departure, max(FIRST_REACH, 1.5 * math.dist(departure, place)))
        drives = inflated_map_of(part, robot.body.radius, robot.constraints).travel_of(robot.name, departure)
        travel = drives.of_cell(cell_of(place[0], place[1])) + np.linalg.norm(points - place, axis=1)
        clearance = robot.grid.distances(points[:, 0] + 1j * points[:, 1])
    return any((g.values(points, 0.0, travel, clearance) > 0.0).any() for g in constraints)


def _costs_something(scenario: Scenario, optimum: Optimum, robot: Robot, text: str) -> bool:
    freer = dataclasses.replace(robot, constraints=tuple(g for g in robot.constraints if g.text != text))
    with contextlib.suppress(TooLargeError):
        costs, _ = team_costs(
            dataclasses.replace(scenario, robots=scenario.robots | {robot.name: freer}), optimum.robots
        )
        return bool(costs and best_of(costs)[1] < optimum.cost - WORTH_NAMING * abs(optimum.cost))
    return False


def cut_offs(scenario: Scenario, names: Sequence[str]) -> list[CutOff]:
    """The last of these robots shares no place with the others. What keeps it from them, and each of them from it."""
    try:
        areas = {name: one.costs for name, one in cost_windows_of(scenario, names).items()}
    except TooLargeError:
        return []
    *others, last = names
    if not others:
        start = scenario.robots[last].start
        return [
            CutOff(
                last,
                None,
                start,
                f"{last} has no floor near {coordinates(start, 2, 2)} that fits it and its constraints",
            )
        ]
    common, _ = team_costs(scenario, others)
    pairs, deadline = (
        [(last, common, others), *((name, areas[last], [last]) for name in others[:_MOST_NAMED])],
        time.process_time() + MOST_SECONDS,
    )
    return [
        _cut_off(scenario.robots[name], area, goal, whose, time.process_time() < deadline)
        for name, goal, whose in pairs
        if (area := areas[name]) and goal
    ]


def _cut_off(robot: Robot, area: ScalarField, goal: ScalarField, whose: Sequence[str], may_search: bool) -> CutOff:
    from scipy.spatial import cKDTree  # slow to import

    own, theirs = _rim(area), _rim(goal)
    gaps = cKDTree(theirs).query(own)[0]
    at = (*own[gaps.argmin()].tolist(), 0.0)
    if np.isfinite(area.window(goal.first, goal.last) + goal.values).any():
        return CutOff(robot.name, area, robot.start, f"{robot.name} alone would share a place with {listing(whose)}")
    cause = ""
    if robot.grid and may_search:
        part = part_of(robot.grid, "", robot.departure or ZERO, math.dist(robot.start, at) + FIRST_REACH)
        inflated = inflated_map_of(part, robot.body.radius, ())
        passage = narrowest_passage(inflated, robot.departure or ZERO, goal)
        if passage is None:
            cause = ": a wall is between, with no opening"
        elif passage.room >= inflated.planned:
            cause = ": no wall is in its way, so constraints or offsets keep them apart"
        else:
            needs = 2.0 * (robot.body.radius + inflated.planned) + SPACING
            words = f"{robot.name} is cut off at {coordinates(passage.at, 2, 2)}, where the gap is"
            return CutOff(
                robot.name, area, passage.at, f"{words} {passage.width:.2f} m wide and it needs {needs:.2f} m"
            )
    words = (
        f"{robot.name} is cut off at {coordinates(at, 2, 2)}, {gaps.min():.2f} m from where {listing(whose)} can get"
    )
    return CutOff(robot.name, area, at, words + cause)


def _rim(area: ScalarField) -> np.ndarray:
    """The middles of its finite cells that have a neighbour which is not."""
    from scipy import ndimage  # slow to import

    inside = np.isfinite(area.values)
    return SPACING * (np.argwhere(inside & ~ndimage.binary_erosion(inside))[:, ::-1] + area.first + 0.5)


def map_warnings(scenario: Scenario) -> Iterator[str]:
    owners: dict[Grid, list[str]] = {}
    for robot in scenario.robots.values():
        if robot.grid:
            owners.setdefault(robot.grid.solid, []).append(robot.name)
    yield from dict.fromkeys(note for robot in scenario.robots.values() if robot.grid for note in robot.grid.notes)
    starts = np.array([complex(*robot.start[:2]) for robot in scenario.robots.values()])
    near = {
        grid: grid.around(starts, SHOWN_AROUND) if grid.area > WHOLE_UP_TO else grid
        for grid in list(owners)[:_MOST_NAMED]
    }
    for one, other in itertools.permutations(near, 2):
        if place := _wall_in_free_floor(near[one], near[other]):
            words = f"that of {listing(owners[one])} has a wall at {coordinates(place, 2, 1)}"
            words += f", where that of {listing(owners[other])} is free"
            yield f"{scenario.source}: map: the maps disagree: {words}; are they in one frame?"
            return


def _wall_in_free_floor(one: Grid, other: Grid) -> Vector | None:
    """Of walls that were seen; where a map ends, or is unknown, it says nothing."""
    rows, columns = np.nonzero(one.faces if one.unknown is None else one.faces & ~one.unknown)
    every = len(rows) // _MOST_POINTS + 1
    points = one.points(columns[::every] + 0.5 + 1j * (rows[::every] + 0.5))
    points = points[one.is_on_canvas(points) & other.is_free(points)]
    depths = other.distances(points) if len(points) else points.real
    if np.count_nonzero(depths > DISAGREES_BY + one.resolution) * every * one.resolution < DISAGREES_ALONG:
        return None
    return points[depths.argmax()].real, points[depths.argmax()].imag, 0.0
