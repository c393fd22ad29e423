"""Warnings of what will go wrong in a scenario that is sound."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.body import CLEARANCE
from ..core.errors import UndefinedError
from ..core.linalg import Vector, as_matrix, length, plus
from ..laws.paper import ROUNDING
from ..problem.region import Region
from . import graph
from .model import Scenario
from .names import coordinates, listing
from .optimum import Optimum, find_optimum
from .robot import Robot
from .robot_keys import BASES

_MOMENTS = np.linspace(0.0, 60.0, 13).tolist()  # seconds at which a moving region is looked at
_STEP = 0.1  # seconds over which the optimum's speed is taken
_LARGEST_VALUE = 1e69  # about exp(STEEPEST_EXPONENT), beyond which the agents' costs are not the true ones
LONGEST_RUN = 3600.0  # seconds after which a run with no set duration ends
_A_DATE = 1e8  # seconds from which a time is counted from 1970, since no run lasts three years
# Starts that are all within this of each other look like degrees, of which it is 11 km. More warns of small robots on a
# table; less misses a team that is spread over a town.
_DEGREES_APART = 0.1
_DEGREES_LEAST = 1.0  # from the origin, near which a small team is more likely than the Gulf of Guinea
_MOST_FOR_EIGENVALUES = 600  # robots, up to which those of a matrix that is not symmetric take under a second
_SOLVER_ERROR = 1e-5  # of the optimum, or a metre in degrees


def hazards(scenario: Scenario, optima: list[Optimum]) -> list[str]:
    """The warnings, each with the file's name."""
    found = [*_of_the_plant(scenario), *_of_the_people(scenario), *_of_the_team(scenario), *_of_the_places(scenario)]
    found += starts_in_degrees(scenario, [optimum.point for optimum in optima])
    for optimum in optima:
        found += _of_the_optimum(scenario, optimum)
    if scenario.team.protocol in ("paper", "centralized") and optima:
        found += _of_the_gains(scenario, optima[0].point)
    return [f"{scenario.source}: {words}" for words in found]


def _of_the_plant(scenario: Scenario) -> Iterator[str]:
    plant, robots = scenario.plant, scenario.robots.values()

    def those(names: list[Robot], before: str, after: str) -> list[str]:
        return [f"plant: {before} of {listing([robot.name for robot in names])}, {after}"] if names else []

    # In the simulator a point with no `reaction_time` of its own takes the lag for it.
    slow = [r for r in robots if r.body.radius or r.body.differential or "reaction_time" in r.settings]
    yield from those(
        [robot for robot in slow if plant.lag > robot.body.reaction_time],
        f"a lag of {plant.lag:g} s is above the 'reaction_time'",
        "so they must learn it as they drive. Until then, one whose key is too low may overshoot or touch; raise it",
    )
    error = 2.0 * plant.noise + plant.corrections
    yield from those(
        [robot for robot in robots if robot.body.radius and error > CLEARANCE * robot.body.radius + 1e-9],
        "the pose's error is above the clearance",
        "so bodies may touch; add it to 'radius'",
    )
    yield from those(
        [robot for robot in robots if plant.min_speed > robot.body.min_speed],
        "the dead band is above the 'min_speed'",
        "so robots may stop short",
    )
    yield from those(
        [robot for robot in robots if plant.pose_rate * robot.wiring.sensor_timeout < 1.0],
        "poses come too seldom for the 'sensor_timeout'",
        "so robots will keep stopping",
    )


def _of_the_people(scenario: Scenario) -> Iterator[str]:
    file, persons = scenario.plant.people, scenario.plant.persons
    if file and not persons:
        yield f"plant: people: {file} has no row below its header, so nobody is there during the run"
    if single := [person.name for person in persons if len(person.times) == 1]:
        yield f"plant: people: one row is too few for {listing(single)}, who would be there for no time"
    absent = [person for person in persons if person.times[0] > LONGEST_RUN or person.times[-1] < 0.0]
    dated = [person for person in absent if person.times[0] > _A_DATE]
    if missed := absent if len(absent) == len(persons) else dated:
        first, last = min(person.times[0] for person in missed), max(person.times[-1] for person in missed)
        who = "nobody is there" if len(absent) == len(persons) else f"it lacks {listing([p.name for p in missed])}"
        remedy = (
            "they look like Unix times, so subtract that of the start" if dated else "t counts seconds from the start"
        )
        yield f"plant: people: {who} during the run: the times in {file} go from {first:.12g} to {last:.12g}; {remedy}"


def starts_in_degrees(scenario: Scenario, optima: Sequence[Vector] = ()) -> list[str]:
    """A warning if they look like latitude and longitude, in either order. A lone robot counts its optimum too."""
    starts = [robot.start[:2] for robot in scenario.robots.values() if robot.has_start]
    if scenario.dimension < 2 or not starts:
        return []
    is_alone = len(starts) == 1
    points = np.array([*starts, *(point[:2] for point in optima if is_alone)])
    apart, (latitude, longitude) = np.ptp(points, axis=0).max(), np.sort(np.abs(points).max(axis=0))
    if not (
        is_alone * _SOLVER_ERROR < apart < _DEGREES_APART and latitude <= 90.0 and _DEGREES_LEAST < longitude <= 360.0
    ):
        return []
    return [
        f"start: {coordinates(starts[0], 2, 6)} and the other places differ by only {apart:.2g} m. "
        "If they are degrees of latitude and longitude, a meeting means nothing; give metres, such as UTM coordinates"
    ]


def _of_the_team(scenario: Scenario) -> Iterator[str]:
    robots = scenario.robots
    if capped := [name for name, robot in robots.items() if _asks_more_than_its_wheels(robot)]:
        yield f"max_speed: the wheels of {listing(capped)} allow less; if they are faster, raise 'max_wheel_speed'"
    if scenario.network.loss == 1.0 and scenario.team.quorum > 1:
        yield "network: every message is lost, so no robot will move"
    stopped = {
        event.robots[0]: event.action == "stop" for event in scenario.events if event.action in ("stop", "start")
    }
    if len(robots) - sum(stopped.values()) < scenario.team.quorum:
        yield "events: too few robots are left running for the quorum, so the team will stop"


def _of_the_places(scenario: Scenario) -> Iterator[str]:
    """Where the robots are to stand: their offsets, and their regions."""
    robots = scenario.robots
    if scenario.range:
        places = {name: robot.offset for name, robot in robots.items()}
        if len(set(places.values())) > 1 and len(graph.groups(graph.range_graph(places, scenario.range))) > 1:
            yield "graph: the formation's places are out of each other's range, so the robots will stop short of them"
    if scenario.dimension == 1:
        order = sorted(scenario.bodies.values(), key=lambda robot: robot.start)
        for behind, ahead in zip(order, order[1:]):
            if behind.offset > ahead.offset:
                yield f"offset: {behind.name} and {ahead.name} would have to pass each other, on a line"
    if fast := [name for name, robot in robots.items() if _boundary_speed(robot) > robot.body.max_speed / 2.0 + 1e-6]:
        yield f"constraints: the region of {listing(fast)} moves at over half its speed, so it may be left outside"


def _of_the_optimum(scenario: Scenario, optimum: Optimum) -> Iterator[str]:
    robots = [scenario.robots[name] for name in optimum.robots]
    if abs(optimum.cost) > _LARGEST_VALUE:
        yield "cost: it is too large at the optimum for floating point, so the point may be wrong; take its logarithm"
    if scenario.depends_on_time and optimum.status == "optimal":
        later = find_optimum(scenario, optimum.robots, _STEP)
        speed = math.dist(later.point, optimum.point) / _STEP if later.status == "optimal" else 0.0
        if slow := [robot.name for robot in robots if robot.body.top_speed < speed]:
            yield f"cost: the optimum moves at {speed:.3g} m/s, above the 'max_speed' of {listing(slow)}"


def _asks_more_than_its_wheels(robot: Robot) -> bool:
    preset = BASES.get(robot.settings.get("base", ""), {})
    raised = robot.body.max_speed != preset.get("max_speed") and "max_wheel_speed" not in robot.settings
    return raised and robot.body.max_speed > robot.body.max_wheel_speed


def _boundary_speed(robot: Robot) -> float:
    """The fastest that a boundary of its region closes in, at a few moments and places."""
    moving, fastest = [g for g in robot.stays_within if g.depends_on_time], 0.0
    if robot.body.max_speed == math.inf:
        return 0.0
    for constraint in moving:
        for time in _MOMENTS:
            for away in ((1e3, 0.0, 0.0), (-1e3, 0.0, 0.0), (0.0, 1e3, 0.0), (0.0, -1e3, 0.0)):
                try:
                    point = Region([constraint]).project(plus(robot.start, away), time)
                    jet = constraint.jet(point, time)
                except ArithmeticError:
                    continue
                slope = length(jet.gradient)
                if slope and jet.value > -1e-3 * slope:
                    fastest = max(fastest, jet.rate / slope)
    return fastest


def _of_the_gains(scenario: Scenario, optimum: Vector) -> list[str]:
    """Whether the `paper` protocol's can work at this rate, by the costs' curvature and slope at the optimum."""
    gains, n = scenario.team.gains, scenario.dimension
    try:
        jets = {r.name: r.cost.jet(plus(optimum, r.offset), 0.0, ROUNDING) for r in scenario.robots.values()}
    except UndefinedError:
        return []
    curvatures = np.array([np.linalg.eigvalsh(as_matrix(jet.hessian, n))[0] for jet in jets.values()])
    warnings = []
    if curvatures.min() <= 1e-9:
        name = list(jets)[int(curvatures.argmin())]
        warnings.append(f"no gains can work: this protocol needs strictly convex costs, and that of {name} is not")
    else:
        warnings += _of_the_sampling(scenario, np.ones(len(jets)) if gains.as_printed else 1.0 / curvatures)
    steepest = max(float(np.abs(jet.gradient).max()) for jet in jets.values())
    if scenario.team.protocol == "paper" and gains.c < steepest:
        warnings.append(f"c = {gains.c:g} cannot keep up with gradients of {steepest:.3g}; raise c above that")
    if gains.as_printed:
        warnings.append("as_printed turns the repairs off, so plans may leave the feasible set")
    return [f"gains: {words} (the protocol 'tree' needs none)" for words in warnings]


def _of_the_sampling(scenario: Scenario, weights: np.ndarray) -> list[str]:
    """Near agreement the consensus term is linear, x' = -beta1 beta2 W L x, and a tick is one Euler step of it.

    If all robots step at once, that is stable while beta1 beta2 lambda_max(W L) (T/2 + delay) < 1. But each ticks at a
    moment of its own, and without a delay it then sees the steps of those before it. That is a Gauss-Seidel sweep,
    which bears more.
    """
    gain, rate, network = scenario.team.gains.beta1 * scenario.team.gains.beta2, scenario.team.rate, scenario.network
    laplacian, roots = graph.laplacian(scenario.neighbours), np.sqrt(weights)
    safe = 1.0 / max(np.linalg.eigvalsh(roots[:, None] * laplacian * roots)[-1] * (0.5 / rate + network.delay), 1e-12)
    if gain <= safe:
        return []
    verdict = f"they may not work at a rate of {rate:g}: plans may oscillate"
    if not network.delay and len(weights) <= _MOST_FOR_EIGENVALUES:
        step, same = gain / rate * weights[:, None] * laplacian, np.eye(len(weights))
        sweep = np.linalg.solve(same + np.tril(step, -1), same - np.triu(step))
        if np.abs(np.linalg.eigvals(sweep)).max() <= 1.0 + 1e-6:  # 1 is that of agreement itself
            return []
        verdict = f"they cannot work at a rate of {rate:g}: plans will oscillate"
    return [f"{verdict}. Keep beta1 * beta2 below {safe:.3g}, or raise the rate"]
