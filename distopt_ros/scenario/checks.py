"""Find what would keep a well-formed scenario from working, before anything moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.body import CLEARANCE
from ..core.errors import InputError, shorten, suggest
from ..core.linalg import Vector, vector
from ..problem import reference
from ..problem.convexity import find_witness
from ..problem.expression import degree
from ..problem.formula import Formula
from ..problem.local import with_domains
from ..problem.python_function import FunctionError
from ..problem.region import Region
from . import graph
from .hazards import hazards
from .map_checks import binding, cut_offs, map_warnings
from .model import Scenario
from .names import coordinates, listing
from .optimum import Optimum, conflict, find_optimum
from .protocols import NO_FLOW_BY_NAV2
from .robot import Robot

__all__ = ["Findings", "check", "coordinates", "require_sound_alone"]  # launch files import `coordinates` from here

_NEAR_START = 1.5  # metres


@dataclass
class Findings:
    """What `check` gives."""

    optima: list[Optimum] = field(default_factory=list)  # one for each connected group that has its quorum
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __add__(self, other: Findings) -> Findings:
        return Findings(self.optima + other.optima, self.errors + other.errors, self.warnings + other.warnings)

    def require_sound(self) -> None:
        if self.errors:
            more = [f"... and {len(self.errors) - 10} more"] if len(self.errors) > 10 else []
            raise InputError("\n".join(self.errors[:10] + more))


def check(scenario: Scenario) -> Findings:
    """Solve the problem centrally, at t = 0, and list what is wrong with the scenario or worth a warning."""
    warnings, faults = [*scenario.notes, *map_warnings(scenario)], _faults_of_the_robots(scenario)
    findings = Findings(errors=faults, warnings=warnings) + _check_bodies(scenario)
    findings += Findings(errors=_shared_topics(scenario) + _flow_faults(scenario))
    if faults:  # then there is no problem to solve
        return findings
    groups = graph.groups(scenario.neighbours)
    moving = [group for group in groups if len(group) >= scenario.team.quorum]
    findings += _check_graph(scenario, groups, moving)
    for group in moving:
        findings += _check_whole_team(scenario, find_optimum(scenario, group))
    findings += Findings(warnings=_strangers(scenario))
    return findings + Findings(warnings=hazards(scenario, findings.optima))


def require_sound_alone(robot: Robot, reach: float = _NEAR_START, before: Robot | None = None) -> None:
    """The checks that a robot can make with its own settings alone. On a map, formulas need not be convex.

    If it was sound `before` its values changed, only the formulas that this can have spoilt are tried for convexity.
    """
    if not robot.has_map:
        Findings(errors=_problem_faults(robot, robot.start, reach, before)).require_sound()


def _faults_of_the_robots(scenario: Scenario) -> list[str]:
    """Of each one on its own: its start and its formulas, also after the events that change them."""
    starts, faults = np.array([robot.start for robot in scenario.robots.values()]), []
    centre, reach = vector(starts.mean(axis=0).tolist()), 5.0 + float(np.ptp(starts, axis=0).max())
    for robot in scenario.robots.values():
        faults += _start_faults(scenario, robot)
        faults += [] if robot.has_map else _problem_faults(robot, centre, reach)
    return faults + _event_faults(scenario, centre, reach)


def _in_doubt(robot: Robot, before: Robot | None) -> list[Formula]:
    """A formula need only be convex within the region. So if that has moved, only a quadratic is beyond doubt."""
    formulas = [robot.cost, *robot.constraints]
    if before is None:
        return formulas
    changed = [new.arguments != old.arguments for new, old in zip(formulas, (before.cost, *before.constraints))]
    has_moved = any(changed[1:])
    return [one for one, is_new in zip(formulas, changed) if is_new or (has_moved and degree(one.tree) > 2.0)]


def _event_faults(scenario: Scenario, centre: Vector, reach: float) -> list[str]:
    faults, robots = [], dict(scenario.robots)
    for event in (event for event in scenario.events if event.action == "set"):
        robot = robots[event.robots[0]] = robots[event.robots[0]].with_values(event.value)
        found = [] if robot.has_map else _problem_faults(robot, centre, reach)
        faults += [f"{fault} (with the values that are set at {event.at:g} s)" for fault in found]
    return faults


def _start_faults(scenario: Scenario, robot: Robot) -> list[str]:
    for grid, whose in ((robot.grid, "its map"), (scenario.plant.world_of(robot), "the plant's map")):
        if grid and robot.has_start:
            clearance = float(grid.distances(np.array([complex(*robot.start[:2])]))[0])
            where = coordinates(robot.start, 2)
            if clearance <= 0.0:
                return [robot.describe("start", f"{where} is inside a wall of {whose}, in unknown space, or off it")]
            if clearance < robot.body.radius - grid.cell / 2.0:
                cause = f"at {where} the body is in a wall of {whose}: its centre is {clearance:.2f} m from it"
                return [robot.describe("start", cause)]
    return []


def _problem_faults(robot: Robot, centre: Vector, reach: float, before: Robot | None = None) -> list[str]:
    """What is wrong with one robot's own formulas, judged within about `reach` of `centre`."""
    faults = []
    places = dict.fromkeys([(centre, reach), (robot.start, _NEAR_START)])
    for formula in _in_doubt(robot, before):
        if fault := next(filter(None, (_convexity_fault(robot, formula, *place) for place in places)), None):
            faults.append(fault)
    key = "constraints"
    try:
        if not faults and (robot.departure or not robot.uses_departure):
            inside = Region(with_domains(robot.cost, robot.constraints)).project(robot.start, 0.0, margin=0.01)
            key = "cost"
            robot.cost.jet(inside, 0.0, 0.01)
    except ArithmeticError as error:
        faults.append(robot.describe(key, str(error)))
    return faults


def _convexity_fault(robot: Robot, formula: Formula, centre: Vector, reach: float) -> str | None:
    within = [constraint for constraint in robot.constraints if constraint is not formula]
    witness = find_witness(formula, within, centre, reach, robot.dimension)
    if witness is None:
        return None
    first, middle, last = (coordinates(point, robot.dimension, 3) for point in witness[:3])
    words = f"{shorten(formula.text)} is not convex: " + (f"at t = {witness.time:.1f}, " if witness.time else "")
    if formula is not robot.cost and witness.leaves_region:
        words += f"it holds at {first} and {last} but not at {middle}, halfway between them. "
        words += "To keep out of a circle, keep to one side of a straight line instead"
    if formula is robot.cost or not witness.leaves_region:
        words += f"at {middle} it lies above the straight line between its values at {first} and {last}"
    if formula is not robot.cost and not witness.leaves_region:
        words += ". If the region is convex, write it with a convex left side, as 1/x <= y is for x*y >= 1"
    if formula is robot.cost:
        return robot.describe("cost", words)
    return next(e for e in robot.entries["constraints"].formulas() if e.text() == formula.text).describe(words)


def _shared_topics(scenario: Scenario) -> list[str]:
    """Two robots on one command topic each obey both agents. Two on one pose are each taken to be where both are."""
    users: dict[tuple[str, str], list[Robot]] = {}
    for robot in scenario.robots.values():
        for use in _own_topics(robot):
            users.setdefault(use, []).append(robot)
    faults = []
    for (key, source), robots in users.items():
        if len(robots) > 1:
            harm = "each would obey the others' commands" if key == "cmd_vel_topic" else "they would have one pose"
            words = f"{listing([robot.name for robot in robots])} share {source}, so {harm}; "
            words += "give each its own, or put {name} into it"
            faults.append(next(robot for robot in robots if key in robot.entries).describe(key, words))
    return faults


def _own_topics(robot: Robot) -> list[tuple[str, str]]:
    """What must be this robot's alone: each key, and what it names."""

    def in_full(topic: str) -> str:
        return topic if topic.startswith("/") else f"/{robot.name}/{topic}"

    wiring = robot.wiring
    commands = [("cmd_vel_topic", in_full(wiring.cmd_vel_topic))] if wiring.navigator == "own" else []
    if wiring.pose_frame:
        return [*commands, ("pose_frame", f"the frame '{wiring.pose_frame}' on {in_full(wiring.tf_topic)}")]
    return [*commands, ("pose_topic", in_full(wiring.pose_topic))]


def _flow_faults(scenario: Scenario) -> list[str]:
    """A flow steers every robot's x to one point. Nothing gives bodies places round that."""
    if not scenario.team.runs_a_flow:
        return []
    robots = scenario.robots.values()
    faults = [robot.describe("navigator", NO_FLOW_BY_NAV2) for robot in robots if robot.wiring.navigator == "nav2"][:1]
    if crowded := [name for name in scenario.bodies if scenario.gathers(name)]:
        faults.append(
            f"{scenario.source}: offset: the law '{scenario.team.protocol}' would steer the bodies of "
            f"{listing(crowded)} onto the same spot; give each an 'offset' of its own, such as offset: [0.5, 0]"
        )
    return faults


def _check_bodies(scenario: Scenario) -> Findings:
    bodies = scenario.bodies
    starts = {name: robot.start for name, robot in bodies.items() if robot.has_start}
    findings = _check_spacing(scenario, starts, "start", 0.0, 0.0)
    # Those who share a place gather around it.
    places = {name: robot.offset for name, robot in bodies.items() if not scenario.gathers(name)}
    slack = 2.0 * scenario.team.goal_tolerance if scenario.own_places else 0.0
    findings += _check_spacing(scenario, places, "offset", CLEARANCE, slack)
    if bodies and len(bodies) < len(scenario.robots):
        points_only = listing([name for name in scenario.robots if name not in bodies])
        findings.warnings.append(f"{scenario.source}: {points_only}: no radius, so they neither avoid nor are avoided")
    return findings


def _check_spacing(scenario: Scenario, points: dict[str, Vector], key: str, clearance: float, slack: float) -> Findings:
    """Bodies at these points should have a gap of `clearance` radii and `slack` metres. To touch is an error."""
    bodies, words = scenario.bodies, "start in contact" if key == "start" else "have places too close"
    findings = Findings()
    for name, others in graph.within_range(points, 3.0 * scenario.largest_radius + slack).items():
        for other in others:
            a, b = bodies[name].body.radius, bodies[other].body.radius
            distance, needed = math.dist(points[name], points[other]), a + b + clearance * max(a, b) + slack
            if name < other and distance < needed + 1e-12:
                cause = f"{name} and {other} {words}: {distance:.3g} m apart, where they need over {needed:.3g} m"
                robot = bodies[other] if key in bodies[other].entries else bodies[name]
                fatal = distance <= a + b + 1e-12
                (findings.errors if fatal else findings.warnings).append(robot.describe(key, cause))
    return findings


def _check_graph(scenario: Scenario, groups: list[list[str]], moving: list[list[str]]) -> Findings:
    """`moving` are those of the connected `groups` that have their quorum."""
    findings, quorum = Findings(), scenario.team.quorum
    if len(groups) > 1:
        parts = listing([f"[{listing(group)}]" for group in groups])
        words = f"{scenario.source}: graph: it is disconnected, into {parts}; "
        if moving:
            findings.warnings.append(words + f"each group of {quorum} or more meets on its own, and the others wait")
        else:
            findings.errors.append(words + f"no group reaches the quorum of {quorum}, so add links or lower 'quorum'")
    for group in moving if scenario.listeners else ():
        findings += Findings(errors=_one_way_faults(scenario, group))
    return findings


def _one_way_faults(scenario: Scenario, group: list[str]) -> list[str]:
    """A directed graph must be strongly connected: all hear of the first robot, and it hears of all."""
    listeners, first = scenario.listeners or {}, group[0]
    senders = {a: [b for b in scenario.neighbours[a] if a in listeners[b]] for a in group}
    reached, reaching = graph.hops_from(first, listeners), graph.hops_from(first, senders)
    pairs = [(first, name) for name in group if name not in reached] + [(n, first) for n in group if n not in reaching]
    return [
        f"{scenario.source}: graph: it is not strongly connected: no arrows lead from {a} to {b}, "
        f"so the cost of {a} would never count there; add a link"
        for a, b in pairs[:1]
    ]


def _function_failure(scenario: Scenario, group: Sequence[str]) -> str:
    """To the solver, a Python function that fails among the starts looks like a region that is empty."""
    robots = [scenario.robots[name] for name in group]
    points = np.array([robot.start for robot in robots])
    points = np.vstack([points.mean(axis=0), points])
    for robot in robots if scenario.team.plugins.functions else ():
        for formula in (robot.cost, *robot.constraints):
            try:
                formula.values(points + robot.offset, strict=True)
            except FunctionError as error:
                return robot.describe("cost" if formula is robot.cost else "constraints", str(error))
    return ""


def _check_whole_team(scenario: Scenario, optimum: Optimum) -> Findings:
    """A fleet of which only some robots are ever asked to meet needs no point that suits all."""
    findings = _check_optimum(scenario, optimum)
    if not findings.errors or any(request.is_for_all and not request.has_candidates for request in scenario.requests):
        return findings
    unknown = optimum._replace(status="unknown", binding=[])
    return Findings([unknown], warnings=[f"{error} (if all were to meet anywhere)" for error in findings.errors])


def _strangers(scenario: Scenario) -> list[str]:
    names = sorted({name for request in scenario.requests for name in request.robots} - scenario.robots.keys())
    return [
        f"{scenario.source}: events: there is no robot '{name}', so its request will be refused; "
        f"{suggest(name, scenario.robots)}"
        for name in names[:10]
    ]


def _check_optimum(scenario: Scenario, optimum: Optimum) -> Findings:
    where, on_a_map = f"{scenario.source}: ", scenario.team.protocol == "search"
    if optimum.status == "infeasible":
        return Findings(errors=[(_why_cut_off if on_a_map else _why_infeasible)(scenario, optimum.robots)])
    if optimum.status == "no minimum":
        cause = (
            f"{where}cost: the team's cost has no minimum within {reference.REACH / 1000:g} km: "
            f"it keeps falling towards {coordinates(optimum.point, scenario.dimension, 0)}; "
            "add a constraint or a cost that bounds it"
        )
        return Findings(errors=[cause])
    if optimum.status == "not unique":
        doubt = f"{where}cost: the optimum is not unique; many points are equally good"
        return Findings([optimum], warnings=[doubt])
    return Findings([optimum._replace(binding=binding(scenario, optimum)) if optimum.costs else optimum])


def _why_cut_off(scenario: Scenario, group: Sequence[str]) -> str:
    *others, last = group
    shares = f"shares no reachable place with {listing(others)}" if others else "can reach no place"
    return "\n  ".join([f"{scenario.source}: map: {last} {shares}", *(one.words for one in cut_offs(scenario, group))])


def _why_infeasible(scenario: Scenario, group: Sequence[str]) -> str:
    where, culprits = f"{scenario.source}: ", conflict(scenario, group)
    if failure := _function_failure(scenario, group):
        return failure
    if not culprits:
        return f"{where}cost: no point was found in the regions at which every robot's cost is defined"
    names = listing(list(dict.fromkeys(name for name, _ in culprits)))
    details = "; ".join(f"{name}: {shorten(text)}" for name, text in culprits)
    return f"{where}constraints: the regions of {names} conflict, with no common point ({details})"
