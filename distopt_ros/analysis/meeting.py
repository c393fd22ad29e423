"""Whether a group of robots stands as a meeting, judged from positions alone. docs/command-line.md has the rules."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..core.linalg import Vector, vector
from ..motion.controllers import OVERRUN
from ..motion.spots import GAP
from ..problem.maps.grid import Grid
from ..problem.region import Region
from ..scenario import graph
from ..scenario.model import Scenario
from ..scenario.names import listing
from .units import metres

MET = 0.02  # metres from its place, or outside its region, within which a robot with an exact pose is there
DEVIATIONS = 3.0  # of the pose's noise, added to that
CENTRAL = 3.0  # radii from the optimum within which a cluster's nearest body must be; a ring leaves the middle empty


class MeetingCheck:
    """`errors` holds, for each robot, the metres by which its pose may be out."""

    def __init__(self, scenario: Scenario, names: Sequence[str], errors: dict[str, float], walls: Grid | None) -> None:
        self._scenario, self._names, self._walls = scenario, names, walls
        period = 1.0 / scenario.team.rate
        self._errors = errors
        self.tolerances = {name: MET + errors[name] + scenario.robots[name].body.dead_zone(period) for name in names}
        self._spread = 0.0  # with the tolerances, four: two between places, and one for each robot that stops short
        if scenario.own_places:
            tolerance = scenario.team.goal_tolerance + OVERRUN
            self.tolerances = {name: own + tolerance for name, own in self.tolerances.items()}
            self._spread = 3.0 * tolerance + GAP
        self.crowds: dict[Vector, list[str]] = defaultdict(list)  # the bodies that gather, by their offset
        for name in names:
            if scenario.gathers(name):
                self.crowds[scenario.robots[name].offset].append(name)

    def faults(self, positions: dict[str, np.ndarray], optimum: np.ndarray, clock: float) -> list[str]:
        """What keeps these positions from being a meeting at `optimum`, in words. `positions` has every robot's."""
        robots, found = self._scenario.robots, []
        if unheard := [name for name in self._names if not np.isfinite(positions[name]).all()]:
            return [f"the position of {listing(unheard)} is not known"]
        for name in self._names:
            outside = Region(robots[name].stays_within).outside(vector(positions[name].tolist()), clock)
            if outside > MET + self._errors[name]:
                found.append(f"{name} is {metres(outside)} outside its region")
            distance = float(np.linalg.norm(positions[name] - robots[name].offset - optimum))
            if not self._scenario.gathers(name) and distance > self.tolerances[name]:
                found.append(f"{name} is {metres(distance)} from its place")
        for offset, crowd in self.crowds.items():
            if apart := self._apart(crowd, positions, optimum + offset):
                found.append(f"{listing(apart)}: not in one cluster at the optimum")
        return found

    def _apart(self, crowd: list[str], positions: dict[str, np.ndarray], place: np.ndarray) -> list[str]:
        """Those that no chain of bodies, each within the largest one's width of the next, joins to the place.

        No wall may be between two links. Any body may be a link of it: one that has stopped stays in the way.
        """
        bodies, width = self._scenario.bodies, 2.0 * self._scenario.largest_radius
        error = max(self.tolerances[name] for name in crowd) - MET
        points = {name: vector(positions[name].tolist()) for name in bodies if np.isfinite(positions[name]).all()}

        def touch(a: str, b: str) -> bool:
            gap = np.linalg.norm(positions[a] - positions[b]) - bodies[a].body.radius - bodies[b].body.radius
            is_near = bool(gap <= width + error + self._spread)
            return is_near and self._see(positions[a], positions[b], min(bodies[a].body.radius, bodies[b].body.radius))

        clusters = graph.groups_among(points, graph.within_range(points, 2.0 * width + error + self._spread), touch)
        near = {
            name: off for name in points if (off := math.dist(points[name], place)) <= CENTRAL * width / 2.0 + error
        }
        near = {name: off for name, off in near.items() if self._see(positions[name], place, bodies[name].body.radius)}
        central = next((c for c in clusters if min(near, key=near.__getitem__) in c), ()) if near else ()
        return [name for name in crowd if name not in central]

    def _see(self, a: np.ndarray, b: np.ndarray, radius: float) -> bool:
        """Whether no wall parts two bodies: a line between their middles, or between their sides, is free."""
        start, end = complex(*a[:2]), complex(*b[:2])
        side = 1j * radius * (end - start) / (abs(end - start) or 1.0)
        walls = self._walls
        return walls is None or any(walls.is_free_between(start + k * side, end + k * side) for k in (0.0, 0.9, -0.9))
